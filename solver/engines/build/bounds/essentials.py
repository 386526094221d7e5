"""The part of a built network that can matter to a few new clients. Its optimum is no higher than the whole one's.

The reach is left out, and so are built ports that no drop gets to. A node is *plain* if nothing is built or needed
there, and no drop can end there. A plain leaf goes, as its boxes may as well stand at its neighbour. A row of plain
nodes between edges with the same prices and spare fibers becomes one edge: the fibers of its cheapest edge may run all
along it, with the boxes on either side of that edge moved to the row's ends.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Bools, Ints, positions
from ....core.graphs.forest import pieces
from ....model.build_problem import BuildProblem
from ..drop_choices import drop_choices


@dataclass(frozen=True, eq=False)
class Essentials:
    problem: BuildProblem
    nodes: Ints  # the whole problem's number of each
    edge_of: Ints  # by edge of the whole problem: the one that it is part of, or -1

    @classmethod
    def of(cls, whole: BuildProblem) -> Essentials:
        whole = _without_far_ports(replace(whole, reach=None, reach_gain=None, client_reach=None))
        is_plain = _plain_nodes(whole)
        edges = _without_plain_leaves(whole, is_plain)
        ends = np.array([whole.tail[edges], whole.head[edges]])
        is_passed, row = _rows(whole, edges, is_plain)

        # Each row has two ends that are not passed.
        end_row = np.tile(row, 2)[~is_passed[ends.ravel()]]
        tail, head = ends.ravel()[~is_passed[ends.ravel()]][np.argsort(end_row, kind="stable")].reshape(-1, 2).T
        nodes = np.union1d(np.flatnonzero(~is_plain), np.append(tail, head))
        capacity = np.zeros(len(tail))
        np.maximum.at(capacity, row, whole.capacity[edges])
        first_edges = edges[np.unique(row, return_index=True)[1]]

        joined = {name: getattr(whole, name).copy() for name in ("tail", "head", "length", "capacity")}
        for name, values in zip(joined, (tail, head, np.bincount(row, whole.length[edges]), capacity), strict=True):
            joined[name][first_edges] = values
        kept = np.sort(first_edges[tail != head])
        problem = replace(whole, **joined).part(nodes, kept, np.arange(len(whole.client_node)))
        edge_of = np.full(whole.edge_count, -1)
        edge_of[edges] = positions(kept, first_edges[row])
        return cls(problem, nodes, edge_of)

    def in_whole(self, place: Ints, edges: Bools) -> tuple[Ints, Bools]:
        """The clients' places and the edges of a plan."""
        return np.append(self.nodes, -1)[place], np.append(edges, False)[self.edge_of]


def _without_far_ports(problem: BuildProblem) -> BuildProblem:
    """Only the nodes that a drop gets to, and those with pins, keep their leave for terminals."""
    is_near = problem.fewest[2] > 0
    is_near[[place for _, place in drop_choices(problem)[0]]] = True
    is_near[problem.client_node] = True
    ports = np.where(is_near, problem.free.ports, 0)
    outputs = np.array([problem.free.outputs[0], ports]) if problem.cascade else problem.free.outputs
    stock = replace(problem.free, ports=ports, outputs=outputs)
    return replace(problem, stock=stock, may_terminal=problem.may_terminal & is_near)


def _plain_nodes(problem: BuildProblem) -> Bools:
    """Their neighbours may also host all that they may."""
    free = problem.free
    is_busy = problem.is_olt | problem.anchors | problem.may_terminal | free.outputs.any(axis=0) | free.room.any(axis=0)
    is_busy[problem.client_node] = True
    for node, neighbour in ((problem.tail, problem.head), (problem.head, problem.tail)):
        is_busy[node[(problem.hosts[:, node] > problem.hosts[:, neighbour]).any(axis=0)]] = True
    return np.asarray(~is_busy)


def _without_plain_leaves(problem: BuildProblem, is_plain: Bools) -> Ints:
    """The edges that are left."""
    edges = np.arange(problem.edge_count)
    while True:
        ends = np.array([problem.tail[edges], problem.head[edges]])
        is_leaf = is_plain & (np.bincount(ends.ravel(), minlength=problem.node_count) == 1)
        if not is_leaf.any():
            return edges
        edges = edges[~is_leaf[ends].any(axis=0)]


def _rows(problem: BuildProblem, edges: Ints, is_plain: Bools) -> tuple[Bools, Ints]:
    """By node whether a row passes it, and for each of the edges the number of its row."""
    ends = np.append(problem.tail[edges], problem.head[edges])
    is_between = is_plain & (np.bincount(ends, minlength=problem.node_count) == 2)
    at_such = np.flatnonzero(is_between[ends])
    pairs = at_such[np.argsort(ends[at_such], kind="stable")].reshape(-1, 2)
    first, second = (pairs % max(len(edges), 1)).T
    terms = np.array([problem.free.fibers, problem.cable_cost, problem.route_cost])[:, edges]
    is_alike = (terms[:, first] == terms[:, second]).all(axis=0)
    is_passed = np.zeros(problem.node_count, bool)
    is_passed[ends[pairs[is_alike, 0]]] = True
    return is_passed, pieces(len(edges), first[is_alike], second[is_alike])
