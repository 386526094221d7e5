"""A graph from which nodes are taken one by one, and which remembers how to get from each design to the other."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import numpy as np

from ...core.arrays import Bools, Ints
from ...core.errors import InputError
from ...core.graphs.forest import distance_from_olts
from ...core.stopping import checkpoint
from ...model.problem import Problem

STEPS_PER_CHECKPOINT = 4096  # a few milliseconds of work


class End(NamedTuple):
    """An edge as a node sees it."""

    neighbour: int
    edge: int


class Merge(NamedTuple):
    """An edge has gone into another."""

    part: int
    whole: int
    direction: int  # 1 where the part runs with the whole, and -1 against it
    lay_beside: bool  # whether it was a parallel edge that is not needed, or else one of the two halves


class Numbering(NamedTuple):
    """What is left of the graph, in the order of the reduced problem."""

    nodes: Ints
    edges: Ints
    direction: Ints  # 1 where an edge keeps its direction there, and -1 where it is turned


class GraphEditor:
    """The lists by edge grow: a joined edge gets the next number, and its halves keep theirs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.tail: list[int] = problem.tail.tolist()
        self.head: list[int] = problem.head.tolist()
        self.length: list[float] = problem.length.tolist()
        self.capacity: list[float] = problem.capacity.tolist()
        self.spare: list[int] = problem.free.fibers.tolist()
        self.demand: list[int] = problem.demand.tolist()
        self.direct_demand: list[int] = problem.direct_demand.tolist()
        self.reach: list[list[float]] = []  # by kind of client and node; inf without such a client
        self.settled: dict[int, tuple[int, int, int]] = {}  # the flows by level, in each edge to a folded leaf
        self.merges: list[Merge] = []
        self.graph = nx.MultiGraph()  # the key of an edge is its number

        has_clients = np.array([problem.direct_demand, problem.demand]) > 0
        if problem.reach is not None:
            self.reach = np.where(has_clients, problem.reach, np.inf).tolist()
        is_reached = np.isfinite(distance_from_olts(problem))
        _refuse_stranded(problem, is_reached, has_clients.any(axis=0))
        nodes = np.flatnonzero(is_reached).tolist()
        for start in range(0, len(nodes), STEPS_PER_CHECKPOINT):
            checkpoint()
            self.graph.add_nodes_from(nodes[start : start + STEPS_PER_CHECKPOINT])
        for edge in np.flatnonzero(is_reached[problem.tail]).tolist():
            if edge % STEPS_PER_CHECKPOINT == 0:
                checkpoint()
            self._insert(edge)

    def ends(self, node: int) -> list[End]:
        return [End(neighbour, edge) for neighbour, edges in self.graph.adj[node].items() for edge in edges]

    def fold(self, leaf: int, end: End) -> None:
        """Remove a leaf: its fibers run along its edge, and its demand goes to the neighbour."""
        neighbour, edge = end
        sign = 1 if self.head[edge] == leaf else -1
        self.settled[edge] = (sign * self.direct_demand[leaf], 0, sign * self.demand[leaf])
        self.demand[neighbour] += self.demand[leaf]
        self.direct_demand[neighbour] += self.direct_demand[leaf]
        for reach in self.reach:
            reach[neighbour] = min(reach[neighbour], reach[leaf] - self.length[edge])
        self.graph.remove_node(leaf)

    def join(self, node: int, before: End, after: End) -> None:
        """Remove a node between two edges, which become one."""
        self.graph.remove_node(node)
        edge = len(self.tail)
        self.tail.append(before.neighbour)
        self.head.append(after.neighbour)
        self.length.append(self.length[before.edge] + self.length[after.edge])
        self.capacity.append(min(self.capacity[before.edge], self.capacity[after.edge]))
        self.spare.append(self.spare[before.edge])
        self.merges.append(Merge(before.edge, edge, 1 if self.tail[before.edge] == before.neighbour else -1, False))
        self.merges.append(Merge(after.edge, edge, 1 if self.head[after.edge] == after.neighbour else -1, False))
        self._insert(edge)

    def _insert(self, edge: int) -> None:
        """Unless it is a loop. Of parallel edges, one that another makes needless goes."""
        tail = self.tail[edge]
        head = self.head[edge]
        if tail == head:
            return
        for twin in list(self.graph.get_edge_data(tail, head, default=())):
            direction = 1 if self.tail[twin] == tail else -1
            if self._makes_needless(twin, edge):
                self.merges.append(Merge(edge, twin, direction, True))
                return
            if self._makes_needless(edge, twin):
                self.merges.append(Merge(twin, edge, direction, True))
                self.graph.remove_edge(tail, head, twin)
        self.graph.add_edge(tail, head, edge)

    def _makes_needless(self, edge: int, other: int) -> bool:
        return self.capacity[edge] == np.inf and self.length[edge] <= self.length[other] and not self.spare[other]

    def numbering(self) -> Numbering:
        """One order and one direction, however the edges came about, so that equal problems look equal.

        The digests of a work folder depend on it.
        """
        nodes = np.array(sorted(self.graph), np.int64)
        edges = np.array([edge for _, _, edge in self.graph.edges(keys=True)], np.int64)
        checkpoint()
        ends = np.array([self.tail, self.head], np.int64)[:, edges]
        length, capacity = np.array([self.length, self.capacity])[:, edges]
        order = np.lexsort((capacity, length.round(4), ends.max(axis=0), ends.min(axis=0)))
        return Numbering(nodes, edges[order], np.sign(ends[1] - ends[0])[order])

    def reduced_problem(self, numbering: Numbering) -> Problem:
        problem = self.problem
        nodes, edges, _ = numbering
        ends = np.searchsorted(nodes, np.array([self.tail, self.head], np.int64)[:, edges])
        stock = problem.stock and replace(problem.stock, fibers=np.array(self.spare, np.int64)).part(nodes, edges)
        return Problem(
            tail=ends.min(axis=0),
            head=ends.max(axis=0),
            length=np.array(self.length, float)[edges],
            capacity=np.array(self.capacity, float)[edges],
            demand=np.array(self.demand, np.int64)[nodes],
            direct_demand=np.array(self.direct_demand, np.int64)[nodes],
            is_olt=problem.is_olt[nodes],
            may_host=problem.may_host[:, nodes],
            equipment=problem.equipment,
            stock=stock,
            pins=None if problem.pins is None else problem.pins[:, nodes],
            reach=np.array(self.reach)[:, nodes] if self.reach else None,
        )


def _refuse_stranded(problem: Problem, is_reached: Bools, has_clients: Bools) -> None:
    stranded = np.flatnonzero(~is_reached & (has_clients | problem.fewest[:2].any(axis=0)))
    if len(stranded):
        what, that = ("demand", "its demand") if has_clients[stranded[0]] else ("a pin", "the pin")
        raise InputError(f"Node {stranded[0]} has {what} but no way to an OLT. Connect it or drop {that}.")
