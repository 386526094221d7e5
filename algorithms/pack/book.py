"""An XLSX workbook that is written row by row, in which text stays text and Cancel is heard."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterable, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from ...solver.core.stopping import checked, checkpoint
from ..palette import FAINT, INK
from .archive import new_archive
from .records import Records
from .sheet import Formula, Sheet, Style
from .wording import Value

HEADING: dict[str, Any] = {"bold": True, "font_color": "white", "bg_color": INK, "text_wrap": True, "valign": "top"}
RULED: dict[str, Any] = {"bottom": 1, "bottom_color": FAINT}
MONEY: dict[str, Any] = {"num_format": "#,##0.00"}
EDITABLE: dict[str, Any] = {"bg_color": "#FFF9DB"}
LINE_HEIGHT = 14  # points
_A4 = 9
_WIDEST = 60  # letters of a column
_LETTERS_IN_A_LINE = 52  # of such a column, since words are not broken
_TALLEST = 409  # points of a row


def cell(sheet: Sheet, row: int, column: int) -> str:
    """How a formula or link on another sheet names a cell. Rows and columns count from 0."""
    return f"{quote_sheetname(sheet.layout.name)}!{xl_rowcol_to_cell(row, column)}"


class Book:
    """It keeps files open in the scratch folder until it is closed."""

    def __init__(self, title: str, scratch: Path) -> None:
        self._scratch = scratch
        self._without_cells = io.BytesIO()
        self._workbook = xlsxwriter.Workbook(self._without_cells, {"in_memory": True})
        self._workbook.set_properties({"title": title})
        self._sheets: dict[str, Sheet] = {}  # by the name of its part in the archive
        self._styles: dict[tuple[Any, ...], Style] = {}

    def style(self, **look: Any) -> Style:
        """The look is in XlsxWriter's terms."""
        key = tuple(look.items())
        if key not in self._styles:
            # XlsxWriter numbers a style when it first writes a cell in it, and has no public way to ask for that.
            self._styles[key] = str(self._workbook.add_format(look)._get_xf_index())
        return self._styles[key]

    def sheet(self, name: str, widths: Sequence[float] = (), landscape: bool = True) -> Sheet:
        layout = self._workbook.add_worksheet(name)
        for column, width in enumerate(widths):
            layout.set_column(column, column, width)
        if landscape:
            layout.set_landscape()
        layout.set_paper(_A4)
        layout.set_margins(0.5, 0.5, 0.5, 0.7)
        layout.set_footer("&L&A&R&P / &N")
        layout.fit_to_pages(1, 0)
        layout.hide_gridlines(2)
        part = f"sheet{len(self._sheets) + 1}.xml"
        sheet = Sheet(layout, self._scratch / part)
        self._sheets[f"xl/worksheets/{part}"] = sheet
        return sheet

    def put(self, sheet: Sheet, row: int, values: Iterable[Value | Formula], first: int = 0, **look: Any) -> None:
        sheet.put(row, first, zip(values, repeat(self.style(**look))))

    def table(self, sheet: Sheet, records: Records, links: Sequence[str] = ()) -> None:
        """With a heading that stays in view and on each page. `links` are the places that the first cells lead to."""
        widths = [_width(heading, values) for heading, values in checked(records.items())]
        for column, width in enumerate(widths):
            sheet.layout.set_column(column, column, width)
        sheet.start_row(0, 2.2 * LINE_HEIGHT)
        self.put(sheet, 0, records, align="left", **HEADING)

        plain = [self.style(align="left", valign="top", text_wrap=True, **RULED)] * len(widths)
        linked = [self.style(underline=1, font_color="blue", valign="top", **RULED), *plain[1:]]
        row_styles = chain(repeat(linked, len(links)), repeat(plain))
        wrapping = [column for column, width in enumerate(widths) if width == _WIDEST]
        number = 0
        for values, styles in zip(zip(*records.values(), strict=True), row_styles, strict=False):
            number += 1
            sheet.start_row(number, _height([values[column] for column in wrapping]))
            sheet.put(number, 0, zip(values, styles, strict=True))
        for row, link in enumerate(checked(links), 1):
            sheet.layout.write_url(row, 0, f"internal:{link}")
        sheet.layout.freeze_panes(1, 1)
        sheet.layout.repeat_rows(0)
        sheet.layout.autofilter(0, 0, number, len(widths) - 1)

    def close(self) -> None:
        for sheet in self._sheets.values():
            sheet.close()

    def packed(self) -> bytes:
        """The file of a closed book: what XlsxWriter makes, with the cells filled into its sheets."""
        self._workbook.close()
        packed = io.BytesIO()
        with zipfile.ZipFile(self._without_cells) as source, new_archive(packed) as archive:
            for name in source.namelist():
                content = source.read(name)
                pieces = self._sheets[name].filled_into(content) if name in self._sheets else [content]
                with archive.open(name, "w") as part:
                    for piece in pieces:
                        checkpoint()
                        part.write(piece)
        return packed.getvalue()


def _width(heading: str, values: list[Value]) -> int:
    """In letters, with room for the filter's button beside the heading."""
    longest_value = max((len(str(value or "")) for value in set(values)), default=0)
    longest_word = max(map(len, heading.split()), default=1)
    return min(max(longest_value + 3, longest_word + 5), _WIDEST)


def _height(wrapped: list[Value]) -> float | None:
    """Of a row with these values in its widest columns. None if one line will do."""
    lines = max([len(str(value or "")) // _LETTERS_IN_A_LINE + 1 for value in wrapped], default=1)
    return min(lines * LINE_HEIGHT, _TALLEST) if lines > 1 else None
