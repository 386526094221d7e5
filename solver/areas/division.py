"""Divides a network among areas: which clients each serves, and from which OLTs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints
from ..graphs.forest import pieces, shortest_forest
from ..paper.problem import Problem
from ..topology.lines import ROUNDING, first_of_each
from ..topology.network import Network


def area_of_points(shapes: Any, xy: Floats) -> Ints:
    """The polygon of each point, or -1. On a border or in an overlap it is the smallest, then the first."""
    placed = np.flatnonzero(~np.isnan(xy[:, 0]))
    area, point = shapely.STRtree(shapely.points(xy[placed])).query(shapes, "dwithin", ROUNDING)
    best = first_of_each(point, shapely.area(shapes).round()[area], area)
    result = np.full(len(xy), -1)
    result[placed[point[best]]] = area[best]
    return result


def area_problem(network: Network, shape: Any, clients: Bools) -> Problem:
    """The whole graph with the demand of these clients alone.

    Each piece of it is fed by the OLTs inside the shape, or else by the OLT nearest by duct to one of the clients.
    """
    problem, served = network.problem, clients & (network.client_node >= 0)
    nodes, olts = network.client_node[served], np.flatnonzero(problem.is_olt)
    demand, direct_demand = (
        np.bincount(nodes, amounts[served], problem.node_count).astype(np.int64)
        for amounts in (network.clients.demand, network.clients.direct_demand)
    )
    start = np.full(problem.node_count, np.inf)
    start[nodes] = 0
    distance = shortest_forest(problem, problem.length, start)[0][olts]
    inside = shapely.dwithin(shape, shapely.points(network.xy[olts]), ROUNDING)
    first = first_of_each(pieces(problem.node_count, problem.tail, problem.head)[olts], ~inside, distance)
    is_olt = np.isin(np.arange(problem.node_count), [*olts[inside], *olts[first]])
    return replace(problem, demand=demand, direct_demand=direct_demand, is_olt=is_olt)
