"""The area that the streets cover. Its outline is their sides, joined at every corner.

Taking the outline of one area, in place of two lines beside each street, settles junctions of any shape, roundabouts
and dual carriageways alike.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints
from ..core.stopping import checkpoint
from ..topology.inputs import Shapes
from ..topology.lines import ROUNDING, Lines, chunks, same_places
from ..topology.obstacles import Obstacles, straight_lines
from .barriers import keep_out
from .features import LINES, POLYGONS, nearest_within, parts_of
from .routes import CROSSING, MAIN_CROSSING, Routes, as_lines, merged_lines
from .streets import Streets
from .vocabulary import MAIN

_SMOOTHING = 0.4  # metres by which the outline may move to lose a vertex
_ISLAND_WIDTH = 10.0  # metres. Unbuilt ground between streets that is narrower is a median or a traffic island
_LARGEST_ROUNDABOUT = 8_000.0  # square metres, or 100 m across. A larger ring is a street around a block
_FARTHEST_SIDE = 25.0  # metres from a centre line within which a side is looked for, beyond the street's own offset
_SQUARE = 0.4  # the largest cosine between a line across the street and the side that it meets: about 66 degrees
_RAYS = 5_000  # between two chances to cancel


class Roadway:
    def __init__(self, streets: Streets, margin: float, obstacles: Obstacles) -> None:
        """The streets all have sides, and join whatever they touch."""
        self.streets = streets
        self.offsets = streets.offsets(margin)
        area = shapely.union_all(np.concatenate([self._strips(), self._junctions(), self._roundabouts()]))
        checkpoint()
        area = _without_islands(shapely.simplify(area, _SMOOTHING, preserve_topology=False), obstacles)
        checkpoint()
        # Where a building stands in the way, the side goes round it in the street.
        area = shapely.difference(area, keep_out(obstacles, streets.shapes, 2 * self.offsets.max(initial=0)))
        checkpoint()
        parts = parts_of(area, POLYGONS)[0]
        parts = parts[np.unique(shapely.STRtree(streets.shapes).query(parts, "intersects")[0])]
        self.area = shapely.MultiPolygon(list(parts))
        self.outline = parts_of(shapely.boundary(parts), LINES)[0]
        self.sides = as_lines(self.outline)
        shapely.prepare(self.area)

    def _strips(self) -> Shapes:
        return shapely.buffer(self.streets.shapes, self.offsets, cap_style="flat", join_style="mitre", mitre_limit=1.5)

    def _junctions(self) -> Shapes:
        """Strips end square, and leave a wedge open where they meet at an angle. These patches fill it."""
        lines = as_lines(self.streets.shapes)
        if not len(lines):
            return np.zeros(0, object)
        end = np.concatenate([lines.first, lines.last])
        inward = _unit(lines.xy[np.concatenate([lines.first + 1, lines.last - 1])] - lines.xy[end])
        aside = _left_of(inward) * np.tile(self.offsets[lines.feature], 2)[:, None]
        corners = lines.xy[end, None] + np.stack([aside, -aside, inward], axis=1)
        node = np.repeat(same_places(lines.xy[end], ROUNDING), 3)
        order = np.argsort(node, kind="stable")
        patches = shapely.convex_hull(shapely.multipoints(corners.reshape(-1, 2)[order], indices=node[order]))
        return parts_of(patches[np.bincount(node) > 3], POLYGONS)[0]

    def _roundabouts(self) -> Shapes:
        rings = shapely.polygonize(self.streets.shapes[self.streets.is_roundabout])
        islands = parts_of(rings, POLYGONS)[0]
        return islands[shapely.area(islands) <= _LARGEST_ROUNDABOUT]

    @cached_property
    def stretches(self) -> Shapes:
        """The centre lines from one junction to the next."""
        return merged_lines(parts_of(shapely.union_all(self.streets.shapes), LINES)[0])

    def street_at(self, xy: Floats) -> Ints:
        return nearest_within(shapely.points(xy), self.streets.shapes, np.inf)

    def covers(self, xy: Floats) -> Bools:
        return np.asarray(shapely.contains_xy(self.area, *xy.T))

    def as_crossings(self, lines: Shapes) -> Routes:
        """Lines across the roadway, each with the class of the largest street that it meets."""
        is_main = nearest_within(lines, self.streets.shapes[self.streets.kind == MAIN], 2 * _SMOOTHING) >= 0
        return Routes.of(lines, np.where(is_main, MAIN_CROSSING, CROSSING).astype(object))

    def across(self, lines: Lines, measure: Floats) -> tuple[Floats, Bools]:
        """From places on centre lines, square to them, to the side on the left and on the right.

        Returns those two ends, in the shape (2, places, 2) and NaN where there is no side, and whether both are met
        squarely. They are not within a junction, where the line would run into the mouth of another street.
        """
        xy = lines.point_at(measure)
        left = _left_of(heading(lines, measure))
        reach = _FARTHEST_SIDE + self.offsets.max(initial=0)
        ends = np.full((2, len(xy), 2), np.nan)
        is_square = self.covers(xy)
        for part in chunks(len(xy), _RAYS):
            for side, direction in enumerate((left[part], -left[part])):
                metres, cosine = self._first_hit(xy[part], direction, reach)
                ends[side, part] = xy[part] + direction * metres[:, None]
                is_square[part] &= cosine <= _SQUARE
        return ends, is_square

    def _first_hit(self, xy: Floats, direction: Floats, reach: float) -> tuple[Floats, Floats]:
        """How far each ray goes to the outline, and the cosine of the angle at which it meets it; or NaN."""
        far = xy + reach * direction
        ray, segment = self.sides.in_boxes(np.minimum(xy, far), np.maximum(xy, far))
        start = self.sides.xy[segment] - xy[ray]
        step = self.sides.xy[segment + 1] - self.sides.xy[segment]
        with np.errstate(divide="ignore", invalid="ignore"):
            along_ray = cross(start, step) / cross(direction[ray], step)
            along_segment = cross(start, direction[ray]) / cross(direction[ray], step)
        hits = np.flatnonzero((along_ray > 0) & (along_ray <= reach) & (along_segment >= 0) & (along_segment <= 1))
        hits = hits[np.argsort(-along_ray[hits])]  # the nearest is written last
        metres = np.full(len(xy), np.nan)
        cosine = np.full(len(xy), np.nan)
        metres[ray[hits]] = along_ray[hits]
        cosine[ray[hits]] = np.abs((_unit(step[hits]) * direction[ray[hits]]).sum(axis=1))
        return metres, cosine

    def caps(self, xy: Floats, direction: Floats) -> Shapes:
        """The lines with which the outline closes streets that end at these places."""
        aside = _left_of(direction) * self.offsets[self.street_at(xy), None]
        return straight_lines(xy + aside, xy - aside)


def _without_islands(area: shapely.Geometry, obstacles: Obstacles) -> shapely.Geometry:
    filled = []
    for polygon in parts_of(area, POLYGONS)[0]:
        checkpoint()
        rings = shapely.get_rings(polygon)
        holes = shapely.polygons(rings[1:])
        is_block = ~shapely.is_empty(shapely.buffer(holes, -_ISLAND_WIDTH / 2, quad_segs=1)) | obstacles.block(holes)
        filled.append(shapely.Polygon(rings[0], list(rings[1:][is_block])))
    return shapely.union_all(filled)


def heading(lines: Lines, measure: Floats) -> Floats:
    """The direction of the lines at these places, taken over a metre each way."""
    line = lines.line_at(measure)
    behind = np.maximum(measure - 1, lines.measure[lines.first[line]])
    ahead = np.minimum(measure + 1, lines.measure[lines.last[line]])
    return _unit(lines.point_at(ahead) - lines.point_at(behind))


def cross(one: Floats, other: Floats) -> Floats:
    """Positive where the other vector points to the left of the one."""
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]


def _unit(vectors: Floats) -> Floats:
    return vectors / np.hypot(*vectors.T).clip(1e-9)[:, None]


def _left_of(vectors: Floats) -> Floats:
    return np.column_stack([-vectors[:, 1], vectors[:, 0]])
