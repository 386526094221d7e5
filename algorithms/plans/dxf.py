"""The design as a DXF of release 12, which every CAD program reads. Each kind of thing has a layer, and a box a block.

It is written here because QGIS's and GDAL's writers put texts into MTEXT, where braces and backslashes in a planner's
names are formatting codes.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...solver.core.stopping import checkpoint
from .. import palette
from ..report.canvas import OUTLINES
from ..report.names import sort_of
from .drawing import Drawing
from .labels import HOME_POINTS, MM_IN_POINT, Labeller, one_line

Pair = tuple[int, Any]  # a group code and its value

# By what a layer's name starts with: AutoCAD's colour numbers.
_COLORS = {
    "CABLE": 5,
    "DROP": 3,
    "TERMINAL": 3,
    "BUILDING_BOX": 3,
    "HUB": 30,
    "CABINET": 5,
    "AREA": 8,
    "HOME_UNSERVED": 6,
}
_BLACK = 7
_GREY = 9  # of what is built
_CAPITALS = 0.7  # of a font's size: CAD measures a text by the height of those
_ROOM = 100.0  # mm around the design in which labels may stand
_SPECIAL = re.compile(r"[^ -~\xa0-\xff]|[\\^]|%(?=[%<])|(?<=%)%")


def write_dxf(drawing: Drawing, scale: int, file: Path) -> None:
    """Symbols and texts get the size that they have on a plan of this scale."""
    sheet = _Entities(drawing, scale)
    entities = _lines([*sheet.areas(), *sheet.lines(), *sheet.symbols(), *sheet.texts()])
    with file.open("w", encoding="cp1252", newline="\r\n") as stream:
        for name, content in (
            ("HEADER", _lines(_header(drawing))),
            ("TABLES", _lines(_tables(sheet.layers))),
            ("BLOCKS", _lines(_blocks())),
            ("ENTITIES", entities),
        ):
            stream.write(f"{_lines([(0, 'SECTION'), (2, name)])}{content}{_lines([(0, 'ENDSEC')])}")
        stream.write(_lines([(0, "EOF")]))


def _lines(pairs: Any) -> str:
    return "".join(f"{code:3d}\n{round(value, 4) if isinstance(value, float) else value}\n" for code, value in pairs)


def as_text(words: str) -> str:
    """Letters beyond Latin-1, and those with which CAD's codes start, are written by their number or their escape."""

    def escaped(match: re.Match[str]) -> str:
        letter = match[0]
        return {"%": "%%%", "^": "^ "}.get(letter) or (f"\\U+{ord(letter):04X}" if ord(letter) <= 0xFFFF else "?")

    return _SPECIAL.sub(escaped, words)


def _point(xy: Any, code: int = 10) -> list[Pair]:
    return [(code, float(xy[0])), (code + 10, float(xy[1]))]


def _header(drawing: Drawing) -> list[Pair]:
    bounds = shapely.total_bounds(np.concatenate([drawing.boxes.shapes, drawing.cables.shapes]))
    version = [(9, "$ACADVER"), (1, "AC1009"), (9, "$DWGCODEPAGE"), (3, "ANSI_1252")]
    return [*version, (9, "$EXTMIN"), *_point(bounds[:2]), (9, "$EXTMAX"), *_point(bounds[2:])]


def _tables(layers: dict[str, int]) -> Iterator[Pair]:
    yield from ((0, "TABLE"), (2, "LTYPE"), (70, 1))
    yield from ((0, "LTYPE"), (2, "CONTINUOUS"), (70, 0), (3, "Solid"), (72, 65), (73, 0), (40, 0.0), (0, "ENDTAB"))
    yield from ((0, "TABLE"), (2, "LAYER"), (70, len(layers)))
    for name, color in sorted(layers.items()):
        yield from ((0, "LAYER"), (2, name), (70, 0), (62, color), (6, "CONTINUOUS"))
    yield 0, "ENDTAB"
    yield from ((0, "TABLE"), (2, "STYLE"), (70, 1))
    yield from ((0, "STYLE"), (2, "STANDARD"), (70, 0), (40, 0.0), (41, 1.0), (3, "arial.ttf"), (0, "ENDTAB"))


