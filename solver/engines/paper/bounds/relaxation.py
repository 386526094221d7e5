"""The model without whole numbers, tightened by rounds of cuts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats
from ....model.problem import Problem
from ...search.highs import INFEASIBLE, OPTIMAL, Highs, check
from ..formulation import BACKWARD, FORWARD
from ..matrix import compile_model
from ..prices import Prices, Worth
from .cuts import Separator

_PATIENCE = 2  # rounds that a cut may stay slack
_SLACK = 1e-5  # by which its left side must exceed 1 for that
_MORE_CUTS = 50  # in one round, beyond one for each node


class Relaxation:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        matrix = compile_model(replace(problem, reach=None))
        self.matrix = matrix
        self.separator = Separator(problem, matrix, rng)
        self.highs = Highs(matrix.cost, matrix.upper, matrix.rows, matrix.row_lower, matrix.row_upper)
        self.highs.set(simplex_dual_edge_weight_strategy=1)  # Devex: steepest edge is slow to restart after cuts
        self.cuts: Any = sparse.csr_matrix((0, len(matrix.cost)))
        self.slack_rounds = np.zeros(0, np.int64)
        self.bound = 0.0  # inf once it is proven that no design fits
        self.values: Floats = np.zeros(len(matrix.cost))
        self.duals: Floats = np.zeros(len(matrix.row_lower))
        self.iterations = 0
        self._start_at_shortest_paths()

    def _start_at_shortest_paths(self) -> None:
        """The cheapest ways are an optimal basis unless a capacity binds."""
        matrix = self.matrix
        status = highspy.HighsBasisStatus
        basic = np.zeros(len(matrix.cost), bool)
        for level, forest in enumerate(Prices.of(self.problem).forests):
            below = forest.parent >= 0
            downwards = np.where(forest.sign[below] > 0, FORWARD, BACKWARD)
            basic[matrix.fibers[level, forest.edge[below], downwards]] = True
            sources = matrix.splitters[level - 1] if level else matrix.from_olt
            basic[sources[~below]] = True
        basis = highspy.HighsBasis()
        basis.col_status = [status.kBasic if flag else status.kLower for flag in basic]
        basis.row_status = [status.kBasic if flag else status.kLower for flag in np.isinf(matrix.row_lower)]
        check(self.highs.native.setBasis(basis))

    def solve(self, iterations: int = 2**30) -> bool:
        """Go on solving. False if the iterations ran out first."""
        self.highs.set(simplex_iteration_limit=iterations)
        status = self.highs.run()
        self.iterations += max(self.highs.native.getInfo().simplex_iteration_count, 0)
        if status in INFEASIBLE:
            self.bound = np.inf
        elif status == OPTIMAL:
            self.bound = max(self.bound, self.highs.objective)
            self.values = self.highs.values
            self.duals = self.highs.duals
        return status == OPTIMAL or status in INFEASIBLE

    def cut(self) -> int:
        """Swap cuts that stay slack for violated ones. Returns how many were added."""
        self.slack_rounds = np.where(self.cuts @ self.values > 1 + _SLACK, self.slack_rounds + 1, 0)
        stale = self.slack_rounds >= _PATIENCE
        self.highs.delete_rows(len(self.matrix.row_lower) + np.flatnonzero(stale))
        added = self.separator.separate(self.values, self.problem.node_count + _MORE_CUTS)
        count = int(added.shape[0])
        self.highs.add_rows(added, np.ones(count), np.full(count, np.inf))
        self.cuts = sparse.vstack([self.cuts[np.flatnonzero(~stale)], added], format="csr")
        self.slack_rounds = np.concatenate([self.slack_rounds[~stale], np.zeros(count, np.int64)])
        return count

    @property
    def binding_cuts(self) -> Any:
        return self.cuts[np.flatnonzero(self.cuts @ self.values <= 1 + _SLACK)]

    @property
    def flows(self) -> Floats:
        """Signed, by level and edge."""
        both_ways = self.values[self.matrix.fibers]
        return np.asarray(both_ways[:, :, FORWARD] - both_ways[:, :, BACKWARD])

    @property
    def tolls(self) -> Floats:
        """What room for one more fiber in each edge would save."""
        return self._by_edge(np.isfinite(self.problem.capacity), 3 * self.problem.node_count)

    @property
    def worth(self) -> Worth:
        """What one more spare fiber or free output would save."""
        problem = self.problem
        nodes = self.problem.node_count
        fibers = self._by_edge(problem.free.fibers > 0, 3 * nodes + int(np.isfinite(problem.capacity).sum()))
        return Worth(fibers, np.maximum(self.duals[nodes : 3 * nodes], 0).reshape(2, nodes))

    def _by_edge(self, limited: Bools, first_row: int) -> Floats:
        """The multipliers of a run of rows, one for each limited edge. `Matrix` has the order of the rows."""
        prices = np.zeros(self.problem.edge_count)
        prices[limited] = np.maximum(-self.duals[first_row : first_row + limited.sum()], 0)
        return prices
