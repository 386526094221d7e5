"""Divides a network among areas: which clients each serves, and from which OLTs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Ints
from ...model.problem import Problem
from ...model.solution import Solution
from ...topology.lines import first_of_each
from .region import Region


@dataclass(frozen=True, eq=False)
class Posed:
    """An area's task, in the numbering of the whole network."""

    problem: Problem  # with the area's own demand and OLTs alone
    streets: Ints  # the nodes that lie in the area
    start: Solution | None = None


@dataclass(frozen=True, eq=False)
class Area:
    name: str
    size: int  # the largest are started first
    pose: Callable[[], Posed]  # called anew each time, since a task has the size of the network. It may raise


def area_problem(
    region: Region, whole: Problem, streets: Ints, clients: Ints, nodes: Ints, demand: Ints, direct_demand: Ints
) -> Problem:
    """The whole graph with the demand of these clients alone. The last three arguments are by client of the network."""

    def at_nodes(amounts: Ints) -> Ints:
        return np.bincount(nodes[clients], amounts[clients], whole.node_count).astype(np.int64)

    is_olt = np.zeros(whole.node_count, bool)
    is_olt[_olts(region, streets, nodes[clients])] = True
    own_demand = np.zeros_like(demand)
    own_demand[clients] = demand[clients]
    problem = replace(whole, is_olt=is_olt, demand=at_nodes(demand), direct_demand=at_nodes(direct_demand))
    return problem.with_client_demand(own_demand)


def _olts(region: Region, streets: Ints, nodes: Ints) -> Ints:
    """Each piece of the network is fed by its OLTs on the streets, or else by that nearest by duct to any node."""
    olts = region.olts
    piece = region.piece
    is_inside = np.isin(olts, streets)
    choices = np.bincount(piece[olts], minlength=piece.max() + 1)  # by piece: the OLTs to choose the nearest from
    choices[piece[olts[is_inside]]] = 0
    undecided = nodes[choices[piece[nodes]] > 1]
    distance = np.zeros(len(olts))
    if len(undecided):
        # In each piece the search need go no farther than to the OLT of the node that has one nearest.
        metres = region.shortest.from_olts[undecided]
        far_enough = metres[first_of_each(piece[undecided], metres)].max() + 1
        distance = region.shortest.distances(undecided, far_enough)[olts]
    nearest = first_of_each(piece[olts], ~is_inside, distance)
    return np.union1d(olts[is_inside], olts[nearest])
