"""The ducts as clean lines, with one measure that runs along all of them in turn.

A place on a duct is a single number on that measure, so places can be sorted, compared and cut between.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.graphs.forest import pieces
from ..core.stopping import checkpoint
from .inputs import Ducts, Shapes

SAME_PLACE = 0.001  # metres
ROUNDING = 0.02  # metres: what saving in another CRS or format may move a point by
_CHUNK = 20_000  # items between two chances to cancel
# The most entries of the spatial index, which is built in one step. Beyond it, runs of segments share an entry.
# The index's order decides between ducts that lie on each other, so another number would outdate stored work folders.
_INDEXED = 500_000


@dataclass(frozen=True, eq=False)
class Feet:
    """The nearest place on a duct to each of some points."""

    line: Ints  # -1 where there is none in reach
    measure: Floats
    distance: Floats

    @classmethod
    def none(cls, count: int) -> Feet:
        return cls(np.full(count, -1), np.zeros(count), np.full(count, np.inf))

    def take(self, rows: Ints | Bools) -> Feet:
        return Feet(self.line[rows], self.measure[rows], self.distance[rows])

    def put(self, rows: Ints, feet: Feet) -> None:
        self.line[rows] = feet.line
        self.measure[rows] = feet.measure
        self.distance[rows] = feet.distance


class MeasuredLines:
    """As much of the lines as it takes to draw any part of them. The measure is by vertex."""

    def __init__(self, xy: Floats, measure: Floats) -> None:
        self.measure = measure
        self._axes = np.ascontiguousarray(xy.T)  # or else numpy would copy each of them for every interpolation

    def point_at(self, measure: Floats) -> Floats:
        return np.column_stack([np.interp(measure, self.measure, axis) for axis in self._axes])

    def between(self, start: Floats, stop: Floats) -> tuple[Floats, Ints]:
        """The vertices from each `start` up to its `stop`, and the index of the stretch that each belongs to."""
        low = np.searchsorted(self.measure, start + SAME_PLACE / 2, side="right")
        high = np.maximum(np.searchsorted(self.measure, stop - SAME_PLACE / 2), low)
        stretch, vertex = ranges(low - 1, high + 1)
        xy = self._axes.T[np.clip(vertex, 0, len(self.measure) - 1)]
        xy[vertex < low[stretch]] = self.point_at(start)
        xy[vertex == high[stretch]] = self.point_at(stop)
        return xy, stretch


class Lines:
    """Repeated vertices and lines without length are gone. A segment has the number of its first vertex.

    By vertex there are `xy`, `line`, `measure` and `place`, a number that coinciding vertices share. By line there are
    `first` and `last`, its end vertices, `feature` and `capacity`.
    """

    def __init__(self, ducts: Ducts) -> None:
        self.ducts = ducts
        place = same_places(ducts.xy, SAME_PLACE)
        checkpoint()
        unrepeated = np.flatnonzero((np.diff(place, prepend=-1) != 0) | (np.diff(ducts.line, prepend=-1) != 0))
        kept = unrepeated[np.bincount(ducts.line[unrepeated])[ducts.line[unrepeated]] > 1]
        numbers, self.first, self.line = np.unique(ducts.line[kept], return_index=True, return_inverse=True)
        self.last = np.append(self.first[1:], len(kept))[: len(numbers)] - 1
        self.xy = ducts.xy[kept]
        self.place = place[kept]
        self.feature = ducts.feature[numbers]
        self.capacity = ducts.capacity[self.feature]
        self.segments = np.flatnonzero(np.diff(self.line) == 0)
        steps = np.ones(len(kept))  # one metre from each line to the next keeps them apart
        steps[self.segments + 1] = distance(self.xy[self.segments], self.xy[self.segments + 1])
        self.measure = np.cumsum(steps)
        self.measured = MeasuredLines(self.xy, self.measure)
        checkpoint()
        run = len(self.segments) // _INDEXED + 1
        self._run_first = self.segments[(self.segments - self.first[self.line[self.segments]]) % run == 0]
        self._run_last = np.minimum(self._run_first + run, self.last[self.line[self._run_first]])
        self._runs = self.shapes(self._run_first, self._run_last)
        self._index = shapely.STRtree(self._runs)

    def __len__(self) -> int:
        return len(self.first)

    def shapes(self, first: Ints, last: Ints) -> Shapes:
        """The line from each first vertex to its last."""
        shapes = np.zeros(len(first), object)
        for part in chunks(len(first)):
            owner, vertex = ranges(first[part], last[part] + 1)
            shapes[part] = shapely.linestrings(self.xy[vertex], indices=owner)
        return shapes

    def _segments_of(self, item: Ints, run: Ints) -> tuple[Ints, Ints]:
        """From pairs of an item and a run, those of the item and each segment of the run."""
        pair, segment = ranges(self._run_first[run], self._run_last[run])
        return item[pair], segment

    def in_boxes(self, low: Floats, high: Floats) -> tuple[Ints, Ints]:
        """Every (box, segment) whose extents meet. The corners have the shape (boxes, 2)."""
        box, segment = self._segments_of(*self._index.query(_diagonals(low, high)))
        start = self.xy[segment]
        end = self.xy[segment + 1]
        meet = ((np.minimum(start, end) <= high[box]) & (np.maximum(start, end) >= low[box])).all(axis=1)
        return box[meet], segment[meet]

    def close_segments(self, margin: float) -> Iterator[tuple[Ints, Ints]]:
        """In chunks, each two segments whose extents come within the margin, unless one follows the other."""
        low = np.minimum(self.xy[:-1], self.xy[1:])
        high = np.maximum(self.xy[:-1], self.xy[1:])
        for part in chunks(len(self._runs)):
            bounds = shapely.bounds(self._runs[part])
            run, other_run = self._index.query(_diagonals(bounds[:, :2] - margin, bounds[:, 2:] + margin))
            run += part.start
            once = run <= other_run
            other_run, one = self._segments_of(other_run[once], run[once])
            one, other = self._segments_of(one, other_run)
            close = np.flatnonzero(other > one + 1)
            for axis in (0, 1):
                gap = np.maximum(
                    low[other[close], axis] - high[one[close], axis], low[one[close], axis] - high[other[close], axis]
                )
                close = close[gap <= margin]
            yield one[close], other[close]

    def line_at(self, measure: Floats) -> Ints:
        return self.line[np.searchsorted(self.measure, measure + SAME_PLACE, side="right") - 1]

    def point_at(self, measure: Floats) -> Floats:
        return self.measured.point_at(measure)

    def project(self, xy: Floats, segments: Ints) -> tuple[Floats, Floats]:
        """The measure of each point's nearest place on its segment, and the distance to it."""
        start = self.xy[segments]
        step = self.xy[segments + 1] - self.xy[segments]
        length = np.hypot(*step.T)
        along = np.clip(((xy - start) * step).sum(axis=1) / length, 0, length)
        return self.measure[segments] + along, distance(xy, start + step * (along / length)[:, None])

    def around(self, xy: Floats, radius: float) -> tuple[Ints, Ints, Floats, Floats]:
        """Every (point, segment, measure, distance) within a radius."""
        found = []
        for part in chunks(max(len(xy), 1)):
            point, segment = self.in_boxes(xy[part] - radius, xy[part] + radius)
            measure, gap = self.project(xy[part][point], segment)
            near = gap <= radius
            found.append((point[near] + part.start, segment[near], measure[near], gap[near]))
        point, segment, measure, gap = map(np.concatenate, zip(*found, strict=True))
        return point, segment, measure, gap

    def nearest(self, xy: Floats, reach: float, usable: Bools | None = None) -> Feet:
        """Feet on the `usable` lines. Ties go to the roomier duct, then by place, never by feature order."""
        feet = Feet.none(len(xy))
        if not len(xy):
            return feet
        runs = np.arange(len(self._runs)) if usable is None else np.flatnonzero(usable[self.line[self._run_first]])
        index = self._index if len(runs) == len(self._runs) else shapely.STRtree(self._runs[runs])
        for part in chunks(len(xy) if len(runs) else 0):
            points = shapely.points(xy[part])
            least = index.query_nearest(points, return_distance=True, all_matches=False)[1]
            close = np.flatnonzero(least <= reach + SAME_PLACE)
            point, item = index.query(points[close], "dwithin", least[close] + SAME_PLACE)
            point, segments = self._segments_of(close[point] + part.start, runs[item])
            measure, gap = self.project(xy[point], segments)
            tied = gap <= least[point - part.start] + SAME_PLACE
            self._choose_feet(feet, point[tied], segments[tied], measure[tied], gap[tied])
        return feet

    def _choose_feet(self, feet: Feet, point: Ints, segment: Ints, measure: Floats, gap: Floats) -> None:
        """One for each point, among those that are equally near. A foot that is all but a vertex becomes that."""
        for vertex in (segment, segment + 1):
            measure = np.where(np.abs(measure - self.measure[vertex]) < ROUNDING, self.measure[vertex], measure)
        line = self.line[segment]
        best = first_of_each(point, -self.capacity[line], *self.point_at(measure).round(2).T)
        feet.put(point[best], Feet(line, measure, gap).take(best))


