"""Which points lie in which areas."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from ..core.arrays import Floats, Ints
from .lines import ROUNDING, first_of_each


def area_of_points(shapes: Any, xy: Floats) -> Ints:
    """The polygon of each point, or -1. On a border or in an overlap it is the smallest, then the first."""
    placed = np.flatnonzero(~np.isnan(xy[:, 0]))
    area, point = shapely.STRtree(shapely.points(xy[placed])).query(shapes, "dwithin", ROUNDING)
    best = first_of_each(point, shapely.area(shapes).round()[area], area)
    result = np.full(len(xy), -1)
    result[placed[point[best]]] = area[best]
    return result


def points_in(shape: Any, xy: Floats) -> Ints:
    """Those inside a polygon or on its border."""
    west, south, east, north = shapely.bounds(shape) + ROUNDING * np.array([-1, -1, 1, 1])
    near = np.flatnonzero((west <= xy[:, 0]) & (xy[:, 0] <= east) & (south <= xy[:, 1]) & (xy[:, 1] <= north))
    return near[np.sort(shapely.STRtree(shapely.points(xy[near])).query(shape, "dwithin", ROUNDING))]