def _blocks() -> Iterator[Pair]:
    """Each at the size of its marker, in mm. What stands on layer 0 in a block takes the layer of its insert."""
    for sort, marker in {**palette.BOXES, "home": palette.SERVED}.items():
        yield from ((0, "BLOCK"), (8, "0"), (2, f"FTTH_{sort.upper()}"), (70, 0), *_point((0, 0)))
        if marker.shape == "circle":
            yield from ((0, "CIRCLE"), (8, "0"), *_point((0, 0)), (40, marker.size / 2))
        else:
            yield from _polyline("0", OUTLINES[marker.shape] * (1, -1) * marker.size / 2, closed=True)
        yield from ((0, "ENDBLK"), (8, "0"))


def _polyline(layer: str, xy: Any, closed: bool = False) -> Iterator[Pair]:
    checkpoint()
    yield from ((0, "POLYLINE"), (8, layer), (66, 1), *_point((0, 0)), (70, int(closed)))
    for point in xy.tolist():
        yield from ((0, "VERTEX"), (8, layer), *_point(point))
    yield from ((0, "SEQEND"), (8, layer))


class _Entities:
    def __init__(self, drawing: Drawing, scale: int) -> None:
        self.drawing = drawing
        self.scale = scale
        self.unit = drawing.units_in_mm(scale)
        self.layers: dict[str, int] = {}  # those in use, with their colours

    def _layer(self, kind: str, built: bool = False) -> str:
        kind = kind.upper()
        name = f"FTTH_{kind}_BUILT" if built else f"FTTH_{kind}"
        color = next((color for start, color in _COLORS.items() if kind.startswith(start)), _BLACK)
        self.layers[name] = _GREY if built else color
        return name

    def areas(self) -> Iterator[Pair]:
        for area in self.drawing.areas:
            for ring in shapely.get_rings(shapely.get_parts(area.shape)):
                yield from _polyline(self._layer(f"area_{area.level}"), shapely.get_coordinates(ring)[:-1], closed=True)

    def lines(self) -> Iterator[Pair]:
        """They lie where they run, so parallel cables are on top of each other."""
        for drop, shape in zip(self.drawing.drops.rows, self.drawing.drops.shapes, strict=True):
            yield from _polyline(self._layer("drop", drop.built), shapely.get_coordinates(shape))
        for cable, shape in zip(self.drawing.cables.rows, self.drawing.cables.shapes, strict=True):
            if shape.length:
                yield from _polyline(self._layer(f"cable_{cable.size}", cable.built), shapely.get_coordinates(shape))

    def symbols(self) -> Iterator[Pair]:
        for box, point in zip(self.drawing.boxes.rows, self.drawing.boxes.shapes, strict=True):
            yield from self._insert(sort_of(box), self._layer(sort_of(box), box.built), point)
        for home, point in zip(self.drawing.homes.rows, self.drawing.homes.shapes, strict=True):
            yield from self._insert("home", self._layer("home_unserved" if home.unserved else "home"), point)

    def _insert(self, sort: str, layer: str, point: Any) -> list[Pair]:
        checkpoint()
        block = f"FTTH_{sort.upper()}"
        return [(0, "INSERT"), (8, layer), (2, block), *_point(point.coords[0]), (41, self.unit), (42, self.unit)]

    def texts(self) -> Iterator[Pair]:
        """The homes' names are all there, room or not, on a layer that can be turned off."""
        drawing = self.drawing
        bounds = shapely.total_bounds(np.concatenate([drawing.boxes.shapes, drawing.cables.shapes]))
        labeller = Labeller(drawing, shapely.box(*(bounds + _ROOM * self.unit * np.array([-1, -1, 1, 1]))), self.scale)
        labeller.name_boxes()
        labeller.name_cables()
        for label in labeller.labels:
            layer = self._layer(f"text_{label.text.kind}")
            yield from self._text(
                layer, label.text.words, np.multiply(label.middle, self.unit), label.text.points, label.angle
            )
            if label.leader:
                yield from _polyline(layer, shapely.get_coordinates(label.leader) * self.unit)
        below = np.array([0, HOME_POINTS * MM_IN_POINT * self.unit])
        for home, point in zip(drawing.homes.rows, drawing.homes.shapes, strict=True):
            if home.home_name:
                yield from self._text(
                    self._layer("text_home"), one_line(home.home_name), point.coords[0] - below, HOME_POINTS
                )

    def _text(self, layer: str, words: str, middle: Any, points: float, angle: float = 0.0) -> list[Pair]:
        height = _CAPITALS * points * MM_IN_POINT * self.unit
        centred = [(72, 1), *_point(middle, 11), (73, 2)]
        return [(0, "TEXT"), (8, layer), *_point(middle), (40, height), (1, as_text(words)), (50, angle), *centred]
