"""The network that all areas share, indexed so that a part can be cut from it by a search around that part."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...core.arrays import Bools, Floats, Ints
from ...core.graphs.forest import ancestors, length_matrix, pieces, shortest_forest
from ...model.cut import Cut
from ...model.problem import Problem
from ...model.stock import Stock

MARGIN = 300.0  # metres of duct around an area's own streets
_VERGE = 40.0  # metres around the way from a far OLT, for the sites that stand beside it
_WIDENING = 4  # by which the margin grows each time that an area lacks room
_SPARE_WEIGHT = 0.02  # of a metre of spare fiber, against one of new cable


class Ways:
    """Least ways by one weight for each edge."""

    def __init__(self, problem: Problem, weight: Floats) -> None:
        self.matrix = length_matrix(replace(problem, length=weight))
        self.from_olts, self.forest = shortest_forest(problem, weight, np.where(problem.is_olt, 0.0, np.inf))
        self.nearest_olt = self.forest.roots()

    def distances(self, sources: Ints, limit: float) -> Floats:
        """By node; inf beyond the limit."""
        return np.asarray(csgraph.dijkstra(self.matrix, indices=sources, limit=limit, min_only=True))

    def around(self, sources: Ints, limit: float) -> Ints:
        return np.flatnonzero(np.isfinite(self.distances(sources, limit)))

    def leading_to(self, targets: Ints, is_olt: Bools) -> Ints:
        """The nodes on the ways from these OLTs, of which each target's piece has one."""
        if is_olt[self.nearest_olt[targets]].all():
            return ancestors(self.forest.parent, targets)
        # The search widens until it has found all targets, so that it stays near them in a large network.
        olts = np.flatnonzero(is_olt)
        limit = self.from_olts[targets].max() + 1
        while True:
            limit *= 2
            distance, parent, _ = csgraph.dijkstra(
                self.matrix, indices=olts, limit=limit, min_only=True, return_predecessors=True
            )
            if np.isfinite(distance[targets]).all() or limit > self.matrix.data.sum():
                return ancestors(parent, targets)


class Region:
    """`problem` has all OLTs, and the capacity that the areas have to share."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.catchment = problem.catchment()
        self.olts = np.flatnonzero(problem.is_olt)
        self.piece = pieces(problem.node_count, problem.tail, problem.head)
        self.shortest = Ways(problem, problem.length)
        self._ways = [self.shortest]
        if len(np.unique(problem.metre_costs)) > 1:
            self._ways.append(Ways(problem, problem.metre_costs * problem.length))
        self._edges_at = _edges_by_node(problem)
        is_fed = np.isfinite(self.shortest.from_olts)
        self._to_hosts = [  # by level: each node's next step towards the nearest permitted site
            shortest_forest(problem, problem.length, np.where(hosts & is_fed, 0.0, np.inf))[1].parent
            for hosts in problem.may_host
        ]

    def cut(self, problem: Problem, streets: Ints, also: Ints, widening: int = 0) -> Cut:
        """The part that matters to an area's problem, and the nodes `also`.

        It has the area's streets and the margin around them, and the shortest and the cheapest way from the area's
        OLTs to each client and to each place that may serve one. The first widening lays the margin around those ways
        too, and each further one makes it wider.
        """
        clients = problem.drop_clients
        needy = needy_nodes(problem)
        if not len(needy):
            return Cut(needy, needy, clients)
        targets = self._targets(needy, clients)
        ways = [needy, also, *(ways.leading_to(targets, problem.is_olt) for ways in self._ways)]
        if problem.stock:
            ways.append(_along_built_cables(problem, problem.stock, needy))
        own_streets = streets[np.isin(self.piece[streets], self.piece[targets])]

        margin = MARGIN * _WIDENING ** max(widening - 1, 0)
        around_streets = self.shortest.around(np.append(targets, own_streets), margin)
        around_ways = self.shortest.around(np.concatenate(ways), margin if widening else _VERGE)
        return self.induced(np.union1d(around_streets, around_ways), clients)

    def _targets(self, needy: Ints, clients: Ints) -> Ints:
        """The nodes that need fibers, those that may serve them, and the ways between, as far as OLTs reach them."""
        to_sites = [ancestors(parent, needy) for parent in self._to_hosts]
        targets = np.concatenate([needy, *to_sites, self.catchment.places_near(clients, MARGIN)])
        return np.unique(targets[np.isfinite(self.shortest.from_olts[targets])])

    def induced(self, nodes: Ints, clients: Ints) -> Cut:
        edges = np.unique(self._edges_at[nodes].indices).astype(np.int64)
        within = np.isin(self.problem.tail[edges], nodes) & np.isin(self.problem.head[edges], nodes)
        return Cut(nodes, edges[within], clients)

    def is_whole(self, cut: Cut) -> bool:
        """Whether no edge leaves the part."""
        return len(np.unique(self._edges_at[cut.nodes].indices)) == len(cut.edges)

    def detours(self, problem: Problem, avoided: Bools) -> Ints:
        """The nodes on the shortest ways from an area's OLTs to its clients that take the fewest of these edges."""
        weight = problem.length + avoided * (problem.length.sum() + 1)
        start = np.where(problem.is_olt, 0.0, np.inf)
        return ancestors(shortest_forest(problem, weight, start)[1].parent, needy_nodes(problem))


def _edges_by_node(problem: Problem) -> Any:
    """A sparse matrix whose row for a node has an entry for each edge that ends there."""
    nodes = np.append(problem.tail, problem.head)
    edges = np.tile(np.arange(problem.edge_count), 2)
    return sparse.csr_matrix((np.ones(len(nodes), bool), (nodes, edges)), (problem.node_count, problem.edge_count))


def needy_nodes(problem: Problem) -> Ints:
    """Those with demand or a pin."""
    needs = (problem.demand > 0) | (problem.direct_demand > 0)
    return np.flatnonzero(needs if problem.pins is None else needs | problem.pins.any(axis=0))


def _along_built_cables(problem: Problem, stock: Stock, nodes: Ints) -> Ints:
    """The ways to these nodes that keep to spare fibers: from the OLTs, and from each level's free outputs."""
    weight = problem.length * np.where(stock.fibers > 0, _SPARE_WEIGHT, 1)
    forests = (
        shortest_forest(problem, weight, np.where(sources, 0.0, np.inf))[1]
        for sources in (problem.is_olt, *(stock.outputs > 0))
    )
    return np.concatenate([ancestors(forest.parent, nodes) for forest in forests])
