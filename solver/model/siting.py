"""Applies the rules on homes, buildings, sites and classes of route to a graph."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.limits import MAX_COST
from ..core.text import later, tr
from .price_list import LEAD_IN
from .problem import Problem
from .straight import StraightDrops
from .tariff import Tariff


@dataclass(frozen=True, eq=False)
class Details:
    """What a build needs to know beyond the graph. Sets of edges and nodes are their numbers, or masks."""

    route_costs: Any = None  # per metre, by edge. With a price list they come on top. A lead-in's is not read
    cable_costs: Any = None  # likewise. A price list replaces them
    route_classes: Any = None  # by edge, as the price list names them. A lead-in has its own whatever this holds
    lead_ins: Any = None
    client_node: Ints | None = None  # without these two, each node with demand is one client
    client_demand: Ints | None = None
    take_rates: Any = None  # by client, from 0 to 1
    has_sites: bool = False  # whether the problem's `may_host` comes from a list of sites
    terminal_sites: Any = None
    aerial_sites: Any = None  # the nodes from which drops go straight
    straight: StraightDrops | None = None  # the drops from those. Without it any is possible, from `xy` to `xy`
    xy: Any = None


def fields_of_build(problem: Problem, tariff: Tariff, details: Details) -> dict[str, Any]:
    """Those that a `BuildProblem` adds to a problem, and its `may_host`."""
    is_lead_in = _mask(details.lead_ins, problem.edge_count)
    clients = _clients(problem, tariff, details)
    take = _take_by_edge(problem, clients["client_node"], clients["client_take"], tariff.least_take)
    return {
        **clients,
        **_sites(problem, tariff, details, is_lead_in),
        **_edge_prices(problem, tariff, details, is_lead_in, np.where(is_lead_in, take, tariff.least_take)),
    }


def least_take(details: Details) -> float:
    rates = np.asarray([] if details.take_rates is None else details.take_rates, float)
    if not ((rates >= 0) & (rates <= 1)).all():
        raise InputError("Take rates must be numbers from 0 to 1.")
    return float(rates.min(initial=1))


def _clients(problem: Problem, tariff: Tariff, details: Details) -> dict[str, Any]:
    node = details.client_node
    demand = details.client_demand
    if node is None or demand is None:
        node = np.flatnonzero(problem.demand)
        demand = problem.demand[node]
    shape = (problem.node_count, 2)
    goes_straight = tariff.build.straight_drops or details.aerial_sites is not None
    if goes_straight and (details.xy is None or np.shape(details.xy) != shape):
        raise InputError("Straight drops need `xy`, with a pair of coordinates in metres for each node.")
    if details.take_rates is not None and np.shape(details.take_rates) != np.shape(node):
        raise InputError("Take rates must be one number for each client.")
    xy = np.zeros(shape) if details.xy is None else np.asarray(details.xy, float)
    return {
        "client_node": node,
        "client_demand": np.where(node >= 0, demand, 0).astype(np.int64),
        "client_take": np.asarray(details.take_rates, float) if tariff.least_take < 1 else None,
        "drop_limit": np.full(len(node), float(tariff.build.max_drop_cable)),
        "xy": xy,
        "client_xy": xy[node],
        "straight": details.straight,
    }


def _sites(problem: Problem, tariff: Tariff, details: Details, is_lead_in: Bools) -> dict[str, Any]:
    """A home at the end of a lead-in takes no equipment, and a large building does. A building box is no terminal."""
    size = problem.node_count
    in_street = problem.is_olt.copy()
    in_street[problem.tail[~is_lead_in]] = True
    in_street[problem.head[~is_lead_in]] = True
    is_building = problem.demand >= tariff.build.in_building_from
    is_home = ~in_street & ~is_building & (problem.demand + problem.direct_demand > 0)
    may_host = (problem.may_host | (is_building & details.has_sites)) & ~is_home

    may_terminal = ~is_home
    if details.terminal_sites is not None:
        may_terminal &= _mask(details.terminal_sites, size)
    if tariff.kits.building_boxes:
        may_terminal &= in_street | ~is_building
    else:
        may_terminal |= is_building
    if tariff.build.cascade:
        may_terminal &= may_host[1]
        may_host[1] |= is_building & bool(tariff.kits.building_boxes)
    aerial = _mask(details.aerial_sites, size)
    return {"may_host": may_host, "may_terminal": may_terminal, "aerial": aerial if aerial.any() else None}


def _take_by_edge(problem: Problem, client_node: Ints, take: Floats | None, least: float) -> Floats:
    """The lowest rate of the clients at an edge's dead end, or of all clients if it has none."""
    if take is None:
        return np.ones(problem.edge_count)
    at_nodes = np.full(problem.node_count + 1, np.inf)
    np.minimum.at(at_nodes, client_node, take)
    degree = np.bincount(np.append(problem.tail, problem.head), minlength=problem.node_count + 1)
    at_nodes[degree != 1] = np.inf
    at_ends = np.minimum(at_nodes[problem.tail], at_nodes[problem.head])
    return np.where(np.isfinite(at_ends), at_ends, least)


def _edge_prices(problem: Problem, tariff: Tariff, details: Details, is_lead_in: Bools, take: Floats) -> dict[str, Any]:
    build = tariff.build
    prices = tariff.prices
    classes = np.where(is_lead_in, LEAD_IN, _classes(problem, details))
    lead_in_cost = 0.0 if prices.real_parts else build.lead_in_cost
    surcharge = np.where(is_lead_in, lead_in_cost, _per_metre(details.route_costs, build.route_cost, problem))
    route_cost = surcharge * np.where(is_lead_in, take, 1.0)
    cable_cost = _per_metre(details.cable_costs, build.cable_cost, problem)
    for name in np.unique(classes).tolist() if prices.real_parts else ():
        if not prices.prices_class(name):
            message = later("No row of the price list has the class {name}. Add a row of the kind route for it.")
            raise InputError(tr(message, name=name))
        edges = classes == name
        route_cost[edges] += tariff.expected(prices.routes(name), take[edges])
        cable_cost[edges] = tariff.sheath_cost + tariff.expected(prices.layings(name), take[edges])
    return {"route_class": classes, "route_surcharge": surcharge, "route_cost": route_cost, "cable_cost": cable_cost}


def _classes(problem: Problem, details: Details) -> NDArray[np.str_]:
    classes = np.array([""] * problem.edge_count if details.route_classes is None else details.route_classes, str)
    if classes.shape != (problem.edge_count,):
        raise InputError("Classes of routes must be one text for each edge.")
    return classes


def _mask(chosen: Any, size: int) -> Bools:
    chosen = np.asarray([] if chosen is None else chosen)
    if chosen.dtype == bool and chosen.shape == (size,):
        return chosen
    if not np.isin(chosen, np.arange(size)).all():
        raise InputError("Lead-ins and terminal sites must be numbers of edges and nodes of the problem.")
    return np.isin(np.arange(size), chosen)


def _per_metre(costs: Any, default: float, problem: Problem) -> Floats:
    values = np.full(problem.edge_count, float(default)) if costs is None else np.array(costs, float)
    if values.shape != (problem.edge_count,) or not ((values >= 0) & (values <= MAX_COST)).all():
        raise InputError(f"Costs of routes and cables must be one number from 0 to {MAX_COST:,} for each edge.")
    return values
