"""What the search in the paper's model is measured against. Each tells its (cost, bound) whenever either improves."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
from ftth_designer.solver.core.arrays import Floats, Ints
from ftth_designer.solver.core.graphs.forest import shortest_forest
from ftth_designer.solver.engines.paper.designs.routing import Router
from ftth_designer.solver.engines.paper.formulation import BACKWARD, FORWARD
from ftth_designer.solver.engines.paper.matrix import Matrix, compile_model
from ftth_designer.solver.engines.paper.prices import Prices
from ftth_designer.solver.engines.paper.reduction import reduce
from ftth_designer.solver.engines.paper.tidy import tidy
from ftth_designer.solver.engines.search.highs import Highs
from ftth_designer.solver.model.problem import Problem
from ftth_designer.solver.model.solution import Solution
from scipy import sparse

from .running import Tell

MOST_CUTS = 1000


def plain(problem: Problem, deadline: float, tell: Tell) -> None:
    """The model as printed, every variable whole, on the unreduced graph."""
    matrix = compile_model(problem)
    highs = Highs(matrix.cost, matrix.upper, matrix.rows, matrix.row_lower, matrix.row_upper)
    branch(highs, len(matrix.cost), 0, deadline, tell)


def paper(problem: Problem, deadline: float, tell: Tell) -> None:
    """The safe reductions, the most violated of Propositions 4 to 6 at the root, then branch and bound."""
    reduction = reduce(problem)
    reduced = reduction.problem
    offset = reduction.settled_cost
    matrix = compile_model(reduced)
    highs = Highs(matrix.cost, matrix.upper, matrix.rows, matrix.row_lower, matrix.row_upper)
    sets = [[node] for node in range(reduced.node_count)] + np.column_stack([reduced.tail, reduced.head]).tolist()
    cuts = [cut for nodes in sets for cut in propositions(reduced, matrix, np.array(nodes))]
    where = (
        np.concatenate([np.full(len(cut[0]), row) for row, cut in enumerate(cuts)]),
        np.concatenate([cut[0] for cut in cuts]),
    )
    rows = sparse.csr_matrix((np.concatenate([cut[1] for cut in cuts]), where), (len(cuts), len(matrix.cost)))
    least = np.array([cut[2] for cut in cuts], float)
    norms = np.sqrt(rows.multiply(rows).sum(axis=1)).A1
    for _ in range(10):
        highs.run()
        tell(bound=highs.objective + offset)
        violation = (least - rows @ highs.values) / norms
        worst = np.argsort(-violation)[: MOST_CUTS // 10]
        worst = worst[violation[worst] > 1e-6]
        highs.add_rows(rows[worst], least[worst], np.full(len(worst), np.inf))
    highs.run()
    tell(bound=highs.objective + offset)
    branch(highs, len(matrix.cost), offset, deadline, tell)


def propositions(problem: Problem, matrix: Matrix, nodes: Ints) -> Iterator[tuple[Ints, Floats, int]]:
    """The columns, coefficients and right-hand side of Propositions 4, 5 and 6 on a node set."""
    split_1, split_2 = problem.equipment.splits
    demand = int(problem.demand[nodes].sum())
    head_inside = np.isin(problem.head, nodes)
    border = np.flatnonzero(head_inside != np.isin(problem.tail, nodes))
    _, second, third = matrix.fibers[:, border, np.where(head_inside[border], FORWARD, BACKWARD)]
    rest = demand % split_2
    needed = math.ceil(demand / split_2)
    whole_rest = demand % (split_1 * split_2)
    upper_rest = rest * (needed % split_1)
    for weight, level, rounded, count in (
        (0, 1, rest, needed),
        (split_2, 0, whole_rest, math.ceil(needed / split_1)),
        (rest, 0, upper_rest, math.ceil(needed / split_1)),
    ):
        if rounded:
            columns = np.concatenate([third, second, matrix.splitters[level, nodes]])
            yield columns, np.repeat([1.0, weight, rounded], [len(third), len(second), len(nodes)]), rounded * count


def branch(highs: Highs, columns: int, offset: float, deadline: float, tell: Tell) -> None:
    def listen(event: Any) -> None:
        found = event.data_out
        tell(cost=found.mip_primal_bound * highs.unit + offset, bound=found.mip_dual_bound * highs.unit + offset)

    highs.make_integer(np.arange(columns))
    highs.set(mip_rel_gap=0.0, time_limit=max(deadline - time.monotonic(), 0.0))
    highs.native.cbMipInterrupt.subscribe(listen)
    highs.native.cbMipImprovingSolution.subscribe(listen)
    highs.run()
    cost = highs.objective + offset if highs.has_solution else math.inf
    tell(cost=cost, bound=highs.native.getInfo().mip_dual_bound * highs.unit + offset)


def planner(problem: Problem, deadline: float, tell: Tell) -> None:
    """Fill one splitter after another along the tree of shortest ways, put each at the middle of what it serves,
    and lay the fibers along the shortest ways that have room."""
    reduction = reduce(problem)
    reduced = reduction.problem
    forest = shortest_forest(reduced, reduced.length, np.where(reduced.is_olt, 0.0, np.inf))[1]
    walk = np.array(
        list(nx.dfs_preorder_nodes(nx.DiGraph(zip(forest.parent, range(reduced.node_count), strict=True)), -1))[1:]
    )
    splitters = np.zeros((2, reduced.node_count), np.int64)
    need = reduced.demand
    for level in (1, 0):
        takers = np.repeat(walk, need[walk])
        ratio = reduced.equipment.splits[level]
        middles = np.minimum(np.arange(0, len(takers), ratio) + ratio // 2, len(takers) - 1)
        need = splitters[level] = np.bincount(takers[middles], minlength=reduced.node_count)
    prices = Prices.of(reduced)
    router = Router(prices, prices.overload_price)
    solution = Solution(splitters, np.zeros((3, reduced.edge_count), np.int64))
    for level in (0, 1, 2, 1, 0):
        solution = router.route(level, solution)
    solution = tidy(problem, reduction.expand(solution))
    if not solution.faults(problem):
        tell(cost=solution.cost(problem), overload=int(solution.overload(problem).sum()))
