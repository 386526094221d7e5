"""The cheapest way to lay one level's fibers, given the splitters and the room that the other levels leave."""

from __future__ import annotations

import numpy as np

from ...search.min_cost_flow import MinCostFlow
from ..prices import Prices
from ..problem import Problem
from ..solution import Solution


class Router:
    def __init__(self, prices: Prices, overload_price: float) -> None:
        self.prices, self.problem, self.overload_price = prices, prices.problem, overload_price
        self.programs: dict[int, MinCostFlow] = {}

    def feed(self, solution: Solution) -> Solution:
        """Lay the fibers that start at an OLT."""
        feeder = feeder_level(self.problem)
        solution = self.prices.complete(feeder, solution)
        if solution.overload(self.problem).any():
            for level in range(feeder, -1, -1):
                solution = self.route(level, solution)
        return solution

    def route(self, level: int, solution: Solution) -> Solution:
        """Lay a level (0 to 2) anew. The solution comes back unchanged if its splitters cannot serve that level."""
        problem = self.problem
        need = solution.need(problem, level)
        if level <= feeder_level(problem):
            supply = np.where(problem.is_olt, np.inf, 0)
        else:
            supply = problem.equipment.splits[level - 1] * solution.splitters[level - 1]
        room = np.maximum(problem.capacity - solution.load + np.abs(solution.flows[level]), 0)
        if level not in self.programs:
            self.programs[level] = MinCostFlow(problem.incidence, problem.fiber_prices[level], self.overload_price)
        if not (laid := self.programs[level].solve(need, supply, room)):
            return solution
        splitters, flows = solution.splitters.copy(), solution.flows.copy()
        flows[level] = laid[0]
        if level and level == feeder_level(problem):
            splitters[0] = laid[1]
        return Solution(splitters, flows)


def feeder_level(problem: Problem) -> int:
    """The lowest level (0 or 1) that starts at an OLT."""
    return int(problem.equipment.one_stage)
