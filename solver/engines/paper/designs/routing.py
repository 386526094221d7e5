"""The cheapest way to lay one level's fibers, given the splitters and the room that the other levels leave."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats
from ....model.problem import Problem
from ....model.solution import Solution
from ...search.highs import Highs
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
        # Otherwise the cheapest ways are the shortest already.
        may_have_strayed = self.squeezed or len(self.built) or not min(problem.equipment.fiber_costs)
        if may_have_strayed and not solution.within_reach(problem):
            return self.by_length.complete(feeder, solution)
        return solution

    def route(self, level: int, solution: Solution, closed: Bools | None = None) -> Solution:
        """Lay a level (0 to 2) anew, avoiding what is `closed`, by way and edge.

        The solution comes back unchanged if its splitters cannot serve that level.
        """
        problem = self.problem
        room = self._room(level, solution)
        if closed is not None:
            room = np.where(np.hstack([closed, closed[:, self.built]]), 0, room)
        laid = self._program(level).solve(solution.need(problem, level), self._supply(level, solution), room)
        if not laid:
            return solution
        flow, supplied = laid
        splitters = solution.splitters.copy()
        flows = solution.flows.copy()
        flows[level] = flow[: problem.edge_count]
        flows[level, self.built] += flow[problem.edge_count :]
        if level == 1 and problem.equipment.one_stage:
            splitters[0] = supplied  # the OLT ports
        return Solution(splitters, flows)

    def _supply(self, level: int, solution: Solution) -> Floats:
        """By node: the most fibers of a level that can start there."""
        problem = self.problem
        if level <= feeder_level(problem):
            return np.where(problem.is_olt, np.inf, 0)
        return problem.equipment.splits[level - 1] * solution.splitters[level - 1] + problem.free.outputs[level - 1]

    def _room(self, level: int, solution: Solution) -> Floats:
        """What the other levels leave in each edge for new fibers, and then in each twin."""
        others = solution.load - np.abs(solution.flows[level])
        room = np.maximum(self.problem.capacity - others, 0)
        spare = np.clip(self.problem.free.fibers - others, 0, room)[self.built]
        room[self.built] -= spare
        return np.append(room, spare)

    def _program(self, level: int) -> MinCostFlow:
        """One for each level is kept, so that each solve starts from the last."""
        if level not in self.programs:
            problem = self.problem
            incidence = sparse.hstack([problem.incidence, problem.incidence[:, self.built]])
            price = np.append(problem.fiber_prices[level], np.zeros(len(self.built)))
            self.programs[level] = MinCostFlow(incidence, price, self.overload_price)
        return self.programs[level]


class Choices(NamedTuple):
    """Changes to a design that can each be made or not."""

    cost: Floats
    more_need: Any  # sparse, by node and choice: the further feeder fibers that it needs
    more_load: Any  # sparse, by edge and choice: the further room that it takes


def feeder_program(
    problem: Problem, price: Floats, overload_price: Floats, need: Any, room: Floats, choices: Choices | None = None
) -> Highs:
    """The linear program that brings each node the feeder fibers that it needs.

    Its columns are any choices, and then by edge the fibers forward, the fibers backward and the overload. Its rows are
    the balance of each node, which at an OLT is free, and then the room of each edge.
    """
    each = sparse.identity(problem.edge_count)
    balance = [problem.incidence, -problem.incidence, None]
    load = [each, each, -each]
    cost = np.concatenate([price, price, overload_price])
    upper = np.full(len(cost), np.inf)
    if choices:
        balance.insert(0, -choices.more_need)
        load.insert(0, choices.more_load)
        cost = np.append(choices.cost, cost)
        upper = np.append(np.ones(len(choices.cost)), upper)
    row_lower = np.append(np.where(problem.is_olt, -np.inf, need), np.full(problem.edge_count, -np.inf))
    return Highs(cost, upper, sparse.bmat([balance, load]), row_lower, np.append(need, room))


def feeder_level(problem: Problem) -> int:
    """The lowest level (0 or 1) that starts at an OLT."""
    return int(problem.equipment.one_stage)
