"""Graph reductions that keep the optimum, and the way back to the unreduced graph."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import networkx as nx
import numpy as np

from ..arrays import Ints
from ..errors import InputError
from ..graphs.forest import distance_from_olts
from .problem import Equipment, Problem
from .solution import Solution


@dataclass(frozen=True, eq=False)
class Reduction:
    original: Problem
    problem: Problem
    nodes: Ints  # the original number of each reduced node
    edge_of: Ints  # the reduced edge that each original edge became part of, or -1
    direction: Ints  # 1 where the original edge runs with its reduced edge, -1 against it, 0 if removed
    settled: Ints  # shape (3, original edges): the flows to the leaves that were removed

    @property
    def settled_cost(self) -> float:
        """What a design for the original problem costs beyond its part in the reduced one."""
        return float((self.original.fiber_prices * np.abs(self.settled)).sum())

    def expand(self, solution: Solution) -> Solution:
        splitters = np.zeros((2, self.original.node_count), np.int64)
        splitters[:, self.nodes] = solution.splitters
        flows = self.settled.copy()
        kept = self.edge_of >= 0
        flows[:, kept] = solution.flows[:, self.edge_of[kept]] * self.direction[kept]
        return Solution(splitters, flows)


def splitters_can_slide(equipment: Equipment) -> bool:
    """The hypothesis of the paper's Propositions 7 to 10: no fiber costs more than twice another."""
    costs = equipment.fiber_costs[1:] if equipment.one_stage else equipment.fiber_costs
    return max(costs) <= 2 * min(costs)


def reduce(problem: Problem, check: Callable[[], None] = lambda: None) -> Reduction:
    """Remove, again and again, nodes where no optimum needs a splitter. `check` may raise to stop.

    A node goes only if its neighbours may host whatever it may. A leaf then goes if it may host nothing, or if
    its level-3 fibers cost no more than the one fiber that would feed a splitter in it. The paper removes every
    leaf, which loses the optimum. A node without demand between two edges goes if it may host nothing, or if its
    splitters can slide. Loops go, and so does an edge beside a shorter one without a capacity.
    """
    editor = _Editor(problem, check)
    graph, demand, direct = editor.graph, editor.demand, editor.direct_demand
    is_olt = problem.is_olt.tolist()
    levels = (problem.hosts[0] + 2 * problem.hosts[1]).tolist()
    can_slide = splitters_can_slide(problem.equipment)
    costs = problem.equipment.fiber_costs
    feeder_cost = [np.inf, costs[0], costs[1], min(costs[:2])]  # by the levels that a node may host
    queue = list(graph)
    while queue:
        node = queue.pop()
        if len(queue) % 4096 == 0:
            check()
        if is_olt[node] or node not in graph:
            continue
        ends = [(other, key) for other, keys in graph.adj[node].items() for key in keys]
        if len(ends) > 2 or any(levels[node] & ~levels[other] for other, _ in ends):
            continue
        fibers = demand[node] + direct[node]
        if len(ends) == 1:
            if demand[node] * costs[2] > feeder_cost[levels[node]] or fibers > editor.capacity[ends[0][1]]:
                continue
            editor.fold(node, *ends[0])
        elif fibers or (ends and levels[node] and not can_slide):
            continue
        graph.remove_node(node)
        if len(ends) == 2:
            editor.join(*ends)
        queue.extend(other for other, _ in ends)
    return editor.reduction()


