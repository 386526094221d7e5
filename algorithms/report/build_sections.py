"""The sections that a design with terminals adds: the dearest homes, the drops and the terminals."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...solver.assets.evaluator import Evaluation
from ...solver.assets.records import Client
from ...solver.core.text import later, metres, tr
from ..palette import ALERT, FINE, LEVELS
from .charts import columns, histogram
from .facts import Facts
from .markup import Html, note, table, tag
from .names import home_name

_DEAREST = 10
_MOST_COLUMNS = 12


def dearest_clients(evaluation: Evaluation) -> list[tuple[Client, int, float]]:
    """Those whose new fibers cost most, the dearest first. Each comes with those fibers and the cost of one."""
    clients = evaluation.assets.clients
    light = evaluation.light
    fibers = np.bincount(light.client[light.is_new & (light.client >= 0)], minlength=len(clients))
    per_fiber = evaluation.shares(evaluation.is_paid) / np.maximum(fibers, 1)
    order = np.argsort(-per_fiber, kind="stable")[:_DEAREST]
    cheapest = per_fiber[fibers > 0].min(initial=np.inf)
    dearest = order[per_fiber[order] > cheapest * (1 + 1e-9)]
    return [(clients[nth], int(fibers[nth]), float(per_fiber[nth])) for nth in dearest.tolist()]


def dearest_homes(facts: Facts) -> Iterator[Html]:
    lengths = {drop.client: metres(drop.length_m) for drop in facts.assets.drops}
    rows = [
        (rank, home_name(row), f"{fibers:,}", lengths.get(row.client, "–"), facts.money(cost, 0))
        for rank, (row, fibers, cost) in enumerate(dearest_clients(facts.evaluation), 1)
    ]
    if not rows:
        return
    text = later(
        "Each client bears its share of all that serves it. Leaving one out may save less, since others use the same "
        "cables and boxes."
    )
    yield tag("h2", tr("Dearest homes"))
    yield note(tr(text))
    yield table([tr("On the map"), tr("Client"), tr("Homes"), tr("Drop"), tr("Per home")], rows, (2, 3, 4), (2,))


def drop_lengths(facts: Facts) -> Iterator[Html]:
    drops = facts.assets.drops
    if not drops:
        return
    yield tag("h2", tr("Drop cables"))
    if inside := sum(drop.fibers for drop in drops if not drop.length_m):
        yield note(tr("Homes with a terminal in their own building: {count:,}.", count=inside))
    outside = np.array([drop.length_m for drop in drops if drop.length_m for _ in range(drop.cables)])
    if len(outside):
        text = later(
            "Drop cables from a terminal outside: {count:,}. The median is {median}, and the longest {longest}."
        )
        yield note(tr(text, count=len(outside), median=metres(np.median(outside)), longest=metres(outside.max())))
        limit = facts.terms.max_drop_cable
        if math.isfinite(limit):
            yield histogram(outside, limit, 0, (FINE, ALERT), tr("Length (m). The limit is {limit:g} m.", limit=limit))


def terminal_fill(facts: Facts) -> Iterator[Html]:
    """Building boxes are left out of the chart, since they are many times as large."""
    assets = facts.assets
    in_buildings = {row.encl_id for row in assets.boxes if row.kind == "building_box"}
    terminals = [row for row in assets.terminals if row.encl_id not in in_buildings]
    if not assets.terminals:
        return
    yield tag("h2", tr("Terminal fill"))
    if in_buildings:
        homes = sum(row.ports_used for row in assets.terminals if row.encl_id in in_buildings)
        yield note(tr("Building boxes: {count:,}, for {homes:,} homes.", count=len(in_buildings), homes=homes))
    if not terminals:
        return
    sizes = Counter(row.ports for row in terminals)
    used = Counter(row.ports_used for row in terminals)
    text = tr(
        "Terminals: {sizes}. In each, {spare} must stay spare. {share:.0%} of all ports are in use.",
        sizes=", ".join(tr("{count:,} with {ports} ports", count=sizes[size], ports=size) for size in sorted(sizes)),
        spare=facts.terms.spare_ports,
        share=sum(used.elements()) / max(sum(sizes.elements()), 1),
    )
    if assets.extends:
        text += " " + tr("Built terminals give up their spare ports to new homes.")
    yield note(text)
    yield _fill_chart(used, max(*sizes, *used, 1))


def _fill_chart(used: Counter[int], ports: int) -> Html:
    width = math.ceil(ports / _MOST_COLUMNS)  # ports to a column
    groups = [range(first, min(first + width, ports + 1)) for first in range(1, ports + 1, width)]
    counts = [sum(used[number] for number in group) for group in groups]
    ticks = [f"≤{group[-1]}" if width > 1 else str(group[-1]) for group in groups]
    return columns(counts, ticks, [LEVELS[2]] * len(counts), tr("Terminals by their ports in use"))
