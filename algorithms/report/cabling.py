"""The section on the cables, closures and splices of the construction pack."""

from __future__ import annotations

from collections.abc import Iterator

from ...solver.core.text import tr
from ...solver.tracing.bill import Item
from .costs import quantity
from .facts import Facts
from .markup import Html, note, table, tag


def _row(item: Item) -> tuple[str, ...]:
    prices = ("–", "–") if item.cost is None else (f"{item.unit_cost:,.6g}", f"{item.cost:,.2f}")
    return item.name, quantity(item), *prices


def bill(facts: Facts) -> Iterator[Html]:
    if facts.pack is None:
        return
    pack = facts.pack
    rows = map(_row, pack.bill)
    total = [tag("b", text) for text in (tr("Total"), "", "", f"{pack.cost:,.2f}")]
    yield tag("h2", tr("Cabling") + (f" ({facts.currency})" if facts.currency else ""))
    yield note(
        tr(
            "The pieces of cable, closures and splices that build this design. This bill stands apart from the cost "
            "above, and the proven gap does not cover it. Both price the cables, so do not add them up."
        )
    )
    if pack.extends:
        yield note(tr("Only what is new is priced. New fibers take the spare ones of built cables first."))
    yield table([tr("Item"), tr("Quantity"), tr("Unit cost"), tr("Cost")], [*rows, total], (1, 2, 3), wide_only=(2,))
