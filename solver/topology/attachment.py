"""Decides on which duct each OLT, client and site hangs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..findings import Finding
from ..text import later, metres, tr
from .inputs import Clients, Points, Sites, Texts
from .joints import Joints
from .lines import ROUNDING, SAME_PLACE, Feet, Lines, first_of_each, same_places


@dataclass(frozen=True, eq=False)
class Attachment:
    """Points on one spot share it, and so share a drop."""

    xy: Floats  # by spot
    feet: Feet  # by spot; no line for a spot that stays out of the network
    olt_spot: Ints  # -1 where not attached, here and below
    client_spot: Ints
    site_spot: Ints
    status: Texts  # by client
    nearest_line: Ints  # by client, whether it was usable or not; -1 if it was not looked for
    piece: Ints  # by line
    reached: Bools  # by line
    findings: list[Finding]


def attach(
    lines: Lines, joints: Joints, olts: Points, clients: Clients, sites: Sites | None, max_drop: float
) -> Attachment:
    status = clients.left_out.copy()
    status[(status == "") & np.isnan(clients.xy[:, 0])] = "no_geometry"
    status[(status == "") & (clients.demand + clients.direct_demand == 0)] = "no_demand"
    groups = [olts.xy, np.where((status == "")[:, None], clients.xy, np.nan), sites.xy if sites else np.zeros((0, 2))]
    places = np.concatenate(groups)
    placed = np.flatnonzero(~np.isnan(places[:, 0]))
    spot = np.full(len(places), -1)
    spot[placed] = same_places(places[placed], ROUNDING)
    xy = places[placed[first_of_each(spot[placed], *places[placed].T)]]
    olt_spot, client_spot, site_spot = np.split(spot, np.cumsum([len(group) for group in groups[:2]]))

    nearest = lines.nearest(xy, np.inf)
    feet = Feet(np.full(len(xy), -1), np.zeros(len(xy)), np.full(len(xy), np.inf))

    def hang(spots: Ints, usable: Bools) -> None:
        """Attach those of the spots that are still loose to the nearest usable line in reach."""
        spots = spots[(feet.line[spots] < 0) & (nearest.distance[spots] <= max_drop + SAME_PLACE)]
        easy, hard = spots[usable[nearest.line[spots]]], spots[~usable[nearest.line[spots]]]
        for name, values in vars(lines.nearest(xy[hard], max_drop, usable)).items():
            getattr(feet, name)[easy], getattr(feet, name)[hard] = getattr(nearest, name)[easy], values

    every, has_room = np.ones(len(lines), bool), lines.capacity > 0
    hang(olt_spot[olt_spot >= 0], every)
    roots = feet.line[feet.line >= 0]
    if not len(roots):
        raise _no_olt(olts, olt_spot, nearest, max_drop)
    piece, open_piece = joints.pieces(lines, every), joints.pieces(lines, has_room)
    reached = np.isin(piece, piece[roots])
    for usable in (np.isin(open_piece, open_piece[roots]) & has_room, reached):
        hang(np.arange(len(xy)), usable)

    too_far = nearest.distance > max_drop + SAME_PLACE
    spot_status = np.where(feet.line >= 0, "served", np.where(too_far, "too_far", "detached"))
    wanted = client_spot >= 0
    status[wanted] = spot_status[client_spot[wanted]].tolist()

    findings = [
        *_loose(olts, olt_spot, too_far, nearest, "olt_too_far"),
        *_loose(clients, client_spot, too_far, nearest, "too_far"),
        *(_loose(sites, site_spot, feet.line < 0, nearest, "site_too_far") if sites else ()),
    ]
    message = later("{feature} has a drop of {drop}, as the nearer {duct} {why}. Mend that, or accept the drop.")
    diverted = (feet.line >= 0) & (feet.distance > nearest.distance + ROUNDING)
    for points, spots, code in ((clients, client_spot, "rerouted_client"), (sites, site_spot, "rerouted_site")):
        for index in np.flatnonzero((spots >= 0) & diverted[spots]):
            line, drop = nearest.line[spots[index]], feet.distance[spots[index]]
            why = tr("is full or behind a full duct") if reached[line] else tr("has no way to an OLT")
            duct = lines.ducts.name(lines.feature[line])
            findings += (
                [points.finding(code, index, message, drop, drop=metres(drop), duct=duct, why=why)] if points else []
            )

    olt_spot, client_spot, site_spot, nearest_line = (
        *(np.where((spots >= 0) & (feet.line[spots] >= 0), spots, -1) for spots in (olt_spot, client_spot, site_spot)),
        np.where(wanted, nearest.line[client_spot], -1),
    )
    return Attachment(xy, feet, olt_spot, client_spot, site_spot, status, nearest_line, piece, reached, findings)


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
        return InputError(tr("The OLT layer '{layer}' has no usable geometry. Add a point to it.", layer=olts.layer))
    best = placed[nearest.distance[spots[placed]].argmin()]
    message = later(
        "No OLT is within {reach:,g} m of a duct. The nearest, {feature}, is {gap} away. "
        "Move it, add a duct, or raise the longest drop."
    )
    return InputError(tr(message, reach=max_drop, feature=olts.name(best), gap=metres(nearest.distance[spots[best]])))
