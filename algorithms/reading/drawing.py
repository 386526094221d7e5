"""Reads the layers of a design that someone has drawn."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import shapely

from ...solver.candidates.features import LINES, POINTS, POLYGONS
from ...solver.core.errors import InputError
from ...solver.core.text import later, tr
from ...solver.planning.importing.drawing import Drawing, Feature
from ...solver.topology.inputs import Clients, Points
from ..invocation import Invocation
from ..values import is_null, parse_number, shown
from .names import SITE_FIELDS, names_in
from .shapes import Rows, ShapeReader
from .sources import Source

_LARGEST_CABLE = 20_000  # fibers. A larger number is an id or a code
_LARGEST_SYMBOL = 30.0  # metres across. A larger polygon among boxes is a boundary, and not the outline of one
_FIBERS = r"(?:fo|f|ct|c|cores?|fib(?:er|re|ra)s?|fasern?)"
_SIZE_BEFORE_WORD = re.compile(rf"(\d+)[ -]?{_FIBERS}(?![a-z])", re.IGNORECASE)  # as in 48 FO
_SIZE_AFTER_WORD = re.compile(r"(?<![a-z])(?:fo|f|fib(?:er|re|ra)s)[ :=-]*(\d+)", re.IGNORECASE)  # as in FO48
_TUBE = 12  # fibers. In a text without such a word, a number is a size only if it is whole tubes, and else a serial


class _Shapes(ShapeReader):
    def _has_features(self, source: Source) -> bool:
        """An empty layer is no fault here: a design need have no closures, for one."""
        return not source.is_empty()

    def _usable(self, rows: Rows, dimensions: list[int]) -> Rows:
        """A line without length stays: it is the cable between two boxes on one pole."""
        is_stub = (shapely.get_dimensions(rows.shapes) == LINES) & (shapely.length(rows.shapes) == 0)
        is_stub &= ~shapely.is_empty(rows.shapes)
        kept = super()._usable(rows.take(~is_stub), dimensions)
        return rows.take(is_stub | np.isin(rows.fid, kept.fid)) if is_stub.any() else kept


class DrawingReader:
    def __init__(self, call: Invocation, ground: Any, near: tuple[str, Any]) -> None:
        """`near` has the name and the vertices of a layer that all others must lie near."""
        self.call = call
        self.shapes = _Shapes(call, ground, near)
        self.findings = self.shapes.findings

    def drawing(self, clients: Clients, olts: Points) -> Drawing:
        cables = self._lines("DRAWN_CABLES", "DRAWN_SIZE")
        if not cables:
            message = later("No drawn cable connects to an OLT, since '{label}' has no lines. Choose another layer.")
            raise InputError(tr(message, label=self.call.label("DRAWN_CABLES")))
        placed = np.flatnonzero(~np.isnan(olts.xy[:, 0])).tolist()
        return Drawing(
            clients=clients,
            olts=[Feature(shapely.points(olts.xy[nth]), olts.layer[nth], int(olts.fid[nth])) for nth in placed],
            cables=cables,
            terminals=self._points("DRAWN_TERMINALS"),
            sites=self._points("DRAWN_SITES"),
            closures=self._points("DRAWN_CLOSURES"),
            drops=self._drops(),
            tolerance=max(self.call.number("DRAWN_TOLERANCE"), self.call.number("SNAP_TOLERANCE"), 0.01),
        )

    def _points(self, parameter: str) -> list[Feature]:
        source = self.shapes.source(parameter, POINTS, POLYGONS)
        if source is None:
            return []
        rows = self.shapes.read(source)
        names = names_in(source.fields, rows.attributes, SITE_FIELDS)
        message = later("{feature} is too large to be a box, and is skipped. Draw a point for each box.")
        features = []
        for part, row in zip(*shapely.get_parts(rows.shapes, return_index=True), strict=True):
            if 2 * shapely.minimum_bounding_radius(part) > _LARGEST_SYMBOL:
                self.findings.append(rows.finding("skipped_geometry", row, message))
            else:
                features.append(Feature(part.centroid, rows.layer, int(rows.fid[row]), names[row]))
        return features

    def _drops(self) -> list[Feature]:
        """A row without a line is no fault here: that is how a drop within a building is stored."""
        before = len(self.findings)
        drops = self._lines("DRAWN_DROPS")
        self.findings[before:] = [found for found in self.findings[before:] if found.code != "no_geometry"]
        return drops

    def _lines(self, parameter: str, size_parameter: str = "") -> list[Feature]:
        source = self.shapes.source(parameter, LINES)
        if source is None:
            return []
        formula = source.expression(size_parameter) if size_parameter else None
        rows = self.shapes.read(source, formulas=[formula])
        if formula:
            formula.insist_on_success(values[0] for values in rows.values)
        names = names_in(source.fields, rows.attributes, SITE_FIELDS)
        message = later("{feature} has the size {value}, so its size is assumed. Write the number of its fibers.")
        features = []
        for row, (value,) in enumerate(rows.values):
            size = fibers_in(value)
            if size is None:
                self.findings.append(rows.finding("bad_attribute", row, message, value=shown(value)))
            for part in _single_lines(rows.shapes[row]):
                features.append(Feature(part, rows.layer, int(rows.fid[row]), names[row], size or None))
        return features


def fibers_in(value: Any) -> int | None:
    """From 48, '48', '48 FO' or 'ADSS 48F'. It is 0 where no size is given, and None for what cannot be one."""
    if is_null(value):
        return 0
    number = parse_number(value)
    if number is None or np.isnan(number):
        text = str(value)
        whole_tubes = [digits for digits in re.findall(r"\d+", text) if int(digits[-9:]) % _TUBE == 0]
        sizes = set(_SIZE_BEFORE_WORD.findall(text) or _SIZE_AFTER_WORD.findall(text) or whole_tubes or ["0"])
        number = float(sizes.pop()) if len(sizes) == 1 else -1.0
    return int(number) if 0 <= number <= _LARGEST_CABLE and number % 1 == 0 else None


def _single_lines(shape: Any) -> list[Any]:
    """The parts of one feature are one line where they join."""
    if shape.geom_type == "MultiLineString" and len(shape.geoms) > 1 and shape.length:
        shape = shapely.line_merge(shape)
    return [part for part in shapely.get_parts(shape) if part.geom_type == "LineString" and not part.is_empty]
