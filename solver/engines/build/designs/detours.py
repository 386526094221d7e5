"""Where the ducts of a tree are full, spreads the fibers over other ways too."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from ...paper.tidy import cancel_circles
from ...search.min_cost_flow import MinCostFlow
from .feeding import overload_price

_SHARING = 6  # fibers that are taken to share a new cable


class Detours:
    def __init__(self, problem: BuildProblem) -> None:
        self.problem = problem
        self.programs: dict[int, MinCostFlow] = {}

    def relieve(self, design: BuildSolution) -> BuildSolution:
        """Lay each level anew in the room that the others leave, from the same splitters or fewer."""
        levels = [0, 1] if self.problem.cascade else [0, 1, 2]
        for level in levels[self.problem.equipment.one_stage :]:
            design = self._lay(level, design)
        for level in levels[::-1]:  # a level that gives up a splitter needs less from the one above
            design = self._lay(level, design)
        return design

    def _lay(self, level: int, design: BuildSolution) -> BuildSolution:
        problem = self.problem
        splitters = design.splitters.copy()
        flows = design.flows.copy()
        unlaid = problem.fresh_cable_prices * (design.fibers == 0) + problem.route_prices * (design.load == 0)
        price = problem.fiber_prices[level] + unlaid / np.clip(problem.capacity, 1, _SHARING) + 1e-6 * problem.length
        if level not in self.programs:
            self.programs[level] = MinCostFlow(problem.incidence, price, overload_price(problem))
        self.programs[level].reprice(price)
        ratio = problem.equipment.splits[level - 1]
        from_olts = level <= problem.equipment.one_stage
        built = problem.free.outputs[level - 1] * (not from_olts)
        supply = np.where(problem.is_olt, np.inf, 0) if from_olts else ratio * splitters[level - 1] + built
        room = np.maximum(problem.capacity - design.load + np.abs(flows[level]), 0)
        if not (laid := self.programs[level].solve(design.need(problem, level), supply, room)):
            return design
        flows[level] = laid[0]
        cancel_circles(problem, flows[level])
        if level:
            splitters[level - 1] = np.maximum(-((built - laid[1]) // ratio), problem.fewest[level - 1])
        return replace(design, splitters=splitters, flows=flows)
