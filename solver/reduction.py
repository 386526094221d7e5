"""Graph reductions that keep the optimum, and the way back to the unreduced graph."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import networkx as nx
import numpy as np

from .problem import Equipment, Ints, Problem
from .solution import Solution


@dataclass(frozen=True, eq=False)
class Reduction:
    original: Problem
    problem: Problem
    nodes: Ints  # the original number of each reduced node
    edge_of: Ints  # the reduced edge that each original edge became part of, or -1
    direction: Ints  # 1 where the original edge runs with its reduced edge, -1 against it, 0 if removed

    def expand(self, solution: Solution) -> Solution:
        splitters = np.zeros((2, self.original.node_count), np.int64)
        splitters[:, self.nodes] = solution.splitters
        flows = np.zeros((3, self.original.edge_count), np.int64)
        kept = self.edge_of >= 0
        flows[:, kept] = solution.flows[:, self.edge_of[kept]] * self.direction[kept]
        return Solution(splitters, flows)


def splitters_can_slide(equipment: Equipment) -> bool:
    """The hypothesis of the paper's Propositions 7 to 10: no fiber costs more than twice another."""
    costs = equipment.fiber_costs[1:] if equipment.one_stage else equipment.fiber_costs
    return max(costs) <= 2 * min(costs)


def reduce(problem: Problem, check: Callable[[], None] = lambda: None) -> Reduction:
    """Remove, again and again, nodes without demand that no optimum needs. `check` may raise to stop.

    A leaf goes if its neighbour may host whatever it may. A node between two edges goes if it may host
    nothing, or if its splitters can slide to both neighbours. Loops go, and so does an edge beside a shorter
    one without a capacity. Leaves with demand stay: the paper removes them, which loses the optimum.
    """
    editor = _Editor(problem)
    graph = editor.graph
    needed = ((problem.demand > 0) | (problem.direct_demand > 0) | problem.is_olt).tolist()
    levels = (problem.hosts[0] + 2 * problem.hosts[1]).tolist()
    can_slide = splitters_can_slide(problem.equipment)
    queue = list(graph)
    while queue:
        node = queue.pop()
        if len(queue) % 4096 == 0:
            check()
        if needed[node] or node not in graph:
            continue
        ends = [(other, key) for other, keys in graph.adj[node].items() for key in keys]
        if len(ends) > 2 or any(levels[node] & ~levels[other] for other, _ in ends):
            continue
        if len(ends) == 2 and levels[node] and not can_slide:
            continue
        graph.remove_node(node)
        if len(ends) == 2:
            editor.join(*ends)
        queue.extend(other for other, _ in ends)
    return editor.reduction()


class _Editor:
    """A multigraph whose edges remember which edges they were joined from."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.tail: list[int] = problem.tail.tolist()
        self.head: list[int] = problem.head.tolist()
        self.length: list[float] = problem.length.tolist()
        self.capacity: list[float] = problem.capacity.tolist()
        self.joined: list[tuple[int, int, int]] = []  # an edge, the edge it became part of, its direction there
        self.graph = nx.MultiGraph()
        self.graph.add_nodes_from(range(problem.node_count))
        for edge in range(problem.edge_count):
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
        edges = np.array(sorted(key for _, _, key in self.graph.edges(keys=True)), np.int64)
        edge_of = np.full(len(self.tail), -1)
        edge_of[edges] = np.arange(len(edges))
        direction = (edge_of >= 0).astype(np.int64)
        for part, whole, sign in reversed(self.joined):
            edge_of[part], direction[part] = edge_of[whole], sign * direction[whole]
        reduced = Problem(
            tail=np.searchsorted(nodes, np.array(self.tail, np.int64)[edges]),
            head=np.searchsorted(nodes, np.array(self.head, np.int64)[edges]),
            length=np.array(self.length)[edges],
            capacity=np.array(self.capacity)[edges],
            demand=problem.demand[nodes],
            direct_demand=problem.direct_demand[nodes],
            is_olt=problem.is_olt[nodes],
            may_host=problem.may_host[:, nodes],
            equipment=problem.equipment,
        )
        return Reduction(problem, reduced, nodes, edge_of[: problem.edge_count], direction[: problem.edge_count])
