"""An XLSX workbook that is written row by row, in which text stays text and Cancel is heard."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from ...solver.core.errors import CancelledError
from ...solver.core.stopping import checkpoint
from ..palette import FAINT, INK
from .records import Records
from .wording import Value

HEADING: dict[str, Any] = {"bold": True, "font_color": "white", "bg_color": INK, "text_wrap": True, "valign": "top"}
RULED: dict[str, Any] = {"bottom": 1, "bottom_color": FAINT}
MONEY: dict[str, Any] = {"num_format": "#,##0.00"}
EDITABLE: dict[str, Any] = {"bg_color": "#FFF9DB"}
LINE_HEIGHT = 14  # points
_A4 = 9
_WIDEST = 60  # letters of a column
_TALLEST = 409  # points of a row


class Formula(NamedTuple):
    """Only this becomes a formula, never a text."""

    text: str
    value: float  # for readers that do not calculate


def cell(sheet: Any, row: int, column: int) -> str:
    """How a formula on another sheet names a cell. Rows and columns count from 0."""
    return f"{quote_sheetname(sheet.name)}!{xl_rowcol_to_cell(row, column)}"


def put_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """XlsxWriter would take text between the tags `<r>` and `</r>` for its own XML."""
    sheet.write_string(row, column, f"{text} " if text.endswith("</r>") else text, style)


class _Buffer(io.BytesIO):
    """Checks for Cancel while the workbook is zipped, but not once that has been raised."""

    cancelled = False

    def write(self, data: Any) -> int:
        if not self.cancelled:
            try:
                checkpoint()
            except CancelledError:
                self.cancelled = True
                raise
        return super().write(data)


class Book:
    def __init__(self, scratch: str) -> None:
        self.buffer = _Buffer()
        self.workbook = xlsxwriter.Workbook(self.buffer, {"constant_memory": True, "tmpdir": scratch})
        self.style = cache(lambda **look: self.workbook.add_format(look))

    def sheet(self, name: str, widths: Sequence[float] = (), landscape: bool = True) -> Any:
        sheet = self.workbook.add_worksheet(name)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        if landscape:
            sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.set_margins(0.5, 0.5, 0.5, 0.7)
        sheet.set_footer("&L&A&R&P / &N")
        sheet.fit_to_pages(1, 0)
        sheet.hide_gridlines(2)
        return sheet

    def put(self, sheet: Any, row: int, values: Iterable[Value | Formula], first: int = 0, **look: Any) -> None:
        style = self.style(**look)
        for column, value in enumerate(values, first):
            if value is None or value == "":
                sheet.write_blank(row, column, None, style)
            elif isinstance(value, str):
                put_text(sheet, row, column, value, style)
            elif isinstance(value, Formula):
                sheet.write_formula(row, column, f"={value.text}", style, value.value)
            else:
                sheet.write_number(row, column, value, style)

    def table(self, sheet: Any, records: Records, links: Iterable[str] = ()) -> None:
        """With a heading that stays in view and on each page. `links` are the places that the first cells lead to."""
        widths = []
        links = iter(links)
        for column, heading in enumerate(records.headings):
            longest = max((len(str(row[column] or "")) for row in records.rows), default=0)
            widths.append(min(max(longest + 3, *(len(word) + 5 for word in f"{heading} .".split())), _WIDEST))
            sheet.set_column(column, column, widths[-1])
        sheet.set_row(0, 2.2 * LINE_HEIGHT)
        self.put(sheet, 0, records.headings, align="left", **HEADING)
        wrapping = [column for column, width in enumerate(widths) if width == _WIDEST]
        for number, row in enumerate(records.rows, 1):
            checkpoint()
            lines = max((len(str(row[column] or "")) // (_WIDEST - 8) + 1 for column in wrapping), default=1)
            if lines > 1:
                sheet.set_row(number, min(lines * LINE_HEIGHT, _TALLEST))
            self.put(sheet, number, row, align="left", valign="top", text_wrap=True, **RULED)
            if link := next(links, None):
                sheet.write_url(number, 0, f"internal:{link}")
                self.put(sheet, number, row[:1], underline=1, font_color="blue", valign="top", **RULED)
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(records.rows), len(widths) - 1)

    def close(self) -> bytes:
        self.workbook.close()
        return self.buffer.getvalue()
