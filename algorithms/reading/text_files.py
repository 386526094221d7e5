"""Looks into a delimited text file, to say why QGIS cannot read it or which of its rows QGIS has lost."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from qgis.core import QgsGeometry, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from ..values import shown
from .origins import Origin

_DELIMITERS = ",;\t|"
_AXES = re.compile(r"(?i)(.*[_ ])?(x|y|lon|lng|long|longitude|lat|latitude|easting|northing)([_ ].*)?")
_GROUPED = re.compile(r"[+-]?\d{1,3}(([\s'’]\d{3})+([.,]\d+)?|(,\d{3})+\.\d+|(\.\d{3})+,\d+|([.,]\d{3}){2,})")
_SAMPLE = 50  # rows that are enough to see how a file is laid out
_LISTED = 20  # lost rows that are named

Row = tuple[int, list[str]]  # the number of its first line, and its cells


def text_file_fault(origin: Origin) -> str:
    """Why QGIS finds no places in a text file, and the remedy. Empty for other files, or if nothing shows."""
    file = TextFile.behind(origin)
    return file.fault() if file else ""


class TextFile:
    """The options are those of QGIS's delimited text provider. GDAL has none, and guesses."""

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        query = QUrlQuery(QUrl.fromEncoded(origin.uri.encode()) if origin.provider == "delimitedtext" else QUrl())
        self.options: dict[str, str] = dict(query.queryItems(QUrl.ComponentFormattingOption.FullyDecoded))
        self.delimiter = self.options.get("delimiter", ",").replace("\\t", "\t")
        self.skipped = int(skip) if (skip := self.options.get("skipLines", "")).isdecimal() else 0
        self.has_header = self.options.get("useHeader", "yes")[:1].lower() != "n"
        self.place_fields = [self.options[key] for key in ("xField", "yField", "wktField") if self.options.get(key)]
        with origin.path.open("rb") as file:
            self.start = file.read(4096)

    @classmethod
    def behind(cls, origin: Origin) -> TextFile | None:
        with suppress(OSError, ValueError):
            if origin.provider == "delimitedtext" or origin.path.suffix.lower() in (".csv", ".tsv", ".txt"):
                return cls(origin)
        return None

    @property
    def _encoding(self) -> str:
        if self.start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        if b"\0" in self.start:
            return "utf-16-be" if self.start.index(b"\0") % 2 == 0 else "utf-16-le"
        return "utf-8-sig"  # delimiters and line ends are the same in the other encodings

    def _lines(self) -> Iterator[str]:
        with self.origin.path.open(encoding=self._encoding, errors="replace", newline="") as file:
            yield from islice(file, self.skipped, None)

    def _rows(self, delimiter: str) -> Iterator[Row]:
        """Those that hold more than separators. Any line end ends a row."""
        quote = self.options.get("quote", '"')[:1]
        kind = self.options.get("type", "csv")
        if kind != "csv" or len(delimiter) != 1 or not quote:
            pattern = {"regexp": delimiter, "whitespace": r"\s+"}.get(kind, f"[{re.escape(delimiter or ',')}]")
            for number, line in enumerate(self._lines(), self.skipped + 1):
                if any(cells := [(cell or "").strip() for cell in re.split(pattern, line.strip())]):
                    yield number, cells
            return
        csv.field_size_limit(2**31 - 1)  # for long WKT
        escape = self.options.get("escape", quote)[:1]
        reader = csv.reader(
            self._lines(), delimiter=delimiter, quotechar=quote, escapechar=None if escape in ("", quote) else escape
        )
        number = self.skipped + 1
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield number, cells
            number = self.skipped + reader.line_num + 1

    def fault(self) -> str:
        if "16" in self._encoding and "16" not in self.options.get("encoding", ""):
            return tr("The file is in UTF-16. Save it as CSV UTF-8.")
        with suppress(csv.Error, re.error, ValueError):
            return self._layout_fault()
        return ""

    def _layout_fault(self) -> str:
        first = next(self._lines(), "").strip().strip('"')
        if re.fullmatch(r"(?i)sep=.?", first):
            return tr("Its first line, '{line}', is a note for Excel and no header. Delete that line.", line=first)
        samples = {one: list(islice(self._rows(one), _SAMPLE)) for one in (self.delimiter, *_DELIMITERS)}
        for delimiter, rows in samples.items():
            for index, (number, cells) in enumerate(rows):
                if not self._is_header(cells):
                    continue
                if index:
                    message = later(
                        "Its header is on line {line}, below {title}. Delete the lines above the header, or load it "
                        "with {count} as the number of header lines to discard."
                    )
                    return tr(message, line=number, title=shown(" ".join(rows[0][1]).strip()), count=number - 1)
                if delimiter != self.delimiter and self.options:
                    message = later("Its cells are separated by {delimiter!r}. Load it with that delimiter.")
                    return tr(message, delimiter=delimiter)
                return next(filter(None, (self._place_fault(cells, row) for row in rows[1:])), "")
        if self.place_fields and self.has_header:
            message = later("No line of it has the headings {fields}. Load it again, and choose its geometry fields.")
            return tr(message, fields=", ".join(self.place_fields))
        return ""

    def _is_header(self, cells: list[str]) -> bool:
        if self.place_fields:
            return {name.casefold() for name in self.place_fields} <= {cell.casefold() for cell in cells}
        return len(self._place_columns(cells)) >= 2 or "wkt" in map(str.casefold, cells)

    def _place_columns(self, header: list[str]) -> list[int]:
        named = [name.casefold() for name in self.place_fields]
        return [i for i, name in enumerate(header) if (name.casefold() in named if named else _AXES.fullmatch(name))]

    def _place_fault(self, header: list[str], row: Row) -> str:
        """What keeps QGIS from reading the place of a row."""
        number, cells = row
        for column in self._place_columns(header):
            value = cells[column] if column < len(cells) else ""
            if "wktField" in self.options:
                if not QgsGeometry.fromWkt(value).isNull():
                    continue
                remedy = tr("Write it as WKT, in double quotes.")
            elif _GROUPED.fullmatch(value):
                remedy = tr("Save the coordinates without thousands separators.")
            elif re.fullmatch(r"[+-]?\d*,\d+", value) and self.options and self.options.get("decimalPoint") != ",":
                remedy = tr("Load the file with 'Decimal separator is comma', or write decimal points.")
            elif re.fullmatch(r"[+-]?\d*[.,]?\d+([eE][+-]?\d+)?", value) or "xyDms" in self.options:
                continue
            else:
                remedy = tr("Write a plain number.")
            message = later("Line {line} has {value} as {field}. {remedy}")
            return tr(message, line=number, value=shown(value), field=header[column], remedy=remedy)
        return ""

    def losses(self, received: int, kinds: Collection[Any]) -> str:
        """The rows that QGIS's reader has dropped, with the cause. `received` features came through any filter."""
        if self.origin.provider != "delimitedtext":
            return ""
        rows = []
        with suppress(csv.Error, re.error, ValueError):
            for row in self._rows(self.delimiter):
                checkpoint()
                rows.append(row)
        header = rows.pop(0)[1] if rows and self.has_header else []
        if received >= len(rows):
            return ""
        read = self._lines_read()
        lost = [row for row in rows if row[0] not in read and not self._is_of_another_kind(header, row, kinds)]
        if not lost:
            return ""
        cause = self._place_fault(header, lost[0])
        if not cause and len({line[len(line.rstrip("\r\n")) :] for line in self._lines()} - {""}) > 1:
            if len(read) >= len(rows):
                return ""  # QGIS only numbers the lines in another way
            message = later(
                "QGIS has lost {count:,} of its {total:,} rows, since the file mixes kinds of line end. "
                "Open it in a spreadsheet and save it again."
            )
            return tr(message, count=len(rows) - len(read), total=len(rows))
        lines = ", ".join(str(number) for number, _ in lost[:_LISTED]) + (", …" if len(lost) > _LISTED else "")
        return tr(
            "QGIS has lost {count:,} of its {total:,} rows (lines: {lines}). {cause}",
            count=len(lost),
            total=len(rows),
            lines=lines,
            cause=cause or tr("Check their quotes and delimiters."),
        )

    def _lines_read(self) -> set[int]:
        """The ids of all that QGIS reads from the file without a filter. They are line numbers."""
        uri = re.sub(r"(?<=[?&])(subset|spatialIndex|watchFile)=[^&]*", "", self.origin.uri)
        layer = QgsVectorLayer(uri, "", "delimitedtext")
        ids = set()
        for feature in layer.getFeatures():
            checkpoint()
            ids.add(feature.id())
        return ids

    def _is_of_another_kind(self, header: list[str], row: Row, kinds: Collection[Any]) -> bool:
        """A file of WKT may hold both ducts and clients, and loads as one of them."""
        shapes = [QgsGeometry.fromWkt("".join(row[1][i : i + 1])) for i in self._place_columns(header)]
        return any(not shape.isNull() and shape.type() not in kinds for shape in shapes)
