"""Searches for the cheapest routes to the clients, where routes cost: a Steiner tree."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.graphs.steiner import forest_around, steiner_tree
from ....model.build_problem import BuildProblem
from .crossover import Plan, cross
from .exchange import EdgeCosts, exchange
from .terminal_program import Tariff

_POOL = 6  # trees whose edges together make the graph for another


class RouteSearch:
    def __init__(self, problem: BuildProblem, wanted: Bools, price: Floats, rng: np.random.Generator) -> None:
        self.problem = problem
        self.wanted = wanted
        self.price = price
        self.rng = rng
        self.pool: list[Bools] = []
        self.best: Bools | None = None

    def step(self, shares: Floats | None) -> bool:
        """Make one more tree, led by the relaxation's share of each edge if there is one. Whether `best` has gained."""
        problem = self.problem
        rng = self.rng
        weight = self.price + 1e-9 * self.problem.length
        if self.best is not None:
            weight = weight * rng.lognormal(0, rng.uniform(0.02, 0.25), len(weight))
            if len(self.pool) >= _POOL and rng.random() < 0.4:
                weight *= 1.05 - np.mean([*self.pool, self.best], axis=0) * rng.uniform(0.3, 1)
            elif shares is not None:
                weight *= 1.02 - np.minimum(shares, 1) * rng.uniform(0.6, 1)
        tree = self._polished(steiner_tree(problem, weight, self.wanted))
        self.pool = [*self.pool[1 - _POOL :], tree]
        return self.offer(tree)

    def offer(self, tree: Bools) -> bool:
        before = self.best
        if before is None:
            self.best = tree
            return True
        nobody = np.zeros(0, np.int64)
        nothing = np.zeros(self.problem.node_count)
        trees = [before, tree]
        for base, other in (trees.copy(), trees[::-1]):
            first, second = (Plan(nobody, nobody * 0.0, edges) for edges in (base, other))
            if child := cross(self.problem, first, second, Tariff(nothing, nothing, self.price), self.wanted):
                trees.append(child.edges)
        best = min(trees, key=lambda edges: self.price @ edges)
        if self.price @ best < self.price @ before * (1 - 1e-9):
            self.best = self._polished(best)
        return self.best is not before

    def _polished(self, edges: Bools) -> Bools:
        problem = self.problem
        costs = EdgeCosts(self.price, np.zeros((1, problem.edge_count)), np.full(problem.edge_count, np.inf), 0.0)
        for _ in range(2):
            forest = forest_around(problem, edges, self.price)
            flows = forest.carry(self.wanted.astype(np.int64), problem.edge_count)[0]
            edges = exchange(problem, forest, flows[None], costs, self.rng)[0] != 0
        return forest_around(problem, edges, self.price).edges_to(self.wanted, problem.edge_count)
