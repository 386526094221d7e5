"""Turns a network's problem into that of building it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..core.text import later
from ..model.build import Build
from ..model.build_problem import BuildProblem
from .inputs import Places
from .network import LEAD_IN, Network
from .straight_drops import find_straight_drops


def priced(
    network: Network, build: Build, has_sites: bool, terminal_sites: Places | None, standing: Sequence[int] = ()
) -> Network:
    """Clients that no terminal can serve are taken out. Terminals are built or pinned at the `standing` nodes."""
    ducts = network.ducts
    clients = network.clients
    priced_as = network.priced_as
    nodes = np.arange(network.problem.node_count)
    at_sites = None
    aerial = None
    if terminal_sites:
        at_sites = np.isin(nodes, network.site_nodes[terminal_sites])
        if terminal_sites.is_aerial is not None:
            aerial = np.isin(nodes, network.site_nodes[terminal_sites][terminal_sites.is_aerial])
    problem = build.problem_on(
        network.problem,
        route_costs=None if ducts.route_cost is None else ducts.route_cost[priced_as],
        cable_costs=None if ducts.cable_cost is None else ducts.cable_cost[priced_as],
        route_classes=None if ducts.route_class is None else ducts.route_class[priced_as],
        take_rates=clients.take_rate,
        lead_ins=network.kind == LEAD_IN,
        client_node=network.client_node,
        client_demand=network.wanted[0],
        has_sites=has_sites,
        terminal_sites=at_sites,
        aerial_sites=aerial,
        xy=network.xy,
    )
    if len(standing):
        stands = np.isin(nodes, standing)
        may_host = problem.may_host | np.outer([False, problem.cascade], stands)
        problem = replace(problem, may_terminal=problem.may_terminal | stands, may_host=may_host)
    # Without walls and obstacles a straight drop is a matter of distance alone, which the problem knows.
    if problem.is_aerial.any() and (network.obstacles or not shapely.is_missing(clients.outlines).all()):
        places = np.flatnonzero(problem.places & problem.is_aerial)
        problem = replace(problem, straight=find_straight_drops(network, places, build.max_drop_cable))
    if problem.stranded.any():
        return _without_stranded(network, problem, has_sites)
    return replace(network, problem=problem)


def _without_stranded(network: Network, problem: BuildProblem, has_sites: bool) -> Network:
    clients = network.clients
    stranded = problem.stranded
    direct_demand = problem.direct_demand.copy()
    np.subtract.at(direct_demand, network.client_node[stranded], clients.direct_demand[stranded])
    network = network.without(stranded, "no_terminal_site")
    message = later("{feature} is not served: no permitted terminal site has a way to it. Add one on its ducts.")
    if problem.cascade and has_sites:
        message = later(
            "{feature} is not served: no permitted terminal site has a way to it. Add one on its ducts. Each terminal "
            "holds a splitter here, so it must be a permitted site for level 2 as well."
        )
    if network.obstacles and problem.is_aerial.any():
        message = later("{feature} is not served: obstacles hide it from every terminal site. Add one near it.")
    findings = (clients.finding("no_terminal_site", index, message) for index in np.flatnonzero(stranded))
    return replace(
        network,
        problem=replace(problem.serving(~stranded), direct_demand=direct_demand, client_node=network.client_node),
        findings=(*network.findings, *findings),
    )
