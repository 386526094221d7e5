"""One sheet of a workbook, whose cells go straight into a file as the XML of the XLSX format.

XlsxWriter makes all the rest of the workbook. It takes ten times as long for a cell, and a region has millions.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name, xl_range

from ...solver.core.errors import InputError
from ...solver.core.stopping import checkpoint
from ...solver.core.text import tr
from .wording import Value

Style = str  # its number in the workbook, as the XML has it

_MOST_ROWS = 1_048_576  # that Excel allows in a sheet
_LONGEST_TEXT = 32_767  # that it allows in a cell, in units of UTF-16
_REMEMBERED_TEXTS = 10_000  # most texts come again soon: colours, kinds, and the names of nearby things
_MOST_WAITING = 20_000  # pieces of XML between two chances to cancel
_CHUNK = 1 << 20  # bytes between two chances to cancel
# What XML cannot hold is written as _x0007_, and so is the first letter of a text that looks like that already.
_TO_BE_CODED = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_CELLS = re.compile(b"<sheetData/>|<sheetData>.*</sheetData>", re.DOTALL)
_DIMENSION = re.compile(b"<dimension [^>]*>")


class Formula(NamedTuple):
    """Only this becomes a formula, never a text."""

    text: str
    value: float  # for readers that do not calculate


class Sheet:
    """Rows are filled from the top, and each from the left. Both count from 0."""

    def __init__(self, layout: Any, file: Path) -> None:
        self.layout = layout  # XlsxWriter's worksheet, for all but the rows: widths, panes, links and printing
        self._file = file
        self._stream = file.open("w", encoding="utf-8", newline="")
        self._waiting: list[str] = []  # pieces of XML that are not written yet
        self._row = -1
        self._row_name = ""
        self._columns = 1  # so far

    def start_row(self, row: int, height: float | None = None, style: Style | None = None) -> None:
        """It is only needed for a row with a height in points, or with a style for its empty cells."""
        if len(self._waiting) > _MOST_WAITING:
            self._flush()
        if row <= self._row:
            raise ValueError(f"Row {row} comes after row {self._row}.")
        if row >= _MOST_ROWS:
            message = tr(
                "The workbook's sheet '{sheet}' would have more than the {most:,} rows that a spreadsheet holds. "
                "Do without the workbook, or design fewer areas at a time.",
                sheet=self.layout.name,
                most=_MOST_ROWS,
            )
            raise InputError(message)
        end_of_last = "</row>" if self._row >= 0 else ""
        self._row = row
        self._row_name = str(row + 1)
        self._waiting.append(f'{end_of_last}<row r="{self._row_name}"{_row_look(height, style)}>')

    def put(self, row: int, column: int, cells: Iterable[tuple[Value | Formula, Style]]) -> None:
        """From a column on, each value with its style."""
        if row != self._row:
            self.start_row(row)
        row_name = self._row_name
        parts = self._waiting
        for value, style in cells:
            content = _text(value) if isinstance(value, str) else _number(value)
            parts.append(f'<c r="{_column_name(column)}{row_name}" s="{style}"{content}')
            column += 1
        if column > self._columns:
            self._columns = column

    def _flush(self) -> None:
        checkpoint()
        self._stream.write("".join(self._waiting))
        self._waiting.clear()

    def close(self) -> None:
        with self._stream:
            self._stream.write("".join(self._waiting))

    def filled_into(self, empty_sheet: bytes) -> Iterator[bytes]:
        """In pieces: the XML that XlsxWriter has made of the layout, with these rows. The sheet must be closed."""
        head, tail = _CELLS.split(empty_sheet)
        extent = xl_range(0, 0, max(self._row, 0), self._columns - 1)
        yield _DIMENSION.sub(f'<dimension ref="{extent}"/>'.encode(), head)
        yield b"<sheetData>"
        with self._file.open("rb") as rows:
            yield from iter(lambda: rows.read(_CHUNK), b"")
        if self._row >= 0:
            yield b"</row>"
        yield b"</sheetData>" + tail


_column_name = cache(xl_col_to_name)


@cache
def _row_look(height: float | None, style: Style | None) -> str:
    styled = "" if style is None else f' s="{style}" customFormat="1"'
    return styled + ("" if height is None else f' ht="{height:g}" customHeight="1"')


@lru_cache(_REMEMBERED_TEXTS)
def _text(text: str) -> str:
    """The rest of a cell after its place and style, like the next."""
    if not text:
        return "/>"
    if 2 * len(text) > _LONGEST_TEXT:
        text = text.encode("utf-16-le", "surrogatepass")[: 2 * _LONGEST_TEXT].decode("utf-16-le", "ignore")
    text = escape(_TO_BE_CODED.sub(lambda letter: f"_x{ord(letter[0]):04X}_", text), quote=False)
    keeps_spaces = ' xml:space="preserve"' if text != text.strip() else ""
    return f' t="inlineStr"><is><t{keeps_spaces}>{text}</t></is></c>'


def _number(value: float | Formula | None) -> str:
    if isinstance(value, Formula):
        return f"><f>{escape(value.text, quote=False)}</f><v>{value.value}</v></c>"
    if value is None or not math.isfinite(value):
        return "/>"
    return f"><v>{value:.16G}</v></c>"
