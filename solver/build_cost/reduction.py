"""Exact reductions: leaves that house nothing go, and their clients move up with what is left of their drop limit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Ints
from ..errors import InputError
from ..graphs.forest import distance_from_olts
from .problem import SLACK, BuildProblem
from .solution import BuildSolution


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
        splitters, flows = np.zeros((2, original.node_count), np.int64), np.zeros((3, original.edge_count), np.int64)
        splitters[:, self.nodes], flows[:, self.edges] = design.splitters, design.flows
        place = np.full(len(original.client_node), -1)
        place[self.clients] = self.nodes[design.place]
        paths: list[list[int]] = [[] for _ in place]
        if not original.build.straight_drops:
            folded, both_ends = self.folded.tolist(), (original.tail + original.head).tolist()
            inner = replace(design, path_edges=self.edges[design.path_edges]).paths
            for client, node, rest in zip(
                self.clients.tolist(), original.client_node[self.clients].tolist(), inner, strict=True
            ):
                while (edge := folded[node]) >= 0:
                    paths[client].append(edge)
                    node = both_ends[edge] - node
                paths[client] += rest
        return BuildSolution.of(original, splitters, flows, place, paths)


def reduce(problem: BuildProblem, check: Callable[[], None] = lambda: None) -> Reduction:
    kept = np.isfinite(distance_from_olts(problem))
    if (problem.direct_demand > 0)[~kept].any():
        raise InputError(f"Node {np.argmax((problem.direct_demand > 0) & ~kept)} has demand and no way to an OLT.")
    check()
    if problem.stranded.any():
        node = problem.client_node[problem.stranded][0]
        raise InputError(f"Node {node} has demand, and no way to an OLT by a node where a terminal may stand.")
    check()
    live = kept[problem.tail] & (problem.tail != problem.head)
    folded, clients = np.full(problem.node_count, -1), np.flatnonzero(problem.client_demand)
    straight, demand = problem.build.straight_drops, problem.client_demand[clients]
    at = problem.nearest[0][clients] if straight else problem.client_node[clients]
    limit, settled = problem.longest_drop[clients] - SLACK, 0.0
    while True:
        check()
        load = np.bincount(at, demand, problem.node_count)
        leaves, edges = _idle_leaves(problem, live, load)
        if not len(leaves):
            break
        kept[leaves], live[edges], folded[leaves] = False, False, edges
        drops = problem.build.drop_cost * load[leaves] @ problem.length[edges]
        settled += drops + problem.route_prices[edges] @ (load[leaves] > 0)
        moving = ~kept[at]
        way = folded[at[moving]]
        limit[moving] -= problem.length[way]
        at[moving] = problem.tail[way] + problem.head[way] - at[moving]

    nodes, edges, number = np.flatnonzero(kept), np.flatnonzero(live), np.cumsum(kept) - 1
    by_edge = {name: getattr(problem, name)[edges] for name in ("length", "capacity", "route_cost", "cable_cost")}
    by_node = {name: getattr(problem, name)[nodes] for name in ("direct_demand", "is_olt", "may_terminal", "xy")}
    reduced = replace(
        problem, **by_edge, **by_node, tail=number[problem.tail[edges]], head=number[problem.head[edges]],
        may_host=problem.may_host[:, nodes], demand=load[nodes].astype(np.int64), client_node=number[at],
        client_demand=demand, drop_limit=limit, client_xy=problem.client_xy[clients],
    )  # fmt: skip
    return Reduction(problem, reduced, float(settled), nodes, edges, clients, folded)


def _idle_leaves(problem: BuildProblem, live: Bools, load: Ints) -> tuple[Ints, Ints]:
    """The leaves where some optimum has no equipment, and their edges.

    Either none may stand there, or the leaf has no client and its neighbour may house all that it may.
    """
    edges = np.tile(np.flatnonzero(live), 2)
    half = len(edges) // 2
    node = np.concatenate([problem.tail[edges[:half]], problem.head[edges[:half]]])
    other = np.roll(node, half)
    leaf = (np.bincount(node, minlength=problem.node_count) == 1) & ~problem.is_olt & (problem.direct_demand == 0)
    edges, node, other = edges[leaf[node]], node[leaf[node]], other[leaf[node]]
    permits = np.vstack([problem.may_terminal, problem.hosts])  # shape (3, nodes)
    empty = ~permits[:, node].any(axis=0) & (load[node] <= problem.capacity[edges])
    matched = (permits[:, node] <= permits[:, other]).all(axis=0) & (load[node] == 0)
    if problem.build.straight_drops:
        matched &= ~problem.may_terminal[node]
    idle = empty | matched
    return node[idle], edges[idle]
