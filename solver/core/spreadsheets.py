"""Reads the cells of a CSV, XLSX or ODS file.

Both kinds of workbook are zipped XML, of which only the values are needed. So they are read here, and a planner has no
further package to install.
"""

from __future__ import annotations

import codecs
import csv
import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser  # nosec B405

from .text import tr

Cell = str | float  # "" where it is empty

DELIMITERS = ",;\t|"
_LARGEST = 20_000_000  # bytes of a file, or of one part of a workbook. A list of thousands of rows has a tenth
_MOST_COLUMNS = 256  # a formatted row of a workbook runs on for thousands of empty cells
_MOST_REPEATS = 100  # of one filled row, which ODS stores once
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


class UnreadableError(Exception):
    """Its text is the reason."""


@dataclass(frozen=True)
class Row:
    number: int  # as a spreadsheet shows it
    cells: list[Cell]


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # those that hold anything
    name: str = ""  # in a workbook
    delimiter: str = ""  # in a text file


def read_sheets(file: Path) -> list[Sheet]:
    """The visible sheets of a workbook. A text file gives one for each delimiter, and the caller knows the right one.

    The content tells the format, since a file's extension is often wrong.
    """
    try:
        with file.open("rb") as stream:
            content = stream.read(_LARGEST + 1)
    except (OSError, ValueError) as error:
        raise UnreadableError(getattr(error, "strerror", None) or str(error)) from error
    _check_size(len(content))
    if content.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise UnreadableError(tr("it is an old XLS workbook, or has a password"))
    try:
        if not content.startswith(b"PK\x03\x04"):
            text = _decoded(content)
            return [Sheet(_filled(_text_rows(text, delimiter)), delimiter=delimiter) for delimiter in DELIMITERS]
        with zipfile.ZipFile(io.BytesIO(content)) as book:
            return list(_ods_sheets(book) if "content.xml" in book.namelist() else _xlsx_sheets(book))
    except (csv.Error, zipfile.BadZipFile, zlib.error, ParseError, LookupError, ValueError, RuntimeError) as error:
        raise UnreadableError(tr("it is damaged, or is no table")) from error


def _check_size(size: int) -> None:
    if size > _LARGEST:
        raise UnreadableError(tr("it holds more than {most} MB", most=_LARGEST // 1_000_000))


def _filled(rows: Iterator[Row]) -> list[Row]:
    return [row for row in rows if any(cell != "" for cell in row.cells)]


def _trimmed(text: str) -> str:
    return " ".join(text.replace("\ufeff", "").replace("\u200b", "").split())


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")  # what Excel saves in western Europe and the Americas


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(text.replace("\r\r\n", "\n").rstrip("\x1a"), newline=None)
    for number, cells in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1):
        yield Row(number, [_trimmed(cell) for cell in cells])


class _PlainTree(TreeBuilder):
    def doctype(self, name: str, pubid: str, system: str) -> None:
        """No workbook has one, and its entities could grow without end."""
        raise ParseError(name)


def _xml(book: zipfile.ZipFile, part: str) -> Element:
    _check_size(book.getinfo(part).file_size)
    parser = XMLParser(target=_PlainTree())  # nosec B314
    parser.feed(book.read(part))
    return parser.close()


def _xlsx_sheets(book: zipfile.ZipFile) -> Iterator[Sheet]:
    parts = {}
    texts: list[str] = []
    for link in _xml(book, "xl/_rels/workbook.xml.rels"):
        part = posixpath.join("/xl", link.attrib["Target"]).lstrip("/")
        parts[link.attrib["Id"]] = part
        if link.attrib["Type"].endswith("/sharedStrings"):
            texts = [_xlsx_text(entry) for entry in _xml(book, part)]
    for sheet in _xml(book, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
        if sheet.get("state", "visible") == "visible":
            ids = {name.rpartition("}")[2]: value for name, value in sheet.attrib.items()}
            yield Sheet(_filled(_xlsx_rows(_xml(book, parts[ids["id"]]), texts)), sheet.attrib["name"])


def _xlsx_rows(sheet: Element, texts: list[str]) -> Iterator[Row]:
    number = 0
    for row in sheet.iterfind("{*}sheetData/{*}row"):
        number = int(row.get("r", number + 1))
        cells: list[Cell] = []
        for cell in row.iterfind("{*}c"):
            column = _column_of(cell.attrib["r"]) if "r" in cell.attrib else len(cells)
            if column < _MOST_COLUMNS:
                cells += [""] * (column - len(cells))
                cells.append(_xlsx_value(cell, texts))
        yield Row(number, cells)


def _column_of(reference: str) -> int:
    """0 for A7, and 26 for AA7."""
    column = 0
    for letter in filter(str.isalpha, reference.upper()):
        column = 26 * column + ord(letter) - ord("A") + 1
    return column - 1


def _xlsx_value(cell: Element, texts: list[str]) -> Cell:
    kind = cell.get("t", "n")
    value = cell.findtext("{*}v") or ""
    formula = cell.findtext("{*}f")
    if kind == "inlineStr":
        return "".join(_xlsx_text(entry) for entry in cell.iterfind("{*}is"))
    if not value:
        # A formula that no program has calculated must not pass for an empty cell.
        return "" if formula is None or kind == "str" else f"={formula}"
    if kind == "s":
        return texts[int(value)]
    if kind == "b":
        return "TRUE" if value == "1" else "FALSE"
    return float(value) if kind == "n" else _trimmed(value)


def _xlsx_text(entry: Element) -> str:
    """Text in several fonts is stored in runs."""
    runs = [*entry.iterfind("{*}t"), *entry.iterfind("{*}r/{*}t")]
    return _trimmed("".join(run.text or "" for run in runs).replace("_x000D_", " "))


def _ods_sheets(book: zipfile.ZipFile) -> Iterator[Sheet]:
    content = _xml(book, "content.xml")
    hidden = {
        name
        for style in content.iterfind("{*}automatic-styles/{*}style")
        if any(part.get(f"{_ODS_TABLE}display") == "false" for part in style)
        for attribute, name in style.attrib.items()
        if attribute.endswith("}name")
    }
    for table in content.iter(f"{_ODS_TABLE}table"):
        if table.get(f"{_ODS_TABLE}style-name") not in hidden:
            yield Sheet(_filled(_ods_rows(table)), table.get(f"{_ODS_TABLE}name", ""))


def _ods_rows(table: Element) -> Iterator[Row]:
    number = 1
    for row in table.iter(f"{_ODS_TABLE}table-row"):
        cells: list[Cell] = []
        for cell in row:
            repeats = int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
            cells += [_ods_value(cell)] * min(repeats, _MOST_COLUMNS - len(cells))
        repeats = int(row.get(f"{_ODS_TABLE}number-rows-repeated", 1))
        for offset in range(min(repeats, _MOST_REPEATS)):
            yield Row(number + offset, cells)
        number += repeats


def _ods_value(cell: Element) -> Cell:
    if cell.get(f"{_ODS_OFFICE}value-type") in ("float", "currency"):
        return float(cell.attrib[f"{_ODS_OFFICE}value"])
    lines = cell.findall("{*}p")  # not those of a comment, which lie deeper
    if not lines:
        return cell.get(f"{_ODS_TABLE}formula", "")
    return _trimmed(" ".join("".join(line.itertext()) for line in lines))
