"""Where a lead-in runs: from a spot, or from the wall of its building, to its foot on a duct."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from .inputs import SAME_SPOT, Shapes
from .lines import SAME_PLACE, Feet, Lines, chunks, distance, first_of_each, ranges
from .obstacles import Obstacles

_AS_NEAR = 0.1  # metres within which the middle of a wall is as near to the duct as its corner
_FOOT_STEP = 2.0  # metres between the feet that are tried for a lead-in that an obstacle blocks
_DETOURS = (10.0, 40.0, np.inf)  # metres by which it may grow, in each round of that search
_SEARCHED = 200  # lead-ins between two chances to cancel


@dataclass(frozen=True, eq=False)
class Spots:
    """Distinct places that hang on the ducts. The steps below move their feet, and some move the spots too."""

    xy: Floats
    feet: Feet
    outline: Shapes  # of the building whose wall the spot is on, or None
    middle: Floats  # of that building, or else the spot itself


def on_walls(lines: Lines, middle: Floats, outlines: Shapes, usable: Bools) -> Floats:
    """For each building the place on its wall that is nearest to a usable line. Without an outline, its middle."""
    xy = middle.copy()
    walled = np.flatnonzero(~shapely.is_missing(outlines) & ~np.isnan(middle[:, 0]))
    segments = lines.segments[usable[lines.line[lines.segments]]]
    if not len(walled):
        return xy
    index = shapely.STRtree(lines.shapes(segments, segments + 1))
    for part in chunks(len(walled)):
        building = walled[part]
        nearest = index.geometries[index.query_nearest(outlines[building], all_matches=False)[1]]
        shortest = shapely.shortest_line(outlines[building], nearest)
        # Along a wall that is parallel to the duct every place is the nearest. Then it is the one before the middle.
        facing = shapely.points(lines.point_at(lines.nearest(middle[building], np.inf, usable).measure))
        central = shapely.shortest_line(outlines[building], facing)
        chosen = np.where(shapely.length(central) <= shapely.length(shortest) + _AS_NEAR, central, shortest)
        xy[building] = shapely.get_coordinates(chosen)[::2]
    return xy


def move_to_usable(lines: Lines, spots: Spots, movable: Bools, usable: Bools, reach: float, detour: float) -> None:
    """The spots on other lines go to the nearest usable one, where it is in reach and within the detour."""
    astray = np.flatnonzero(movable & ~usable[spots.feet.line])
    found = lines.nearest(spots.xy[astray], reach, usable)
    taken = (found.line >= 0) & (found.distance <= spots.feet.distance[astray] + detour + SAME_PLACE)
    spots.feet.put(astray[taken], found.take(taken))


def keep_earlier(lines: Lines, spots: Spots, movable: Bools, usable: Bools, reach: float, earlier: Floats) -> Bools:
    """Puts the spots that had a lead-in back on its foot, if a usable line still passes there. Tells which moved."""
    moved = np.zeros(len(spots.xy), bool)
    if not len(earlier):
        return moved
    gap, lead_in = KDTree(earlier[:, 0]).query(spots.xy, distance_upper_bound=SAME_SPOT)
    known = np.flatnonzero(np.isfinite(gap) & movable)
    found = lines.nearest(earlier[lead_in[known], 1], SAME_SPOT, usable)
    foot = lines.point_at(found.measure)
    length = distance(spots.xy[known], foot)
    is_elsewhere = distance(foot, lines.point_at(spots.feet.measure[known])) > SAME_SPOT
    taken = (found.line >= 0) & is_elsewhere & (length <= reach + SAME_PLACE)
    spots.feet.put(known[taken], Feet(found.line, found.measure, length).take(taken))
    moved[known[taken]] = True
    return moved


def avoid_obstacles(
    lines: Lines, spots: Spots, movable: Bools, usable: Bools, reach: float, obstacles: Obstacles | None
) -> Bools:
    """Gives each blocked lead-in the nearest foot from which it is clear. Tells the spots that have none in reach."""
    obstructed = np.zeros(len(spots.xy), bool)
    if obstacles is None:
        return obstructed
    tested = np.flatnonzero(movable)
    foot = lines.point_at(spots.feet.measure[tested])
    obstructed[tested] = obstacles.block_from(spots.middle[tested], spots.xy[tested], foot)
    for detour in _DETOURS:
        blocked = np.flatnonzero(obstructed)
        for part in chunks(len(blocked), _SEARCHED):
            radius = np.minimum(spots.feet.distance[blocked[part]] + detour, reach)
            obstructed[_move_to_clear_feet(lines, spots, blocked[part], radius, usable, obstacles)] = False
    return obstructed


def _move_to_clear_feet(
    lines: Lines, spots: Spots, blocked: Ints, radius: Floats, usable: Bools, obstacles: Obstacles
) -> Ints:
    """Tries feet all along the usable lines within each spot's radius. Returns the spots that have a clear one."""
    has_wall = ~shapely.is_missing(spots.outline[blocked])
    shapes = np.where(has_wall, spots.outline[blocked], shapely.points(spots.xy[blocked]))
    bounds = shapely.bounds(shapes)
    which, segment = lines.in_boxes(bounds[:, :2] - radius[:, None], bounds[:, 2:] + radius[:, None])
    on_usable = usable[lines.line[segment]]
    which = which[on_usable]
    segment = segment[on_usable]

    # The feet lie in steps to both sides of the place that is nearest to the spot, so that one is tried too.
    nearest = lines.project(spots.xy[blocked[which]], segment)[0]
    start = lines.measure[segment]
    stop = lines.measure[segment + 1]
    farthest = radius[which] + np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T)[which]
    behind = np.ceil(np.minimum(nearest - start, farthest) / _FOOT_STEP).astype(np.int64)
    ahead = np.ceil(np.minimum(stop - nearest, farthest) / _FOOT_STEP).astype(np.int64)
    pair, steps = ranges(-behind, ahead + 1)
    measure = np.clip(nearest[pair] + steps * _FOOT_STEP, start[pair], stop[pair])
    which = which[pair]
    foot = lines.point_at(measure)

    entry = shapely.get_coordinates(shapely.shortest_line(shapes[which], shapely.points(foot)))[::2]
    length = distance(entry, foot)
    clear = np.flatnonzero(length <= radius[which] + SAME_PLACE)
    clear = clear[~obstacles.block_from(spots.middle[blocked[which[clear]]], entry[clear], foot[clear])]
    best = clear[first_of_each(which[clear], length[clear].round(3), *foot[clear].round(2).T)]
    freed = blocked[which[best]]
    spots.xy[freed] = entry[best]
    spots.feet.put(freed, Feet(lines.line[segment[pair[best]]], measure[best], length[best]))
    return freed


def stand_on_route(lines: Lines, spots: Spots, sites: Bools, reach: float, earlier: Floats) -> None:
    """A site so near its duct moves onto it: the cable then passes through it, and needs no spur.

    It stays where it is if an earlier design has a lead-in to it.
    """
    on_route = sites & (spots.feet.line >= 0) & (spots.feet.distance <= reach)
    if len(earlier):
        on_route &= KDTree(earlier[:, 0]).query(spots.xy)[0] > SAME_SPOT
    spots.xy[on_route] = lines.point_at(spots.feet.measure[on_route])
