"""The network that all areas share, indexed so that a part can be cut from it by a search around that part."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ...core.arrays import Bools, Floats, Ints
from ...core.graphs.forest import length_matrix, pieces, shortest_forest
from ...model.build_problem import BuildProblem
from ...model.cut import Cut
from ...model.problem import Problem
from ...model.stock import Stock

MARGIN = 300.0  # metres of duct around an area's own streets
_VERGE = 40.0  # metres around the way from a far OLT, for the sites that stand beside it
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
            return _ancestors(self.forest.parent, targets)
        limit = self.from_olts[targets].max() + 1
        while True:
            limit *= 2
            distance, parent, _ = csgraph.dijkstra(
                self.matrix, indices=np.flatnonzero(is_olt), limit=limit, min_only=True, return_predecessors=True
            )
            if np.isfinite(distance[targets]).all() or limit > 8 * self.matrix.data.sum():
                return _ancestors(parent, targets)


class Region:
    """`problem` has all OLTs, and the capacity that the areas have to share."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.olts = np.flatnonzero(problem.is_olt)
        self.piece = pieces(problem.node_count, problem.tail, problem.head)
        self.shortest = Ways(problem, problem.length)
        self._ways = [self.shortest]
        if isinstance(problem, BuildProblem):
            per_metre = problem.route_cost + problem.cable_cost + problem.equipment.fiber_costs[0]
            if len(np.unique(per_metre)) > 1:
                self._ways.append(Ways(problem, per_metre * problem.length))
        ends = np.append(problem.tail, problem.head), np.tile(np.arange(problem.edge_count), 2)
        self._edges_at = sparse.csr_matrix((np.ones(len(ends[0]), bool), ends), (len(self.piece), problem.edge_count))
        fed = np.isfinite(self.shortest.from_olts)
        self._to_hosts = [  # by level: each node's next step towards the nearest permitted site
            shortest_forest(problem, problem.length, np.where(hosts & fed, 0.0, np.inf))[1].parent
            for hosts in problem.may_host
        ]

    def cut(self, problem: Problem, streets: Ints, also: Ints, widening: int = 0) -> Cut:
        """The part that matters to an area's problem, and these nodes.

        It has the area's streets and the margin around them, and the shortest and the cheapest way from the area's
        OLTs to each client and to each place that may serve one. Each widening makes the margin four times as wide,
        and lays it around the ways too.
        """
        clients = np.flatnonzero(problem.client_demand) if isinstance(problem, BuildProblem) else np.zeros(0, np.int64)
        needy = needy_nodes(problem)
        if not len(needy):
            return Cut(needy, needy, clients)
        targets = np.concatenate([needy, *(_ancestors(parent, needy) for parent in self._to_hosts)])
        if isinstance(problem, BuildProblem) and len(clients):
            targets = np.append(targets, self._places(problem, clients))
        targets = np.unique(targets[np.isfinite(self.shortest.from_olts[targets])])
        if problem.stock:
            also = np.append(also, _along_built_cables(problem, problem.stock, needy))
        ways = np.concatenate([needy, also, *(one.leading_to(targets, problem.is_olt) for one in self._ways)])
        own = np.append(targets, streets[np.isin(self.piece[streets], self.piece[targets])])
        margin = MARGIN * 4 ** max(widening - 1, 0)
        nodes = np.union1d(
            self.shortest.around(own, margin), self.shortest.around(ways, margin if widening else _VERGE)
        )
        return self.induced(nodes, clients)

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
        return _ancestors(shortest_forest(problem, weight, start)[1].parent, needy_nodes(problem))

    @cached_property
    def _place_index(self) -> tuple[Ints, KDTree]:
        places = np.flatnonzero(self._build.places)
        return places, KDTree(self._build.xy[places])

    @property
    def _build(self) -> BuildProblem:
        if not isinstance(self.problem, BuildProblem):
            raise TypeError("The paper's model has no places.")
        return self.problem

    def _places(self, problem: BuildProblem, clients: Ints) -> Ints:
        """Those within a drop of the clients, and each one's nearest with the way to it, however far that is."""
        nodes = problem.client_node[clients]
        radius = min(problem.build.max_drop_cable, MARGIN)
        if problem.build.straight_drops:
            places, index = self._place_index
            xy = problem.client_xy[clients]
            nearest = places[index.query(xy)[1]] if len(places) else places
            return np.concatenate([nearest, *(places[found] for found in index.query_ball_point(xy, radius))])
        near = self.shortest.around(nodes, radius)
        return np.append(near[problem.may_terminal[near]], _ancestors(self._build.ways_to_places[1].parent, nodes))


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
    return np.concatenate([_ancestors(forest.parent, nodes) for forest in forests])


def _ancestors(parent: Ints, nodes: Ints) -> Ints:
    """The nodes, and all above them in a forest whose roots have a negative parent."""
    found: set[int] = set()
    for node in nodes.tolist():
        while node >= 0 and node not in found:
            found.add(node)
            node = int(parent[node])
    return np.array(sorted(found), np.int64)
