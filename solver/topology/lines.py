"""The ducts as clean lines, with one measure that runs along all of them in turn.

A place on a duct is a single number on that measure, so places can be sorted, compared and cut between.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints
from ..graphs.forest import pieces
from .inputs import Ducts

SAME_PLACE = 0.001  # metres
ROUNDING = 0.02  # metres: what saving in another CRS or format may move a point by
_CHUNK = 20_000  # items between two chances to cancel


@dataclass(frozen=True, eq=False)
class Feet:
    """The nearest place on a duct to each of some points."""

    line: Ints  # -1 where there is none in reach
    measure: Floats
    distance: Floats


class Lines:
    """Repeated vertices and lines without length are gone. A segment has the number of its first vertex."""

    def __init__(self, ducts: Ducts, check: Callable[[], None]) -> None:
        self.ducts, self.check = ducts, check
        place = same_places(ducts.xy, SAME_PLACE)
        check()
        moved = np.flatnonzero((np.diff(place, prepend=-1) != 0) | (np.diff(ducts.line, prepend=-1) != 0))
        kept = moved[np.bincount(ducts.line[moved])[ducts.line[moved]] > 1]
        numbers, self.first, self.line = np.unique(ducts.line[kept], return_index=True, return_inverse=True)
        self.last = np.append(self.first[1:], len(kept))[: len(numbers)] - 1
        self.xy, self.place = ducts.xy[kept], place[kept]
        self.feature = ducts.feature[numbers]
        self.capacity = ducts.capacity[self.feature]
        self.segments = np.flatnonzero(np.diff(self.line) == 0)
        steps = np.ones(len(kept))  # one metre from each line to the next keeps them apart
        steps[self.segments + 1] = distance(self.xy[self.segments], self.xy[self.segments + 1])
        self.measure = np.cumsum(steps)
        self.shapes = np.concatenate(
            [
                np.zeros(0, object),
                *(self._segment_shapes(self.segments[part]) for part in self.chunks(len(self.segments))),
            ]
        )
        self.index = shapely.STRtree(self.shapes)

    def __len__(self) -> int:
        return len(self.first)

    def chunks(self, count: int) -> Iterator[slice]:
        for start in range(0, count, _CHUNK):
            self.check()
            yield slice(start, start + _CHUNK)

    def _segment_shapes(self, segments: Ints) -> NDArray[Any]:
        return shapely.linestrings(np.stack([self.xy[segments], self.xy[segments + 1]], axis=1))

    def line_at(self, measure: Floats) -> Ints:
        return self.line[np.searchsorted(self.measure, measure + SAME_PLACE, side="right") - 1]

    def point_at(self, measure: Floats) -> Floats:
        return np.column_stack([np.interp(measure, self.measure, axis) for axis in self.xy.T])

    def project(self, xy: Floats, segments: Ints) -> tuple[Floats, Floats]:
        """The measure of each point's nearest place on its segment, and the distance to it."""
        start, step = self.xy[segments], self.xy[segments + 1] - self.xy[segments]
        length = np.hypot(*step.T)
        along = np.clip(((xy - start) * step).sum(axis=1) / length, 0, length)
        return self.measure[segments] + along, distance(xy, start + step * (along / length)[:, None])

    def around(self, xy: Floats, radius: float) -> tuple[Ints, Ints, Floats, Floats]:
        """Every (point, segment, measure, distance) within a radius."""
        found = [np.zeros((2, 0), np.int64)]
        for part in self.chunks(len(xy)):
            boxes = shapely.box(*(xy[part] - radius).T, *(xy[part] + radius).T)
            found.append(self.index.query(boxes) + np.array([[part.start], [0]]))
        point, item = np.concatenate(found, axis=1)
        measure, gap = self.project(xy[point], self.segments[item])
        near = gap <= radius
        return point[near], self.segments[item[near]], measure[near], gap[near]

    def nearest(self, xy: Floats, reach: float, usable: NDArray[np.bool_] | None = None) -> Feet:
        """Feet on the `usable` lines. Ties go to the roomier duct, then by place, never by feature order."""
        feet = Feet(np.full(len(xy), -1), np.zeros(len(xy)), np.full(len(xy), np.inf))
        if not len(xy):
            return feet
        items = np.arange(len(self.segments)) if usable is None else np.flatnonzero(usable[self.line[self.segments]])
        index = self.index if len(items) == len(self.segments) else shapely.STRtree(self.shapes[items])
        for part in self.chunks(len(xy) if len(items) else 0):
            points = shapely.points(xy[part])
            least = index.query_nearest(points, return_distance=True, all_matches=False)[1]
            close = np.flatnonzero(least <= reach + SAME_PLACE)
            point, item = index.query(points[close], "dwithin", least[close] + SAME_PLACE)
            point, segments = close[point] + part.start, self.segments[items[item]]
            measure, gap = self.project(xy[point], segments)
            for vertex in (segments, segments + 1):
                measure = np.where(np.abs(measure - self.measure[vertex]) < ROUNDING, self.measure[vertex], measure)
            line, place = self.line[segments], self.point_at(measure).round(2)
            best = first_of_each(point, -self.capacity[line], *place.T)
            chosen = point[best]
            feet.line[chosen], feet.measure[chosen], feet.distance[chosen] = line[best], measure[best], gap[best]
        return feet

    def between(self, start: Floats, stop: Floats) -> tuple[Floats, Ints]:
        """The vertices from each `start` up to its `stop`, and the index of the stretch that each belongs to."""
        low = np.searchsorted(self.measure, start + SAME_PLACE / 2, side="right")
        counts = np.maximum(np.searchsorted(self.measure, stop - SAME_PLACE / 2) - low, 0) + 2
        stretch, first = np.repeat(np.arange(len(start)), counts), np.cumsum(counts) - counts
        xy = self.xy[np.clip(np.arange(len(stretch)) + (low - first - 1)[stretch], 0, len(self.xy) - 1)]
        xy[first], xy[first + counts - 1] = self.point_at(start), self.point_at(stop)
        return xy, stretch


def distance(one: Floats, other: Floats) -> Floats:
    return np.hypot(*(one - other).T)


def same_places(xy: Floats, radius: float) -> Ints:
    """A number for each point, shared by points within the radius of each other."""
    distinct, number = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    tree = cKDTree(np.column_stack([distinct.real, distinct.imag]), balanced_tree=False, compact_nodes=False)
    return pieces(len(distinct), *tree.query_pairs(radius, output_type="ndarray").T)[number]


def first_of_each(group: Ints, *keys: NDArray[Any]) -> Ints:
    """For each group, the index of the member that sorts first by the keys."""
    order = np.lexsort((*keys[::-1], group))
    return order[np.diff(group[order], prepend=-1) != 0]
