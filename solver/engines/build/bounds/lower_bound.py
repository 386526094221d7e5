"""Raises the lower bound: steps on the relaxation, with new cuts and new shares of the boxes between them."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats, Ints
from ....model.build_problem import BuildProblem
from ...search.messages import Arrays
from ...search.rows import Rows
from .box_shares import BoxShares
from .connection_cuts import ConnectionCuts
from .reach_cuts import separate_reach
from .relaxation import Relaxation, Tree
from .rounding_cuts import separate_rounding

_FITTING_ROUNDS = (2, 8, 16)
_STEPS = 200  # in a round
_TOLERANCE = 0.02  # by which a cut must be broken
_IDLE_ROUNDS = 3  # after which a cut without a multiplier goes
_WORTHWHILE = 0.01  # of the gap: what the last half of the rounds must have gained
_FEWEST_ROUNDS = 8


class LowerBound:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        relaxation = self.relaxation = Relaxation(problem)
        self.cuts = [ConnectionCuts(relaxation, tree) for tree in relaxation.trees]
        for cuts in self.cuts:
            rows = Rows(relaxation.width)
            duals = cuts.ascend(rows)
            relaxation.program.add_rows(rows.matrix, rows.least, np.array(duals))
        self.shares = BoxShares(relaxation, rng)
        self.shares.reprice(np.full(len(problem.client_node), -1))
        self.work = 0.0
        self.bounds = [relaxation.bound()]  # the best so far, after each round
        self.values = self.bounds.copy()  # each round's own
        self.idle = np.zeros(len(relaxation.program.least), np.int64)

    @property
    def bound(self) -> float:
        return self.bounds[-1]

    def promises(self, cost: float) -> bool:
        """Whether more rounds may bring the bound nearer to this cost."""
        gained = self.values[-1] - self.values[len(self.values) // 2]
        return len(self.bounds) <= _FEWEST_ROUNDS or gained > _WORTHWHILE * max(
            min(cost - self.bound, 0.03 * self.bound), 1e-6
        )

    def step(self, place: Ints) -> None:
        """`place` is that of the clients in the best design."""
        relaxation = self.relaxation
        program = self.relaxation.program
        if len(self.bounds) in _FITTING_ROUNDS:
            self.work += 5e-9 * self.shares.reprice(place)
        program.run(_STEPS)
        self.values.append(relaxation.bound())
        self.bounds.append(max(self.bound, self.values[-1]))
        self.idle = (self.idle + 1) * (program.duals <= 0)
        kept = self.idle < _IDLE_ROUNDS
        kept[: relaxation.lasting_rows] = True
        program.keep_rows(kept)
        rows = Rows(relaxation.width)
        for cuts in self.cuts:
            cuts.separate(program.x, _TOLERANCE, rows)
        if self.problem.reach is not None and relaxation.cables:
            separate_reach(self.cuts[0], program.x, _TOLERANCE, self.rng, rows)
        if program.cost[relaxation.first].any():
            separate_rounding(relaxation, program.x, 2 * _TOLERANCE, self.rng, rows)
        program.add_rows(rows.matrix, rows.least)
        self.idle = np.append(self.idle[kept], np.zeros(rows.count, np.int64))
        self.work += _STEPS * (3e-5 + 3e-9 * program.rows.nnz) + 5e-5 * self.problem.node_count

    @property
    def advice(self) -> Arrays:
        """The fields of the designer's `Advice`."""
        relaxation = self.relaxation
        x = self.relaxation.program.x

        def by_edge(tree: Tree | None) -> Floats:
            return x[tree.arcs].reshape(2, -1).sum(axis=0) if tree else np.zeros(self.problem.edge_count)

        return {
            "cables": by_edge(relaxation.cables),
            "routes": by_edge(relaxation.routes),
            "terminals": x[relaxation.first],
        }
