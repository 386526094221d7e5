"""The routes along streets: their sides, one along each lane, and one over each flyover."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats
from ..core.stopping import checkpoint
from ..topology.inputs import BRIDGE, Shapes
from ..topology.lines import ROUNDING, distance, first_of_each
from ..topology.obstacles import Obstacles, straight_lines
from .barriers import keep_out
from .features import LINES, nearest_within, parts_of
from .roadway import Roadway, cross, heading
from .routes import SIDEWALK, VERGE, Routes, as_lines, degrees_at_ends, ends_of, merged_lines, middles_of, noded
from .streets import Streets

_BUILT_UP = 30.0  # metres from a building within which a side is taken for a sidewalk, where nothing else is known
_OFF_CAP = 0.6  # metres by which smoothing may have moved the outline from where a street ends
_ALONGSIDE = 1.0  # metres from a side within which a lane needs no route of its own
_STUB = 4.0  # metres. A shorter dead end is what is left of a lane that ends beside the street
_GAP = 5.0  # metres across which the loose end of a lane is joined: there a mapped sidewalk or a square lay between
_FLYOVER_GAP = 1.0  # and near a flyover, where what is close in plan may be far below
FLYOVER_REACH = 12.0  # metres from a flyover within which that holds


def side_routes(roadway: Roadway, lanes: Shapes, nodes: Floats, buildings: Shapes) -> Routes:
    """The outline of the roadway, cut at the nodes. Each piece takes the class that its middle has."""
    if not len(roadway.sides):
        return Routes.none()
    caps = _dead_ends(roadway, lanes)
    gap, corner = KDTree(roadway.sides.xy).query(ends_of(caps))
    corners = roadway.sides.xy[corner[gap <= 2 * _OFF_CAP]]
    pieces = noded(Routes.of(roadway.outline, VERGE), np.concatenate([nodes, corners, _bridge_ends(roadway)])).shapes
    middles = middles_of(pieces)
    is_cap = nearest_within(middles, caps, _OFF_CAP) >= 0

    xy = shapely.get_coordinates(middles)
    centre_lines = as_lines(roadway.streets.shapes)
    feet = centre_lines.nearest(xy, np.inf)
    street = centre_lines.feature[feet.line]
    is_right = cross(heading(centre_lines, feet.measure), xy - centre_lines.point_at(feet.measure)) < 0
    mapped = roadway.streets.sidewalks[street, is_right.astype(np.int64)]
    # Without buildings to go by, the dearer of the two is assumed.
    is_built_up = nearest_within(middles, buildings, _BUILT_UP) >= 0 if len(buildings) else True
    route_class = np.where(np.where(np.isnan(mapped), is_built_up, mapped == 1), SIDEWALK, VERGE).astype(object)
    route_class[roadway.streets.level[street] > 0] = BRIDGE
    return Routes.of(pieces[~is_cap], route_class[~is_cap]) + roadway.as_crossings(pieces[is_cap])


def _dead_ends(roadway: Roadway, lanes: Shapes) -> Shapes:
    """The lines across the ends of streets. A street that goes on as a lane has none: its sides lead into that."""
    stretches = as_lines(roadway.stretches)
    end = np.concatenate([stretches.first, stretches.last])
    is_alone = np.bincount(stretches.place[end])[stretches.place[end]] == 1
    goes_on = nearest_within(shapely.points(stretches.xy[end]), lanes, ROUNDING) >= 0
    end = end[is_alone & ~goes_on]
    return roadway.caps(stretches.xy[end], heading(stretches, stretches.measure[end]))


def _bridge_ends(roadway: Roadway) -> Floats:
    """Where the sides step on and off bridges."""
    bridges = as_lines(roadway.streets.shapes[roadway.streets.level > 0])
    if not len(bridges):
        return np.zeros((0, 2))
    ends = roadway.across(bridges, bridges.measure[np.concatenate([bridges.first, bridges.last])])[0].reshape(-1, 2)
    return ends[~np.isnan(ends[:, 0])]


def lane_routes(lanes: Streets, roadway: Roadway, obstacles: Obstacles) -> Routes:
    """The centre lines, up to the sides of streets and the walls of buildings."""
    route_class = np.where(lanes.level > 0, BRIDGE, np.where((lanes.sidewalks == 1).any(axis=1), SIDEWALK, VERGE))
    routes = Routes.none()
    for name in np.unique(route_class).tolist():
        checkpoint()
        shapes = lanes.shapes[route_class == name]
        outside = shapely.difference(shapely.multilinestrings(shapes), roadway.area)
        clear = shapely.difference(outside, keep_out(obstacles, shapes, 0))
        routes += Routes.of(parts_of(clear, LINES)[0], name)
    return routes.take(~_run_along_sides(routes.shapes, roadway))


def _run_along_sides(lanes: Shapes, roadway: Roadway) -> Bools:
    """Such as a cycleway beside the street. The side does for it, and what joined it is joined to that by a gap."""
    is_near = roadway.sides.nearest(shapely.get_coordinates(middles_of(lanes)), _ALONGSIDE).line >= 0
    near = np.flatnonzero(is_near)
    xy, lane = shapely.get_coordinates(shapely.segmentize(lanes[near], _ALONGSIDE), return_index=True)
    farthest = np.full(len(lanes), np.inf)
    farthest[near] = 0
    np.maximum.at(farthest, near[lane], roadway.sides.nearest(xy, _ALONGSIDE).distance)
    leads_away = shapely.length(lanes) < 4 * farthest
    return ~leads_away


def flyover_routes(flyovers: Shapes, roadway: Roadway, obstacles: Obstacles) -> Routes:
    """One route along each. Where it ends in a street, it ends at the first side that it meets from there."""
    flyovers = merged_lines(flyovers[~obstacles.block(flyovers)])
    ends = ends_of(flyovers)
    is_inner = degrees_at_ends(flyovers) > 1
    ends_in_street = (roadway.covers(ends) & ~is_inner).reshape(2, -1)
    routes = []
    for line, (at_start, at_end) in zip(flyovers, ends_in_street.T, strict=True):
        checkpoint()
        if at_start or at_end:
            line = _trimmed(line, at_start, at_end, roadway)
        routes.append(line)
    return Routes.of(parts_of(np.array(routes, object), LINES)[0], BRIDGE)


def _trimmed(line: shapely.LineString, at_start: bool, at_end: bool, roadway: Roadway) -> shapely.Geometry | None:
    flyover = as_lines(np.array([line]))
    west, south, east, north = line.bounds
    segment = roadway.sides.in_boxes(np.array([[west, south]]), np.array([[east, north]]))[1]
    sides = straight_lines(roadway.sides.xy[segment], roadway.sides.xy[segment + 1])
    meetings = flyover.nearest(shapely.get_coordinates(shapely.intersection(line, sides)), np.inf).measure
    if not len(meetings):
        return None
    start = meetings.min() if at_start else flyover.measure[0]
    stop = meetings.max() if at_end else flyover.measure[-1]
    if stop - start <= ROUNDING:
        return None
    return shapely.LineString(flyover.measured.between(np.array([start]), np.array([stop]))[0])


def without_stubs(routes: Routes) -> Routes:
    """Of noded routes."""
    is_loose = (degrees_at_ends(routes.shapes) == 1).reshape(2, -1).any(axis=0)
    return routes.take(~(is_loose & (shapely.length(routes.shapes) < _STUB) & routes.has_class(SIDEWALK, VERGE)))


def gap_routes(routes: Routes, flyovers: Shapes, obstacles: Obstacles) -> Routes:
    """From each loose end of noded routes to the nearest other route, if that is close."""
    loose = np.flatnonzero(degrees_at_ends(routes.shapes) == 1)
    if not len(loose):
        return Routes.none()
    xy = ends_of(routes.shapes)[loose]
    own = loose % len(routes)
    lines = as_lines(routes.shapes)
    end, segment, measure, gap = lines.around(xy, _GAP)
    other = lines.feature[lines.line[segment]]
    near_flyover: Bools = nearest_within(shapely.points(xy), flyovers, FLYOVER_REACH) >= 0
    usable = ~shapely.intersects(routes.shapes[own[end]], routes.shapes[other])
    usable &= ~near_flyover[end] | (gap <= _FLYOVER_GAP)
    usable = np.flatnonzero(usable)
    best = usable[first_of_each(end[usable], gap[usable])]
    start = xy[end[best]]
    foot = lines.point_at(measure[best])
    bridging = replace(routes.take(own[end[best]]), shapes=straight_lines(start, foot))
    # Two loose ends that face each other would be joined twice.
    once = np.unique(((start + foot) / 2).round(1), axis=0, return_index=True)[1]
    once = once[distance(start, foot)[once] > ROUNDING / 2]
    return bridging.take(once[~obstacles.block(bridging.shapes[once])])
