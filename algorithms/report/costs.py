"""The sections that sum up the money: the headline figures, and where it goes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from ...solver.assets.bill import total
from ...solver.core.text import later, tr
from ...solver.model.price_list import KINDS
from ..palette import MONEY
from .charts import bar
from .facts import Facts
from .markup import Html, note, table, tag

Tile = tuple[str, str]  # a figure and its label


def headline(facts: Facts) -> Iterator[Html]:
    tiles = _build_tiles(facts) if facts.terms.has_terminals else _paper_tiles(facts)
    yield tag("div", *(tag("div", tag("b", value), label) for value, label in tiles), class_="tiles")
    yield note(" ".join(_remarks(facts)))


def _build_tiles(facts: Facts) -> Iterator[Tile]:
    values = facts.values
    yield facts.money(values["TOTAL_COST"], 0), tr("Total of what is new") if facts.extends else tr("Total")
    yield facts.money(facts.per_home(values["PASS_COST"])), tr("To pass a home")
    yield facts.money(facts.per_home(values["CONNECT_COST"])), tr("More to connect a home")
    yield _gap_tile(facts)
    yield _homes_tile(facts)
    if values["EXPECTED_COST"] < values["TOTAL_COST"]:
        yield facts.money(values["EXPECTED_COST"], 0), tr("Expected at the take rates")
    elif values["VALUE_FORGONE"]:
        yield facts.money(values["VALUE_FORGONE"], 0), tr("Value forgone")
    else:
        yield facts.money(facts.per_home(values["TOTAL_COST"])), tr("Per home, passed and connected")


def _paper_tiles(facts: Facts) -> Iterator[Tile]:
    values = facts.values
    extends = facts.extends
    per_home = tr("Per new home") if extends else tr("Per home, for splitters and fibers only")
    yield facts.money(values["COST"], 0), tr("Cost of what is new") if extends else tr("Cost")
    yield facts.money(values["COST_PER_HOME"]), per_home
    yield _gap_tile(facts)
    yield _homes_tile(facts)
    yield f"{values['SPLITTERS_1']:,}", tr("Level-{level} splitters", level=1)
    if values["VALUE_FORGONE"]:
        yield facts.money(values["VALUE_FORGONE"], 0), tr("Value forgone")
    else:
        yield f"{values['SPLITTERS_2']:,}", tr("Level-{level} splitters", level=2)


def _gap_tile(facts: Facts) -> Tile:
    if facts.proof is None:
        return "–", tr("No gap is proven for a drawn design")
    label = tr("Proven gap, for these areas") if facts.summary else tr("Proven gap")
    if facts.terms.has_terminals and not facts.terms.prices.real_parts:
        label = tr("{gap}, on the search's estimate", gap=label)
    return f"{facts.values['GAP']:.2f}%", label


def _homes_tile(facts: Facts) -> Tile:
    label = tr("Homes served")
    if facts.extends:
        label = tr("Homes served, {count:,} of them new", count=facts.values["NEW_DEMAND"])
    return f"{facts.values['SERVED_DEMAND']:,}", label


def _remarks(facts: Facts) -> Iterator[str]:
    yield tr("A home is one fiber of the served demand.")
    if facts.terms.has_terminals:
        text = later(
            "To pass it is to build all that must stand before anyone can order, and to connect it is to add what is "
            "bought only for a customer. The total has every home connected."
        )
    else:
        text = later(
            "Cables, boxes, OLT ports and digging are not in this cost, and usually cost many times as much. To price "
            "them, choose an architecture with terminals."
        )
    yield tr(text)
    if facts.extends:
        yield tr("The costs and the bill concern only what is new. The other figures include what is built.")
    if facts.values["SERVED_DIRECT"]:
        yield tr("The cost per home includes that of the direct fibers.")


def spending(facts: Facts) -> Iterator[Html]:
    """By kind of item, and civil works by class of route."""
    costs: dict[str, float] = defaultdict(float)
    for line in facts.bill:
        heading = tr(KINDS[line.item.kind].title)
        if line.item.kind == "route" and line.item.route_class:
            heading = f"{heading}: {line.item.route_class}"
        costs[heading] += line.cost
    whole = total(facts.bill)
    largest = max(costs.values(), default=0)
    rows = [
        (
            heading,
            facts.money(cost, 0),
            facts.money(facts.per_home(cost)),
            f"{cost / whole:.0%}",
            bar(cost / largest, MONEY),
        )
        for heading, cost in sorted(costs.items(), key=lambda pair: -pair[1])
        if cost
    ]
    if rows:
        header = [tr("Kind"), tr("Cost"), tr("Per home"), tr("Share"), ""]
        yield tag("h2", tr("Where the money goes"))
        yield tag("div", table(header, rows, (1, 2, 3), wide_only=(1,)), class_="spending")
