"""Reads a price list from a buyer's file. docs/price-list.md has its form."""

from __future__ import annotations

import difflib
import math
import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.errors import InputError
from ..core.limits import MAX_COST, MAX_DEMAND, MAX_PORTS, MAX_SPLIT
from ..core.numbers import is_ambiguous, read_number, readings
from ..core.spreadsheets import Cell, Row, Sheet, UnreadableError, read_sheets
from ..core.text import later, tr
from .price_cells import as_text, as_word, column_named, is_blank, without_currency, without_unit
from .price_list import KINDS, Item, PriceList, Stage

EXAMPLE = "example"  # the word that stands for the list that comes with the product
EXAMPLE_FILE = Path(__file__).with_name("example_prices.csv")

_BOUGHT = tuple(word for word, kind in KINDS.items() if not kind.is_estimate)
_BOXES = ("terminal", "building_box", "hub", "cabinet", "closure")
_SIZES = {  # the least and the most, for the kinds that have a size
    "splitter": (2, MAX_SPLIT),
    "terminal": (1, MAX_PORTS),
    **dict.fromkeys(("building_box", "hub", "cabinet", "cable", "drop"), (1, MAX_DEMAND)),
}
_ALWAYS_SIZED = ("splitter", "cable")
_CLASSED = ("route", "laying")
_STAGES: dict[str, Stage] = {"pass": "pass", "passed": "pass", "connect": "connect", "connected": "connect"}  # nosec B105
_SUMS = ("total", "subtotal", "sub_total", "grand_total", "sum")
_SHOWN_FAULTS = 8


class _RowError(Exception):
    """Its text is what is wrong with one row, and the remedy."""


@dataclass(frozen=True)
class _Table:
    sheet: Sheet
    header: Row
    columns: dict[str, int]

    @property
    def rows(self) -> list[Row]:
        return [row for row in self.sheet.rows if row.number > self.header.number]


def read_price_list(path: str | os.PathLike[str], on_note: Callable[[str], None] | None = None) -> PriceList:
    """From a CSV, XLSX or ODS file, or the word "example". `on_note` hears what the file holds besides the list."""
    file = EXAMPLE_FILE if str(path).casefold() == EXAMPLE else Path(path)
    tables = _tables_in(file)
    table = tables[0]
    reader = _ItemReader(table)
    faults = []
    for row in table.rows:
        try:
            reader.read(row)
        except _RowError as error:
            faults.append(tr("Row {row}: {fault}", row=row.number, fault=error))
    if len(faults) > _SHOWN_FAULTS:
        faults[_SHOWN_FAULTS:] = [tr("Further rows with faults: {count:,}.", count=len(faults) - _SHOWN_FAULTS)]
    if not faults and not reader.items:
        faults.append(tr("It has no item below its header in row {row}. Add some.", row=table.header.number))
    if faults:
        raise InputError("\n".join([tr("The price list '{file}' cannot be used.", file=file.name), *faults]))
    if on_note:
        for note in _notes(tables, reader.skipped):
            on_note(note)
    return PriceList(_with_codes(reader.items))


def _tables_in(file: Path) -> list[_Table]:
    """The sheets that have a header. There is at least one."""
    try:
        sheets = read_sheets(file)
    except UnreadableError as error:
        message = later("The price list '{file}' cannot be read: {reason}. Give a CSV, XLSX or ODS file, or 'example'.")
        raise InputError(tr(message, file=file, reason=error)) from error
    tables = [table for sheet in sheets if (table := _table_of(sheet, file))]
    if not tables:
        message = later(
            "The price list '{file}' has no header with the columns 'kind' and 'price'. "
            "Name its columns kind, code, name, size and price, as in the example list."
        )
        raise InputError(tr(message, file=file.name))
    return tables


def _table_of(sheet: Sheet, file: Path) -> _Table | None:
    """Whatever stands above the header is a title."""
    header = next(filter(_is_header, sheet.rows), None)
    if header is None:
        return None
    named = [column_named(cell) for cell in header.cells]
    columns: dict[str, int] = {}
    for index, (column, is_own_word) in enumerate(named):
        if not column or (not is_own_word and (column, True) in named):
            continue
        if column in columns:
            message = later("The price list '{file}' has two columns for '{column}' in row {row}. Rename one.")
            raise InputError(tr(message, file=file.name, column=column, row=header.number))
        columns[column] = index
    return _Table(sheet, header, columns)


