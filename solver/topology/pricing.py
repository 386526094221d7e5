"""Turns a network's problem into that of building it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Ints
from ..build_cost.prices import Build
from ..text import later
from .network import Network


def priced(network: Network, build: Build, priced_as: Ints, has_sites: bool, terminal_sites: Bools | None) -> Network:
    """`priced_as` is the duct whose prices each edge takes. Clients that no terminal can serve are taken out."""
    ducts, clients = network.ducts, network.clients
    problem = build.problem_on(
        network.problem,
        route_costs=None if ducts.route_cost is None else ducts.route_cost[priced_as],
        cable_costs=None if ducts.cable_cost is None else ducts.cable_cost[priced_as],
        lead_ins=network.kind == "drop",
        client_node=network.client_node,
        client_demand=clients.demand,
        has_sites=has_sites,
        terminal_sites=terminal_sites,
        xy=network.xy,
    )
    stranded = problem.stranded
    if not stranded.any():
        return replace(network, problem=problem)

    direct_demand = problem.direct_demand.copy()
    np.subtract.at(direct_demand, network.client_node[stranded], clients.direct_demand[stranded])
    client_node = np.where(stranded, -1, network.client_node)
    message = later("{feature} is not served: no permitted terminal site has a way to it. Add one on its ducts.")
    if problem.cascade and has_sites:
        message = later(
            "{feature} is not served: no permitted terminal site has a way to it. Add one on its ducts. Each terminal "
            "holds a splitter here, so it must be a permitted site for level 2 as well."
        )
    findings = (clients.finding("no_terminal_site", index, message) for index in np.flatnonzero(stranded))
    return replace(
        network,
        problem=replace(problem.serving(~stranded), direct_demand=direct_demand, client_node=client_node),
        client_node=client_node,
        client_status=np.where(stranded, "no_terminal_site", network.client_status),
        findings=(*network.findings, *findings),
    )
