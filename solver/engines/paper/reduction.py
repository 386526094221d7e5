"""Graph reductions that keep the optimum, and the way back to the unreduced graph."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.graphs.forest import distance_from_olts
from ...core.stopping import checkpoint
from ...model.problem import Equipment, Problem
from ...model.solution import Solution
from ..search.model import SMALL


@dataclass(frozen=True, eq=False)
class Reduction:
    original: Problem
    problem: Problem
    nodes: Ints  # the original number of each reduced node
    edge_of: Ints  # the reduced edge that each original edge became part of, or -1
    direction: Ints  # 1 where the original edge runs with its reduced edge, -1 against it, 0 if removed
    settled: Ints  # shape (3, original edges): the flows to the leaves that were removed
    merges: Ints  # rows of (edge, the edge it became part of, its direction there, whether it lay beside that one)
    made_from: Ints  # shape (2, reduced edges): each one's number among the merges, and its direction there

    @property
    def settled_cost(self) -> float:
        """What a design for the original problem costs beyond its part in the reduced one."""
        return Solution(np.zeros((2, 0), np.int64), self.settled).cost(self.original)

    def expand(self, solution: Solution) -> Solution:
        splitters = np.zeros((2, self.original.node_count), np.int64)
        splitters[:, self.nodes] = solution.splitters
        flows = self.settled.copy()
        kept = self.edge_of >= 0
        flows[:, kept] = solution.flows[:, self.edge_of[kept]] * self.direction[kept]
        return Solution(splitters, flows)

    def contract(self, solution: Solution) -> Solution:
        """Flows for the reduced problem that cost no more. The splitters of removed nodes are left for `tidy` to place.

        Joined edges take the flows of the part where they are cheapest by the metre, as the splitters slide.
        """
        costs = self.original.equipment.fiber_costs
        flows = list(solution.flows.T)
        spare = self.original.free.fibers.tolist()

        def rank(flow: Ints, spare: int) -> tuple[float, int]:
            fibers = np.abs(flow)
            return fiber_cost(costs, fibers.tolist(), spare), int(fibers.sum())

        for index, (part, whole, sign, beside) in enumerate(self.merges.tolist()):
            if index % 4096 == 0:
                checkpoint()
            flow = sign * flows[part]
            if beside:
                flows[whole] = flows[whole] + flow
            elif whole == len(flows):
                flows.append(flow)
                spare.append(spare[part])
            elif (flow != flows[whole]).any() and rank(flow, spare[part]) < rank(flows[whole], spare[part]):
                flows[whole] = flow
        edges, direction = self.made_from
        return Solution(
            solution.splitters[:, self.nodes], np.array(flows, np.int64).reshape(-1, 3)[edges].T * direction
        )


def fiber_cost(costs: Sequence[float], fibers: Sequence[int], spare: int) -> float:
    """By the metre, for fibers by level, where the dearest take the spare ones."""
    total = 0.0
    for cost, count in sorted(zip(costs, fibers, strict=True), reverse=True):
        total += cost * max(count - spare, 0)
        spare = max(spare - count, 0)
    return total


def splitters_can_slide(equipment: Equipment) -> bool:
    """The hypothesis of the paper's Propositions 7 to 10: no fiber costs more than twice another."""
    costs = equipment.fiber_costs[1:] if equipment.one_stage else equipment.fiber_costs
    return max(costs) <= 2 * min(costs)


def reduce(problem: Problem) -> Reduction:
    """Remove, again and again, nodes where no optimum needs a splitter.

    A node goes only if its neighbours may host whatever it may. A leaf then goes if it may host nothing, or if
    its level-3 fibers cost no more than the one fiber that would feed a splitter in it. The paper removes every
    leaf, which loses the optimum. A node without demand between two edges goes if it may host nothing, or if its
    splitters can slide. Loops go, and so does an edge beside a shorter one without a capacity.

    Built and pinned splitters stay, and so does a node where the number of spare fibers changes. Moving a splitter
    may take a path beyond the reach. So with a reach, the reduced problem keeps only the optimum without it, unless
    it is small: then no node has gone that may host anything.
    """
    editor = _Editor(problem)
    if problem.reach is None:
        _remove_nodes(editor)
    else:
        _remove_nodes(editor, hosts_stay=True)
        _remove_nodes(editor, fewest_nodes=SMALL + 1)
    return editor.reduction()