def _diagonals(low: Floats, high: Floats) -> Shapes:
    """An index looks at extents alone, and a box's diagonal has the same as the box but is made faster."""
    return np.asarray(shapely.linestrings(np.stack([low, high], axis=1)), object)


def ranges(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """The numbers from each start up to its stop, each after the index of its range."""
    counts = stop - start
    owner = np.repeat(np.arange(len(start)), counts)
    return owner, np.arange(len(owner)) + (stop - np.cumsum(counts))[owner]


def chunks(count: int, size: int = _CHUNK) -> Iterator[slice]:
    """Slices that cover so many items, with a chance to cancel before each."""
    for start in range(0, count, size):
        checkpoint()
        yield slice(start, start + size)


def distance(one: Floats, other: Floats) -> Floats:
    return np.hypot(*(one - other).T)


def same_places(xy: Floats, radius: float) -> Ints:
    """A number for each point, shared by points within the radius of each other."""
    distinct, number = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    checkpoint()
    tree = cKDTree(np.column_stack([distinct.real, distinct.imag]), balanced_tree=False, compact_nodes=False)
    checkpoint()
    return pieces(len(distinct), *tree.query_pairs(radius, output_type="ndarray").T)[number]


def first_of_each(group: Ints, *keys: NDArray[Any]) -> Ints:
    """For each group, the index of the member that sorts first by the keys."""
    order = np.lexsort((*keys[::-1], group))
    return order[np.diff(group[order], prepend=-1) != 0]
