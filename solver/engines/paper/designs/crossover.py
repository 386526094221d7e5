"""Combines two designs. Where they differ falls into separate patches, and each can be taken from either."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats
from ....core.graphs.forest import pieces
from ....model.problem import Problem
from ....model.solution import Solution
from ...search.highs import NO_SUB_MIPS
from ..prices import Prices
from ..reach import on_long_paths
from .routing import Choices, feeder_level, feeder_program

# The choice is nearly made by its relaxation, so the costly parts of HiGHS are off.
_QUICK = {
    "mip_max_nodes": 20,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.1,  # of a typical price
    "mip_allow_restart": False,
    **NO_SUB_MIPS,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
}


class Patches:
    """The feeder fibers are left out: they tie everything together, and are laid anew for the combination."""

    def __init__(self, problem: Problem, kept: Solution, offered: Solution) -> None:
        self.problem = problem
        self.kept = kept
        self.offered = offered
        self.feeder = feeder_level(problem)
        self.below = slice(self.feeder + 1, None)
        differs = (kept.flows != offered.flows)[self.below].any(axis=0)
        self.of_node = pieces(problem.node_count, problem.tail[differs], problem.head[differs])
        self.of_edge = self.of_node[problem.tail]
        self.count = int(self.of_node.max()) + 1
        self.more_splitters = offered.splitters - kept.splitters
        self.more_fibers = (np.abs(offered.flows) - np.abs(kept.flows))[self.below]
        flows = np.concatenate([kept.flows[: self.feeder + 1], offered.flows[self.below]])
        more_bought = Solution(offered.splitters, flows).bought_fibers(problem) - kept.bought_fibers(problem)
        splitter_cost = problem.equipment.splitter_prices @ self.more_splitters
        fiber_cost = (problem.fiber_prices * more_bought).sum(axis=0)
        self.own_cost = self._total(splitter_cost, fiber_cost)  # by patch: what taking it adds, without its feeders

    def _total(self, by_node: Floats, by_edge: Floats) -> Floats:
        """By patch."""
        total = np.bincount(self.of_node, by_node, self.count) + np.bincount(self.of_edge, by_edge, self.count)
        return total.astype(float)

    def extra_cost(self, prices: Prices) -> Floats:
        """What taking each patch adds at these prices."""
        feeding = prices.node[self.feeder] * self.more_splitters[self.feeder]
        return self.own_cost + self._total(feeding, prices.tolls * self.more_fibers.sum(axis=0))

    def on_long_paths(self, design: Solution) -> Bools:
        """The patches that a design's paths beyond the reach run through, or start in."""
        edges, stock = on_long_paths(self.problem, design)
        edges = edges[self.below].any(axis=0)
        nodes = stock.any(axis=0)
        nodes[self.problem.tail[edges]] = True
        nodes[self.problem.head[edges]] = True
        return np.asarray(np.bincount(self.of_node[nodes], minlength=self.count) > 0)

    def take(self, chosen: Bools) -> Solution:
        splitters = np.where(chosen[self.of_node], self.offered.splitters, self.kept.splitters)
        return Solution(splitters, np.where(chosen[self.of_edge], self.offered.flows, self.kept.flows))

    def best_that_fit(self, candidates: Bools, overload_price: float) -> Bools:
        """Choose among patches by a MIP that also lays the feeder fibers, so that it sees the capacities."""
        problem = self.problem
        kept = self.kept
        feeder = self.feeder
        nodes = np.arange(problem.node_count)
        edges = np.arange(problem.edge_count)
        patches = np.flatnonzero(candidates & (np.bincount(self.of_node) > 1))
        feeds = sparse.csc_matrix((self.more_splitters[feeder], (nodes, self.of_node)), (len(nodes), self.count))
        loads = sparse.csc_matrix((self.more_fibers.sum(axis=0), (edges, self.of_edge)), (len(edges), self.count))
        choices = Choices(self.own_cost[patches], feeds[:, patches], loads[:, patches])
        room = problem.capacity - kept.load + np.abs(kept.flows[feeder])
        price = problem.fiber_prices[feeder]
        need = kept.need(problem, feeder)
        program = feeder_program(problem, price, np.full(len(edges), overload_price), need, room, choices)
        program.make_integer(np.arange(len(patches)))
        program.set(**_QUICK)
        program.run()
        chosen = np.zeros(self.count, bool)
        if program.has_solution:
            chosen[patches] = program.values[: len(patches)] > 0.5
        return chosen
