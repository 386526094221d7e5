"""Reads all input layers of a run and builds the network from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...solver.core.arrays import Ints
from ...solver.core.errors import InputError
from ...solver.core.findings import Finding, worst_first
from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from ...solver.model.build import Build
from ...solver.model.problem import Equipment
from ...solver.planning.comparing.digests import digests_of
from ...solver.planning.replanning.brief import Brief
from ...solver.planning.replanning.preparation import Division, prepare
from ...solver.planning.replanning.routes import anchors_of
from ...solver.topology.building import build_network
from ...solver.topology.network import Network
from ...solver.topology.polygons import area_of_points
from ...solver.topology.pricing import priced
from ..invocation import Invocation
from .areas import Areas, read_areas
from .ducts import read_ducts
from .ground import Ground
from .options import read_snapping
from .points import Attributes, PointReader
from .shapes import read_obstacles
from .wishes import read_wishes


@dataclass(frozen=True, eq=False)
class Inputs:
    network: Network
    ground: Ground
    attributes: Attributes  # of the clients
    areas: Areas | None  # when designing by area
    client_area: Ints  # -1 in no area
    brief: Brief  # poses the problems, with what is built, pinned or enforced
    digests: dict[str, str]  # of the layers, for the design's terms


def read_inputs(call: Invocation, equipment: Equipment, build: Build | None = None, by_area: bool = False) -> Inputs:
    """Where the architecture prices the whole build, the network's problem is a BuildProblem."""
    snapping = read_snapping(call)
    solving = call.offers("ARCHITECTURE")
    call.stage(tr("Reading the layers"), 1)
    ducts, ground, findings = read_ducts(call, limited=not by_area, build=build)
    area = read_areas(call, "AREA", ground, ducts) if call.has("AREA") else None
    areas = read_areas(call, "AREAS", ground, ducts) if by_area else None
    reader = PointReader(call, ground, ducts)
    olts = reader.olts()
    sites = reader.sites() if call.has("SITES") else None
    has_terminal_sites = call.has("TERMINAL_SITES") and (build or not solving)
    terminal_sites = reader.terminal_sites() if has_terminal_sites else None
    for name in () if sites else ("SITE_LEVEL",) if build else ("SITE_LEVEL", "IN_BUILDING_FROM"):
        if call.has(name):
            call.feedback.pushWarning(tr("'{label}' has no effect without permitted sites.", label=call.label(name)))
    for name, layer in (("AERIAL_SITE", terminal_sites), ("SITE_NAME", sites or terminal_sites)):
        if call.has(name) and not layer:
            call.feedback.pushWarning(tr("'{label}' has no effect without permitted sites.", label=call.label(name)))
    obstacles, faults = read_obstacles(call, ground, ducts)
    findings += faults
    wishes, clients, attributes = read_wishes(reader, equipment, area, areas)
    findings += [*reader.findings, *(found for layer in (area, areas) if layer for found in layer.findings)]

    client_area = np.zeros(len(clients.fid), np.int64)
    if areas:
        client_area = area_of_points(areas.shapes, clients.xy)
        outside = (client_area < 0) & ~np.isnan(clients.xy[:, 0])
        if wishes.built_homes:
            outside[wishes.built_homes.client_of] = False
        clients = replace(clients, left_out=np.where(outside, "no_area", clients.left_out))
        message = later("{feature} lies in no area of '{areas}' and is not served. Extend an area over it.")
        findings += call.collect(
            clients.finding("no_area", index, message, areas=areas.layer) for index in np.flatnonzero(outside)
        )
    call.feedback.pushInfo(
        tr(
            "Ducts: {ducts:,}. Clients: {clients:,}, with a demand of {demand:,} fibers. OLTs: {olts:,}.",
            ducts=len(ducts.fid),
            clients=len(clients.fid),
            demand=clients.demand.sum(),
            olts=len(olts.fid),
        )
    )

    call.stage(tr("Joining the ducts and attaching the clients"), 4)
    anchors = anchors_of(wishes.earlier, wishes.pins)
    network = build_network(ducts, clients, olts, snapping, equipment, sites, None, terminal_sites, anchors, obstacles)
    network = replace(network, findings=_without_twins([*findings, *network.findings]))

    def price(network: Network, standing: list[int]) -> Network:
        return priced(network, build, sites is not None, terminal_sites, standing) if build else network

    division = Division(client_area, areas.names, areas.shapes) if areas else Division(client_area)
    brief = prepare(network, wishes, division, price)
    network = brief.network
    call.feedback.pushInfo(
        tr(
            "The network has {nodes:,} nodes and {edges:,} stretches. It reaches {served:,} clients.",
            nodes=network.problem.node_count,
            edges=network.problem.edge_count,
            served=(network.client_node >= 0).sum(),
        )
    )
    if solving and (not area or network.unserved.any()):
        _insist_on_a_client(network)
    for found in findings if solving and call.flag("STRICT") else ():
        if found.code == "lost_rows":
            raise InputError(found.message)
    limits: dict[str, Any] = {
        "sites": sites,
        "terminal_sites": terminal_sites,
        "pins": wishes.pins,
        "obstacles": obstacles,
    }
    checkpoint()
    digests = digests_of(ducts, olts, clients, snapping, build, **limits)
    return Inputs(network, ground, attributes, areas, client_area, brief, digests)


def _without_twins(findings: list[Finding]) -> tuple[Finding, ...]:
    """A feature without a usable geometry is listed once, with the first cause, which is the most exact."""
    first: dict[tuple[str, int | None], Finding] = {}
    return tuple(
        found
        for found in findings
        if found.code not in ("withheld_geometry", "no_geometry")
        or first.setdefault((found.layer, found.source_fid), found) is found
    )


def _insist_on_a_client(network: Network) -> None:
    if (network.client_node >= 0).any():
        return
    faults = worst_first(found for found in network.findings if found.severity != "info")
    if network.unserved.any() and faults:
        message = later("No client can be served. {worst} 'Check duct network' shows all problems on the map.")
        raise InputError(tr(message, worst=faults[0].message))
    message = later("No client of '{layer}' needs a fiber. Check that the demand names the right field.")
    raise InputError(tr(message, layer=network.clients.layer[0]))
