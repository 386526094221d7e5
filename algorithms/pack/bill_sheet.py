"""The workbook's bill. Its prices can be changed, and every sum in the workbook follows from them by formulas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...solver.assets.bill import Line, total
from ...solver.core.text import tr
from ...solver.model.price_list import KINDS, Item
from ..report.facts import Facts
from ..report.names import STAGES
from .book import EDITABLE, HEADING, LINE_HEIGHT, MONEY, RULED, Book, cell
from .sheet import Formula

_WIDTHS = (9, 19, 14, 38, 14, 12, 6, 11, 11, 14, 14, 14)
_QUANTITY = 5  # columns, from 0. In formulas these are F, H and L
_PRICES = 7
_COST = 11


class BillSheet:
    """Rows count from 0 here, and from 1 in formulas."""

    def __init__(self, book: Book, facts: Facts) -> None:
        self.book = book
        self.facts = facts
        self.sheet = book.sheet(tr("Bill"), _WIDTHS)
        self.price_row: dict[Item, int] = {}  # where the prices of each item can be changed
        self.line_row: dict[tuple[Item, str], int] = {}  # by item and stage
        self.sums: dict[str, Formula] = {}  # for other sheets: the total, and the stages or else the cabling
        self.row = 0

    def write(self) -> None:
        facts = self.facts
        hint = tr("Change the shaded prices, and all totals follow. The design stays as it is.")
        self.book.put(self.sheet, 0, [hint], italic=True)
        self._headings()
        if not facts.terms.has_terminals:
            self._part("total", tr("Splitters and fibers"), facts.bill)
            self._part("cabling", tr("Cabling that carries these fibers"), facts.cabling)
            return
        passing = self._part("pass", tr("To pass the homes"), [one for one in facts.bill if one.stage == "pass"])
        connecting = self._part(
            "connect", tr("To connect the homes"), [one for one in facts.bill if one.stage == "connect"]
        )
        self._sum("total", tr("Total"), facts.bill, f"{{0}}{passing}+{{0}}{connecting}")

    def unit_cost(self, line: Line) -> str:
        """A formula for another sheet."""
        row = self.line_row[line.item, line.stage]
        return f"({cell(self.sheet, row, _PRICES)}+{cell(self.sheet, row, _PRICES + 1)})"

    def _headings(self) -> None:
        self.row = 2
        texts = [tr("Stage"), tr("Kind"), tr("Code"), tr("Item"), tr("Class of route")]
        numbers = [tr("Quantity"), tr("Unit"), tr("Price of material"), tr("Price of labour")]
        sums = [tr("Material"), tr("Labour"), self.facts.priced(tr("Cost"))]
        self.sheet.start_row(self.row, 2.2 * LINE_HEIGHT)
        self.book.put(self.sheet, self.row, texts, **HEADING)
        self.book.put(self.sheet, self.row, [*numbers, *sums], _QUANTITY, align="right", **HEADING)
        self.sheet.layout.freeze_panes(self.row + 1, 0)
        self.sheet.layout.repeat_rows(self.row)
        self.row += 1

    def _part(self, key: str, title: str, lines: Sequence[Line]) -> int:
        """Returns the row of its sum, as formulas count it."""
        first = self.row + 1
        for line in lines:
            self._line(line)
        return self._sum(key, title, lines, f"SUM({{0}}{first}:{{0}}{self.row})" if lines else "0")

    def _line(self, line: Line) -> None:
        item = line.item
        stage = tr(STAGES[line.stage]) if self.facts.terms.has_terminals else None
        self._put([stage, tr(KINDS[item.kind].title), item.code, item.name, item.route_class], 0)
        self._put([line.quantity], _QUANTITY, num_format="#,##0")
        self._put([tr("each") if item.unit == "each" else item.unit], _QUANTITY + 1, align="right")
        self._prices(line)
        self.line_row[item, line.stage] = self.row
        row = self.row + 1
        costs = [
            Formula(f"F{row}*H{row}", line.material),
            Formula(f"F{row}*I{row}", line.labor),
            Formula(f"J{row}+K{row}", line.cost),
        ]
        self._put(costs, _PRICES + 2, **MONEY)
        self.row += 1

    def _prices(self, line: Line) -> None:
        """An item that is bought in both stages has its price once, unless that is a mean which differs by stage."""
        item = line.item
        material = line.unit_cost - item.labor
        look = {"num_format": "#,##0.00##"}
        if item in self.price_row and item.cost:
            first = self.price_row[item] + 1
            self._put([Formula(f"H{first}", material), Formula(f"I{first}", item.labor)], _PRICES, **look)
        else:
            self.price_row[item] = self.row
            self._put([material, item.labor], _PRICES, **look, **EDITABLE)

    def _put(self, values: Sequence[Any], column: int, **look: Any) -> None:
        self.book.put(self.sheet, self.row, values, column, **RULED, **look)

    def _sum(self, key: str, title: str, lines: Sequence[Line], formula: str) -> int:
        """`formula` has {0} for the letter of a column. Returns the row as formulas count it."""
        values = sum(line.material for line in lines), sum(line.labor for line in lines), total(lines)
        sums = [Formula(formula.format(column), value) for column, value in zip("JKL", values, strict=True)]
        blanks = [None] * (_COST - len(sums))
        self.book.put(self.sheet, self.row, [title, *blanks, *sums], bold=True, top=1, **MONEY)
        self.sums[key] = Formula(cell(self.sheet, self.row, _COST), total(lines))
        self.row += 2
        return self.row - 1
