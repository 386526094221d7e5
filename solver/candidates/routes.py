"""Candidate routes, and the steps that make a clean network of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints
from ..model.price_list import DUCT
from ..topology.inputs import BRIDGE, Ducts, Shapes, Texts
from ..topology.lines import ROUNDING, SAME_PLACE, Lines, first_of_each, same_places
from .features import LINES, parts_of

SPAN = "span"
SIDEWALK = "sidewalk"
VERGE = "verge"
CROSSING = "crossing"
MAIN_CROSSING = "main_crossing"
TRANSITION = "transition"
CLASSES = (DUCT, SPAN, SIDEWALK, VERGE, CROSSING, MAIN_CROSSING, BRIDGE, TRANSITION)

_SMOOTHING = 0.3  # metres by which a route may move to lose a vertex. It is less than the clearance from a wall


@dataclass(frozen=True)
class RouteRules:
    """In metres. Docs/routes.md explains each."""

    max_span: float
    crossing_interval: float
    max_transition: float
    side_margin: float


@dataclass(frozen=True, eq=False)
class Routes:
    shapes: Shapes  # single lines
    route_class: Texts
    duct: Ints  # the row of the existing duct that it is a part of, or -1

    @classmethod
    def of(cls, shapes: Shapes, route_class: str | Texts) -> Routes:
        classes = np.broadcast_to(np.asarray(route_class, object), len(shapes))
        return cls(shapes, classes, np.full(len(shapes), -1))

    @classmethod
    def none(cls) -> Routes:
        return cls.of(np.zeros(0, object), "")

    def __len__(self) -> int:
        return len(self.shapes)

    def __add__(self, other: Routes) -> Routes:
        return Routes(
            np.concatenate([self.shapes, other.shapes]),
            np.concatenate([self.route_class, other.route_class]),
            np.concatenate([self.duct, other.duct]),
        )

    def take(self, rows: Ints | Bools) -> Routes:
        return Routes(self.shapes[rows], self.route_class[rows], self.duct[rows])

    def has_class(self, *classes: str) -> Bools:
        return np.isin(self.route_class, classes)


def as_lines(shapes: Shapes) -> Lines:
    """Single lines with one measure along them all. `Lines.feature` is the index of a line's shape."""
    xy, line = shapely.get_coordinates(shapes, return_index=True)
    rows = np.arange(len(shapes))
    return Lines(Ducts(np.full(len(rows), "", object), rows, np.full(len(rows), np.inf), xy, line, rows))


def ends_of(shapes: Shapes) -> Floats:
    """Shape (2 × lines, 2): all first vertices, then all last ones."""
    return shapely.get_coordinates(np.concatenate([shapely.get_point(shapes, 0), shapely.get_point(shapes, -1)]))


def degrees_at_ends(shapes: Shapes) -> Ints:
    """For each of `ends_of`: how many lines end there."""
    node = same_places(ends_of(shapes), ROUNDING)
    return np.bincount(node)[node]


def middles_of(shapes: Shapes) -> Shapes:
    return shapely.line_interpolate_point(shapes, 0.5, normalized=True)


def merged_lines(shapes: Shapes) -> Shapes:
    """The lines joined wherever exactly two of them end."""
    if not len(shapes):
        return shapes
    return parts_of(shapely.line_merge(shapely.multilinestrings(shapes)), LINES)[0]


def noded(routes: Routes, also_at: Floats | None = None) -> Routes:
    """Cut where a route ends on another or shares a vertex with it, so that routes meet only at their ends."""
    lines = as_lines(routes.shapes)
    if not len(lines):
        return Routes.none()
    shared = lines.xy[np.bincount(lines.place)[lines.place] > 1]
    places = np.concatenate([ends_of(routes.shapes), shared, np.zeros((0, 2)) if also_at is None else also_at])
    cuts = lines.around(np.unique(places, axis=0), ROUNDING / 2)[2]

    line = lines.line_at(cuts)
    start = lines.measure[lines.first]
    stop = lines.measure[lines.last]
    cuts = np.sort(cuts[(cuts > start[line] + ROUNDING / 2) & (cuts < stop[line] - ROUNDING / 2)])
    cuts = cuts[np.diff(cuts, prepend=-np.inf) > 2 * SAME_PLACE]
    starts = np.sort(np.concatenate([start, cuts]))
    stops = np.sort(np.concatenate([cuts, stop]))
    xy, piece = lines.measured.between(starts, stops)
    _snap_ends(xy, piece)
    pieces = replace(routes.take(lines.feature[lines.line_at(starts)]), shapes=shapely.linestrings(xy, indices=piece))
    return pieces.take(shapely.length(pieces.shapes) > SAME_PLACE)


def _snap_ends(xy: Floats, line: Ints) -> None:
    """Gives ends that all but coincide the very same coordinates."""
    ends = np.flatnonzero((np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0))
    node = same_places(xy[ends], ROUNDING)
    xy[ends] = xy[ends[first_of_each(node)]][node]


def simplified(routes: Routes) -> Routes:
    """Noded routes without needless nodes and vertices. Existing ducts and spans stay as they are."""
    junctions = ends_of(routes.shapes)[degrees_at_ends(routes.shapes) > 2]
    merging = (SIDEWALK, VERGE, BRIDGE, CROSSING, MAIN_CROSSING)
    result = routes.take(~routes.has_class(*merging))
    for route_class in merging:
        result += Routes.of(merged_lines(routes.shapes[routes.has_class(route_class)]), route_class)
    result = noded(result, junctions)
    smooth = shapely.simplify(result.shapes, _SMOOTHING)
    return replace(result, shapes=np.where(result.has_class(*merging), smooth, result.shapes))
