"""Where a cable may change from one side of a street to the other."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.stopping import checked
from ..topology.inputs import Shapes
from ..topology.lines import ROUNDING, Lines, distance, first_of_each, ranges
from ..topology.obstacles import Obstacles, straight_lines
from .features import LINES, parts_of
from .roadway import Roadway
from .routes import Routes, as_lines, ends_of, merged_lines

# Metres from a junction at which a crossing is tried. The first that is clear of the other streets is taken.
_SETBACKS = np.array([3, 4, 5, 6, 7, 8.5, 10, 13, 17, 22, 28])
_EXCESS = 1.0  # metres by which that crossing may be longer than the shortest that was tried
_CORNER = 1.5  # metres within which its ends move to a corner, so that the crossings of a junction share their nodes
_TWIN = 6.0  # metres within which a second crossing of the same street is needless
_TWIN_OF_WIDE = 0.7  # or this part of its length, if that is more
_RIVAL = 15.0  # metres within which one that is much shorter makes it needless, as where a street flares
_MUCH_SHORTER = 0.75
_PARALLEL = 0.8  # the least cosine between two crossings of the same street
_FRONTAGE = 60.0  # metres from a street within which a building may want a crossing
_RURAL_STEP = 5  # where no building stands, only every fifth crossing is made
_LONGEST_PATH = 30.0  # metres of a path within the roadway that still count as crossing it
_FLYOVER_GAP = 1.0  # metres that a crossing keeps from a flyover, which would otherwise be snapped to its ends


def find_crossings(
    roadway: Roadway, lanes: Shapes, flyovers: Shapes, homes: Floats | None, obstacles: Obstacles, interval: float
) -> Routes:
    """At junctions, where lanes cross, and at intervals. `homes` is None if the buildings are not known."""
    stretches = as_lines(roadway.stretches)
    if not len(stretches) or not len(roadway.sides):
        return Routes.none()
    fixed = np.concatenate([_at_junctions(roadway, stretches), _of_lanes(roadway, lanes)], axis=1)
    ends = np.concatenate([fixed, _at_intervals(roadway, stretches, homes, interval)], axis=1)
    spacing = np.where(np.arange(ends.shape[1]) < fixed.shape[1], _TWIN, max(_TWIN, interval / 3))
    spacing = np.maximum(spacing, _TWIN_OF_WIDE * distance(*ends))
    lines = straight_lines(*ends)
    usable = ~obstacles.block(lines) & (distance(*ends) > ROUNDING)
    index = shapely.STRtree(lines)
    streets = roadway.streets
    usable[index.query(flyovers, "dwithin", _FLYOVER_GAP)[1]] = False
    usable[index.query(streets.shapes[streets.is_roundabout | (streets.level > 0)], "crosses")[1]] = False
    usable[usable] = ~_beside_shorter(ends[:, usable])
    return roadway.as_crossings(lines[usable][_without_twins(ends[:, usable], spacing[usable])])


def _at_junctions(roadway: Roadway, stretches: Lines) -> Floats:
    """One across each arm, in the shape (2, crossings, 2)."""
    end = np.concatenate([stretches.first, stretches.last])
    inward = np.repeat([1, -1], len(stretches))
    length = np.tile(stretches.measure[stretches.last] - stretches.measure[stretches.first], 2)
    # A dead end lies on the outline, and is crossed by it.
    is_junction = roadway.sides.nearest(stretches.xy[end], 1.0).line < 0
    arm, attempt = np.nonzero(is_junction[:, None] & (length[:, None] > _SETBACKS))
    measure = stretches.measure[end[arm]] + inward[arm] * _SETBACKS[attempt]
    ends, is_square = roadway.across(stretches, measure)
    street = roadway.street_at(stretches.point_at(measure))
    width = np.where(is_square, distance(*ends), np.inf)
    least = np.full(len(end), np.inf)
    np.minimum.at(least, arm, width)
    is_clear = np.isfinite(width) & (width <= np.maximum(least[arm], 2 * roadway.offsets[street]) + _EXCESS)
    clear = np.flatnonzero(is_clear)
    ends = ends[:, clear[first_of_each(arm[clear], attempt[clear])]]
    gap, corner = KDTree(roadway.sides.xy).query(ends)
    return np.where((gap <= _CORNER)[:, :, None], roadway.sides.xy[corner], ends)


def _of_lanes(roadway: Roadway, lanes: Shapes) -> Floats:
    """From where a lane enters the roadway to where it leaves on the other side."""
    within = shapely.intersection(shapely.MultiLineString(list(lanes)), roadway.area)
    paths = merged_lines(parts_of(within, LINES)[0])
    ends = ends_of(paths[shapely.length(paths) <= _LONGEST_PATH])
    on_side = (roadway.sides.nearest(ends, ROUNDING).line >= 0).reshape(2, -1)
    ends = ends.reshape(2, -1, 2)[:, on_side.all(axis=0)]
    ends = ends[:, roadway.sides.nearest(ends.mean(axis=0), 1.0).line < 0]  # or it runs along a dead end
    crossing = shapely.STRtree(roadway.stretches).query(straight_lines(*ends), "intersects")[0]
    return ends[:, np.unique(crossing)]


def _at_intervals(roadway: Roadway, stretches: Lines, homes: Floats | None, interval: float) -> Floats:
    """Evenly along each stretch, then moved to face a home: its lead-in then needs no trench along its own side."""
    start = stretches.measure[stretches.first]
    length = stretches.measure[stretches.last] - start
    count = np.ceil(length / interval).astype(np.int64)
    stretch, number = ranges(np.ones(len(count), np.int64), count)
    measure = start[stretch] + number * (length / count)[stretch]
    if homes is not None:
        feet = stretches.nearest(homes, _FRONTAGE)
        fronts = np.sort(np.concatenate([[-np.inf, np.inf], feet.measure[feet.line >= 0]]))
        after = np.searchsorted(fronts, measure)
        front = np.where(fronts[after] - measure < measure - fronts[after - 1], fronts[after], fronts[after - 1])
        away = np.where(np.abs(front - start[stretch] - length[stretch] / 2) <= length[stretch] / 2, front, np.inf)
        away = np.abs(away - measure)
        wanted = (away <= interval) | (number % _RURAL_STEP == 0)
        measure = np.where(away <= interval / 3, front, measure)[wanted]
    ends, is_square = roadway.across(stretches, measure)
    return ends[:, is_square]


def _parallel_pairs(ends: Floats, reach: float) -> tuple[Ints, Ints, Bools]:
    """The earlier and the later of each two crossings whose middles are within reach, and whether they are parallel."""
    direction = (ends[1] - ends[0]) / distance(*ends)[:, None]
    earlier, later = KDTree(ends.mean(axis=0)).query_pairs(reach, output_type="ndarray").T
    return earlier, later, np.abs((direction[earlier] * direction[later]).sum(axis=1)) >= _PARALLEL


def _beside_shorter(ends: Floats) -> Bools:
    earlier, later, is_parallel = _parallel_pairs(ends, _RIVAL)
    one = np.concatenate([earlier[is_parallel], later[is_parallel]])
    rival = np.concatenate([later[is_parallel], earlier[is_parallel]])
    length = distance(*ends)
    return np.isin(np.arange(len(length)), one[length[rival] <= _MUCH_SHORTER * length[one]])


def _without_twins(ends: Floats, spacing: Floats) -> Bools:
    """Which crossings to keep: none that cuts an earlier one, or runs beside one within its own spacing."""
    middle = ends.mean(axis=0)
    lines = straight_lines(*ends)
    earlier, later, is_parallel = _parallel_pairs(ends, spacing.max(initial=0))
    is_near = distance(middle[earlier], middle[later]) <= spacing[later]
    clash = (is_parallel & is_near) | shapely.crosses(lines[earlier], lines[later])
    kept = np.ones(len(middle), bool)
    for one, other in checked(sorted(zip(earlier[clash].tolist(), later[clash].tolist(), strict=True))):
        if kept[one]:
            kept[other] = False
    return kept
