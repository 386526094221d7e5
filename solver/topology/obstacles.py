"""Shapes that a straight line may not pass through."""

from __future__ import annotations

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints
from .inputs import Shapes
from .lines import chunks, distance

_TOUCH = 0.05  # metres at each end of a lead-in or drop that may lie in an obstacle, such as the wall where it ends


class Obstacles:
    """Polygons or lines. To end on one, or to run along its edge, is not to pass through it."""

    def __init__(self, shapes: Shapes) -> None:
        self.shapes = shapes
        self._index = shapely.STRtree(shapes)

    def near(self, shapes: Shapes, reach: float) -> Shapes:
        """The obstacles within reach of any of the shapes."""
        return self.shapes[np.unique(self._index.query(shapes, "dwithin", reach)[1])]

    def hits(self, lines: Shapes) -> tuple[Ints, Ints]:
        """Each pair of a line and an obstacle that it passes through."""
        found = [np.zeros((2, 0), np.int64)]
        for part in chunks(len(lines)):
            line, obstacle = self._index.query(lines[part], "intersects")
            line += part.start
            through = ~shapely.touches(lines[line], self.shapes[obstacle])
            found.append(np.array([line[through], obstacle[through]]))
        line, obstacle = np.concatenate(found, axis=1)
        return line, obstacle

    def block(self, lines: Shapes) -> Bools:
        return np.isin(np.arange(len(lines)), self.hits(lines)[0])

    def block_from(self, own: Floats, start: Floats, end: Floats) -> Bools:
        """Which straight lines are blocked. An obstacle at a line's `own` place is its building, and does not count."""
        length = distance(start, end)
        long = np.flatnonzero(length > 2 * _TOUCH)
        inset = (end - start)[long] * (_TOUCH / length[long])[:, None]
        line, obstacle = self.hits(straight_lines(start[long] + inset, end[long] - inset))
        is_own = shapely.intersects_xy(self.shapes[obstacle], *own[long[line]].T)
        return np.isin(np.arange(len(start)), long[line[~is_own]])


def straight_lines(start: Floats, end: Floats) -> Shapes:
    return np.asarray(shapely.linestrings(np.stack([start, end], axis=1)), object)
