"""The workbook: summary, bills, cable schedule, enclosures, homes and splice sheets."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from datetime import date
from itertools import islice
from typing import Any

from xlsxwriter.utility import quote_sheetname

from ...solver.assets.verdict import Verdict
from ...solver.core.text import tr
from ...solver.tracing.bill import Item, bill_of_materials
from ..report.facts import Facts
from . import records
from .book import HEADING, RULED, Book
from .splice_sheets import SpliceSheets, swatch
from .wording import Wording

_MONEY: dict[str, Any] = {"num_format": "#,##0.00"}
_MOST_LINKS = 65_000  # Excel allows few more on one sheet


def workbook(title: str, facts: Facts, verdict: Verdict, wording: Wording) -> bytes:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = Book(scratch)
        book.workbook.set_properties({"title": title})
        summary = book.sheet(tr("Summary"), (42, 16, 16, 16), landscape=False)
        bill = book.sheet(tr("Bill"), (42, 12, 7, 12, 16), landscape=False)
        cables, enclosures, homes = map(book.sheet, (tr("Cables"), tr("Enclosures"), tr("Homes")))
        _summary(book, summary, title, facts, verdict, wording, _bills(book, bill, facts, wording))
        book.table(cables, records.cables(wording))
        book.table(enclosures, records.enclosures(wording), islice(SpliceSheets(book, wording).write(), _MOST_LINKS))
        book.table(homes, records.homes(wording))
        return book.close()


def _bills(book: Book, sheet: Any, facts: Facts, wording: Wording) -> list[tuple[str, str, float]]:
    """Returns the name, cell and value of each total."""
    priced = [item for item in bill_of_materials(facts.design) if item.cost is not None]
    currency = f" ({facts.currency})" if facts.currency else ""
    row = 3
    totals = []
    book.put(sheet, 0, [tr("Change the shaded prices, and the totals follow. The design stays as it is.")], italic=True)
    book.put(sheet, 1, [tr("Both bills price the cables, so do not add them up.")], italic=True)
    for name, items in ((tr("Cost of the design"), priced), (tr("Cost of the cabling"), wording.pack.bill)):
        last = _bill(book, sheet, row, name + currency, items)
        totals.append((name + currency, f"{quote_sheetname(sheet.name)}!E{last + 1}", sum(i.cost or 0 for i in items)))
        row = last + 2
    return totals


def _bill(book: Book, sheet: Any, top: int, name: str, items: Sequence[Item]) -> int:
    """Returns the row of its total. Rows count from 0 here, and from 1 in formulas."""
    book.put(sheet, top, [name], **HEADING)
    book.put(sheet, top, [tr("Quantity"), tr("Unit"), tr("Unit cost"), tr("Cost")], 1, align="right", **HEADING)
    for row, item in enumerate(items, top + 1):
        book.put(sheet, row, [item.name, item.quantity, item.unit], num_format="#,##0", **RULED)
        book.put(sheet, row, [item.unit], 2, align="right", **RULED)
        book.put(sheet, row, [item.unit_cost], 3, bg_color="#FFF9DB", num_format="#,##0.00##", **RULED)
        sheet.write_formula(row, 4, f"=B{row + 1}*D{row + 1}", book.style(**_MONEY, **RULED), item.cost or 0)
    last = top + len(items) + 1
    total = sum(item.cost or 0 for item in items)
    book.put(sheet, last, [tr("Total"), None, None, None], bold=True, top=1)
    sheet.write_formula(last, 4, f"=SUM(E{top + 2}:E{last})", book.style(bold=True, top=1, **_MONEY), total)
    return last


def _summary(
    book: Book,
    sheet: Any,
    title: str,
    facts: Facts,
    verdict: Verdict,
    wording: Wording,
    totals: list[tuple[str, str, float]],
) -> None:
    pack = wording.pack
    values = facts.values
    book.put(sheet, 0, [title], bold=True, font_size=16)
    book.put(sheet, 1, [date.today().isoformat()])
    for row, text in enumerate([verdict.headline, *verdict.remarks], 3):
        sheet.set_row(row, 15 * (len(text) // 90 + 1) + 4)
        sheet.merge_range(row, 0, row, 3, "")
        book.put(sheet, row, [text], bold=row == 3, text_wrap=True, valign="top")
    for row, (name, cell, total) in enumerate(totals, row + 2):  # noqa: B020
        book.put(sheet, row, [name], **RULED)
        sheet.write_formula(row, 1, f"={cell}", book.style(**_MONEY, **RULED), total)
    figures = (
        (tr("Homes served"), values["SERVED_DEMAND"]),
        (tr("Homes not served"), values["UNSERVED_DEMAND"]),
        (tr("Level-1 splitters"), values["SPLITTERS_1"]),
        (tr("Level-2 splitters"), values["SPLITTERS_2"]),
        (tr("Terminals"), len(facts.design.terminals)),
        (tr("Enclosures"), len(pack.enclosures)),
        (tr("Pieces of cable"), len(pack.cables)),
        (tr("Cable with slack (m)"), sum(cable.order for cable in pack.cables)),
        (tr("Splices"), pack.splices.total()),
        *([(tr("New splices"), pack.new_splices)] if pack.extends else []),
        (tr("Drum length (m)"), pack.rules.drum_length),
        (tr("Slack in each enclosure (m)"), pack.rules.slack),
        (tr("Fibers per tube"), pack.rules.fibers_per_tube),
    )
    for row, figure in enumerate(figures, row + 1):  # noqa: B020
        book.put(sheet, row, figure, num_format="#,##0", **RULED)
    book.put(sheet, row + 2, [tr("Colours of tubes and fibers"), None], **HEADING)
    for number, color in enumerate(pack.rules.colors.colors, 1):
        book.put(sheet, row + 2 + number, [number], align="left", **RULED)
        book.put(sheet, row + 2 + number, [color.name], 1, **swatch(color))
