"""The sections on money: the headline figures, the bill and the areas."""

from __future__ import annotations

from collections.abc import Iterator

from ...solver.core.text import tr
from ...solver.tracing.bill import METRE, Item
from ..palette import MONEY
from .charts import bar
from .facts import Facts
from .markup import Html, note, table, tag


def headline(facts: Facts) -> Iterator[Html]:
    values = facts.values
    if facts.design.build:
        per_home = tr("Per home, from the OLT's port to the wall")
        counts = [
            (f"{values['TERMINAL_COUNT']:,}", tr("Terminals")),
            (f"{values['CABLE_LENGTH'] / 1000:,.2f} km", tr("Cable")),
        ]
        covered = tr(
            "The cost covers OLT ports, splitters, boxes, cables, drop cables and routes, at the prices listed below. "
            "Splicing and the equipment in homes are not priced."
        )
    else:
        per_home = tr("Per home, for splitters and fibers only")
        counts = [(f"{values[f'SPLITTERS_{level}']:,}", tr("Level-{level} splitters", level=level)) for level in (1, 2)]
        covered = tr(
            "Cables, boxes, OLT ports and digging are not priced, and usually cost many times as much. To price them, "
            "choose an architecture with terminals."
        )
    extends = facts.design.built is not None
    served = tr("Homes served, {count:,} of them new", count=values["NEW_DEMAND"]) if extends else tr("Homes served")
    if values["VALUE_FORGONE"]:
        counts[-1] = facts.money(values["VALUE_FORGONE"], 0), tr("Value forgone")
    tiles = [
        (facts.money(values["COST_PER_HOME"]), tr("Per new home") if extends else per_home),
        (facts.money(values["COST"], 0), tr("Cost of what is new") if extends else tr("Cost")),
        (f"{values['GAP']:.2f}%", tr("Proven gap, for these areas") if facts.summary else tr("Proven gap")),
        (f"{values['SERVED_DEMAND']:,}", served),
        *counts,
    ]
    remarks = [tr("A home is one fiber of the served demand."), covered]
    if extends:
        remarks.append(tr("The costs and the bill concern only what is new. The other figures include what is built."))
    if values["SERVED_DIRECT"]:
        remarks.append(tr("The cost per home includes that of the direct fibers."))
    yield tag("div", *(tag("div", tag("b", value), label) for value, label in tiles), class_="tiles")
    yield note(" ".join(remarks))


def bill(facts: Facts, items: list[Item]) -> Iterator[Html]:
    total = facts.values["COST"]

    def costs(cost: float) -> tuple[str, str]:
        per_home = facts.per_home(cost)
        return f"{cost:,.2f}", "–" if per_home is None else f"{per_home:,.2f}"

    priced = [
        (item.name, quantity(item), f"{item.unit_cost:,.6g}", *costs(item.cost), bar(item.cost / (total or 1), MONEY))
        for item in items
        if item.cost is not None and item.quantity
    ]
    last = [tag("b", text) for text in (tr("Total"), "", "", *costs(total), "")]
    header = [tr("Item"), tr("Quantity"), tr("Unit cost"), tr("Cost"), tr("Per home"), tr("Share")]
    yield tag("h2", tr("Bill of materials") + (f" ({facts.currency})" if facts.currency else ""))
    yield table(header, [*priced, last], (1, 2, 3, 4), wide_only=(2, 5))
    yield tag("h2", tr("Further quantities"))
    yield table(header[:2], [(item.name, quantity(item)) for item in items if item.cost is None], (1,))


def quantity(item: Item) -> str:
    return f"{item.quantity:,.0f}" + (" m" if item.unit == METRE else "")
