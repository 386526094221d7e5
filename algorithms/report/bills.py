"""The sections with the bill, and with the part of it that falls on each site."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...solver.assets.bill import Line, total
from ...solver.core.text import later, tr
from .facts import Facts
from .markup import Html, note, table, tag
from .names import kind_of, site_name

_MOST_SITE_BILLS = 200  # beyond which the page would be slow to open, and the workbook alone has them
_SUBTOTALS = {"pass": later("To pass the homes"), "connect": later("To connect the homes")}


def bills(facts: Facts) -> Iterator[Html]:
    yield tag("h2", facts.priced(tr("Bill of materials")))
    if facts.terms.has_terminals:
        yield note(tr("Cables are counted as they are ordered, with their slack."))
        yield staged_bill(facts, facts.bill)
        return
    yield _plain_bill(facts.bill)
    text = later(
        "The model prices metres of fiber. These are the cables, closures and splices that would carry those fibers. "
        "The proven gap does not cover them."
    )
    yield tag("h2", facts.priced(tr("Cabling")))
    yield note(tr(text))
    yield _plain_bill(facts.cabling)


def sites(facts: Facts) -> Iterator[Html]:
    bills = facts.site_bills
    if not bills:
        return
    rows: list[Sequence[str]] = [
        (site_name(one.box), kind_of(one.box) if one.box else "", *_site_figures(facts, one.new_homes, one.lines))
        for one in bills
    ]
    lines = [line for one in bills for line in one.lines]
    rows.append(_bold(tr("Total"), "", *_site_figures(facts, sum(one.new_homes for one in bills), lines)))
    header = [tr("Site"), tr("Kind"), tr("New homes"), tr("To pass"), tr("To connect"), tr("Cost"), tr("Per home")]
    text = later(
        "A home's site is the last OLT, hub or cabinet that splits its light. What serves several sites, such as a "
        "feeder cable, is shared by the homes that use it, so these bills add up to the total."
    )
    yield tag("h2", tr("Cost of each site's area"))
    yield note(tr(text))
    yield table(header, rows, range(2, 7), wide_only=(1, 3, 4))
    if len(bills) > _MOST_SITE_BILLS:
        yield note(tr("The workbook has the bill of each."))
    elif len(bills) > 1:
        for one in bills:
            title = tag("summary", tr("Bill of {site}", site=site_name(one.box)))
            yield tag("details", title, staged_bill(facts, one.lines))


def _site_figures(facts: Facts, homes: int, lines: Sequence[Line]) -> list[str]:
    stages = [total(line for line in lines if line.stage == stage) for stage in _SUBTOTALS]
    amounts = [*stages, total(lines), total(lines) / homes if homes else None]
    return [f"{homes:,}", *map(facts.money, amounts)]


def _quantity(line: Line) -> str:
    """A site's part of a shared thing may be less than one."""
    if line.item.unit == "m":
        return f"{line.quantity:,.0f} m"
    return f"{line.quantity:,.2f}".removesuffix(".00")


def _bold(*cells: str) -> list[Html]:
    return [tag("b", text) for text in cells]


def _plain_bill(lines: Sequence[Line]) -> Html:
    rows = [(line.item.name, _quantity(line), f"{line.unit_cost:,.6g}", f"{line.cost:,.2f}") for line in lines]
    last = _bold(tr("Total"), "", "", f"{total(lines):,.2f}")
    return table([tr("Item"), tr("Quantity"), tr("Unit cost"), tr("Cost")], [*rows, last], (1, 2, 3), wide_only=(2,))


def staged_bill(facts: Facts, lines: Sequence[Line]) -> Html:
    """Each stage with its sum. Only a buyer's list has codes, and labour apart from material."""
    header = [tr("Code"), tr("Item"), tr("Quantity"), tr("Unit cost"), tr("Material"), tr("Labour"), tr("Cost")]
    rows: list[Sequence[str]] = []
    for stage, title in _SUBTOTALS.items():
        own = [line for line in lines if line.stage == stage]
        rows += [(one.item.code, _name(one), _quantity(one), f"{one.unit_cost:,.6g}", *_sums([one])) for one in own]
        rows.append(_bold("", tr(title), "", "", *_sums(own)))
    rows.append(_bold("", tr("Total"), "", "", *_sums(lines)))
    if facts.terms.prices.real_parts:
        return table(header, rows, range(2, 7), wide_only=(3, 4, 5))
    shown = [[*row[1:4], row[-1]] for row in (header, *rows)]
    return table(shown[0], shown[1:], (1, 2, 3), wide_only=(2,))


def _name(line: Line) -> str:
    item = line.item
    is_telling = item.route_class and item.route_class != item.code
    return f"{item.name} ({item.route_class})" if is_telling else item.name


def _sums(lines: Sequence[Line]) -> list[str]:
    amounts = sum(line.material for line in lines), sum(line.labor for line in lines), total(lines)
    return [f"{abs(amount):,.2f}" for amount in amounts]  # a rounding may leave a nothing below 0