class _Editor:
    """A multigraph whose edges remember which edges they were joined from."""

    def __init__(self, problem: Problem, check: Callable[[], None]) -> None:
        self.problem = problem
        self.tail: list[int] = problem.tail.tolist()
        self.head: list[int] = problem.head.tolist()
        self.length: list[float] = problem.length.tolist()
        self.capacity: list[float] = problem.capacity.tolist()
        self.demand: list[int] = problem.demand.tolist()
        self.direct_demand: list[int] = problem.direct_demand.tolist()
        self.settled: dict[int, tuple[int, int, int]] = {}
        self.joined: list[tuple[int, int, int]] = []  # an edge, the edge it became part of, its direction there
        self.graph = nx.MultiGraph()
        reached = np.isfinite(distance_from_olts(problem))
        stranded = np.flatnonzero(~reached & (problem.demand + problem.direct_demand > 0))
        if len(stranded):
            raise InputError(f"Node {stranded[0]} has demand but no way to an OLT. Connect it or drop its demand.")
        self.graph.add_nodes_from(np.flatnonzero(reached).tolist())
        for edge in np.flatnonzero(reached[problem.tail]).tolist():
            if edge % 4096 == 0:
                check()
            self._insert(edge)

    def _insert(self, edge: int) -> None:
        tail, head = self.tail[edge], self.head[edge]
        if tail == head:
            return
        for twin in list(self.graph.get_edge_data(tail, head, default=())):
            if self._dominates(twin, edge):
                return
            if self._dominates(edge, twin):
                self.graph.remove_edge(tail, head, twin)
        self.graph.add_edge(tail, head, edge)

    def _dominates(self, edge: int, other: int) -> bool:
        return self.capacity[edge] == np.inf and self.length[edge] <= self.length[other]

    def fold(self, leaf: int, neighbour: int, edge: int) -> None:
        """Run a leaf's fibers along its edge, and hand its demand to the neighbour."""
        sign = 1 if self.head[edge] == leaf else -1
        self.settled[edge] = (sign * self.direct_demand[leaf], 0, sign * self.demand[leaf])
        self.demand[neighbour] += self.demand[leaf]
        self.direct_demand[neighbour] += self.direct_demand[leaf]

    def join(self, first: tuple[int, int], second: tuple[int, int]) -> None:
        """Replace two edges, each given as (far end, edge), by one."""
        (start, before), (end, after) = first, second
        edge = len(self.tail)
        self.tail.append(start)
        self.head.append(end)
        self.length.append(self.length[before] + self.length[after])
        self.capacity.append(min(self.capacity[before], self.capacity[after]))
        self.joined.append((before, edge, 1 if self.tail[before] == start else -1))
        self.joined.append((after, edge, 1 if self.head[after] == end else -1))
        self._insert(edge)

    def reduction(self) -> Reduction:
        problem = self.problem
        nodes = np.array(sorted(self.graph), np.int64)
        edges = np.array([key for _, _, key in self.graph.edges(keys=True)], np.int64)
        ends = np.searchsorted(nodes, np.array([self.tail, self.head], np.int64)[:, edges])
        # One order and one direction, however the edges came about, so that equal problems look equal.
        length, capacity = np.array([self.length, self.capacity])[:, edges]
        order = np.lexsort((capacity, length.round(4), ends.max(axis=0), ends.min(axis=0)))
        edge_of, direction = np.full(len(self.tail), -1), np.zeros(len(self.tail), np.int64)
        edge_of[edges[order]], direction[edges] = np.arange(len(edges)), np.sign(ends[1] - ends[0])
        settled = np.zeros((len(self.tail), 3), np.int64)
        for edge, flows in self.settled.items():
            settled[edge] = flows
        for part, whole, sign in reversed(self.joined):
            edge_of[part], direction[part] = edge_of[whole], sign * direction[whole]
            settled[part] = sign * settled[whole]
        reduced = Problem(
            tail=ends.min(axis=0)[order],
            head=ends.max(axis=0)[order],
            length=length[order],
            capacity=capacity[order],
            demand=np.array(self.demand, np.int64)[nodes],
            direct_demand=np.array(self.direct_demand, np.int64)[nodes],
            is_olt=problem.is_olt[nodes],
            may_host=problem.may_host[:, nodes],
            equipment=problem.equipment,
        )
        given = slice(problem.edge_count)
        return Reduction(problem, reduced, nodes, edge_of[given], direction[given], settled[given].T)
