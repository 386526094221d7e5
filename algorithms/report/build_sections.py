"""The sections that a design with terminals adds: the dearest homes, the drops and the terminals."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...solver.assets.evaluator import Evaluation
from ...solver.assets.records import Client
from ...solver.core.arrays import Floats
from ...solver.core.text import later, metres, tr
from ..palette import ALERT, FINE, LEVELS
from .charts import columns, histogram
from .facts import Facts
from .markup import Html, note, table, tag
from .names import home_name, places

_DEAREST = 10
_MOST_COLUMNS = 12


class _Home(NamedTuple):
    client: Client
    fibers: int  # new ones
    cost: float  # of one
    drop: str  # its length


class DearestHomes:
    def __init__(self) -> None:
        self._dearest: list[_Home] = []  # the dearest first
        self._cheapest = math.inf  # new fiber

    def add(self, evaluation: Evaluation) -> None:
        clients = evaluation.assets.clients
        fibers = evaluation.sharing.client_homes
        per_fiber = evaluation.shares(evaluation.is_paid) / np.maximum(fibers, 1)
        lengths = {drop.client: drop.length_m for drop in evaluation.assets.drops}
        for nth in np.argsort(-per_fiber, kind="stable")[:_DEAREST].tolist():
            client = clients[nth]
            drop = metres(lengths[client.client]) if client.client in lengths else "–"
            self._dearest.append(_Home(client, int(fibers[nth]), float(per_fiber[nth]), drop))
        self._dearest = sorted(self._dearest, key=lambda home: -home.cost)[:_DEAREST]
        self._cheapest = per_fiber[fibers > 0].min(initial=self._cheapest)

    @property
    def _listed(self) -> list[_Home]:
        return [home for home in self._dearest if home.cost > self._cheapest * (1 + 1e-9)]

    def places(self) -> Floats:
        return places(home.client for home in self._listed)

    def html(self, facts: Facts) -> Iterator[Html]:
        rows = [
            (rank, home_name(home.client), f"{home.fibers:,}", home.drop, facts.money(home.cost, 0))
            for rank, home in enumerate(self._listed, 1)
        ]
        if not rows:
            return
        text = later(
            "Each client bears its share of all that serves it. Leaving one out may save less, since others use the "
            "same cables and boxes."
        )
        yield tag("h2", tr("Dearest homes"))
        yield note(tr(text))
        yield table([tr("On the map"), tr("Client"), tr("Homes"), tr("Drop"), tr("Per home")], rows, (2, 3, 4), (2,))


class DropLengths:
    def __init__(self) -> None:
        self._inside = 0  # homes with a terminal in their own building
        self._outside: list[Floats] = []  # by group: the length of each other drop cable

    def add(self, evaluation: Evaluation) -> None:
        drops = evaluation.assets.drops
        self._inside += sum(drop.fibers for drop in drops if not drop.length_m)
        self._outside.append(np.array([drop.length_m for drop in drops if drop.length_m for _ in range(drop.cables)]))

    def html(self, facts: Facts) -> Iterator[Html]:
        outside = np.concatenate(self._outside)
        if self._inside or len(outside):
            yield tag("h2", tr("Drop cables"))
        if self._inside:
            yield note(tr("Homes with a terminal in their own building: {count:,}.", count=self._inside))
        if not len(outside):
            return
        text = later(
            "Drop cables from a terminal outside: {count:,}. The median is {median}, and the longest {longest}."
        )
        median = metres(float(np.median(outside)))
        yield note(tr(text, count=len(outside), median=median, longest=metres(outside.max())))
        limit = facts.terms.max_drop_cable
        if math.isfinite(limit):
            yield histogram(outside, limit, 0, (FINE, ALERT), tr("Length (m). The limit is {limit:g} m.", limit=limit))


class TerminalFill:
    """Building boxes are left out of the chart, since they are many times as large."""

    def __init__(self) -> None:
        self._building_boxes = 0
        self._homes_in_buildings = 0
        self._sizes = Counter[int]()  # the other terminals, by their ports
        self._used = Counter[int]()  # and by those in use

    def add(self, evaluation: Evaluation) -> None:
        in_buildings = {row.encl_id for row in evaluation.assets.boxes if row.kind == "building_box"}
        self._building_boxes += len(in_buildings)
        for row in evaluation.assets.terminals:
            if row.encl_id in in_buildings:
                self._homes_in_buildings += row.ports_used
            else:
                self._sizes[row.ports] += 1
                self._used[row.ports_used] += 1

    def html(self, facts: Facts) -> Iterator[Html]:
        sizes = self._sizes
        if not facts.values["TERMINAL_COUNT"]:
            return
        yield tag("h2", tr("Terminal fill"))
        if self._building_boxes:
            text = later("Building boxes: {count:,}, for {homes:,} homes.")
            yield note(tr(text, count=self._building_boxes, homes=self._homes_in_buildings))
        if not sizes:
            return
        counts = (tr("{count:,} with {ports} ports", count=sizes[size], ports=size) for size in sorted(sizes))
        text = tr(
            "Terminals: {sizes}. In each, {spare} must stay spare. {share:.0%} of all ports are in use.",
            sizes=", ".join(counts),
            spare=facts.terms.spare_ports,
            share=sum(self._used.elements()) / max(sum(sizes.elements()), 1),
        )
        if facts.extends:
            text += " " + tr("Built terminals give up their spare ports to new homes.")
        yield note(text)
        yield _fill_chart(self._used, max(*sizes, *self._used, 1))


def _fill_chart(used: Counter[int], ports: int) -> Html:
    width = math.ceil(ports / _MOST_COLUMNS)  # ports to a column
    groups = [range(first, min(first + width, ports + 1)) for first in range(1, ports + 1, width)]
    counts = [sum(used[number] for number in group) for group in groups]
    ticks = [f"≤{group[-1]}" if width > 1 else str(group[-1]) for group in groups]
    return columns(counts, ticks, [LEVELS[2]] * len(counts), tr("Terminals by their ports in use"))
