"""Where the ducts of a tree are full, spreads the fibers over other ways too, by a flow of least cost."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core.arrays import Floats
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from ...paper.tidy import cancel_circles
from ...search.min_cost_flow import MinCostFlow
from .feeding import overload_price

_SHARING = 6  # fibers that are taken to share a new cable
_TIE_BREAK = 1e-6  # the price of a metre that makes the shorter of two free ways the better


class Detours:
    def __init__(self, problem: BuildProblem) -> None:
        self.problem = problem
        self.programs: dict[int, MinCostFlow] = {}  # by level, so that each starts from its last solution

    def relieve(self, design: BuildSolution, *, last_level: bool) -> BuildSolution:
        """Lay each level anew in the room that the others leave, from the same splitters or fewer.

        Without `last_level`, the fibers that end in terminals stay as they are.
        """
        levels = [0, 1] if self.problem.cascade else [0, 1, 2]
        if not last_level:
            levels.pop()
        for level in levels[1:] if self.problem.equipment.one_stage else levels:
            design = self._lay(level, design)
        for level in reversed(levels):  # a level that gives up a splitter needs less from the one above
            design = self._lay(level, design)
        return design

    def _lay(self, level: int, design: BuildSolution) -> BuildSolution:
        problem = self.problem
        price = self._prices(level, design)
        if level not in self.programs:
            self.programs[level] = MinCostFlow(problem.incidence, price, overload_price(problem))
        self.programs[level].reprice(price)

        ratio = problem.equipment.splits[level - 1]
        built = np.zeros(problem.node_count, np.int64)
        if level == 0 or ratio == 1:
            supply = np.where(problem.is_olt, np.inf, 0)
        else:
            built = problem.free.outputs[level - 1]
            supply = ratio * design.splitters[level - 1] + built
        room = np.maximum(problem.capacity - design.load + np.abs(design.flows[level]), 0)
        laid = self.programs[level].solve(design.need(problem, level), supply, room)
        if not laid:
            return design

        flow, given = laid
        splitters = design.splitters.copy()
        flows = design.flows.copy()
        flows[level] = flow
        cancel_circles(problem, flows[level])
        if level:
            splitters[level - 1] = np.maximum(-((built - given) // ratio), problem.fewest[level - 1])
        return replace(design, splitters=splitters, flows=flows)

    def _prices(self, level: int, design: BuildSolution) -> Floats:
        """By edge: one fiber, with a share of the cable and route if those are new."""
        problem = self.problem
        unlaid = np.where(design.fibers, 0.0, problem.fresh_cable_prices) + np.where(
            design.load, 0.0, problem.route_prices
        )
        sharing = np.clip(problem.capacity, 1, _SHARING)
        return np.asarray(problem.fiber_prices[level] + unlaid / sharing + _TIE_BREAK * problem.length)
