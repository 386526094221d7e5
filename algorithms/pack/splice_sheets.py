"""The workbook's splice sheets: a block for each enclosure, which a page break splits only if it fills a page."""

from __future__ import annotations

import textwrap
from functools import cache
from typing import Any, NamedTuple

from qgis.PyQt.QtGui import QColor, qGray

from ...solver.assets.colors import Color
from ...solver.assets.records import Box
from ...solver.core.text import tr
from ..palette import FAINT, MUTED
from ..report.names import box_name, kind_of
from .book import HEADING, LINE_HEIGHT, RULED, Book, cell
from .sheet import Sheet, Style
from .wording import Line, Side, Wording

_SIDE = (18, 8, 9.5, 9.5, 9.5)  # column widths: the thing, its numbers, and the colours of tube, first and last fiber
_WIDTHS = (*_SIDE, 10, *_SIDE, 24)
# So that the widths and rows fit A4 and Letter, in a wider font too.
_SCALE = 72
_PAGE_ROWS = 48
_NOTE_LETTERS = 125
_TITLE: dict[str, Any] = {"bold": True, "bg_color": FAINT, "top": 1}
# A new sheet starts after so many: Excel allows 1,023 page breaks and about a million rows.
_MOST_BREAKS = 900
_MOST_ROWS = 500_000


class _LineStyles(NamedTuple):
    side: Style
    joint: Style
    leads_to: Style

    @classmethod
    def of(cls, book: Book, look: dict[str, Any]) -> _LineStyles:
        return cls(
            side=book.style(shrink=True, **look),
            joint=book.style(align="center", left=1, right=1, **look),
            leads_to=book.style(shrink=True, indent=1, **look),
        )


class SpliceSheets:
    sheet: Sheet  # the latest

    def __init__(self, book: Book, wording: Wording) -> None:
        self.book = book
        self.wording = wording
        self.assets = wording.assets
        self.sheets = 0
        self.row = 0
        self.page_top = 0
        self.breaks: list[int] = []
        self.swatch = cache(lambda color: book.style(**swatch(color)))
        self.title_style = book.style(**_TITLE)
        self.note_style = book.style(italic=True, font_size=10)
        self.ruled = book.style(**RULED)
        self.new_line = _LineStyles.of(book, RULED)
        self.built_line = _LineStyles.of(book, {**RULED, "font_color": MUTED})

    def write(self) -> list[str]:
        """Returns the place of each enclosure's block."""
        places = []
        for box in self.assets.boxes:
            if not self.sheets or len(self.breaks) >= _MOST_BREAKS or self.row > _MOST_ROWS:
                self._start_sheet()
            places.append(cell(self.sheet, self._block(box), 0))
            self.sheet.layout.set_h_pagebreaks(self.breaks)
        return places

    def _start_sheet(self) -> None:
        self.sheets = self.sheets + 1
        self.row = 1
        self.page_top = 1
        self.breaks = []
        self.sheet = self.book.sheet(tr("Splices") + (f" {self.sheets}" if self.sheets > 1 else ""), _WIDTHS)
        self.sheet.layout.set_print_scale(_SCALE)
        self.sheet.layout.set_default_row(LINE_HEIGHT)
        self.sheet.layout.freeze_panes(1, 0)
        self.sheet.layout.repeat_rows(0)
        self.sheet.start_row(0, LINE_HEIGHT)
        side = [tr("No."), tr("Tube"), tr("Fiber"), tr("to fiber")]
        self.book.put(self.sheet, 0, [tr("From"), *side, tr("Joint"), tr("To"), *side, tr("Leads to")], **HEADING)

    def _block(self, box: Box) -> int:
        """Returns its first row. A row's own style stands in for its empty cells, which halves the cells to write."""
        lines = self.wording.lines[box.encl_id]
        notes = self._notes(box)
        if self.page_top < self.row > self.page_top + _PAGE_ROWS - 1 - len(notes) - len(lines):
            self._break_page()
        top = self.row
        self._title(self._heading(box, lines))
        continued = tr("{name}, continued", name=box_name(box))
        for note in notes:
            self._next_row(continued)
            self.sheet.start_row(self.row, LINE_HEIGHT)
            self.sheet.put(self.row, 0, [(text, self.note_style) for text in note])
        for line in lines:
            self._next_row(continued)
            self._line(line)
        self.row += 2
        return top

    def _heading(self, box: Box, lines: list[Line]) -> str:
        east, north = self.wording.degrees[box.encl_id]
        parts = [
            box_name(box),
            f"{kind_of(box)} {self.wording.code_of(box)}".rstrip(),
            tr("Splices: {count:,}", count=self.assets.splices_in[box.encl_id]),
            f"{north:.6f}, {east:.6f}",
        ]
        if self.assets.extends:
            work = tr("built") if all(line.built for line in lines) else tr("built, with new joints")
            parts.append(work if box.built else tr("new"))
        return "   ·   ".join(parts)

    def _notes(self, box: Box) -> list[tuple[str, str]]:
        """A row or more for each cable: its name, and what becomes of the fibers that have no joint here."""
        notes = []
        for cable, text in self.wording.notes[box.encl_id]:
            parts = textwrap.wrap(text, _NOTE_LETTERS) if len(text) > _NOTE_LETTERS else [text]
            notes += [("" if nth else cable, part) for nth, part in enumerate(parts)]
        return notes

    def _break_page(self) -> None:
        self.page_top = self.row
        self.breaks.append(self.row)

    def _title(self, text: str) -> None:
        self.sheet.start_row(self.row, LINE_HEIGHT, self.title_style)
        self.sheet.put(self.row, 0, [(text, self.title_style)])

    def _next_row(self, title: str) -> None:
        """A loose page must still say which enclosure it belongs to."""
        self.row += 1
        if self.row - self.page_top >= _PAGE_ROWS:
            self._break_page()
            self._title(title)
            self.row += 1

    def _line(self, line: Line) -> None:
        styles = self.built_line if line.built else self.new_line
        self.sheet.start_row(self.row, LINE_HEIGHT, self.ruled)
        self.sheet.put(self.row, 0, self._side(line.source, styles.side))
        self.sheet.put(self.row, len(_SIDE), [(line.joint, styles.joint), *self._side(line.target, styles.side)])
        if line.leads_to:
            self.sheet.put(self.row, len(_WIDTHS) - 1, [(line.leads_to, styles.leads_to)])

    def _side(self, side: Side, style: Style) -> list[tuple[str, Style]]:
        cells = [(side.thing, style), (side.ports, style)]
        for color in side.colors:
            cells.append((color.name, self.swatch(color)))
        return cells


def swatch(color: Color) -> dict[str, Any]:
    """The look of a cell in a colour."""
    shade = color.shade or "#FFFFFF"
    ink = "black" if qGray(QColor(shade).rgb()) > 125 else "white"
    return {"bg_color": shade, "font_color": ink, "align": "center", "shrink": True, "border": 1, "border_color": FAINT}
