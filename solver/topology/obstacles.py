"""Shapes that a straight line may not pass through."""

from __future__ import annotations

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints
from .inputs import Shapes
from .lines import chunks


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


def straight_lines(start: Floats, end: Floats) -> Shapes:
    return np.asarray(shapely.linestrings(np.stack([start, end], axis=1)), object)
