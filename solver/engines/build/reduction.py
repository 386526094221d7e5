"""Exact reductions: leaves that house nothing go, and their clients move up with what is left of their drop limit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.errors import InputError
from ...core.graphs.forest import distance_from_olts
from ...core.stopping import checkpoint
from ...model.build_problem import SLACK, BuildProblem
from ...model.build_solution import BuildSolution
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
        splitters = np.zeros((2, original.node_count), np.int64)
        flows = np.zeros((3, original.edge_count), np.int64)
        splitters[:, self.nodes] = design.splitters
        flows[:, self.edges] = design.flows
        place = np.full(len(original.client_node), -1)
        place[self.clients] = np.where(design.place >= 0, self.nodes[design.place], -1)
        paths: list[list[int]] = [[] for _ in place]
        if not original.build.straight_drops:
            folded = self.folded.tolist()
            both_ends = (original.tail + original.head).tolist()
            inner = replace(design, path_edges=self.edges[design.path_edges]).paths
            for client, node, rest in zip(
                self.clients.tolist(), original.client_node[self.clients].tolist(), inner, strict=True
            ):
                while place[client] >= 0 and (edge := folded[node]) >= 0:
                    paths[client].append(edge)
                    node = both_ends[edge] - node
                paths[client] += rest
        return BuildSolution.of(original, splitters, flows, place, paths)

    def shrink(self, design: BuildSolution) -> BuildSolution:
        """A design for the original with its equipment moved off the leaves that went. It may have faults then."""
        original = self.original
        problem = self.problem
        leaves = np.flatnonzero(self.folded >= 0)
        home = np.arange(original.node_count)
        home[leaves] = (original.tail + original.head)[self.folded[leaves]] - leaves
        while (home[home] != home).any():
            home = home[home]
        node = np.searchsorted(self.nodes, home).clip(max=problem.node_count - 1)
        splitters = np.array([np.bincount(node, level, problem.node_count) for level in design.splitters], np.int64)
        edge = {old: new for new, old in enumerate(self.edges.tolist())}
        paths = design.paths
        kept = [[edge[one] for one in paths[client] if one in edge] for client in self.clients.tolist()]
        place = np.where(design.place >= 0, node[design.place], -1)[self.clients]
        return BuildSolution.of(problem, splitters, design.flows[:, self.edges], place, kept)


def reduce(problem: BuildProblem) -> Reduction:
    kept = np.isfinite(distance_from_olts(problem))
    _require_service(problem, kept)
    live = kept[problem.tail] & (problem.tail != problem.head)
    folded = np.full(problem.node_count, -1)
    clients = np.flatnonzero(problem.client_demand)
    straight = problem.build.straight_drops
    demand = problem.client_demand[clients]
    at = problem.nearest[0][clients] if straight else problem.client_node[clients]
    value = problem.values[clients]
    sure = np.isinf(problem.values[clients])
    metres, own_routes, settled = np.zeros(len(clients)), np.zeros(len(clients)), 0.0  # of the edges that went
    while True:
        checkpoint()
        load, count, anchored = (np.bincount(at, weights, problem.node_count) for weights in (demand, None, sure))
        leaves, edges = _idle_leaves(problem, live, load, shared=(count > 1) & (anchored == 0))
        if not len(leaves):
            break
        kept[leaves] = False
        live[edges] = False
        folded[leaves] = edges
        settled += float(problem.route_prices[edges] @ (anchored[leaves] > 0))
        moving = ~kept[at]
        way = folded[at[moving]]
        metres[moving] += problem.length[way]
        own_routes[moving] += problem.route_prices[way] * (anchored[at[moving]] == 0)
        at[moving] = problem.tail[way] + problem.head[way] - at[moving]
    # That much a client costs, served or not, and its value is less by the same. One with no value left stays out.
    paid = problem.build.drop_cost * demand * metres + own_routes
    settled += np.minimum(paid, value).sum()
    stay = value > paid
    clients = clients[stay]
    at = at[stay]
    demand = demand[stay]
    metres = metres[stay]
    value = (value - paid)[stay]

    nodes = np.flatnonzero(kept)
    edges = np.flatnonzero(live)
    number = np.cumsum(kept) - 1
    by_edge = {name: getattr(problem, name)[edges] for name in ("length", "capacity", "route_cost", "cable_cost")}
    by_node = {name: getattr(problem, name)[nodes] for name in ("direct_demand", "is_olt", "may_terminal", "xy")}
    for name in ("may_host", "pins", "reach"):
        by_node[name] = None if getattr(problem, name) is None else getattr(problem, name)[:, nodes]
    reduced = replace(
        problem,
        **by_edge,
        **by_node,
        tail=number[problem.tail[edges]],
        head=number[problem.head[edges]],
        demand=np.bincount(number[at], demand, len(nodes)).astype(np.int64),
        client_node=number[at],
        client_demand=demand,
        drop_limit=problem.longest_drop[clients] - SLACK - metres,
        client_xy=problem.client_xy[clients],
        stock=problem.stock and problem.stock.part(nodes, edges),
        client_value=None if sure.all() else value,
        client_reach=None if problem.reach is None else problem.longest_path[clients] - metres,
    )
    return Reduction(problem, reduced, float(settled), nodes, edges, clients, folded)


def _require_service(problem: BuildProblem, reached: Bools) -> None:
    if (cut_off := (problem.anchors | (problem.fewest[2] > 0)) & ~reached).any():
        raise InputError(f"Node {np.argmax(cut_off)} has demand or a pin, and no way to an OLT.")
    checkpoint()
    if problem.places.any():  # it takes a search of its own, after which Cancel is heard
        checkpoint()
    if problem.stranded.any():
        node = problem.client_node[problem.stranded][0]
        raise InputError(f"Node {node} has demand, and no way to an OLT by a node where a terminal may stand.")
    checkpoint()
    if problem.reach is not None:
        direct = (problem.direct_demand > 0) & (distance_from_olts(problem) > problem.reach[0] + REACH_SLACK)
        split = (problem.client_demand > 0) & (problem.least_paths > problem.longest_path + REACH_SLACK)
        for node in np.append(np.flatnonzero(direct), problem.client_node[split]):
            raise InputError(f"Node {node} has demand, and is beyond the reach even by the shortest way.")


def _idle_leaves(problem: BuildProblem, live: Bools, load: Ints, shared: Bools) -> tuple[Ints, Ints]:
    """The leaves where some optimum has no equipment, and their edges.

    Either none may stand there, or the leaf has no client and its neighbour may house all that it may. Where clients
    that may all be left out have `shared` a leaf, its route is the cost of none of them alone, and it stays.
    """
    edges = np.tile(np.flatnonzero(live), 2)
    half = len(edges) // 2
    node = np.concatenate([problem.tail[edges[:half]], problem.head[edges[:half]]])
    other = np.roll(node, half)
    leaf = (np.bincount(node, minlength=problem.node_count) == 1) & ~problem.is_olt & ~problem.anchors
    leaf &= ~(problem.free.outputs.any(axis=0) | problem.free.room.any(axis=0) | (problem.open_ports > 0))
    edges, node, other = edges[leaf[node]], node[leaf[node]], other[leaf[node]]
    permits = np.vstack([problem.may_terminal, problem.hosts])  # shape (3, nodes)
    empty = ~permits[:, node].any(axis=0) & (load[node] <= problem.capacity[edges])
    empty &= ~shared[node] | (problem.route_prices[edges] == 0)
    matched = (permits[:, node] <= permits[:, other]).all(axis=0) & (load[node] == 0)
    if problem.build.straight_drops:
        matched &= ~problem.may_terminal[node]
    idle = empty | matched
    return node[idle], edges[idle]
