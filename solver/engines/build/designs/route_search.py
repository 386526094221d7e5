"""Searches for the cheapest routes to the clients, where routes cost: a Steiner tree."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.graphs.steiner import forest_around, steiner_tree
from ....model.build_problem import BuildProblem
from .crossover import cross_trees
from .exchange import EdgeCosts, exchange
from .work import Work

_POOL = 6  # the latest trees, whose edges together lead another
_FOLLOW_POOL = 0.4  # the share of the new trees that the pool leads
_NOISE = (0.02, 0.25)  # the range of the spread of the logarithm of the weights in a new tree
_TRUST = (0.3, 1.0)  # the range of the share of an edge's weight that a lead can take off
_LEAST_WEIGHT = 0.02  # the share that an edge keeps in any case
_EXCHANGE_ROUNDS = 2
_ROUNDING = 1e-9  # a gain of less than this share is none


class RouteSearch:
    def __init__(
        self, problem: BuildProblem, wanted: Bools, price: Floats, rng: np.random.Generator, work: Work
    ) -> None:
        self.problem = problem
        self.wanted = wanted
        self.price = price
        self.rng = rng
        self.work = work
        self.pool: list[Bools] = []
        self.best: Bools | None = None

    def step(self, shares: Floats | None) -> Bools | None:
        """Make one more tree, led by the relaxation's share of each edge, if any. The best, if it has gained."""
        self.work.add("steiner")
        tree = self._polished(steiner_tree(self.problem, self._weights(shares), self.wanted))
        self.pool = [*self.pool[1 - _POOL :], tree]
        if self.best is not None:
            self.work.add("cross", 2)
            pairs = ((self.best, tree), (tree, self.best))
            children = [cross_trees(self.problem, *pair, self.price, self.wanted) for pair in pairs]
            tree = min(tree, *children, key=lambda edges: float(self.price @ edges))
            if self.price @ tree >= self.price @ self.best * (1 - _ROUNDING):
                return None
            tree = self._polished(tree)
        self.best = tree
        return tree

    def _weights(self, shares: Floats | None) -> Floats:
        rng = self.rng
        if self.best is None:
            return self.price
        weight = self.price * rng.lognormal(0, rng.uniform(*_NOISE), len(self.price))
        if len(self.pool) >= _POOL and rng.random() < _FOLLOW_POOL:
            shares = np.mean([*self.pool, self.best], axis=0)
        if shares is None:
            return weight
        return np.asarray(weight * (1 + _LEAST_WEIGHT - np.minimum(shares, 1) * rng.uniform(*_TRUST)))

    def _polished(self, edges: Bools) -> Bools:
        problem = self.problem
        costs = EdgeCosts(self.price, np.zeros((1, problem.edge_count)), np.full(problem.edge_count, np.inf), 0.0)
        for _ in range(_EXCHANGE_ROUNDS):
            forest = forest_around(problem, edges, self.price)
            flows = forest.carry(self.wanted.astype(np.int64), problem.edge_count)[0]
            edges = exchange(problem, forest, flows[None], costs, self.rng)[0] != 0
        self.work.add("exchange", _EXCHANGE_ROUNDS)
        self.work.add("forest", _EXCHANGE_ROUNDS + 1)
        return forest_around(problem, edges, self.price).edges_to(self.wanted, problem.edge_count)
