"""Graph reductions that keep the optimum, as in section 4 of the paper, and the way back to the unreduced graph."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Ints
from ...core.stopping import checkpoint
from ...model.problem import Equipment, Problem
from ...model.solution import Solution
from ..search.model import SMALL
from .graph_editor import STEPS_PER_CHECKPOINT, End, GraphEditor, Numbering

# The levels that a node may host, as bits.
_LEVEL_1 = 1
_LEVEL_2 = 2


@dataclass(frozen=True, eq=False)
class Reduction:
    original: Problem
    problem: Problem
    edge_of: Ints  # the reduced edge that each original edge became part of, or -1
    direction: Ints  # 1 where the original edge runs with its reduced edge, -1 against it, 0 if removed
    settled: Ints  # shape (3, original edges): the flows to the leaves that were removed
    merges: Ints  # a row for each `Merge`, in their order
    left: Numbering  # the reduced nodes and edges, by their numbers in those merges

    @property
    def nodes(self) -> Ints:
        """The original number of each reduced node."""
        return self.left.nodes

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

        The merges are replayed. A joined edge takes the flows of the half where they are cheaper by the metre, as if
        the splitters between them slid along the other half.
        """
        costs = self.original.equipment.fiber_costs
        flows = list(solution.flows.T)  # by edge
        spare = self.original.free.fibers.tolist()

        def rank(flow: Ints, spare_fibers: int) -> tuple[float, int]:
            fibers = np.abs(flow)
            return fiber_cost(costs, fibers.tolist(), spare_fibers), int(fibers.sum())

        for step, (part, whole, direction, lay_beside) in enumerate(self.merges.tolist()):
            if step % STEPS_PER_CHECKPOINT == 0:
                checkpoint()
            flow = direction * flows[part]
            is_first_half = whole == len(flows)
            if lay_beside:
                flows[whole] = flows[whole] + flow
            elif is_first_half:
                flows.append(flow)
                spare.append(spare[part])
            elif (flow != flows[whole]).any() and rank(flow, spare[part]) < rank(flows[whole], spare[part]):
                flows[whole] = flow
        by_edge = np.array(flows, np.int64).reshape(-1, 3)
        return Solution(solution.splitters[:, self.nodes], by_edge[self.left.edges].T * self.left.direction)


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
    """Remove, again and again, nodes where no optimum needs a splitter. Loops and needless parallel edges go too.

    Moving a splitter may take a path beyond the reach. So with a reach, the reduced problem keeps only the optimum
    without it, unless it is small: then no node has gone that may host anything.
    """
    editor = GraphEditor(problem)
    if problem.reach is None:
        _Rules(editor).apply()
    else:
        _Rules(editor, hosts_stay=True).apply()
        _Rules(editor).apply(fewest_nodes=SMALL + 1)
    return _reduction(editor)


class _Rules:
    """Which nodes may go. OLTs stay, and so do the nodes with built or pinned splitters."""

    def __init__(self, editor: GraphEditor, hosts_stay: bool = False) -> None:
        problem = editor.problem
        stays = problem.is_olt | problem.has_outputs.any(axis=0)
        if hosts_stay:
            stays |= problem.hosts.any(axis=0)
        self.editor = editor
        self.stays: list[bool] = stays.tolist()
        self.levels: list[int] = (_LEVEL_1 * problem.hosts[0] + _LEVEL_2 * problem.hosts[1]).tolist()
        self.can_slide = splitters_can_slide(problem.equipment)
        self.costs = problem.equipment.fiber_costs
        # By the levels that a node may host: a metre of the cheapest fiber that could feed a splitter there.
        self.feeder_cost = {
            _LEVEL_1: self.costs[0],
            _LEVEL_2: self.costs[1],
            _LEVEL_1 | _LEVEL_2: min(self.costs[:2]),
        }

    def apply(self, fewest_nodes: int = 0) -> None:
        graph = self.editor.graph
        waiting = list(graph)
        while waiting and len(graph) > fewest_nodes:
            node = waiting.pop()
            if len(waiting) % STEPS_PER_CHECKPOINT == 0:
                checkpoint()
            if self.stays[node] or node not in graph:
                continue
            ends = self.editor.ends(node)
            if len(ends) <= 2 and self._neighbours_can_host(node, ends) and self._remove(node, ends):
                waiting.extend(end.neighbour for end in ends)

    def _neighbours_can_host(self, node: int, ends: list[End]) -> bool:
        """Whether the node's splitters would be allowed wherever they are moved to."""
        return not any(self.levels[node] & ~self.levels[end.neighbour] for end in ends)

    def _remove(self, node: int, ends: list[End]) -> bool:
        """False if the node has to stay."""
        editor = self.editor
        fibers = editor.demand[node] + editor.direct_demand[node]
        if len(ends) == 1 and fibers <= editor.capacity[ends[0].edge] and self._needs_no_splitter(node, ends[0].edge):
            editor.fold(node, ends[0])
        elif len(ends) == 2 and not fibers and self._may_join(node, ends[0].edge, ends[1].edge):
            editor.join(node, *ends)
        elif not (ends or fibers):
            editor.graph.remove_node(node)
        else:
            return False
        return True

    def _needs_no_splitter(self, leaf: int, edge: int) -> bool:
        """Whether its level-3 fibers cost no more than the one fiber that would feed a splitter in it.

        The paper removes every leaf, which loses the optimum.
        """
        if not self.levels[leaf]:
            return True
        feeder_cost = self.feeder_cost[self.levels[leaf]]
        demand = self.editor.demand[leaf]
        spare = self.editor.spare[edge]
        if not spare:
            return bool(demand * self.costs[2] <= feeder_cost)
        direct = self.editor.direct_demand[leaf]
        with_splitter = fiber_cost((self.costs[0], feeder_cost), (direct, 1), spare)
        return fiber_cost(self.costs, (direct, 0, demand), spare) <= with_splitter

    def _may_join(self, node: int, one: int, other: int) -> bool:
        """Whether the node hosts nothing, or its splitters can slide to a neighbour: the paper's Proposition 10."""
        editor = self.editor
        if editor.spare[one] != editor.spare[other]:
            return False
        if not self.levels[node]:
            return True
        # Among spare fibers of unequal prices, the side that is cheaper to slide to may be the fuller one.
        is_unlimited = editor.capacity[one] == np.inf and editor.capacity[other] == np.inf
        has_room = not editor.spare[one] or len(set(self.costs)) == 1 or is_unlimited
        return self.can_slide and has_room


def _reduction(editor: GraphEditor) -> Reduction:
    """Going back through the merges, each half learns what became of its whole."""
    left = editor.numbering()
    edge_count = len(editor.tail)
    edge_of = np.full(edge_count, -1)
    edge_of[left.edges] = np.arange(len(left.edges))
    direction = np.zeros(edge_count, np.int64)
    direction[left.edges] = left.direction
    settled = np.zeros((edge_count, 3), np.int64)
    for edge, flows in editor.settled.items():
        settled[edge] = flows
    checkpoint()
    for merge in reversed(editor.merges):
        if not merge.lay_beside:
            edge_of[merge.part] = edge_of[merge.whole]
            direction[merge.part] = merge.direction * direction[merge.whole]
            settled[merge.part] = merge.direction * settled[merge.whole]
    checkpoint()
    given = slice(editor.problem.edge_count)
    return Reduction(
        original=editor.problem,
        problem=editor.reduced_problem(left),
        edge_of=edge_of[given],
        direction=direction[given],
        settled=settled[given].T,
        merges=np.array(editor.merges, np.int64).reshape(-1, 4),
        left=left,
    )
