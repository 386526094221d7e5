"""The short routes that join ducts, the sides of streets and poles, so that a design can change between them."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..topology.inputs import Shapes
from ..topology.lines import ROUNDING, Lines, distance, ranges
from ..topology.obstacles import Obstacles, straight_lines
from .features import POINTS, nearest_within, parts_of
from .routes import SIDEWALK, TRANSITION, VERGE, RouteRules, Routes, as_lines
from .sides import FLYOVER_REACH

_FRONTAGE = 60.0  # metres from a side within which a building may want a transition of its own
_SPACING = 10.0  # metres within which a duct needs no second transition, except for a home
_OFF_CENTRE = 0.5  # metres by which a duct may lie beyond the middle of a street, and still join the far side


def find_transitions(
    along_streets: Routes,
    ducts: Shapes,
    poles: Floats,
    homes: Floats,
    centre_lines: Shapes,
    flyovers: Shapes,
    obstacles: Obstacles,
    rules: RouteRules,
) -> tuple[Routes, Floats]:
    """The transitions, and the places where a duct touches a side and needs none."""
    side_shapes = along_streets.shapes[along_streets.has_class(SIDEWALK, VERGE)]
    sides = as_lines(side_shapes)
    duct_lines = as_lines(ducts)
    reach = rules.max_transition

    # A client hangs on the nearest line. With a transition right there, it needs no trench to use the duct beyond.
    for_homes = _to_nearest(_to_nearest(homes if len(ducts) else homes[:0], sides, _FRONTAGE)[1], duct_lines, reach)
    for_homes = for_homes[::-1]
    along_ducts = _to_nearest(_stations(duct_lines, rules.crossing_interval), sides, reach)
    of_ducts = np.concatenate([for_homes, _spaced(along_ducts, for_homes)], axis=1)
    of_ducts = of_ducts[:, nearest_within(shapely.points(of_ducts[0]), flyovers, FLYOVER_REACH) < 0]
    ends = np.concatenate([of_ducts, _to_nearest(poles, sides, reach), _to_nearest(poles, duct_lines, reach)], axis=1)
    ends = ends[:, np.sort(np.unique(np.hstack(list(ends)).round(1), axis=0, return_index=True)[1])]

    touching = distance(*ends) <= ROUNDING / 2
    meetings = np.concatenate([ends[0, touching], _meetings(ducts, side_shapes, flyovers)])
    start, end = ends[:, ~touching]
    lines = straight_lines(start, end)
    # To get across a street is the job of a crossing, which has its price.
    inset = (end - start) * np.minimum(_OFF_CENTRE / distance(start, end), 0.4)[:, None]
    crosses_street = Obstacles(centre_lines).block(straight_lines(start + inset, end - inset))
    return Routes.of(lines[~crosses_street & ~obstacles.block(lines)], TRANSITION), meetings


def _to_nearest(xy: Floats, lines: Lines, reach: float) -> Floats:
    """Shape (2, pairs, 2): the places that have a line in reach, and the foot of each on it."""
    if not len(lines):
        return np.zeros((2, 0, 2))
    feet = lines.nearest(xy, reach)
    found = feet.line >= 0
    return np.array([xy[found], lines.point_at(feet.measure[found])])


def _stations(lines: Lines, interval: float) -> Floats:
    """The ends of the lines, then places evenly along them."""
    if not len(lines):
        return np.zeros((0, 2))
    start = lines.measure[lines.first]
    length = lines.measure[lines.last] - start
    count = np.ceil(length / interval).astype(np.int64)
    line, number = ranges(np.ones(len(count), np.int64), count)
    between = lines.point_at(start[line] + number * (length / count)[line])
    return np.concatenate([lines.xy[lines.first], lines.xy[lines.last], between])


def _spaced(ends: Floats, made: Floats) -> Floats:
    """Those of the transitions that have none of the made ones beside them."""
    if not (ends.shape[1] and made.shape[1]):
        return ends
    return ends[:, KDTree(np.hstack(list(made))).query(np.hstack(list(ends)))[0] > _SPACING]


def _meetings(ducts: Shapes, sides: Shapes, flyovers: Shapes) -> Floats:
    """Where ducts cross sides. Near a flyover the duct may be on it, so there they stay apart."""
    duct, side = shapely.STRtree(sides).query(ducts, "crosses")
    points = parts_of(shapely.intersection(ducts[duct], sides[side]), POINTS)[0]
    return shapely.get_coordinates(points[nearest_within(points, flyovers, FLYOVER_REACH) < 0])
