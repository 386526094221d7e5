"""The cheapest way to lay one level's fibers, given the splitters and the room that the other levels leave."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...search.highs import OPTIMAL, Highs
from ..prices import Prices
from ..problem import Problem
from ..solution import Solution


class Router:
    """Each level is a min-cost flow, so its optimum is in whole fibers. Overload is allowed at a price."""

    def __init__(self, prices: Prices, overload_price: float) -> None:
        self.prices, self.problem, self.overload_price = prices, prices.problem, overload_price
        self.programs: dict[int, Highs] = {}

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
        problem, edges = self.problem, self.problem.edge_count
        need = solution.need(problem, level)
        if level <= feeder_level(problem):
            supply = np.where(problem.is_olt, np.inf, 0)
        else:
            supply = problem.equipment.splits[level - 1] * solution.splitters[level - 1]
        room = np.maximum(problem.capacity - solution.load + np.abs(solution.flows[level]), 0)
        program = self._program(level)
        limited = np.concatenate([np.arange(2 * edges), 4 * edges + np.arange(problem.node_count)])
        program.bound_columns(limited, np.zeros(len(limited)), np.concatenate([room, room, supply]))
        program.fix_rows(need)
        if program.run() != OPTIMAL:
            return solution
        values = np.rint(program.values).astype(np.int64)
        splitters, flows = solution.splitters.copy(), solution.flows.copy()
        flows[level] = np.array([1, -1, 1, -1]) @ values[: 4 * edges].reshape(4, edges)
        if level and level == feeder_level(problem):
            splitters[0] = values[4 * edges :]
        return Solution(splitters, flows)

    def _program(self, level: int) -> Highs:
        """Columns: fibers that fit, forward and backward; fibers that do not, likewise; each node's supply."""
        if level not in self.programs:
            problem, price = self.problem, self.problem.fiber_prices[level]
            arrivals, nothing = problem.incidence, np.zeros(problem.node_count)
            cost = np.concatenate([price, price, price + self.overload_price, price + self.overload_price, nothing])
            rows = sparse.hstack([arrivals, -arrivals, arrivals, -arrivals, sparse.identity(problem.node_count)])
            self.programs[level] = Highs(cost, np.full(len(cost), np.inf), rows, nothing, nothing)
        return self.programs[level]


def feeder_level(problem: Problem) -> int:
    """The lowest level (0 or 1) that starts at an OLT."""
    return int(problem.equipment.one_stage)
