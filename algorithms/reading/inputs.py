"""Reads all input layers of a run and builds the network from them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...solver.areas.division import area_of_points
from ...solver.arrays import Ints
from ...solver.paper.problem import Equipment
from ...solver.text import later, tr
from ...solver.topology.building import build_network
from ...solver.topology.network import Network
from ..invocation import Invocation
from .areas import Areas, read_areas
from .ducts import read_ducts
from .ground import Ground
from .options import read_snapping
from .points import Attributes, PointReader


@dataclass(frozen=True, eq=False)
class Inputs:
    network: Network
    ground: Ground
    attributes: Attributes  # of the clients
    areas: Areas | None  # when designing by area
    client_area: Ints  # -1 in no area


def read_inputs(call: Invocation, equipment: Equipment, by_area: bool = False) -> Inputs:
    snapping = read_snapping(call)
    call.stage(tr("Reading the layers"), 1)
    ducts, ground, findings = read_ducts(call, limited=not by_area)
    area = read_areas(call, "AREA", ground, ducts) if call.has("AREA") else None
    areas = read_areas(call, "AREAS", ground, ducts) if by_area else None
    reader = PointReader(call, ground, ducts)
    olts, sites = reader.olts(), reader.sites()
    clients, attributes = reader.clients(area, limited=not by_area)
    findings += reader.findings

    client_area = np.zeros(len(clients.fid), np.int64)
    if areas:
        client_area = area_of_points(areas.shapes, clients.xy)
        outside = (client_area < 0) & ~np.isnan(clients.xy[:, 0])
        clients = replace(clients, left_out=np.where(outside, "no_area", clients.left_out))
        message = later("{feature} lies in no area of '{areas}' and is not served. Extend an area over it.")
        findings += [clients.finding("no_area", index, message, areas=areas.layer) for index in np.flatnonzero(outside)]
    call.feedback.pushInfo(
        tr(
            "Ducts: {ducts:,}. Clients: {clients:,}, with a demand of {demand:,} fibers. OLTs: {olts:,}.",
            ducts=len(ducts.fid), clients=len(clients.fid), demand=clients.demand.sum(), olts=len(olts.fid),
        )
    )  # fmt: skip

    call.stage(tr("Joining the ducts and attaching the clients"), 4)
    network = build_network(ducts, clients, olts, snapping, equipment, sites, call.check)
    call.feedback.pushInfo(
        tr(
            "The network has {nodes:,} nodes and {edges:,} stretches. It reaches {served:,} clients.",
            nodes=network.problem.node_count, edges=network.problem.edge_count, served=(network.client_node >= 0).sum(),
        )
    )  # fmt: skip
    return Inputs(replace(network, findings=(*findings, *network.findings)), ground, attributes, areas, client_area)