def _is_header(row: Row) -> bool:
    return {"kind", "price"} <= {column_named(cell)[0] for cell in row.cells}


def _notes(tables: list[_Table], skipped: list[int]) -> list[str]:
    table = tables[0]
    notes = []
    if others := [other.sheet.name for other in tables[1:] if other.sheet.name]:
        text = later("Only the sheet '{sheet}' of the price list is read, and not: {others}.")
        notes.append(tr(text, sheet=table.sheet.name, others=", ".join(others)))
    headings = enumerate(map(as_text, table.header.cells))
    if unread := [heading for index, heading in headings if heading and index not in table.columns.values()]:
        notes.append(tr("Columns of the price list that are not read: {columns}.", columns=", ".join(unread)))
    if skipped:
        text = later("Rows of the price list that are taken for headings, notes or sums: {rows}.")
        notes.append(tr(text, rows=", ".join(map(str, skipped))))
    return notes


class _ItemReader:
    """Collects the items of a table, row by row."""

    def __init__(self, table: _Table) -> None:
        self.table = table
        self.items: list[Item] = []
        self.skipped: list[int] = []  # numbers of rows
        self.row_of_code: dict[str, int] = {}
        self.first_currency: tuple[str, int] | None = None  # and its row
        widths = Counter(len(row.cells) for row in [table.header, *table.rows])
        self.width = max(len(table.header.cells), widths.most_common(1)[0][0])

    def read(self, row: Row) -> None:
        if self._is_no_item(row):
            self.skipped.append(row.number)
            return
        self._check_commas(row)
        kind = self._kind(row)
        size = self._whole(row, "size", *_SIZES[kind]) if kind in _SIZES else None
        if size is None and kind in _ALWAYS_SIZED:
            raise _RowError(tr("a {kind} needs a size. Write its outputs or its fibers under 'size'.", kind=kind))
        if is_blank(self._cell(row, "price")) and is_blank(self._cell(row, "labor")):
            raise _RowError(tr("it has no price. Write 0 if the item is free, or delete the row."))
        item = Item(
            kind=kind,
            code=self._code(row),
            name=as_text(self._cell(row, "name")),
            price=self._money(row, "price"),
            labor=self._money(row, "labor"),
            size=size,
            splices=self._whole(row, "splices", 0, MAX_DEMAND) if kind in _BOXES else None,
            cables=self._whole(row, "cables", 1, MAX_DEMAND) if kind in _BOXES else None,
            route_class=self._word(row, "class") if kind in _CLASSED else "",
            every=self._interval(row) if kind in _CLASSED else None,
            stage=self._stage(row),
        )
        self.items.append(item)

    def _cell(self, row: Row, column: str) -> Cell:
        index = self.table.columns.get(column, len(row.cells))
        return row.cells[index] if index < len(row.cells) else ""

    def _word(self, row: Row, column: str) -> str:
        cell = self._cell(row, column)
        return "" if is_blank(cell) else as_word(as_text(cell))

    def _is_no_item(self, row: Row) -> bool:
        """A heading between the items, a note, a sum, or the header again on a further page."""
        filled = [as_text(cell) for cell in row.cells if not is_blank(cell)]
        if len(filled) <= 1 or _is_header(row) or filled[0].startswith("#"):
            return True
        if _kind_named(self._word(row, "kind")):
            return False
        has_figures = any(self._word(row, column) for column in ("size", "price", "labor"))
        return not has_figures or as_word(filled[0]).rstrip(":") in _SUMS

    def _check_commas(self, row: Row) -> None:
        """Between commas, an unquoted 0,80 would be read as a price of 0 and labor of 80."""
        if self.table.sheet.delimiter != "," or len(row.cells) <= self.width:
            return
        amounts = ",".join(map(as_text, row.cells[self.table.columns["price"] :]))
        if split := re.search(r"[\d.]+,\d+", amounts):
            message = later("it has more cells than the header. If {text} is one number, put it in double quotes.")
            raise _RowError(tr(message, text=split[0]))

    def _kind(self, row: Row) -> str:
        word = self._word(row, "kind")
        if kind := _kind_named(word):
            return kind
        kinds = ", ".join(_BOUGHT)
        if not word:
            raise _RowError(tr("it has no kind. Write one of: {kinds}.", kinds=kinds))
        written = as_text(self._cell(row, "kind"))
        if likely := difflib.get_close_matches(word, _BOUGHT, 1, cutoff=0.75):
            raise _RowError(tr("the kind '{kind}' is unknown. Is it '{likely}'?", kind=written, likely=likely[0]))
        message = later("the kind '{kind}' is unknown. Delete the row, or write one of: {kinds}.")
        raise _RowError(tr(message, kind=written, kinds=kinds))

    def _code(self, row: Row) -> str:
        cell = self._cell(row, "code")
        if is_blank(cell):
            return ""
        code = as_text(cell)
        first = self.row_of_code.setdefault(code, row.number)
        if first != row.number:
            raise _RowError(tr("row {first} has the code '{code}' too. Give each its own.", first=first, code=code))
        return code

    def _money(self, row: Row, column: str) -> float:
        cell = self._cell(row, column)
        text, currency = without_currency(cell) if isinstance(cell, str) else (cell, "")
        if currency:
            self._check_currency(row, currency)
        amount = 0.0 if is_blank(cell) else _number(text, column)
        if not 0 <= amount <= MAX_COST:
            message = later("'{column}' is '{value}'. Write a plain number from 0 to {most:,}.")
            raise _RowError(tr(message, column=column, value=as_text(cell), most=MAX_COST))
        return amount

    def _check_currency(self, row: Row, currency: str) -> None:
        self.first_currency = self.first_currency or (currency, row.number)
        first, number = self.first_currency
        if currency != first and {currency, first} != {"$", "usd"}:
            message = later("it is in {currency}, and row {row} in {first}. Convert all prices to one currency.")
            raise _RowError(tr(message, currency=currency.upper(), row=number, first=first.upper()))

    def _whole(self, row: Row, column: str, least: int, most: int) -> int | None:
        cell = self._cell(row, column)
        if is_blank(cell):
            return None
        number = _number(cell if isinstance(cell, float) else without_unit(cell, column), column)
        if not (least <= number <= most and number.is_integer()):
            message = later("'{column}' is '{value}'. Write a whole number from {least} to {most:,}.")
            raise _RowError(tr(message, column=column, value=as_text(cell), least=least, most=most))
        return int(number)

    def _interval(self, row: Row) -> float | None:
        cell = self._cell(row, "every")
        if is_blank(cell):
            return None
        metres = _number(cell if isinstance(cell, float) else without_unit(cell, "every"), "every")
        if not 0 < metres < math.inf:
            message = later("'every' is '{value}'. Write the metres between two, or nothing for a price by the metre.")
            raise _RowError(tr(message, value=as_text(cell)))
        return metres

    def _stage(self, row: Row) -> Stage | None:
        word = self._word(row, "stage")
        if word and word not in _STAGES:
            raise _RowError(tr("the stage '{stage}' is unknown. Write pass, connect or nothing.", stage=word))
        return _STAGES.get(word)


