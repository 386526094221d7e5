"""Who is served from where: the homes, the bill and the polygon of each site and of each terminal.

A site is the last OLT, hub or cabinet that splits a home's light. A polygon is the ground that is nearer to the box's
own homes, drops and cables than to another's.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..core.arrays import Bools, Floats, Ints, ranks
from ..core.stopping import checkpoint
from .bill import Line
from .evaluator import Evaluation
from .records import Box
from .territories import settlements, territories, thinned

_SPACING = 8.0  # metres between the points that stand for a line, and the least from those to a home
_SAME_PLACE = 0.005  # metres
_LARGEST_FILLED_HOLE = 10_000.0  # square metres: a block without homes. A field or a park stays out


@dataclass(frozen=True)
class SiteBill:
    box: Box | None  # None for the clients of a drawn design that no light reaches
    new_homes: int
    lines: list[Line]


@dataclass(frozen=True)
class ServiceArea:
    box: Box
    level: Literal["site", "terminal"]
    homes: int  # built and new
    cost: float  # its homes' part of the total
    shape: Any


@dataclass(frozen=True, eq=False)
class ServicePoints:
    """The service areas of one group before they are drawn, and the points that they are drawn around.

    An owner is the ids of a site's box and of a terminal's, either of which may be 0.
    """

    areas: list[ServiceArea]  # without shapes
    xy: Floats
    owners: Ints
    is_home: Bools  # or else it lies on a drop or a cable


def site_bills(evaluation: Evaluation) -> list[SiteBill]:
    """They add up to the total. What serves several sites is shared by the homes that use it."""
    assets = evaluation.assets
    sites = evaluation.serving_boxes[0]
    homes = np.bincount(sites, [row.new_homes for row in assets.clients])
    bills = sorted(evaluation.bills_by(sites).items())
    return [SiteBill(assets.box.get(site), int(homes[site]), lines) for site, lines in bills]


def service_areas(evaluation: Evaluation) -> list[ServiceArea]:
    """The sites, and then the terminals. The paper's model has neither."""
    if not evaluation.terms.has_terminals:
        return []
    return drawn_areas([service_points(evaluation)])


def drawn_areas(groups: Sequence[ServicePoints]) -> list[ServiceArea]:
    """All groups are drawn together, since they may border on each other."""
    shapes = _shapes(groups)
    areas = sorted((area for group in groups for area in group.areas), key=lambda area: area.level)
    return [replace(area, shape=shapes.get((area.level, area.box.encl_id))) for area in areas]


def service_points(evaluation: Evaluation) -> ServicePoints:
    home_xy, home_owners = _home_points(evaluation)
    line_xy, line_owners = _line_points(evaluation)
    kept = thinned(line_xy, _SPACING)
    xy = np.concatenate([home_xy, line_xy[kept]])
    owners = np.concatenate([home_owners, line_owners[kept]]).astype(np.int32)
    return ServicePoints(_undrawn_areas(evaluation), xy, owners, np.arange(len(xy)) < len(home_xy))


def _undrawn_areas(evaluation: Evaluation) -> list[ServiceArea]:
    clients = evaluation.assets.clients
    shares = evaluation.shares(evaluation.is_paid)
    homes = Counter[tuple[Literal["site", "terminal"], int]]()
    costs: dict[tuple[str, int], float] = defaultdict(float)
    for row, site, share in zip(clients, evaluation.serving_boxes[0].tolist(), shares.tolist(), strict=True):
        homes["site", site] += row.served[0]
        costs["site", site] += share
    light = evaluation.light
    per_fiber = shares / np.maximum(evaluation.sharing.client_homes, 1)
    for joint in _home_ports(evaluation).tolist():
        box = int(light.box[joint])
        homes["terminal", box] += 1
        costs["terminal", box] += per_fiber[light.client[joint]] * light.is_new[joint]
    return [
        ServiceArea(evaluation.assets.box[box], level, homes[level, box], costs[level, box], None)
        for level, box in sorted(homes)
        if box
    ]


def _home_ports(evaluation: Evaluation) -> Ints:
    """The joints from a terminal to a client."""
    light = evaluation.light
    return np.flatnonzero(light.starts_at("terminal") & (light.client >= 0))


def _shapes(groups: Sequence[ServicePoints]) -> dict[tuple[str, int], Any]:
    """By level and box id. Settlements are drawn one by one, so that a region takes no more memory than the largest."""
    if not any(group.is_home.any() for group in groups):
        return {}
    polygons: dict[tuple[str, int], list[Any]] = defaultdict(list)
    for xy, owners, is_home in _by_settlement(groups):
        if is_home.any():
            homes = _set_apart(xy[is_home], owners[is_home])
            for key, own in _polygons(*homes, xy[~is_home], owners[~is_home]):
                polygons[key] += own
    return {key: shapely.MultiPolygon(own) for key, own in polygons.items() if own}


def _by_settlement(groups: Sequence[ServicePoints]) -> Iterator[tuple[Floats, Ints, Bools]]:
    """The points of each, from whatever group: their places, their owners, and which are homes."""
    members = defaultdict(list)
    for group, numbers in zip(groups, settlements([group.xy for group in groups]), strict=True):
        for number in np.unique(numbers).tolist():
            members[number].append((group, numbers))
    for number, own in sorted(members.items()):
        chosen = [(group, numbers == number) for group, numbers in own]
        xy = np.concatenate([group.xy[points] for group, points in chosen])
        owners = np.concatenate([group.owners[points] for group, points in chosen])
        yield xy, owners, np.concatenate([group.is_home[points] for group, points in chosen])


