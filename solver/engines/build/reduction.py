"""Exact reductions: leaves that house nothing go, and their clients move up with what is left of their drop limit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Floats, Ints, positions
from ...core.errors import InputError
from ...core.graphs.balls import ways_back
from ...core.stopping import checkpoint
from ...model.build_problem import BuildProblem
from ...model.build_solution import BuildSolution
from ...model.reach import SLACK
from ...model.solution import REACH_SLACK


@dataclass(frozen=True, eq=False)
class Reduction:
    original: BuildProblem
    problem: BuildProblem  # every client in it has demand, and every node a way to an OLT
    settled_cost: float
    nodes: Ints  # the original's number for each node, edge and client
    edges: Ints
    clients: Ints
    folded: Ints  # by node of the original: the edge along which its clients moved, or -1

    def expand(self, design: BuildSolution) -> BuildSolution:
        original = self.original
        inner = design.within(original, self.nodes, self.edges, self.clients)
        routed = (inner.place >= 0) & ~inner.is_straight(original)
        client, edge = ways_back(np.where(routed, original.client_node, -1), self._next_nodes(), self.folded)
        return inner.with_paths(original, np.append(client, inner.path_clients), np.append(edge, inner.path_edges))

    def shrink(self, design: BuildSolution) -> BuildSolution:
        """A design for the original with its equipment moved off the leaves that went. It may have faults then."""
        problem = self.problem
        home = np.where(self.folded >= 0, self._next_nodes(), np.arange(self.original.node_count))
        while (home[home] != home).any():
            home = home[home]
        node = np.searchsorted(self.nodes, home).clip(max=problem.node_count - 1)
        moved = replace(
            design,
            splitters=np.array([problem.at_nodes(node, level) for level in design.splitters]),
            flows=design.flows[:, self.edges],
            place=np.where(design.place >= 0, node[design.place], -1)[self.clients],
            largest_ratio=None if design.largest_ratio is None else design.largest_ratio[self.nodes],
        )
        client = positions(self.clients, design.path_clients)
        edge = positions(self.edges, design.path_edges)
        kept = (client >= 0) & (edge >= 0)
        return moved.with_paths(problem, client[kept], edge[kept])

    def _next_nodes(self) -> Ints:
        """By node of the original: the one to which its clients moved, or -1."""
        both_ends = np.append(self.original.tail + self.original.head, 0)
        return np.where(self.folded >= 0, both_ends[self.folded] - np.arange(len(self.folded)), -1)


class _Folding:
    """Takes leaves away round by round. The arrays by client are for those with demand."""

    def __init__(self, problem: BuildProblem) -> None:
        self.problem = problem
        self.kept = np.isfinite(problem.olt_metres)
        self.live = self.kept[problem.tail] & (problem.tail != problem.head)
        self.folded = np.full(problem.node_count, -1)
        self.clients = problem.drop_clients
        self.demand = problem.client_demand[self.clients]
        self.sure = np.isinf(problem.values[self.clients])
        may_route, may_go_straight = (kind[self.clients] for kind in _kinds_of_drop(problem))
        # A client without a routed drop needs no node of its own. One that has the choice must not pay for either yet.
        self.only_straight = may_go_straight & ~may_route
        self.at = np.where(self.only_straight, problem.nearest[0][self.clients], problem.client_node[self.clients])
        self.staying = problem.is_olt | problem.anchors | (problem.open_ports > 0)
        self.staying |= problem.free.outputs.any(axis=0) | problem.free.room.any(axis=0)
        self.staying[self.at[may_go_straight | problem.in_building[self.clients]]] = True
        self.metres = np.zeros(len(self.clients))  # of the edges that went
        self.own_routes = np.zeros(len(self.clients))  # the price of those that it alone needs, if it may be left out
        self.sure_routes = 0.0  # the price of those that a client needs who must be served

    def fold_leaves(self) -> bool:
        """Whether there were any."""
        problem = self.problem
        sure = np.bincount(self.at, self.sure, problem.node_count) > 0
        leaves, edges = self._idle_leaves(sure)
        self.kept[leaves] = False
        self.live[edges] = False
        self.folded[leaves] = edges
        self.sure_routes += float(problem.route_prices[edges] @ sure[leaves])
        moving = ~self.kept[self.at]
        way = self.folded[self.at[moving]]
        self.metres[moving] += problem.length[way]
        self.own_routes[moving] += np.where(sure[self.at[moving]], 0.0, problem.route_prices[way])
        self.at[moving] = problem.tail[way] + problem.head[way] - self.at[moving]
        return bool(len(leaves))

    def _idle_leaves(self, sure: Bools) -> tuple[Ints, Ints]:
        """The leaves where some optimum has no equipment, and their edges.

        Either none may stand there, or the leaf has no client and its neighbour may house all that it may. Where
        clients that may all be left out share a leaf, its route is the cost of none of them alone, and it stays.
        """
        problem = self.problem
        live = np.flatnonzero(self.live)
        node = np.append(problem.tail[live], problem.head[live])
        is_leaf = (np.bincount(node, minlength=problem.node_count) == 1) & ~self.staying
        ends = np.flatnonzero(is_leaf[node])
        leaf = node[ends]
        edge = np.tile(live, 2)[ends]
        other = problem.tail[edge] + problem.head[edge] - leaf

        load = problem.at_nodes(self.at, self.demand)[leaf]
        shared = (np.bincount(self.at, minlength=problem.node_count) > 1) & ~sure
        permits = np.vstack([problem.may_terminal, problem.hosts])
        empty = ~permits[:, leaf].any(axis=0) & (load <= problem.capacity[edge])
        empty &= ~shared[leaf] | (problem.route_prices[edge] == 0)
        matched = (permits[:, leaf] <= permits[:, other]).all(axis=0) & (load == 0)
        matched &= ~(problem.may_terminal[leaf] & (problem.is_aerial[leaf] | problem.is_aerial[other]))
        idle = empty | matched
        return leaf[idle], edge[idle]


def reduce(problem: BuildProblem) -> Reduction:
    _require_service(problem)
    folding = _Folding(problem)
    while folding.fold_leaves():
        checkpoint()
    # That much a client costs, served or not, and its value is less by the same. One with no value left stays out.
    paid = problem.drop_prices[folding.clients] * folding.metres + folding.own_routes
    value = problem.values[folding.clients]
    settled = folding.sure_routes + np.minimum(paid, value).sum()
    stay = value > paid

    clients = folding.clients[stay]
    nodes = np.flatnonzero(folding.kept)
    edges = np.flatnonzero(folding.live)
    metres: Floats = folding.metres[stay]
    part = problem.part(nodes, edges, clients)
    client_node = np.searchsorted(nodes, folding.at[stay])
    has_both_kinds = problem.aerial is not None and not problem.build.straight_drops
    reduced = replace(
        part,
        client_node=client_node,
        demand=part.at_nodes(client_node, part.client_demand),
        drop_limit=problem.longest_drop[clients] - SLACK - metres,
        client_value=None if folding.sure.all() else (value - paid)[stay],
        client_reach=None if problem.reach is None else problem.full_split_path[clients] - metres,
        client_in_building=problem.in_building[clients] if problem.tariff.kits.building_boxes else None,
        client_straight=folding.only_straight[stay] if has_both_kinds else None,
    )
    return Reduction(problem, reduced, float(settled), nodes, edges, clients, folding.folded)


def _kinds_of_drop(problem: BuildProblem) -> tuple[Bools, Bools]:
    """By client: whether a routed drop is within its limit, and whether a straight one is."""
    table = problem.usable_straight_drops
    straight = np.zeros(len(problem.client_node), bool)
    straight[table.client[table.metres <= problem.longest_drop[table.client]]] = True
    if not problem.may_route.any():
        return problem.may_route, straight
    metres = problem.ways_to_places[0][problem.client_node]
    return problem.may_route & np.isfinite(metres) & (metres <= problem.longest_drop), straight


def _require_service(problem: BuildProblem) -> None:
    if (cut_off := (problem.anchors | (problem.fewest[2] > 0)) & np.isinf(problem.olt_metres)).any():
        raise InputError(f"Node {np.argmax(cut_off)} has demand or a pin, and no way to an OLT.")
    checkpoint()
    if problem.stranded.any():
        node = problem.client_node[problem.stranded][0]
        raise InputError(f"Node {node} has demand, and no way to an OLT by a node where a terminal may stand.")
    checkpoint()
    if problem.reach is not None:
        direct = (problem.direct_demand > 0) & (problem.olt_metres > problem.reach[0] + REACH_SLACK)
        split = (problem.client_demand > 0) & (problem.least_paths > problem.longest_path + REACH_SLACK)
        for node in np.append(np.flatnonzero(direct), problem.client_node[split]):
            raise InputError(f"Node {node} has demand, and is beyond the reach even by the shortest way.")