def _kind_named(word: str) -> str:
    """Also in the plural. Empty if there is none."""
    spellings = (word, word.removesuffix("s"), word.removesuffix("es"))
    return next((spelling for spelling in spellings if spelling in _BOUGHT), "")


def _number(cell: Cell, column: str) -> float:
    """NaN if it is none."""
    if isinstance(cell, float):
        return cell
    if is_ambiguous(cell):
        small, large = readings(cell)
        message = later("'{column}' is '{value}', which is ambiguous. Write {small} or {large}, whichever it means.")
        raise _RowError(tr(message, column=column, value=cell, small=small, large=large))
    return read_number(cell)


def _with_codes(items: list[Item]) -> tuple[Item, ...]:
    """An empty code or name is made up from the kind and the size, or the class."""
    taken = {item.code for item in items}
    completed = []
    for item in items:
        code = item.code
        if not code:
            stem = "_".join(str(word) for word in (item.kind, item.size, item.route_class) if word)
            variants = (stem, *(f"{stem}-{number}" for number in range(2, len(items) + 2)))
            code = next(variant for variant in variants if variant not in taken)
            taken.add(code)
        completed.append(replace(item, code=code, name=item.name or _made_up_name(item)))
    return tuple(completed)


def _made_up_name(item: Item) -> str:
    title = tr(KINDS[item.kind].title)
    if item.kind == "splitter":
        return f"{title} 1:{item.size}"
    if item.size:
        return tr("{title}, size {size}", title=title, size=item.size)
    return f"{title}, {item.route_class}" if item.route_class else title