def _polygons(
    home_xy: Floats, home_owners: Ints, line_xy: Floats, line_owners: Ints
) -> Iterator[tuple[tuple[str, int], list[Any]]]:
    """In one settlement: those of each level and box id."""
    kept = thinned(line_xy, _SPACING)
    kept = kept[cKDTree(home_xy).query(line_xy[kept])[0] > _SPACING]
    kept = np.delete(kept, cKDTree(line_xy[kept]).query_pairs(_SPACING / 2, output_type="ndarray")[:, 1])
    owners, labels = np.unique(np.concatenate([home_owners, line_owners[kept]]), axis=0, return_inverse=True)
    xy = np.concatenate([home_xy, line_xy[kept]])
    faces, face_labels = territories(xy, labels.ravel(), np.arange(len(xy)) < len(home_xy))

    homes = shapely.STRtree(shapely.points(home_xy))
    grouped = defaultdict(list)
    for face, (site, terminal) in zip(faces, owners[face_labels].tolist(), strict=True):
        grouped["site", site].append(face)
        grouped["terminal", terminal].append(face)
    for (level, box), own in grouped.items():
        if box:
            yield (level, box), _outline(own, homes)


def _outline(faces: list[Any], homes: shapely.STRtree) -> list[Any]:
    """Parts without a home are left out. So a hole without one holds no other area, and is filled if it is small."""
    checkpoint()
    parts = shapely.get_parts(shapely.union_all(faces)) if len(faces) > 1 else faces
    polygons = []
    for part in parts:
        if len(homes.query(part, "contains")):
            holes = [shapely.Polygon(ring) for ring in part.interiors]
            kept = [hole for hole in holes if hole.area > _LARGEST_FILLED_HOLE or len(homes.query(hole, "contains"))]
            polygons.append(shapely.Polygon(part.exterior, [hole.exterior for hole in kept]) if holes else part)
    return polygons


def _home_points(evaluation: Evaluation) -> tuple[Floats, Ints]:
    """Of the served clients and of their terminals' ports, with the owner of each."""
    light = evaluation.light
    sites, terminals = evaluation.serving_boxes
    served = np.flatnonzero(sites + terminals)
    ports = _home_ports(evaluation)
    clients = np.concatenate([served, light.client[ports]])
    owners = np.column_stack([sites[clients], np.concatenate([terminals[served], light.box[ports]])])
    points = np.array([row.shape for row in evaluation.assets.clients], object)[clients]
    xy, located = shapely.get_coordinates(points, return_index=True)
    return xy, owners[located]


def _set_apart(xy: Floats, owners: Ints) -> tuple[Floats, Ints]:
    """One for each place and owner. Where several boxes serve one place, the others' points stand around the first."""
    places, place = np.unique(np.round(xy / _SAME_PLACE) @ (1, 1j), return_inverse=True)
    distinct = np.unique(np.column_stack([place, owners]), axis=0, return_index=True)[1]
    distinct = distinct[np.lexsort((distinct, place[distinct]))]
    place = place[distinct]
    rank = ranks(place)

    centres = np.column_stack([places.real, places.imag]) * _SAME_PLACE
    room = np.minimum(cKDTree(centres).query(centres, 2)[0][:, 1] / 3, _SPACING)
    angle = 2 * np.pi * rank / np.bincount(place)[place]
    offset = np.where(rank > 0, room[place], 0.0)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return centres[place] + offset, owners[distinct]


def _line_points(evaluation: Evaluation) -> tuple[Floats, Ints]:
    """Along the drops and the cables that lead from a site to its terminals, those with the better claim first.

    A stretch belongs to the terminal of the shortest drop in it, or else to a site whose cable passes it.
    """
    assets = evaluation.assets
    sites = evaluation.serving_boxes[0]
    site_of = dict(zip((row.client for row in assets.clients), sites.tolist(), strict=True))
    pairs = [(site_of.get(row.client, 0), assets.terminal[row.term_id].encl_id or 0) for row in assets.drops]
    drop_owners = np.array(pairs, np.int64).reshape(-1, 2)
    stretch_owners = np.column_stack([_distributing_sites(evaluation), np.zeros(len(assets.stretches), np.int64)])
    drop, stretch = assets.drop_passages
    longest_first = np.argsort([-assets.drops[nth].length_m for nth in drop.tolist()], kind="stable")
    stretch_owners[stretch[longest_first]] = drop_owners[drop[longest_first]]  # the last to be written stays

    straight = np.setdiff1d(np.arange(len(assets.drops)), drop)
    lines = np.array([*(row.shape for row in assets.stretches), *(assets.drops[nth].shape for nth in straight)], object)
    owners = np.concatenate([stretch_owners, drop_owners[straight]])
    used = np.flatnonzero(owners.any(axis=1) & (shapely.length(lines) > 0))
    used = used[np.argsort(owners[used, 1] == 0, kind="stable")]
    counts = np.ceil(shapely.length(lines[used]) / _SPACING).astype(np.int64)
    line = np.repeat(np.arange(len(used)), counts)
    points = shapely.line_interpolate_point(lines[used[line]], (ranks(line) + 0.5) / counts[line], normalized=True)
    return shapely.get_coordinates(points), owners[used[line]]


def _distributing_sites(evaluation: Evaluation) -> Ints:
    """By stretch: the first site whose light passes it on the way to a terminal, or 0. A feeder counts for none."""
    light = evaluation.light
    sites = evaluation.serving_boxes[0]
    ports = _home_ports(evaluation)
    by_joint = np.full(len(light.joints), np.inf)
    by_joint[ports] = sites[light.client[ports]]
    by_joint = evaluation.sharing.least_behind(by_joint)
    is_feeder = light.below(light.starts_at("splitter") & np.isin(light.box, sites)) > 0
    by_joint[is_feeder] = np.inf
    return np.nan_to_num(evaluation.sharing.least(by_joint).cabled_routes, posinf=0).astype(np.int64)
