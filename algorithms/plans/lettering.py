"""Places labels so that none covers another or a symbol. All lengths are mm of paper.

QGIS's own labelling leaves a name out where it finds no room beside its box, and a crew needs every name. So each label
here tries places farther and farther away, and one that stands away from its thing gets a leader line.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ...solver.core.arrays import Floats
from ...solver.core.stopping import checkpoint

_PADDING = 0.45  # around a text
_BESIDE = 0.3  # between a label and its symbol
_LEADER_FROM = 1.5  # a label that stands farther from its symbol gets a leader line
_NEAR = (0.0, 3.0, 6.0)  # further distances from the symbol. The far ones are tried only if these fail
_FAR = (*_NEAR, 10.0, 14.0, 19.0, 25.0, 32.0, 40.0, 49.0, 59.0)
_DIRECTIONS = 16
_LINE_COVERED = 7.0  # mm that a label would rather move than cover a cable
_DROP_COVERED = 1.5
_SYMBOL_CROSSED = 25.0  # by a leader, which then seems to point at the wrong thing
_LEADER_HIDDEN = 1000.0  # it is the last resort, where a name would else be left out
_ALONG = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9)  # fractions of a line, by preference
_ASIDE = (0.0, 1.0, 2.0, 4.0, 7.0, 10.0)


@dataclass(frozen=True)
class Text:
    words: str
    width: float
    height: float
    points: float  # the size of its font
    color: str
    bold: bool = False
    kind: str = ""  # of the thing that it names


@dataclass(frozen=True)
class Label:
    text: Text
    middle: tuple[float, float]
    angle: float  # degrees, anticlockwise
    outline: Any
    leader: Any  # a line, or None


class Lettering:
    def __init__(self, frame: Any, symbols: Any, cables: Any, drops: Any) -> None:
        """Labels stay within the polygon `frame` and off the `symbols`. They avoid the lines where they can."""
        self.frame = frame
        self.symbols = shapely.STRtree(symbols)
        self.avoided = (shapely.STRtree(cables), _LINE_COVERED), (shapely.STRtree(drops), _DROP_COVERED)
        self.labels: list[Label] = []
        self._taken: list[Any] = []  # the labels' outlines and leaders
        self._taken_bounds = np.zeros((0, 4))

    def at_point(self, text: Text, xy: Floats, radius: float, is_needed: bool) -> bool:
        """Beside a symbol. Only a label that is needed may go far or cover a cable. Returns whether it found room."""
        half = np.array([text.width, text.height]) / 2 + _PADDING
        turns = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
        directions = np.column_stack([np.cos(turns), np.sin(turns)])
        sides = np.clip(2 * directions, -1, 1)  # which point of the label's edge faces the symbol
        tries = [(_NEAR, _SYMBOL_CROSSED), (_FAR, np.inf)] if is_needed else [(_NEAR[:1], _LINE_COVERED)]
        for distances, too_dear in tries:
            away = np.repeat(distances, _DIRECTIONS)
            towards = np.tile(directions, (len(distances), 1))
            edges = xy + towards * (radius + _BESIDE + away)[:, None]
            middles = edges + np.tile(sides, (len(distances), 1)) * half
            leaders = shapely.linestrings(np.stack([xy + towards * radius, edges], axis=1))
            leaders[away < _LEADER_FROM] = None
            if self._choose(text, middles, np.zeros(len(middles)), leaders, away, too_dear):
                return True
        return False

    def along_line(self, text: Text, line: Any, clearance: float) -> bool:
        """Beside it and in its direction, at least `clearance` from its middle."""
        along = np.array(_ALONG) * line.length
        ahead, behind, on_line = (
            shapely.get_coordinates(shapely.line_interpolate_point(line, np.clip(along + shift, 0, line.length)))
            for shift in (text.width / 2, -text.width / 2, 0)
        )
        turns = np.arctan2(*(ahead - behind).T[::-1])
        turns = (turns + np.pi / 2) % np.pi - np.pi / 2  # so that no text is upside down
        spot, aside, side = (one.ravel() for one in np.meshgrid(np.arange(len(along)), _ASIDE, (1, -1)))
        outwards = np.column_stack([-np.sin(turns), np.cos(turns)])[spot] * side[:, None]
        edges = on_line[spot] + outwards * (clearance + _BESIDE + aside)[:, None]
        leaders = shapely.linestrings(np.stack([on_line[spot], edges], axis=1))
        leaders[aside < 2 * _LEADER_FROM] = None
        middles = edges + outwards * (text.height / 2 + _PADDING)
        return self._choose(text, middles, turns[spot], leaders, aside + spot / 3, _LEADER_HIDDEN)

    def _choose(self, text: Text, middles: Floats, turns: Floats, leaders: Any, costs: Floats, too_dear: float) -> bool:
        """Takes the best of these places that is free, unless its cost is `too_dear` or more."""
        checkpoint()
        outlines = _outlines(text, middles, turns)
        costs = np.where(shapely.contains(self.frame, outlines), costs, np.inf)
        costs[self.symbols.query(outlines, "intersects")[0]] = np.inf
        costs[self.symbols.query(leaders, "crosses")[0]] += _SYMBOL_CROSSED
        taken = self._taken_near(outlines, leaders)
        place, other = taken.query(outlines, "intersects")
        covers_label = shapely.area(taken.geometries[other]) > 0
        costs[place[covers_label]] = np.inf
        hides_leader = np.union1d(place, taken.query(leaders, "intersects")[0])
        costs[hides_leader] += _LEADER_HIDDEN
        for lines, cost in self.avoided:
            costs += cost * np.sqrt(np.bincount(lines.query(outlines, "intersects")[0], minlength=len(costs)))
        best = int(np.argmin(costs))
        if costs[best] >= too_dear:
            return False
        middle = float(middles[best, 0]), float(middles[best, 1])
        self.labels.append(Label(text, middle, float(np.degrees(turns[best])), outlines[best], leaders[best]))
        shapes = [shape for shape in (outlines[best], leaders[best]) if shape is not None]
        self._taken += shapes
        self._taken_bounds = np.concatenate([self._taken_bounds, shapely.bounds(shapes)])
        return True

    def _taken_near(self, outlines: Any, leaders: Any) -> shapely.STRtree:
        west, south, east, north = shapely.total_bounds(np.concatenate([outlines, leaders]))
        wests, souths, easts, norths = self._taken_bounds.T
        near = np.flatnonzero((wests <= east) & (easts >= west) & (souths <= north) & (norths >= south))
        return shapely.STRtree([self._taken[nth] for nth in near.tolist()])


def _outlines(text: Text, middles: Floats, turns: Floats) -> Any:
    half = np.array([text.width, text.height]) / 2 + _PADDING
    corners = (np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * half) @ (1, 1j)
    turned = np.exp(1j * turns)[:, None] * corners
    return shapely.polygons(middles[:, None] + np.stack([turned.real, turned.imag], axis=2))
