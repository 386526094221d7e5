"""Draws lines and markers as inline SVG, with a legend and a scale."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...solver.core.arrays import Bools, Floats, Ints
from ...solver.core.stopping import checkpoint
from ...solver.core.text import tr
from ..palette import Marker
from .markup import Html, tag

_WIDTH = 1000
_TALLEST = 900
_MARGIN = 30
_MM = 3.75  # pixels


def _polygon(corners: int, radii: tuple[float, ...] = (1,), turn: float = 0.0) -> Floats:
    """Around the origin, from the top. The corners take the radii in turn."""
    angles = math.tau * (np.arange(corners) + turn) / corners
    return np.resize(radii, corners)[:, None] * np.column_stack([np.sin(angles), -np.cos(angles)])


# QGIS's markers at a size of 2. Circles are drawn as the round ends of lines.
OUTLINES = {
    "square": _polygon(4, (math.sqrt(2),), 0.5),
    "diamond": _polygon(4),
    "hexagon": _polygon(6),
    "triangle": _polygon(3, (1.15,)),
    "star": _polygon(10, (1, 0.42)),
    "cross_fill": _polygon(12, (1.04, 0.4, 1.04), 0.5),
}


class Lines(NamedTuple):
    """Many, in far less memory than as geometries."""

    xy: Floats
    vertices: Ints  # by line: how many of `xy` are its own

    @classmethod
    def of(cls, shapes: Any) -> Lines:
        return cls(shapely.get_coordinates(shapes), shapely.get_num_coordinates(shapes))


class Canvas:
    """What is drawn later lies on top. Whatever shows gets an entry in the legend."""

    def __init__(self, xy: Floats, count: int | None = None) -> None:
        """It shows these points. Where they are only the outermost, `count` is the number of all."""
        low = xy.min(axis=0)
        high = xy.max(axis=0)
        span = np.maximum(high - low, 50)
        self.scale = float(((np.array([_WIDTH, _TALLEST]) - 2 * _MARGIN) / span).min())
        self.height = max(round(span[1] * self.scale) + 3 * _MARGIN, 240)
        self.middle = (low + high) / 2
        self.zoom = float(np.clip((self.scale / 0.8) ** 0.45, 0.3, 1.2))  # symbols shrink on the map of a region
        # What is finer than this many pixels is left out, which keeps the page small for a whole region.
        self.grain = float(np.clip(round(math.sqrt(count or len(xy)) / 150) / 2, 0.5, 3))
        self.drawing: list[Html] = []
        self.legend: dict[str, Html] = {}

    def pixels(self, xy: Floats) -> Floats:
        exact = (xy - self.middle) * (self.scale, -self.scale) + (_WIDTH / 2, self.height / 2)
        return (exact / self.grain).round() * self.grain

    def in_view(self, xy: Floats) -> Bools:
        with np.errstate(invalid="ignore"):
            return (np.abs(self.pixels(xy) - (_WIDTH / 2, self.height / 2)) < (_WIDTH, self.height)).all(axis=1)

    def outline(self, shape: Any) -> str:
        """The path of a polygon."""
        rings = shapely.get_rings(shapely.get_parts(shapely.simplify(shape, 0.5 / self.scale)))
        corners = (self.pixels(shapely.get_coordinates(ring)).tolist() for ring in rings)
        return "".join("M" + " ".join(f"{x:g} {y:g}" for x, y in ring) + "z" for ring in corners)

    def lines(self, label: str, shapes: Any, color: str, width: float) -> None:
        self.many_lines(label, [Lines.of(shapes)], color, width)

    def many_lines(self, label: str, lots: Iterable[Lines], color: str, width: float) -> None:
        paths = [self._path(lines) for lines in lots if len(lines.xy)]
        if paths:
            self.drawing.append(_stroke("".join(paths), color, max(_MM * width * self.zoom, 0.6)))
            self.legend.setdefault(label, _stroke("M-10 0H10", color, _MM * width))

    def _path(self, lines: Lines) -> str:
        checkpoint()
        xy = self.pixels(lines.xy)
        line = np.repeat(np.arange(len(lines.vertices)), lines.vertices)
        moved = (np.diff(line, prepend=-1) != 0) | np.diff(xy, axis=0, prepend=np.nan).any(axis=1)
        moved &= np.bincount(line, moved)[line] > 1
        xy = xy[moved]
        line = line[moved]
        moves = np.where(np.diff(line, prepend=-1) != 0, "M", " ").astype(object)
        return "".join(moves + _as_texts(xy[:, 0]) + " " + _as_texts(xy[:, 1]))

    def markers(self, xy: Floats, marker: Marker, label: str = "", least_zoom: float = 0.0) -> None:
        places = np.unique(self.pixels(xy[self.in_view(xy)]) @ (1, 1j))
        if len(places):
            self.drawing.append(_markers(places.tolist(), marker, _MM * marker.size * max(self.zoom, least_zoom)))
            self.legend[label or tr(marker.label)] = _markers([0j], marker, min(_MM * marker.size, 17))

    def ranked(self, xy: Floats, marker: Marker) -> None:
        """Markers with their numbers. Where a number would cover an earlier one, it is left out."""
        self.markers(xy, marker, least_zoom=0.9)
        places = self.pixels(xy)
        for index, (x, y) in enumerate(places.tolist()):
            if not (np.abs(places[:index] - (x, y)) < (26, 18)).all(axis=1).any():
                self.drawing.append(tag("text", index + 1, x=x + 7, y=y - 5, fill=marker.color))

    def figure(self) -> Html:
        picture = tag("svg", tag("title", tr("Map")), *self.drawing, viewBox=f"0 0 {_WIDTH} {self.height}", role="img")
        keys = [tag("span", tag("svg", sign, viewBox="-14 -10 28 20"), label) for label, sign in self.legend.items()]
        return tag("figure", tag("div", picture, self._scale_bar(), class_="map"), tag("figcaption", *reversed(keys)))

    def _scale_bar(self) -> Html:
        lengths = (step * 10**power for power in range(7) for step in (1, 2, 5))
        metres = max(length for length in lengths if length * self.scale <= 0.3 * _WIDTH)
        label = f"{metres // 1000} km" if metres >= 1000 else f"{metres} m"
        return tag("div", label, class_="scale", style=f"width:{100 * metres * self.scale / _WIDTH:.2f}%")


def _as_texts(numbers: Floats) -> Any:
    """A map has millions of vertices but few different pixels, so each number is formatted once."""
    distinct, which = np.unique(numbers, return_inverse=True)
    return np.array([f"{number:g}" for number in distinct.tolist()], object)[which]


def _stroke(path: str, color: str, width: float) -> Html:
    return tag("path", d=path, fill="none", stroke=color, stroke_width=round(width, 2))


def _markers(places: list[complex], marker: Marker, size: float) -> Html:
    """The places are pixels, x + iy."""
    if marker.shape == "circle":
        path = "".join(f"M{place.real:g} {place.imag:g}h.01" for place in places)
        rim = "" if marker.outline == "transparent" else _stroke(path, marker.outline, size + min(size / 5, 1.5))
        return tag("g", rim, _stroke(path, marker.color, size))
    steps = np.diff(OUTLINES[marker.shape] * size / 2, axis=0, prepend=0)
    outline = "m" + " ".join(f"{step:.1f}" for step in steps.ravel()) + "z"
    path = "".join(f"M{place.real:g} {place.imag:g}{outline}" for place in places)
    return tag("path", d=path, fill=marker.color, stroke=marker.outline, stroke_width=round(min(size / 10, 1), 2))
