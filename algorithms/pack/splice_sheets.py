"""The workbook's splice sheets: a block for each enclosure, which a page break splits only if it fills a page."""

from __future__ import annotations

import textwrap
from typing import Any

from qgis.PyQt.QtGui import QColor, qGray
from xlsxwriter.utility import quote_sheetname

from ...solver.construction.pack.colors import Color
from ...solver.construction.pack.plan import End
from ...solver.construction.pack.sheets import Line
from ...solver.text import tr
from ..palette import FAINT
from .book import HEADING, RULED, Book
from .wording import Wording, joint_of, kind_of, ports

_SIDE = (19, 8, 11, 11, 11)  # column widths: the thing, its numbers, and the colours of tube, first and last fiber
_WIDTHS = (*_SIDE, 10, *_SIDE, 24)
_SCALE, _ROW_HEIGHT, _PAGE_ROWS = 76, 15, 43  # so that the widths and rows fit A4 and Letter
_NOTE_LETTERS = 140
_BLOCKS = 1000  # on one sheet: Excel allows 1,023 page breaks


class SpliceSheets:
    def __init__(self, book: Book, wording: Wording) -> None:
        self.book, self.wording, self.pack = book, wording, wording.pack
        self.sheet: Any = None
        self.row = self.page_top = 0

    def write(self) -> list[str]:
        """Returns the place of each enclosure's block."""
        places, count = [], len(self.pack.enclosures)
        for first in range(0, count, _BLOCKS):
            name = tr("Splices") + (f" {first // _BLOCKS + 1}" if count > _BLOCKS else "")
            self.sheet, self.row, self.page_top = self.book.sheet(name, _WIDTHS), 1, 1
            self.sheet.set_print_scale(_SCALE)
            self.sheet.set_default_row(_ROW_HEIGHT)
            self.sheet.freeze_panes(1, 0)
            self.sheet.repeat_rows(0)
            side = [tr("No."), tr("Tube"), tr("Fiber"), tr("to fiber")]
            self.book.put(self.sheet, 0, [tr("From"), *side, tr("Joint"), tr("To"), *side, tr("Leads to")], **HEADING)
            breaks: list[int] = []
            for enclosure in range(first, min(first + _BLOCKS, count)):
                places.append(f"{quote_sheetname(name)}!A{self._block(enclosure, breaks) + 1}")
            self.sheet.set_h_pagebreaks(breaks)
        return places

    def _block(self, number: int, breaks: list[int]) -> int:
        """Returns its first row."""
        wording, enclosure, lines = self.wording, self.pack.enclosures[number], self.wording.sheets.lines(number)
        notes = [
            ("" if nth else self.pack.cables[state.cable].name, text)
            for state in wording.sheets.states(number)
            for nth, text in enumerate(textwrap.wrap(wording.state(state, number), _NOTE_LETTERS))
        ]
        if self.page_top < self.row > self.page_top + _PAGE_ROWS - 1 - len(notes) - len(lines):
            self.page_top = self.row
            breaks.append(self.row)
        top, (east, north) = self.row, wording.degrees[number]
        title = tr(
            "{name}   ·   {kind}   ·   Splices: {splices:,}   ·   {north:.6f}, {east:.6f}",
            name=enclosure.name, kind=kind_of(enclosure), splices=self.pack.splices[number], north=north, east=east,
        )  # fmt: skip
        self.book.put(self.sheet, top, [title, *[None] * (len(_WIDTHS) - 1)], bold=True, bg_color=FAINT, top=1)
        for self.row, note in enumerate(notes, top + 1):
            self.book.put(self.sheet, self.row, note, italic=True)
        for line in lines:
            wording.check()
            self.row += 1
            self._line(line)
        self.row += 2
        return top

    def _line(self, line: Line) -> None:
        self._side(0, line.first.source, line.last.source)
        self.book.put(self.sheet, self.row, [joint_of(line)], len(_SIDE), align="center", left=1, right=1, **RULED)
        self._side(len(_SIDE) + 1, line.first.target, line.last.target)
        leads_to = None if line.leads_to is None else self.wording.box(line.leads_to)
        self.book.put(self.sheet, self.row, [leads_to], len(_WIDTHS) - 1, shrink=True, indent=1, **RULED)

    def _side(self, column: int, first: End, last: End) -> None:
        self.book.put(self.sheet, self.row, [self.wording.thing(first), ports(first, last)], column, **RULED)
        colors: list[Color] = []
        if first.kind == "cable":
            colors = [*self.pack.rules.colors_of(first.port), self.pack.rules.colors_of(last.port)[1]]
        for nth, color in enumerate(colors[: 2 if first == last else 3], column + 2):
            self.book.put(self.sheet, self.row, [color.name], nth, **swatch(color))


def swatch(color: Color) -> dict[str, Any]:
    """The look of a cell in a colour."""
    shade = color.shade or "#FFFFFF"
    ink = "black" if qGray(QColor(shade).rgb()) > 125 else "white"
    return {"bg_color": shade, "font_color": ink, "align": "center", "shrink": True, "border": 1, "border_color": FAINT}
