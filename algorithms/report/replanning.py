"""The sections of a run that replans: what is built and what is new, and the clients that were left out."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

from ...solver.assets.design import Assets
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.records import Client
from ...solver.core.text import later, metres, tr
from ...solver.model.price_list import KINDS
from .facts import Facts
from .markup import Html, note, table, tag
from .names import home_name

_LISTED = 10


class BuiltAndNew:
    """A design that extends another is always one group."""

    def __init__(self) -> None:
        self._html: list[Html] = []

    def add(self, evaluation: Evaluation) -> None:
        if evaluation.assets.extends:
            self._html += _built_and_new(evaluation)

    def html(self) -> Iterator[Html]:
        yield from self._html


def _built_and_new(evaluation: Evaluation) -> Iterator[Html]:
    assets = evaluation.assets
    built = _quantities(assets, built=True)
    new = _quantities(assets, built=False)
    rows = [
        (name, f"{before:,.0f}", f"{new[name]:,.0f}", f"{before + new[name]:,.0f}")
        for name, before in built.items()
        if before + new[name]
    ]
    starts = [(row.from_kind, row.from_id or 0) for row in assets.joints if not row.built]
    outputs = sum(kind == "splitter" and assets.splitter[number].built for kind, number in starts)
    ports = sum(kind == "terminal" and assets.terminal[number].built for kind, number in starts)
    fiber = sum(row.reused * row.length_m for row in assets.stretches)
    text = later(
        "What is built stays as it is. Put to use at no cost: {outputs:,} free outputs of its splitters, "
        "{ports:,} free ports of its terminals, and {fiber} of spare fiber."
    )
    if not evaluation.terms.has_terminals:
        text = later(
            "What is built stays as it is. Put to use at no cost: {outputs:,} free outputs of its splitters, and "
            "{fiber} of spare fiber."
        )
    yield tag("h2", tr("Built and new"))
    yield note(tr(text, outputs=outputs, ports=ports, fiber=metres(fiber)))
    yield table([tr("Item"), tr("Built"), tr("New"), tr("Together")], rows, (1, 2, 3))


def _quantities(assets: Assets, built: bool) -> dict[str, float]:
    """Of what is built, or of what is new."""
    levels = [row.level for row in assets.splitters if row.built == built]
    kinds = [row.kind for row in assets.boxes if row.built == built and not row.wall_box]
    routes = {row.route for row in assets.stretches if row.built == built and not row.is_lead_in}
    if not built:
        routes -= {row.route for row in assets.stretches if row.built}
    direct_before = sum(row.built_dir or 0 for row in assets.clients)
    direct_now = sum(row.direct_fibers for row in assets.clients)
    boxes = ("hub", "cabinet", "terminal", "building_box", "closure")
    return {
        tr("Homes connected"): sum(row.fibers for row in assets.assignments if row.built == built),
        tr("Direct fibers"): direct_before if built else direct_now - direct_before,
        **{tr("Level-{level} splitters", level=level): levels.count(level) for level in (1, 2)},
        **{tr(KINDS[kind].title): kinds.count(kind) for kind in boxes},
        tr("Cable (m)"): sum(row.length_m for row in assets.cables if row.built == built),
        tr("Route (m)"): sum(length for _, _, length in routes),
    }


class LeftOut:
    def __init__(self) -> None:
        self._worth_most: list[Client] = []
        self._homes = 0

    def add(self, evaluation: Evaluation) -> None:
        clients = [row for row in evaluation.assets.clients if row.status == "not_worth_it"]
        self._homes += sum(row.demand for row in clients)
        self._worth_most = sorted(self._worth_most + clients, key=lambda row: -(row.forgone or 0.0))[:_LISTED]

    def html(self, facts: Facts) -> Iterator[Html]:
        if not self._worth_most:
            return
        text = tr(
            "Clients that would cost more than they are worth: {count:,}, with {homes:,} homes and a value of {value}. "
            "The map marks them, and in Connections their status is not_worth_it. These are worth the most:",
            count=facts.overview.census.not_worth_it,
            homes=self._homes,
            value=facts.money(facts.values["VALUE_FORGONE"], 0),
        )
        rows = [(home_name(row), f"{row.demand:,}", facts.money(row.forgone or 0.0, 0)) for row in self._worth_most]
        yield tag("h2", tr("Not worth it"))
        yield note(text)
        yield table([tr("Client"), tr("Homes"), tr("Value")], rows, (1, 2))


class Hopeless:
    def __init__(self) -> None:
        self._farthest: list[Client] = []

    def add(self, evaluation: Evaluation) -> None:
        clients = list(compress(evaluation.assets.clients, evaluation.left_in_the_dark))
        self._farthest = sorted(self._farthest + clients, key=lambda row: -(row.loss_db or 0.0))[:_LISTED]

    def html(self, facts: Facts) -> Iterator[Html]:
        if not self._farthest:
            return
        text = later(
            "Clients that even the shortest way cannot serve: {count:,}. They are left out, and Problems lists them "
            "all. These are the farthest:"
        )
        rows = []
        for row in self._farthest:
            loss = row.loss_db or 0.0
            lacks = max(-facts.terms.optics.headroom(loss), 0)
            rows.append((home_name(row), metres(row.path_m or 0.0), f"{loss:.2f}", f"{lacks:.2f}"))
        yield tag("h2", tr("Beyond the optical budget or reach"))
        yield note(tr(text, count=facts.overview.census.left_in_the_dark))
        yield table([tr("Client"), tr("Shortest way"), tr("Loss (dB)"), tr("Lacks (dB)")], rows, (1, 2, 3))