def _remove_nodes(editor: _Editor, hosts_stay: bool = False, fewest_nodes: int = 0) -> None:
    problem = editor.problem
    graph = editor.graph
    demand = editor.demand
    direct = editor.direct_demand
    stays = (problem.is_olt | problem.has_outputs.any(axis=0) | (problem.hosts.any(axis=0) & hosts_stay)).tolist()
    levels = (problem.hosts[0] + 2 * problem.hosts[1]).tolist()
    can_slide = splitters_can_slide(problem.equipment)
    costs = problem.equipment.fiber_costs
    feeder_cost = [np.inf, costs[0], costs[1], min(costs[:2])]  # by the levels that a node may host

    def needs_no_splitter(leaf: int, spare: int) -> bool:
        if not (spare and levels[leaf]):
            return bool(demand[leaf] * costs[2] <= feeder_cost[levels[leaf]])
        fed = fiber_cost((costs[0], feeder_cost[levels[leaf]]), (direct[leaf], 1), spare)
        return fiber_cost(costs, (direct[leaf], 0, demand[leaf]), spare) <= fed

    def may_join(node: int, edges: list[int]) -> bool:
        spare, other_spare = (editor.spare[edge] for edge in edges)
        # Among spare fibers, the side that is cheaper to slide to may be the fuller one.
        roomy = not spare or len(set(costs)) == 1 or all(editor.capacity[edge] == np.inf for edge in edges)
        return spare == other_spare and (not levels[node] or (can_slide and roomy))

    queue = list(graph)
    while queue and len(graph) > fewest_nodes:
        node = queue.pop()
        if len(queue) % 4096 == 0:
            checkpoint()
        if stays[node] or node not in graph:
            continue
        ends = [(other, key) for other, keys in graph.adj[node].items() for key in keys]
        if len(ends) > 2 or any(levels[node] & ~levels[other] for other, _ in ends):
            continue
        fibers = demand[node] + direct[node]
        if len(ends) == 1:
            if not needs_no_splitter(node, editor.spare[ends[0][1]]) or fibers > editor.capacity[ends[0][1]]:
                continue
            editor.fold(node, *ends[0])
        elif fibers or (ends and not may_join(node, [edge for _, edge in ends])):
            continue
        graph.remove_node(node)
        if len(ends) == 2:
            editor.join(*ends)
        queue.extend(other for other, _ in ends)


