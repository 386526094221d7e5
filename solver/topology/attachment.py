"""Decides on which duct each OLT, client and site hangs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.findings import Finding
from ..core.text import later, metres, tr
from .inputs import BESIDE_ROUTE, SAME_SPOT, Anchors, Clients, Points, Snapping, Texts
from .joints import Joints
from .lines import ROUNDING, SAME_PLACE, Feet, Lines, checked, distance, first_of_each, same_places


@dataclass(frozen=True, eq=False)
class Attachment:
    """Points on one spot share it, and so share a drop."""

    xy: Floats  # by spot
    feet: Feet  # by spot; no line for a spot that stays out of the network
    olt_spot: Ints  # -1 where not attached, here and below
    client_spot: Ints
    site_spots: dict[Points, Ints]  # for each layer of sites, and the pins
    status: Texts  # by client
    nearest_line: Ints  # by client, whether it was usable or not; -1 if it was not looked for
    piece: Ints  # by line
    reached: Bools  # by line
    findings: list[Finding]


def attach(
    lines: Lines,
    joints: Joints,
    olts: Points,
    clients: Clients,
    sites: Sequence[Points],
    snapping: Snapping,
    anchors: Anchors,
) -> Attachment:
    sites = [*sites, *([anchors.pins] if anchors.pins else [])]
    status = clients.left_out.copy()
    status[(status == "") & np.isnan(clients.xy[:, 0])] = "no_geometry"
    status[(status == "") & (clients.demand + clients.direct_demand == 0)] = "no_demand"
    groups = [olts.xy, np.where((status == "")[:, None], clients.xy, np.nan), *(layer.xy for layer in sites)]
    xy, (olt_spot, client_spot, *site_spots) = _spots(groups, lines)

    nearest = lines.nearest(xy, np.inf)
    too_far = nearest.distance > snapping.max_drop + SAME_PLACE
    rooted = olt_spot[olt_spot >= 0]
    rooted = rooted[~too_far[rooted]]
    if not len(rooted):
        raise _no_olt(olts, olt_spot, nearest, snapping.max_drop)
    roots = nearest.line[rooted]
    has_room = lines.capacity > 0
    piece = joints.pieces(lines, np.ones(len(lines), bool))
    open_piece = joints.pieces(lines, has_room)
    reached = np.isin(piece, piece[roots])
    is_open = np.isin(open_piece, open_piece[roots]) & has_room

    def moved_to(usable: Bools, feet: Feet, detour: float) -> Feet:
        """The spots on other lines go to the nearest usable one, where it is in reach and within the detour."""
        astray = np.setdiff1d(np.flatnonzero(~too_far & ~usable[feet.line]), rooted)
        found = lines.nearest(xy[astray], snapping.max_drop, usable)
        taken = (found.line >= 0) & (found.distance <= feet.distance[astray] + detour + SAME_PLACE)
        moved = Feet(feet.line.copy(), feet.measure.copy(), feet.distance.copy())
        for name, values in vars(found).items():
            getattr(moved, name)[astray[taken]] = values[taken]
        return moved

    shortest = moved_to(reached, nearest, np.inf)
    feet = moved_to(is_open, shortest, snapping.max_detour)
    kept = _keep_lead_ins(lines, xy, feet, anchors.lead_ins, is_open, rooted, snapping.max_drop)
    loose = too_far | ~reached[feet.line]
    feet.line[loose] = -1
    on_route = _stand_on_route(xy, feet, site_spots, [olt_spot, client_spot], anchors.lead_ins, snapping.tolerance)
    xy[on_route] = lines.point_at(feet.measure[on_route])
    wanted = client_spot >= 0
    status[wanted] = np.where(loose, np.where(too_far, "too_far", "detached"), "served")[client_spot[wanted]].tolist()

    diverted = ~loose & ~kept & (feet.distance > nearest.distance + ROUNDING)
    blocker = _blockers(lines, joints, open_piece, roots)

    def rerouted(points: Points, spots: Ints, code: str) -> Iterator[Finding]:
        message = later("{feature} has a drop of {drop}, as the nearer {duct} {why}. Mend that, or accept the drop.")
        for index in np.flatnonzero((spots >= 0) & diverted[spots]):
            line = nearest.line[spots[index]]
            drop = feet.distance[spots[index]]
            if not reached[line]:
                why = tr("has no way to an OLT")
            elif has_room[line]:
                why = tr("lies behind {full}, which is full", full=lines.ducts.name(lines.feature[blocker[line]]))
            else:
                why = tr("is full")
            duct = lines.ducts.name(lines.feature[line])
            yield points.finding(code, index, message, drop, drop=metres(drop), duct=duct, why=why)

    findings = [
        _loose(olts, olt_spot, too_far, nearest, "olt_too_far"),
        _loose(clients, client_spot, too_far, nearest, "too_far"),
        rerouted(clients, client_spot, "rerouted_client"),
        _kept_lead_ins(clients, client_spot, kept, feet.distance, nearest.distance),
    ]
    for layer, spots in zip(sites, site_spots, strict=True):
        code = "bad_pin" if layer is anchors.pins else "site_too_far"
        findings += [_loose(layer, spots, loose, nearest, code), rerouted(layer, spots, "rerouted_site")]
    listed = list(checked(chain(*findings)))

    nearest_line = np.where(wanted, nearest.line[client_spot], -1)
    olt_spot, client_spot, *site_spots = (
        np.where((spots >= 0) & ~loose[spots], spots, -1) for spots in (olt_spot, client_spot, *site_spots)
    )
    by_layer = dict(zip(sites, site_spots, strict=True))
    return Attachment(xy, feet, olt_spot, client_spot, by_layer, status, nearest_line, piece, reached, listed)


def _stand_on_route(
    xy: Floats, feet: Feet, sites: list[Ints], others: list[Ints], lead_ins: Floats, tolerance: float
) -> Bools:
    """The spots of sites that are so near their duct that the cable passes through them, and needs no spur.

    A site stays where it is if an OLT or a client is there too, or if an earlier design has a lead-in to it.
    """
    spots = np.arange(len(xy))
    is_site = np.isin(spots, np.concatenate([[-1], *sites])) & ~np.isin(spots, np.concatenate(others))
    on_route = is_site & (feet.line >= 0) & (feet.distance <= max(tolerance, BESIDE_ROUTE))
    if len(lead_ins):
        on_route &= KDTree(lead_ins[:, 0]).query(xy)[0] > SAME_SPOT
    return on_route


def _keep_lead_ins(
    lines: Lines, xy: Floats, feet: Feet, lead_ins: Floats, usable: Bools, olts: Ints, max_drop: float
) -> Bools:
    """Put the spots that had a lead-in back on its foot, if a usable line still passes there. Tells which moved."""
    moved = np.zeros(len(xy), bool)
    if not len(lead_ins):
        return moved
    gap, lead_in = KDTree(lead_ins[:, 0]).query(xy, distance_upper_bound=SAME_SPOT)
    spots = np.setdiff1d(np.flatnonzero(np.isfinite(gap)), olts)
    earlier = lines.nearest(lead_ins[lead_in[spots], 1], SAME_SPOT, usable)
    place = lines.point_at(earlier.measure)
    length = distance(xy[spots], place)
    elsewhere = distance(place, lines.point_at(feet.measure[spots])) > SAME_SPOT
    taken = (earlier.line >= 0) & elsewhere & (length <= max_drop + SAME_PLACE)
    spots = spots[taken]
    feet.line[spots] = earlier.line[taken]
    feet.measure[spots] = earlier.measure[taken]
    feet.distance[spots] = length[taken]
    moved[spots] = True
    return moved


def _kept_lead_ins(clients: Clients, spots: Ints, kept: Bools, length: Floats, least: Floats) -> Iterator[Finding]:
    message = later("{feature} keeps the lead-in of {drop} that it has in the earlier design. A duct is {gap} from it.")
    for index in np.flatnonzero((spots >= 0) & (kept & (length > least + SAME_SPOT))[spots]):
        drop = length[spots[index]]
        gap = least[spots[index]]
        yield clients.finding("kept_lead_in", index, message, drop - gap, drop=metres(drop), gap=metres(gap))


def _spots(groups: list[Floats], lines: Lines) -> tuple[Floats, list[Ints]]:
    """The distinct places among groups of points, and for each group the spots of its points, or -1."""
    places = np.concatenate(groups)
    placed = np.flatnonzero(~np.isnan(places[:, 0]))
    spot = np.full(len(places), -1)
    spot[placed] = same_places(places[placed], ROUNDING)
    xy = places[placed[first_of_each(spot[placed], *places[placed].T)]]
    return xy, np.split(spot, np.cumsum([len(group) for group in groups[:-1]]))


def _blockers(lines: Lines, joints: Joints, open_piece: Ints, roots: Ints) -> Ints:
    """For each line behind full ones, the last of those on the way from an OLT that passes the fewest.

    A full line is an open piece of its own, and a piece with room borders only on full lines.
    """
    count = open_piece.max() + 1
    borders = open_piece[joints.joined_lines(lines)]
    graph = sparse.csr_matrix((np.ones(borders.shape[1]), tuple(borders)), shape=(count, count))
    sources = np.unique(open_piece[roots])
    before = csgraph.dijkstra(graph, False, sources, return_predecessors=True, unweighted=True, min_only=True)[1]
    return first_of_each(open_piece)[before.clip(0)][open_piece]


def _loose(points: Points, spots: Ints, listed: Bools, nearest: Feet, code: str) -> Iterator[Finding]:
    message = later(
        "{feature} is left out: no duct that leads to an OLT is in reach, and the nearest duct is {gap} away. "
        "Move it, add a duct, or raise the longest drop."
    )
    for index in np.flatnonzero((spots >= 0) & listed[spots]):
        gap = nearest.distance[spots[index]]
        yield points.finding(code, index, message, -gap, gap=metres(gap))


def _no_olt(olts: Points, spots: Ints, nearest: Feet, max_drop: float) -> InputError:
    placed = np.flatnonzero(spots >= 0)
    if not len(placed):
        message = later("The OLT layer '{layer}' has no usable geometry. Add a point to it.")
        return InputError(tr(message, layer=olts.layer[0]))
    best = placed[nearest.distance[spots[placed]].argmin()]
    message = later(
        "No OLT is within {reach:,g} m of a duct. The nearest, {feature}, is {gap} away. "
        "Move it, add a duct, or raise the longest drop."
    )
    return InputError(tr(message, reach=max_drop, feature=olts.name(best), gap=metres(nearest.distance[spots[best]])))
