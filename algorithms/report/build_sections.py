"""The sections that a design at build cost adds: where the money goes, the dearest homes, drops and terminals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...solver.core.arrays import Ints
from ...solver.core.text import later, metres, tr
from ...solver.tracing.assembly import Design
from ...solver.tracing.bill import Item
from ..palette import ALERT, FINE, LEVELS, MONEY
from .charts import bar, columns, histogram
from .facts import Facts
from .markup import Html, note, table, tag

_DEAREST = 10
# The lines of the bill that count together. Any other stands alone.
_HEADINGS = {
    **dict.fromkeys(("splitter_1", "splitter_2"), later("Splitters")),
    **dict.fromkeys(("fiber_1", "fiber_2", "fiber_3", "cable_laid"), later("Cables and their fibers")),
    **dict.fromkeys(("olt_ports", "direct_ports"), later("OLT ports")),
}


def dearest_clients(design: Design) -> Ints:
    """Those with the highest cost for each fiber that they get, the dearest first."""
    fibers = design.network.wanted.sum(axis=0)
    per_fiber = design.client_cost / np.maximum(fibers, 1)
    order = np.argsort(-per_fiber, kind="stable")[:_DEAREST]
    cheapest = per_fiber[fibers > 0].min(initial=np.inf)
    return order[per_fiber[order] > cheapest * (1 + 1e-9)]


def spending(facts: Facts, items: list[Item]) -> Iterator[Html]:
    costs: dict[str, float] = {}
    for item in items:
        if item.cost:
            heading = tr(_HEADINGS[item.code]) if item.code in _HEADINGS else item.name
            costs[heading] = costs.get(heading, 0) + item.cost
    total = sum(costs.values())
    largest = max(costs.values(), default=0)
    rows = [
        (heading, facts.money(facts.per_home(cost)), f"{cost / total:.0%}", bar(cost / largest, MONEY))
        for heading, cost in sorted(costs.items(), key=lambda pair: -pair[1])
    ]
    if rows:
        yield tag("h2", tr("Where the money goes"))
        yield tag("div", table([tr("Item"), tr("Per home"), tr("Share"), ""], rows, (1, 2)), class_="spending")


def dearest_homes(facts: Facts) -> Iterator[Html]:
    design = facts.design
    clients = facts.design.network.clients
    dearest = dearest_clients(facts.design)
    if not len(dearest):
        return
    fibers = design.network.wanted.sum(axis=0)
    lengths = {drop.client: drop.length for drop in design.drops}
    rows = [
        (
            rank,
            clients.name(client),
            f"{fibers[client]:,}",
            metres(lengths[client]) if client in lengths else "–",
            facts.money(design.client_cost[client] / fibers[client], 0),
        )
        for rank, client in enumerate(dearest.tolist(), 1)
    ]
    text = later(
        "Each client bears its share of all that serves it. Leaving one out may save less, since others use the same "
        "cables and boxes."
    )
    yield tag("h2", tr("Dearest homes"))
    yield note(tr(text))
    yield table([tr("On the map"), tr("Client"), tr("Homes"), tr("Drop"), tr("Per home")], rows, (2, 3, 4), (2,))


def drop_lengths(design: Design) -> Iterator[Html]:
    if not (design.build and design.drops):
        return
    lengths = np.repeat([drop.length for drop in design.drops], [drop.cables for drop in design.drops])
    outside = lengths[lengths > 0]
    limit = design.build.max_drop_cable
    yield tag("h2", tr("Drop cables"))
    if len(outside) < len(lengths):
        yield note(tr("Homes with a terminal in their own building: {count:,}.", count=len(lengths) - len(outside)))
    if len(outside):
        text = later(
            "Drop cables from a terminal outside: {count:,}. The median is {median}, and the longest {longest}."
        )
        yield note(tr(text, count=len(outside), median=metres(np.median(outside)), longest=metres(outside.max())))
        axis = tr("Length (m). The limit is {limit:g} m.", limit=limit)
        yield histogram(outside, limit, 0, (FINE, ALERT), axis)


def terminal_fill(design: Design) -> Iterator[Html]:
    if not (design.build and design.terminals):
        return
    ports = max(one.ports for one in design.terminals)
    used = Counter(terminal.ports_used for terminal in design.terminals)
    text = tr(
        "Terminals: {count:,}, each with {ports} ports, of which {spare} must stay spare. {share:.0%} of all ports are "
        "in use.",
        count=used.total(),
        ports=ports,
        spare=design.build.spare_ports,
        share=sum(used.elements()) / sum(one.ports for one in design.terminals),
    )
    if design.built:
        text += " " + tr("Built terminals may differ, and give up their spare ports to new homes.")
    width = -(-ports // 12)  # ports to a column
    groups = [range(first, min(first + width, ports + 1)) for first in range(1, ports + 1, width)]
    counts = [sum(used[number] for number in group) for group in groups]
    ticks = [f"{'≤' * (width > 1)}{group[-1]}" for group in groups]
    yield tag("h2", tr("Terminal fill"))
    yield note(text)
    yield columns(counts, ticks, [LEVELS[2]] * len(counts), tr("Terminals by their ports in use"))
