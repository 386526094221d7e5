"""Improves a design by drafting: choose a tree, put the best terminals on it, feed them, and mend the tree."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...graphs.forest import Forest
from ...graphs.steiner import forest_around, steiner_tree
from ..problem import BuildProblem
from ..reach import Reach
from ..solution import BuildSolution
from .exchange import EdgeCosts, exchange
from .feeding import feed, fiber_price_at_nodes, overload_price, unfed
from .terminal_program import Tariff, TerminalProgram


@dataclass(frozen=True, eq=False)
class Draft:
    design: BuildSolution
    rank: tuple[int, float]  # overload, then cost


class Designer:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator, first: BuildSolution) -> None:
        self.problem, self.rng = problem, rng
        self.best = self._ranked(first)
        self.work, self.drafts = 0.0, 0
        self.program: TerminalProgram | None = None
        self.reach: Reach | None = None
        self.digs = bool(problem.route_prices.any()) and not problem.build.straight_drops
        self.fixed = problem.cable_prices + problem.route_prices

    def _ranked(self, design: BuildSolution) -> Draft:
        return Draft(design, (int(design.overload(self.problem).sum()), design.cost(self.problem)))

    def offer(self, design: BuildSolution) -> Draft:
        draft = self._ranked(design)
        if draft.rank < self.best.rank:
            self.best = draft
        return draft

    def improve(self) -> None:
        problem, design = self.problem, self.best.design
        if not self.drafts:
            skeleton = steiner_tree(
                problem, self.fixed + 1e-6 * problem.length, (problem.demand + problem.direct_demand) > 0
            )
            forest = forest_around(problem, skeleton, problem.length)
        else:
            forest = self._forest_of(design)
        self.drafts += 1
        design = self.offer(feed(problem, forest, self._terminals(forest, design))).design
        self.offer(self._rerouted(design))

    def _forest_of(self, design: BuildSolution) -> Forest:
        problem = self.problem
        weight = problem.length * self.rng.uniform(0.5, 1.5, problem.edge_count) * np.where(design.drops > 0, 1e-3, 1)
        return forest_around(problem, design.fibers > 0, weight)

    def _terminals(self, forest: Forest, like: BuildSolution) -> BuildSolution:
        problem = self.problem
        usable = problem.route_prices == 0 if self.digs else np.ones(problem.edge_count, bool)
        usable[forest.edge[forest.edge >= 0]] = True
        if self.reach is None or (usable != self.reach.usable).any():
            self.reach = Reach(problem, usable)
            self.program = TerminalProgram(self.reach)
        price = fiber_price_at_nodes(problem, like, forest)
        terminal = problem.build.terminal_cost + problem.cascade * (problem.splitter_prices[1] + price)
        place = self.program.solve(forest, Tariff(terminal, price * (not problem.cascade), problem.cable_prices))
        return unfed(problem, place, self.reach.paths(place))

    def _rerouted(self, design: BuildSolution) -> BuildSolution:
        problem = self.problem
        fixed = problem.cable_prices + problem.route_prices * (design.drops == 0)
        costs = EdgeCosts(fixed, problem.fiber_prices, problem.capacity - design.drops, overload_price(problem))
        flows = design.flows
        for _ in range(3):
            forest = forest_around(problem, flows.any(axis=0), fixed + 1e-6 * problem.length)
            before, flows = flows, exchange(problem, forest, flows, costs, self.rng)
            if (before == flows).all():
                break
        if (flows == design.flows).all():
            return design
        return feed(problem, forest_around(problem, flows.any(axis=0), fixed + 1e-6 * problem.length), design)
