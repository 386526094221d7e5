"""Decides on which duct each OLT, client and site hangs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.findings import Finding
from ..core.stopping import checked
from ..core.text import later, metres, tr
from . import lead_ins
from .inputs import BESIDE_ROUTE, BRIDGE, SAME_SPOT, Anchors, Clients, Points, Snapping, Texts
from .joints import Joints
from .lead_ins import Spots
from .lines import ROUNDING, SAME_PLACE, Feet, Lines, first_of_each, same_places
from .obstacles import Obstacles

_OUTCOMES = np.array(["served", "too_far", "detached", "obstructed"], object)


@dataclass(frozen=True, eq=False)
class Attachment:
    """Points in one place share a spot, and so share a lead-in."""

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
    obstacles: Obstacles | None,
) -> Attachment:
    sites = [*sites, *([anchors.pins] if anchors.pins else [])]
    reach = snapping.max_drop
    olt_feet = _olt_feet(lines, olts, reach, obstacles)
    access = _Access(lines, joints, roots=olt_feet.line[olt_feet.line >= 0])
    status = _status_before_attaching(clients)
    spots, (olt_spot, client_spot, *site_spots) = _spots(lines, olts, clients, status == "", sites, access.reached)

    # Each spot starts at its nearest duct. An OLT stays there, and the others move on if that duct does not serve.
    nearest = spots.feet.take(np.arange(len(spots.xy)))
    too_far = nearest.distance > reach + SAME_PLACE
    spots.feet.put(olt_spot[olt_feet.line >= 0], olt_feet.take(olt_feet.line >= 0))
    is_olt = _among(spots, [olt_spot])
    is_site = _among(spots, site_spots) & ~_among(spots, [olt_spot, client_spot])
    movable = ~too_far & ~is_olt
    lead_ins.move_to_usable(lines, spots, movable, access.reached, reach, np.inf)
    lead_ins.move_to_usable(lines, spots, movable, access.is_open, reach, snapping.max_detour)
    kept = lead_ins.keep_earlier(lines, spots, ~is_olt, access.is_open, reach, anchors.lead_ins)
    detached = ~too_far & ~access.reached[spots.feet.line]
    diverted = ~detached & ~kept & movable & (spots.feet.distance > nearest.distance + ROUNDING)
    movable &= ~detached & ~kept
    at_grade = access.is_open & ~access.is_bridge
    on_bridge = movable & ~is_site & access.is_bridge[spots.feet.line]
    lead_ins.move_to_usable(lines, spots, on_bridge, at_grade, reach, np.inf)
    obstructed = lead_ins.avoid_obstacles(lines, spots, movable, at_grade, reach, obstacles)
    obstructed = lead_ins.avoid_obstacles(lines, spots, obstructed, access.reached, reach, obstacles)
    loose = too_far | detached | obstructed
    spots.feet.line[loose] = -1
    lead_ins.stand_on_route(lines, spots, is_site, max(snapping.tolerance, BESIDE_ROUTE), anchors.lead_ins)

    outcome = _OUTCOMES[np.select([too_far, detached, obstructed], [1, 2, 3])]
    status[client_spot >= 0] = outcome[client_spot[client_spot >= 0]]
    diverted &= ~loose
    findings = [
        _too_far(olts, _having(olt_spot, too_far), nearest, "olt_too_far"),
        _too_far(clients, _having(client_spot, too_far), nearest, "too_far"),
        _obstructed(clients, _having(client_spot, obstructed), "obstructed"),
        _diverted(clients, _having(client_spot, diverted), spots.feet, nearest, access, "rerouted_client"),
        _kept(clients, _having(client_spot, kept), spots.feet, nearest),
    ]
    for layer, spot in zip(sites, site_spots, strict=True):
        code = "bad_pin" if layer is anchors.pins else "site_too_far"
        findings.append(_too_far(layer, _having(spot, too_far | detached), nearest, code))
        findings.append(_obstructed(layer, _having(spot, obstructed), code))
        findings.append(_diverted(layer, _having(spot, diverted), spots.feet, nearest, access, "rerouted_site"))

    def attached(spot: Ints) -> Ints:
        return np.where((spot >= 0) & ~loose[spot], spot, -1)

    return Attachment(
        xy=spots.xy,
        feet=spots.feet,
        olt_spot=attached(olt_spot),
        client_spot=attached(client_spot),
        site_spots={layer: attached(spot) for layer, spot in zip(sites, site_spots, strict=True)},
        status=status,
        nearest_line=np.where(client_spot >= 0, nearest.line[client_spot], -1),
        piece=access.piece,
        reached=access.reached,
        findings=list(checked(chain(*findings))),
    )


class _Access:
    """Which lines have a way to an OLT (`reached`), and which have one with room all along (`is_open`)."""

    def __init__(self, lines: Lines, joints: Joints, roots: Ints) -> None:
        """The roots are the lines that OLTs hang on."""
        self.lines = lines
        self.joints = joints
        self.roots = roots
        self.has_room = lines.capacity > 0
        classes = lines.ducts.route_class
        self.is_bridge = np.zeros(len(lines), bool) if classes is None else classes[lines.feature] == BRIDGE
        self.piece = joints.pieces(lines, np.ones(len(lines), bool))
        self.open_piece = self.piece if self.has_room.all() else joints.pieces(lines, self.has_room)
        self.reached = np.isin(self.piece, self.piece[roots])
        self.is_open = np.isin(self.open_piece, self.open_piece[roots]) & self.has_room

    def why_unusable(self, line: int) -> str:
        if not self.reached[line]:
            return tr("has no way to an OLT")
        if self.has_room[line]:
            full = self.lines.ducts.name(self.lines.feature[self._blockers[line]])
            return tr("lies behind {full}, which is full", full=full)
        return tr("is full")

    @cached_property
    def _blockers(self) -> Ints:
        """For each line behind full ones, the last of those on the way from an OLT that passes the fewest.

        A full line is an open piece of its own, and a piece with room borders only on full lines.
        """
        count = self.open_piece.max() + 1
        borders = self.open_piece[self.joints.joined_lines(self.lines)]
        graph = sparse.csr_matrix((np.ones(borders.shape[1]), tuple(borders)), shape=(count, count))
        sources = np.unique(self.open_piece[self.roots])
        before = csgraph.dijkstra(graph, False, sources, return_predecessors=True, unweighted=True, min_only=True)[1]
        return first_of_each(self.open_piece)[before.clip(0)][self.open_piece]


def _olt_feet(lines: Lines, olts: Points, reach: float, obstacles: Obstacles | None) -> Feet:
    """By OLT. Raises if none has a foot in reach, or if obstacles shut one in."""
    placed = np.flatnonzero(~np.isnan(olts.xy[:, 0]))
    if not len(placed):
        message = later("The OLT layer '{layer}' has no usable geometry. Add a point to it.")
        raise InputError(tr(message, layer=olts.layer[0]))
    xy = olts.xy[placed]
    spots = Spots(xy, lines.nearest(xy, np.inf), np.full(len(xy), None, object), xy)
    in_reach = spots.feet.distance <= reach + SAME_PLACE
    if not in_reach.any():
        best = spots.feet.distance.argmin()
        message = later(
            "No OLT is within {reach:,g} m of a duct. The nearest, {feature}, is {gap} away. "
            "Move it, add a duct, or raise the longest drop."
        )
        raise InputError(
            tr(message, reach=reach, feature=olts.name(placed[best]), gap=metres(spots.feet.distance[best]))
        )
    obstructed = lead_ins.avoid_obstacles(lines, spots, in_reach, np.ones(len(lines), bool), reach, obstacles)
    if obstructed.any():
        message = later("Obstacles stand between the OLT, {feature}, and every duct in reach. Move it, or add a duct.")
        raise InputError(tr(message, feature=olts.name(placed[obstructed.argmax()])))
    feet = Feet.none(len(olts.fid))
    feet.put(placed[in_reach], spots.feet.take(in_reach))
    return feet


def _status_before_attaching(clients: Clients) -> Texts:
    """It is empty for the clients that are to be attached."""
    status = clients.left_out.copy()
    status[(status == "") & np.isnan(clients.xy[:, 0])] = "no_geometry"
    status[(status == "") & (clients.demand + clients.direct_demand == 0)] = "no_demand"
    return status


def _spots(
    lines: Lines, olts: Points, clients: Clients, wanted: Bools, sites: Sequence[Points], reached: Bools
) -> tuple[Spots, list[Ints]]:
    """The distinct places, each with its nearest foot. Then for the OLTs, the clients and each layer of sites, the
    spots of their points, or -1."""
    middles = np.where(wanted[:, None], clients.xy, np.nan)
    groups = [olts.xy, lead_ins.on_walls(lines, middles, clients.outlines, reached), *(layer.xy for layer in sites)]
    xy = np.concatenate(groups)
    of_clients = slice(len(olts.xy), len(olts.xy) + len(clients.xy))
    middle = xy.copy()
    middle[of_clients] = middles
    outline = np.full(len(xy), None, object)
    outline[of_clients] = clients.outlines

    placed = np.flatnonzero(~np.isnan(xy[:, 0]))
    spot = np.full(len(xy), -1)
    spot[placed] = same_places(xy[placed], ROUNDING)
    first = placed[first_of_each(spot[placed], *xy[placed].T)]
    spots = Spots(xy[first], lines.nearest(xy[first], np.inf), outline[first], middle[first])
    return spots, np.split(spot, np.cumsum([len(group) for group in groups[:-1]]))


def _among(spots: Spots, groups: Sequence[Ints]) -> Bools:
    """By spot: whether a point of the groups is there."""
    return np.isin(np.arange(len(spots.xy)), np.concatenate([[-1], *groups]))


def _having(spot: Ints, marked: Bools) -> list[tuple[int, int]]:
    """The index and the spot of each point whose spot is marked."""
    index = np.flatnonzero((spot >= 0) & marked[spot])
    return list(zip(index.tolist(), spot[index].tolist(), strict=True))


def _too_far(points: Points, listed: list[tuple[int, int]], nearest: Feet, code: str) -> Iterator[Finding]:
    message = later(
        "{feature} is left out: no duct that leads to an OLT is in reach, and the nearest duct is {gap} away. "
        "Move it, add a duct, or raise the longest drop."
    )
    for index, spot in listed:
        gap = nearest.distance[spot]
        yield points.finding(code, index, message, -gap, gap=metres(gap))


def _obstructed(points: Points, listed: list[tuple[int, int]], code: str) -> Iterator[Finding]:
    message = later(
        "{feature} is left out: an obstacle stands between it and every duct in reach. Draw a duct that leads round "
        "the obstacle, or raise the longest drop."
    )
    for index, _ in listed:
        yield points.finding(code, index, message)


def _diverted(
    points: Points, listed: list[tuple[int, int]], feet: Feet, nearest: Feet, access: _Access, code: str
) -> Iterator[Finding]:
    message = later("{feature} has a drop of {drop}, as the nearer {duct} {why}. Mend that, or accept the drop.")
    for index, spot in listed:
        line = nearest.line[spot]
        length = feet.distance[spot]
        duct = access.lines.ducts.name(access.lines.feature[line])
        yield points.finding(
            code, index, message, length, drop=metres(length), duct=duct, why=access.why_unusable(line)
        )


def _kept(clients: Clients, listed: list[tuple[int, int]], feet: Feet, nearest: Feet) -> Iterator[Finding]:
    message = later("{feature} keeps the lead-in of {drop} that it has in the earlier design. A duct is {gap} from it.")
    for index, spot in listed:
        length = feet.distance[spot]
        gap = nearest.distance[spot]
        if length > gap + SAME_SPOT:
            yield clients.finding("kept_lead_in", index, message, length - gap, drop=metres(length), gap=metres(gap))
