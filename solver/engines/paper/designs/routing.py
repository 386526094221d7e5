"""The cheapest way to lay one level's fibers, given the splitters and the room that the other levels leave."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ....core.arrays import Bools
from ....model.problem import Problem
from ....model.solution import Solution
from ...search.min_cost_flow import MinCostFlow
from ..prices import Prices, shortest_ways


class Router:
    def __init__(self, prices: Prices, overload_price: float) -> None:
        self.prices = prices
        self.problem = prices.problem
        self.overload_price = overload_price
        self.programs: dict[int, MinCostFlow] = {}
        self.squeezed = False  # whether capacities have been in the way of the feeder fibers
        self.built = np.flatnonzero(self.problem.free.fibers)  # each of these edges has a twin for its spare fibers

    @cached_property
    def by_length(self) -> Prices:
        return replace(self.prices, forests=(shortest_ways(self.problem),) * 3)

    def feed(self, solution: Solution) -> Solution:
        """Lay the fibers that start at an OLT."""
        problem = self.problem
        feeder = feeder_level(self.problem)
        solution = self.prices.complete(feeder, solution)
        overloaded = bool(solution.overload(problem).any())
        self.squeezed |= overloaded
        if overloaded or len(self.built):
            for level in range(feeder, -1, -1):
                solution = self.route(level, solution)
        if (self.squeezed or len(self.built) or not min(problem.equipment.fiber_costs)) and not solution.within_reach(
            problem
        ):
            return self.by_length.complete(feeder, solution)
        return solution

    def route(self, level: int, solution: Solution, closed: Bools | None = None) -> Solution:
        """Lay a level (0 to 2) anew, avoiding what is `closed`, by way and edge.

        The solution comes back unchanged if its splitters cannot serve that level.
        """
        problem = self.problem
        need = solution.need(problem, level)
        if level <= feeder_level(problem):
            supply = np.where(problem.is_olt, np.inf, 0)
        else:
            supply = (
                problem.equipment.splits[level - 1] * solution.splitters[level - 1] + problem.free.outputs[level - 1]
            )
        others = solution.load - np.abs(solution.flows[level])
        built = self.built
        room = np.maximum(problem.capacity - others, 0)
        spare = np.clip(problem.free.fibers - others, 0, room)[built]
        room[built] -= spare
        if level not in self.programs:
            incidence = sparse.hstack([problem.incidence, problem.incidence[:, built]])
            price = np.append(problem.fiber_prices[level], np.zeros(len(built)))
            self.programs[level] = MinCostFlow(incidence, price, self.overload_price)
        room = np.append(room, spare)
        if closed is not None:
            room = np.where(np.hstack([closed, closed[:, built]]), 0, room)
        if not (laid := self.programs[level].solve(need, supply, room)):
            return solution
        splitters = solution.splitters.copy()
        flows = solution.flows.copy()
        flows[level] = laid[0][: problem.edge_count]
        flows[level, built] += laid[0][problem.edge_count :]
        if level and level == feeder_level(problem):
            splitters[0] = laid[1]
        return Solution(splitters, flows)


def feeder_level(problem: Problem) -> int:
    """The lowest level (0 or 1) that starts at an OLT."""
    return int(problem.equipment.one_stage)
