"""Turns a network's problem into that of building it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.text import later
from ..model.build import Build
from .inputs import Places
from .network import Network


def priced(
    network: Network, build: Build, has_sites: bool, terminal_sites: Places | None, standing: Sequence[int] = ()
) -> Network:
    """Clients that no terminal can serve are taken out. Terminals are built or pinned at the `standing` nodes."""
    ducts = network.ducts
    clients = network.clients
    priced_as = network.priced_as
    nodes = np.arange(network.problem.node_count)
    problem = build.problem_on(
        network.problem,
        route_costs=None if ducts.route_cost is None else ducts.route_cost[priced_as],
        cable_costs=None if ducts.cable_cost is None else ducts.cable_cost[priced_as],
        route_classes=None if ducts.route_class is None else ducts.route_class[priced_as],
        take_rates=clients.take_rate,
        lead_ins=network.kind == "drop",
        client_node=network.client_node,
        client_demand=network.wanted[0],
        has_sites=has_sites,
        terminal_sites=np.isin(nodes, network.site_nodes[terminal_sites]) if terminal_sites else None,
        xy=network.xy,
    )
    if len(standing):
        stands = np.isin(nodes, standing)
        may_host = problem.may_host | np.outer([False, problem.cascade], stands)
        problem = replace(problem, may_terminal=problem.may_terminal | stands, may_host=may_host)
    stranded = problem.stranded
    if not stranded.any():
        return replace(network, problem=problem)

    direct_demand = problem.direct_demand.copy()
    np.subtract.at(direct_demand, network.client_node[stranded], clients.direct_demand[stranded])
    network = network.without(stranded, "no_terminal_site")
    message = later("{feature} is not served: no permitted terminal site has a way to it. Add one on its ducts.")
    if problem.cascade and has_sites:
        message = later(
            "{feature} is not served: no permitted terminal site has a way to it. Add one on its ducts. Each terminal "
            "holds a splitter here, so it must be a permitted site for level 2 as well."
        )
    findings = (clients.finding("no_terminal_site", index, message) for index in np.flatnonzero(stranded))
    return replace(
        network,
        problem=replace(problem.serving(~stranded), direct_demand=direct_demand, client_node=network.client_node),
        findings=(*network.findings, *findings),
    )
