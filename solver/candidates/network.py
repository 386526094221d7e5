"""One network of candidate routes from any mix of streets, poles and ducts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints
from ..core.findings import Finding
from ..core.stopping import checked, checkpoint
from ..core.text import later, metres, tr
from ..model.price_list import DUCT
from ..topology.inputs import Shapes, Snapping
from ..topology.joints import find_joints
from ..topology.lines import first_of_each, same_places
from ..topology.obstacles import Obstacles
from .barriers import obstacles_of
from .crossings import find_crossings
from .features import LINES, POINTS, POLYGONS, Features, SomeFeatures, earlier_twins, nearest_within, parts_of, place_of
from .roadway import Roadway
from .routes import SPAN, RouteRules, Routes, as_lines, ends_of, noded, simplified
from .sides import flyover_routes, gap_routes, lane_routes, side_routes, without_stubs
from .spans import PoleLines
from .streets import Streets, separate_levels
from .transitions import find_transitions
from .vocabulary import BARRIER, MOTORWAY

_SAME_POLE = 0.5  # metres within which two points are one pole
_SCRAP = 200.0  # metres. A detached piece that is shorter is left out, unless it has a duct or a span


@dataclass(frozen=True, eq=False)
class RouteInputs:
    """Any of them may be empty."""

    streets: Streets  # with the motorways and barriers of the same layer
    poles: Features
    ducts: Features
    buildings: Shapes  # valid polygons
    barriers: Shapes  # lines, or valid polygons


def make_routes(inputs: RouteInputs, rules: RouteRules) -> tuple[Routes, list[Finding]]:
    """Routes that meet only at their ends, and what is wrong with the inputs or the result."""
    findings: list[Finding] = []
    streets = _without_doubles(inputs.streets.in_parts(LINES), findings)
    poles = _distinct_poles(inputs.poles.in_parts(POINTS), findings)
    findings += _doubles(inputs.ducts, earlier_twins(inputs.ducts.shapes), later("Both are kept."))
    duct_shapes, duct = parts_of(inputs.ducts.shapes, LINES)
    ducts = Routes(duct_shapes, np.full(len(duct), DUCT, object), duct)
    buildings = parts_of(inputs.buildings, POLYGONS)[0]
    homes = shapely.get_coordinates(shapely.centroid(buildings))

    is_barrier = np.isin(streets.kind, (MOTORWAY, BARRIER))
    in_the_way = streets.take(is_barrier & (streets.level == 0))
    streets = streets.take(~is_barrier)
    barriers = np.concatenate([in_the_way.shapes, inputs.barriers])
    widths = np.concatenate([in_the_way.width, np.zeros(len(inputs.barriers))])
    obstacles = obstacles_of(buildings, barriers, widths, streets, rules.side_margin)
    findings += _blocked(streets, obstacles)

    at_grade, flyovers = separate_levels(streets, rules.side_margin)
    along_streets = _along_streets(at_grade, flyovers, buildings, homes, obstacles, rules)
    pole_lines = PoleLines(poles, rules.max_span, obstacles)
    centre_lines = at_grade.shapes[at_grade.has_sides]
    transitions, meetings = find_transitions(
        along_streets, duct_shapes, pole_lines.xy, homes, centre_lines, flyovers, obstacles, rules
    )
    checkpoint()
    routes = simplified(noded(along_streets + ducts + pole_lines.routes() + transitions, meetings))
    if not len(routes):
        return routes, findings + list(pole_lines.missing_spans(np.arange(len(poles))))

    piece = _pieces(routes)
    at_pole = nearest_within(poles.shapes, routes.shapes, _SAME_POLE)
    pole_piece = np.where(at_pole >= 0, piece[at_pole], piece.max() + 1 + np.arange(len(poles)))
    findings += pole_lines.missing_spans(pole_piece)
    kept = _worth_keeping(routes, piece)
    findings += _detached(routes, piece, kept, pole_piece)
    return routes.take(kept[piece]), findings


def _along_streets(
    streets: Streets, flyovers: Shapes, buildings: Shapes, homes: Floats, obstacles: Obstacles, rules: RouteRules
) -> Routes:
    lanes = streets.take(~streets.has_sides)
    roadway = Roadway(streets.take(streets.has_sides), rules.side_margin, obstacles)
    known_homes = homes if len(homes) else None
    routes = find_crossings(roadway, lanes.shapes, flyovers, known_homes, obstacles, rules.crossing_interval)
    routes += lane_routes(lanes, roadway, obstacles)
    routes += flyover_routes(flyovers, roadway, obstacles)
    routes += side_routes(roadway, lanes.shapes, ends_of(routes.shapes), buildings)
    checkpoint()
    routes = noded(routes)
    routes = noded(routes + gap_routes(routes, flyovers, obstacles))
    return without_stubs(routes)


def _doubles(features: Features, twin: Ints, outcome: str) -> Iterator[Finding]:
    message = later("{feature} lies on {other}. {outcome} Delete one of them, if they are the same.")
    for row in checked(np.flatnonzero(twin >= 0).tolist()):
        yield features.finding("doubled_feature", row, message, other=features.name(twin[row]), outcome=tr(outcome))


def _without_doubles(features: SomeFeatures, findings: list[Finding]) -> SomeFeatures:
    twin = earlier_twins(features.shapes)
    findings += _doubles(features, twin, later("The first is used."))
    return features.take(twin < 0)


def _distinct_poles(poles: Features, findings: list[Finding]) -> Features:
    place = same_places(shapely.get_coordinates(poles.shapes), _SAME_POLE)
    first = first_of_each(place)[place]
    twin = np.where(first == np.arange(len(poles)), -1, first)
    findings += _doubles(poles, twin, later("The first is used."))
    return poles.take(twin < 0)


def _blocked(streets: Streets, obstacles: Obstacles) -> Iterator[Finding]:
    message = later("{feature} runs through a building or along a barrier for {length}, and has no route there.")
    street, obstacle = obstacles.hits(streets.shapes)
    within = shapely.intersection(streets.shapes[street], obstacles.shapes[obstacle])
    length = shapely.length(within)
    for hit in checked(first_of_each(street, -length).tolist()):
        place = place_of(within[hit])
        yield streets.finding("blocked_route", street[hit], message, place, length[hit], length=metres(length[hit]))


def _pieces(routes: Routes) -> Ints:
    """The connected piece of each route, as a design will join them."""
    lines = as_lines(routes.shapes)
    piece = np.zeros(len(routes), np.int64)
    piece[lines.feature] = find_joints(lines, Snapping()).pieces(lines, np.ones(len(lines), bool))
    return piece


def _worth_keeping(routes: Routes, piece: Ints) -> Bools:
    """By piece."""
    length = np.bincount(piece, shapely.length(routes.shapes))
    return (length >= min(_SCRAP, length.max())) | (np.bincount(piece, routes.has_class(DUCT, SPAN)) > 0)


def _detached(routes: Routes, piece: Ints, kept: Bools, pole_piece: Ints) -> Iterator[Finding]:
    """Each piece but the longest, at its gap to that. Pieces that a missing span is listed for are not listed again."""
    length = np.bincount(piece, shapely.length(routes.shapes))
    main = length.argmax()
    told = pole_piece if main in pole_piece else pole_piece[:0]
    loose = np.flatnonzero((piece != main) & ~np.isin(piece, told))
    mainland = routes.shapes[piece == main]
    gaps = shapely.shortest_line(routes.shapes[loose], mainland[nearest_within(routes.shapes[loose], mainland, np.inf)])
    for narrowest in checked(first_of_each(piece[loose], shapely.length(gaps)).tolist()):
        number = piece[loose[narrowest]]
        gap = gaps[narrowest]
        if kept[number]:
            template = later(
                "A piece of {length} of routes is {gap} from the largest here, and is not joined to it. If it is "
                "needed, draw the missing street or duct."
            )
        else:
            template = later("A piece of only {length} of routes is {gap} from the largest here, and is left out.")
        message = tr(template, length=metres(length[number]), gap=metres(gap.length))
        severity = "warning" if kept[number] else "info"
        yield Finding("detached_routes", severity, message, gap.coords[0], "", None, float(length[number]))