class _Editor:
    """A multigraph whose edges remember which edges they were joined from."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.tail: list[int] = problem.tail.tolist()
        self.head: list[int] = problem.head.tolist()
        self.length: list[float] = problem.length.tolist()
        self.capacity: list[float] = problem.capacity.tolist()
        self.demand: list[int] = problem.demand.tolist()
        self.direct_demand: list[int] = problem.direct_demand.tolist()
        self.settled: dict[int, tuple[int, int, int]] = {}
        self.spare: list[int] = problem.free.fibers.tolist()
        wanted = np.array([problem.direct_demand, problem.demand]) > 0
        self.reach: list[list[float]] = (
            [] if problem.reach is None else np.where(wanted, problem.reach, np.inf).tolist()
        )
        self.merges: list[tuple[int, int, int, bool]] = []
        self.graph = nx.MultiGraph()
        checkpoint()
        reached = np.isfinite(distance_from_olts(problem))
        stranded = np.flatnonzero(~reached & (wanted.any(axis=0) | problem.fewest[:2].any(axis=0)))
        if len(stranded):
            what, that = ("demand", "its demand") if wanted[:, stranded[0]].any() else ("a pin", "the pin")
            raise InputError(f"Node {stranded[0]} has {what} but no way to an OLT. Connect it or drop {that}.")
        for nodes in np.array_split(np.flatnonzero(reached), 10):
            checkpoint()
            self.graph.add_nodes_from(nodes.tolist())
        for edge in np.flatnonzero(reached[problem.tail]).tolist():
            if edge % 4096 == 0:
                checkpoint()
            self._insert(edge)

    def _insert(self, edge: int) -> None:
        tail = self.tail[edge]
        head = self.head[edge]
        if tail == head:
            return
        for twin in list(self.graph.get_edge_data(tail, head, default=())):
            sign = 1 if self.tail[twin] == tail else -1
            if self._dominates(twin, edge):
                self.merges.append((edge, twin, sign, True))
                return
            if self._dominates(edge, twin):
                self.merges.append((twin, edge, sign, True))
                self.graph.remove_edge(tail, head, twin)
        self.graph.add_edge(tail, head, edge)

    def _dominates(self, edge: int, other: int) -> bool:
        return self.capacity[edge] == np.inf and self.length[edge] <= self.length[other] and not self.spare[other]

    def fold(self, leaf: int, neighbour: int, edge: int) -> None:
        """Run a leaf's fibers along its edge, and hand its demand to the neighbour."""
        sign = 1 if self.head[edge] == leaf else -1
        self.settled[edge] = (sign * self.direct_demand[leaf], 0, sign * self.demand[leaf])
        self.demand[neighbour] += self.demand[leaf]
        self.direct_demand[neighbour] += self.direct_demand[leaf]
        for reach in self.reach:
            reach[neighbour] = min(reach[neighbour], reach[leaf] - self.length[edge])

    def join(self, first: tuple[int, int], second: tuple[int, int]) -> None:
        """Replace two edges, each given as (far end, edge), by one."""
        start, before = first
        end, after = second
        edge = len(self.tail)
        self.tail.append(start)
        self.head.append(end)
        self.length.append(self.length[before] + self.length[after])
        self.capacity.append(min(self.capacity[before], self.capacity[after]))
        self.spare.append(self.spare[before])
        self.merges.append((before, edge, 1 if self.tail[before] == start else -1, False))
        self.merges.append((after, edge, 1 if self.head[after] == end else -1, False))
        self._insert(edge)

    def reduction(self) -> Reduction:
        problem = self.problem
        nodes = np.array(sorted(self.graph), np.int64)
        edges = np.array([key for _, _, key in self.graph.edges(keys=True)], np.int64)
        checkpoint()
        ends = np.searchsorted(nodes, np.array([self.tail, self.head], np.int64)[:, edges])
        # One order and one direction, however the edges came about, so that equal problems look equal.
        length, capacity = np.array([self.length, self.capacity])[:, edges]
        order = np.lexsort((capacity, length.round(4), ends.max(axis=0), ends.min(axis=0)))
        edge_of = np.full(len(self.tail), -1)
        direction = np.zeros(len(self.tail), np.int64)
        edge_of[edges[order]] = np.arange(len(edges))
        direction[edges] = np.sign(ends[1] - ends[0])
        settled = np.zeros((len(self.tail), 3), np.int64)
        for edge, flows in self.settled.items():
            settled[edge] = flows
        checkpoint()
        made_from = np.array([edges[order], direction[edges[order]]])
        for part, whole, sign, beside in reversed(self.merges):
            if not beside:
                edge_of[part] = edge_of[whole]
                direction[part] = sign * direction[whole]
                settled[part] = sign * settled[whole]
        checkpoint()
        stock = problem.stock and replace(problem.stock, fibers=np.array(self.spare, np.int64)).part(
            nodes, edges[order]
        )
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
            stock=stock,
            pins=None if problem.pins is None else problem.pins[:, nodes],
            reach=np.array(self.reach)[:, nodes] if self.reach else None,
        )
        given = slice(problem.edge_count)
        merges = np.array(self.merges, np.int64).reshape(-1, 4)
        return Reduction(problem, reduced, nodes, edge_of[given], direction[given], settled[given].T, merges, made_from)
