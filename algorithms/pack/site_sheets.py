"""The workbook's bill for each site's area, and the sheet that sums those up."""

from __future__ import annotations

from typing import Any

from ...solver.assets.bill import total
from ...solver.assets.service_areas import SiteBill
from ...solver.core.text import tr
from ..report.facts import Facts
from ..report.names import STAGES, kind_of, site_name
from .bill_sheet import BillSheet
from .book import HEADING, LINE_HEIGHT, MONEY, RULED, Book, cell
from .sheet import Formula, Sheet

_COST = 6  # the column of the lines' costs, which is G


class SiteSheets:
    """Rows count from 0 here, and from 1 in formulas."""

    def __init__(self, book: Book, facts: Facts, bill: BillSheet) -> None:
        self.book = book
        self.facts = facts
        self.bill = bill
        self.sites = book.sheet(tr("Sites"), (28, 12, 10, 15, 15, 15, 13, 18))
        self.lines = book.sheet(tr("Site bills"), (28, 9, 14, 40, 12, 6, 14))
        self.line_count = 0

    def write(self) -> None:
        cost = self.facts.priced(tr("Cost"))
        sums = [tr("To pass"), tr("To connect"), cost, tr("To pass a home"), tr("More to connect a home")]
        self._headings(self.sites, [tr("Site"), tr("Kind")], [tr("New homes"), *sums])
        self._headings(
            self.lines, [tr("Site"), tr("Stage"), tr("Code"), tr("Item")], [tr("Quantity"), tr("Unit"), cost]
        )
        sites = self.facts.site_bills
        for row, site in enumerate(sites, 1):
            self.book.put(self.sites, row, [site_name(site.box), kind_of(site.box) if site.box else None], **RULED)
            stages = [self._lines(site, stage) for stage in STAGES]
            self._figures(row, site.new_homes, stages, RULED)
        self.lines.layout.autofilter(0, 0, self.line_count, _COST)
        self._total(len(sites) + 1)

    def _headings(self, sheet: Sheet, texts: list[str], numbers: list[str]) -> None:
        sheet.start_row(0, 2.2 * LINE_HEIGHT)
        self.book.put(sheet, 0, texts, **HEADING)
        self.book.put(sheet, 0, numbers, len(texts), align="right", **HEADING)
        sheet.layout.freeze_panes(1, 1)
        sheet.layout.repeat_rows(0)

    def _lines(self, site: SiteBill, stage: str) -> Formula:
        """Writes those of a stage, and returns their sum."""
        lines = [line for line in site.lines if line.stage == stage]
        first = self.line_count + 1
        for row, line in enumerate(lines, first):
            item = line.item
            cost = Formula(f"E{row + 1}*{self.bill.unit_cost(line)}", line.cost)
            self.book.put(self.lines, row, [site_name(site.box), tr(STAGES[stage]), item.code, item.name], **RULED)
            unit = tr("each") if item.unit == "each" else item.unit
            self.book.put(self.lines, row, [line.quantity, unit, cost], 4, align="right", **MONEY, **RULED)
            self.line_count += 1
        formula = f"SUM({cell(self.lines, first, _COST)}:G{self.line_count + 1})" if lines else "0"
        return Formula(formula, total(lines))

    def _figures(self, row: int, homes: int, stages: list[Formula], look: dict[str, Any]) -> None:
        passing, connecting = stages
        number = row + 1
        sums = [passing, connecting, Formula(f"D{number}+E{number}", passing.value + connecting.value)]
        if homes:
            sums.append(Formula(f"D{number}/C{number}", passing.value / homes))
            sums.append(Formula(f"E{number}/C{number}", connecting.value / homes))
        self.book.put(self.sites, row, [homes], 2, num_format="#,##0", **look)
        self.book.put(self.sites, row, sums, 3, **MONEY, **look)

    def _total(self, row: int) -> None:
        values = self.facts.values
        look = {"bold": True, "top": 1}
        stages = [Formula(f"SUM(D2:D{row})", values["PASS_COST"]), Formula(f"SUM(E2:E{row})", values["CONNECT_COST"])]
        self.book.put(self.sites, row, [tr("Total"), None], **look)
        self._figures(row, values["NEW_DEMAND"], stages, look)
        text = tr("What serves several sites, such as a feeder cable, is shared by the homes that use it.")
        self.book.put(self.sites, row + 2, [text], italic=True)
