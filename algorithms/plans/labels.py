"""What is written on a sheet or in the DXF, and in which order the labels get their room."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import shapely
from qgis.PyQt.QtGui import QFont, QFontMetricsF

from ...solver.core.text import tr
from .. import palette
from ..report.names import box_name, sort_of
from .drawing import Drawing
from .lettering import Label, Lettering, Text
from .sheets import Sheet

MM_IN_POINT = 25.4 / 72
HEADS = ("olt", "cabinet", "hub")
HOME_POINTS = 5.0
_HEAD_POINTS = 8.0  # sizes of fonts
_BOX_POINTS = 6.5
_CABLE_POINTS = 6.0
_MEASURED_AT = 200  # pixels: so large that hinting does not change a text's proportions
_LONGEST = 48  # letters of a label
_SHORTEST_NAMED_CABLE = 2.0  # mm on the sheet
_HOUSE = 2  # the most homes of a building that is no block
_CLEAR_OF_SYMBOL = 0.2  # mm


def plan_font(bold: bool = False) -> QFont:
    """Arial, or the font with its widths that the system has in its place."""
    font = QFont("Arial")
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setBold(bold)
    return font


def one_line(words: str, longest: int = _LONGEST) -> str:
    """Without line breaks and control characters, and not too long for a map."""
    plain = " ".join("".join(letter if letter.isprintable() else " " for letter in words).split())
    return plain if len(plain) <= longest else f"{plain[: longest - 1]}…"


def measured(words: str, points: float, color: str = palette.INK, bold: bool = False, kind: str = "") -> Text:
    font = plan_font(bold)
    font.setPixelSize(_MEASURED_AT)
    metrics = QFontMetricsF(font)
    mm_in_pixel = points * MM_IN_POINT / _MEASURED_AT
    words = one_line(words)
    width = metrics.horizontalAdvance(words) * mm_in_pixel
    return Text(words, width, metrics.height() * mm_in_pixel, points, color, bold, kind)


class Labeller:
    """Labels one window of ground. Its labels are in mm: the CRS's coordinates divided by `unit`."""

    def __init__(self, drawing: Drawing, window: Any, scale: float, only_heads: bool = False) -> None:
        self.drawing = drawing
        self.window = window
        self.unit = drawing.units_in_mm(scale)
        boxes = drawing.boxes
        self.boxes = [nth for nth in boxes.within(window) if not only_heads or boxes.rows[nth].kind in HEADS]
        self.cables = drawing.cables.within(window)
        self.homes = [] if only_heads else drawing.homes.within(window)
        drops = [] if only_heads else drawing.drops.within(window)
        symbols = [shapely.Point(self._box_place(nth)).buffer(self._radius(nth), 2) for nth in self.boxes]
        symbols += list(self._on_paper(drawing.homes.shapes[self.homes]))
        lanes = np.array([0 if only_heads else abs(drawing.lanes[nth]) for nth in self.cables])
        bands = self._on_paper(shapely.intersection(drawing.cables.shapes[self.cables], window))
        bands = shapely.buffer(shapely.simplify(bands, 0.2), (lanes + 0.4) * palette.LANE, quad_segs=1)
        self.lettering = Lettering(self._on_paper(window), symbols, bands, self._on_paper(drawing.drops.shapes[drops]))

    @property
    def labels(self) -> list[Label]:
        return self.lettering.labels

    def _on_paper(self, shapes: Any) -> Any:
        return shapely.transform(shapes, lambda xy: xy / self.unit)

    def _box_place(self, nth: int) -> Any:
        xy = shapely.get_coordinates(self.drawing.boxes.shapes[nth])[0] / self.unit
        return xy + np.array([self.drawing.slots[nth] * palette.SLOT, 0])

    def _radius(self, nth: int) -> float:
        marker = palette.BOXES[sort_of(self.drawing.boxes.rows[nth])]
        return marker.size * (0.65 if marker.shape == "square" else 0.5) + _CLEAR_OF_SYMBOL

    def name_boxes(self, is_own: Callable[[Any], bool] = bool) -> int:
        """Those whose point `is_own` come first. Returns how many of them found no room."""
        boxes = self.drawing.boxes
        has_codes = self.drawing.evaluation.terms.prices.real_parts
        own = {nth for nth in self.boxes if is_own(boxes.shapes[nth])}
        unnamed = 0
        for nth in sorted(self.boxes, key=lambda nth: (nth not in own, boxes.rows[nth].kind not in HEADS)):
            box = boxes.rows[nth]
            words = f"{box_name(box)} ({box.item})" if has_codes and box.item else box_name(box)
            is_head = box.kind in HEADS
            color = palette.INK if nth in own and not box.built else palette.DIM
            text = measured(words, _HEAD_POINTS if is_head else _BOX_POINTS, color, is_head, "box")
            has_room = self.lettering.at_point(text, self._box_place(nth), self._radius(nth), is_needed=True)
            unnamed += nth in own and not has_room
        return unnamed

    def name_cables(self) -> None:
        """Each on its longest part in the window. Where its name has no room, or is longer than it, its size may."""
        drawing = self.drawing
        shown = self._on_paper(shapely.intersection(drawing.cables.shapes[self.cables], self.window))
        for nth, shape in sorted(zip(self.cables, shown, strict=True), key=lambda pair: pair[1].length):
            if shape.length < _SHORTEST_NAMED_CABLE:
                continue
            cable = drawing.cables.rows[nth]
            line = max(shapely.get_parts(shape), key=shapely.length)
            color = palette.DIM if cable.built else palette.shade(drawing.cable_sizes.index(cable.size))
            size = tr("{size}F", size=cable.size)
            clearance = (abs(drawing.lanes[nth]) + 0.5) * palette.LANE
            full, short = (
                measured(words, _CABLE_POINTS, color, kind="cable") for words in (f"{cable.name} · {size}", size)
            )
            if full.width > line.length or not self.lettering.along_line(full, line, clearance):
                self.lettering.along_line(short, line, clearance)

    def name_homes(self) -> None:
        """Those that have a name, where there is room right beside them. The name of a block is worth a leader."""
        homes = self.drawing.homes
        for nth in self.homes:
            if name := homes.rows[nth].home_name:
                xy = shapely.get_coordinates(homes.shapes[nth])[0] / self.unit
                text = measured(name, HOME_POINTS, palette.DIM)
                self.lettering.at_point(text, xy, palette.SERVED.size / 2, is_needed=homes.rows[nth].demand > _HOUSE)

    def name_sites(self, sheets: Sequence[Sheet]) -> None:
        """For the overview: each site with the numbers of its sheets, and each other sheet with its number."""
        numbers: dict[int, list[int]] = {}
        for number, sheet in enumerate(sheets, 1):
            if sheet.site:
                numbers.setdefault(sheet.site.box.encl_id, []).append(number)
        for nth in self.boxes:
            box = self.drawing.boxes.rows[nth]
            words = box.name
            if own := numbers.get(box.encl_id):
                words = tr("{site}: sheet {number}", site=box.name, number=own[0])
                if len(own) > 1:
                    words = tr("{site}: sheets {first}–{last}", site=box.name, first=own[0], last=own[-1])
            text = measured(words, _BOX_POINTS, bold=True)
            self.lettering.at_point(text, self._box_place(nth), self._radius(nth), is_needed=True)
        for number, sheet in enumerate(sheets[1:], 2):
            west, _, _, north = np.array(sheet.window.bounds) / self.unit
            text = measured(str(number), _BOX_POINTS, palette.DIM)
            self.lettering.at_point(text, np.array([west, north]), 0, is_needed=False)
