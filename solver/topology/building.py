"""Builds the network: joins the ducts, attaches the points, and states the problem on the graph that results."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Bools, Ints
from ..core.stopping import checked, checkpoint
from ..model.build import Build
from ..model.problem import Equipment, Problem
from .attachment import attach
from .audit import audit
from .graph import DuctGraph
from .inputs import Anchors, Clients, Ducts, Places, Points, Sites, Snapping, no_lines
from .joints import find_joints
from .lines import Lines
from .network import Network
from .obstacles import Obstacles
from .pricing import priced


def build_network(
    ducts: Ducts,
    clients: Clients,
    olts: Points,
    snapping: Snapping,
    equipment: Equipment,
    sites: Sites | None = None,
    build: Build | None = None,
    terminal_sites: Places | None = None,
    anchors: Anchors | None = None,
    obstacles: Obstacles | None = None,
) -> Network:
    """With `build`, the network's problem prices the whole build."""
    lines = Lines(ducts)
    if not len(lines):
        raise no_lines(ducts.layer[0])
    joints = find_joints(lines, snapping)
    permitted = [layer for layer in (sites, terminal_sites) if layer]
    anchors = anchors or Anchors()
    attachment = attach(lines, joints, olts, clients, permitted, snapping, anchors, obstacles)
    graph = DuctGraph(lines, joints, attachment, snapping.tolerance, anchors.marks)
    checkpoint()

    olt_node = graph.nodes_of(attachment.olt_spot)
    client_node = graph.nodes_of(attachment.client_spot)
    site_nodes = {layer: graph.nodes_of(spots) for layer, spots in attachment.site_spots.items()}
    size = len(graph.xy)
    is_olt = np.isin(np.arange(size), olt_node)
    may_host = np.ones((2, size), bool)
    if sites:
        may_host = _hosts(sites, site_nodes[sites], clients, client_node, size) | is_olt
    on_duct = graph.line >= 0
    problem = Problem(
        tail=graph.tail,
        head=graph.head,
        length=graph.length,
        capacity=np.where(on_duct, lines.capacity[graph.line], np.inf),
        demand=_by_node(clients.demand, client_node, size),
        direct_demand=_by_node(clients.direct_demand, client_node, size),
        is_olt=is_olt,
        may_host=may_host,
        equipment=equipment,
    )
    network = Network(
        problem=problem,
        xy=graph.xy,
        kind=graph.kind,
        feature=np.where(on_duct, lines.feature[graph.line], -1),
        shapes=graph.shapes,
        ducts=ducts,
        clients=clients,
        client_node=client_node,
        client_status=attachment.status,
        olts=olts,
        olt_node=olt_node,
        findings=(*attachment.findings, *checked(audit(lines, joints, attachment, clients))),
        site_names={
            node: name
            for layer in permitted
            for node, name in zip(site_nodes[layer].tolist(), layer.names, strict=True)
            if node >= 0 and name
        },
        priced_as=lines.feature[graph.source_line],
        site_nodes=site_nodes,
        obstacles=obstacles,
    )
    checkpoint()
    return priced(network, build, sites is not None, terminal_sites) if build else network


def _by_node(amounts: Ints, client_node: Ints, size: int) -> Ints:
    attached = client_node >= 0
    return np.bincount(client_node[attached], amounts[attached], size).astype(np.int64)


def _hosts(sites: Sites, site_node: Ints, clients: Clients, client_node: Ints, size: int) -> Bools:
    """Shape (2, nodes): the sites that permit each level, and the buildings that are large enough for both."""
    least = np.inf if sites.in_building_from is None else sites.in_building_from
    buildings = client_node[clients.demand >= least]
    return np.array([np.isin(np.arange(size), [*site_node[permits], *buildings]) for permits in sites.levels])
