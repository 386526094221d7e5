"""Raises the lower bound in rounds: new cuts, now and then new prices for the boxes, and steps on the relaxation."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from ...search.messages import Arrays
from ...search.rows import Rows
from .box_shares import BoxShares
from .cable_floor import CableFloor
from .connection_cuts import ConnectionCuts
from .dual_ascent import add_ascent_cuts
from .options import Options
from .reach_cuts import separate_reach
from .relaxation import Relaxation, Tree
from .rounding_cuts import RoundingCuts
from .sites import Sites

_ROUNDS_WITHOUT_CUTS = 2  # the first solutions are too rough to show which cuts they lack
_FIRST_STEPS = 60  # in each of those: enough for a bound worth telling
_STEPS = 150  # in a round. After so many, new cuts gain more than further steps
_FITTING_ROUNDS = (4, 10, 22, 45)  # ever further apart, as the solution settles
_IDLE_ROUNDS = 3  # after which a cut without a multiplier goes
_FEWEST_ROUNDS = 14  # until the second fit of the boxes has had its effect
_WORTHWHILE = 0.01  # of the gap: what the last half of the rounds must have gained
_WIDEST_GAP = 0.03  # of the bound. A wider gap does not make small gains less worthwhile

# Nominal seconds, by which workers share out their time without a clock.
_STEP_WORK = 3e-5
_ENTRY_WORK = 3e-9  # for each entry of the matrix in each step
_SEPARATION_WORK = 3e-5  # for each node
_FITTING_WORK = 1.5e-4  # likewise


class LowerBound:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator, like: BuildSolution | None = None) -> None:
        """`like` is any sensible design. It only guides the choice between true floors under the cables' prices."""
        self.problem = problem
        options = Options.of(problem)
        floor = CableFloor.of(problem, like)
        sites = Sites(options, floor, rng)
        self.relaxation = relaxation = Relaxation(options, floor, sites)
        self.shares = BoxShares(relaxation, sites, rng)
        self.connection_cuts = [ConnectionCuts(relaxation, tree, rng) for tree in relaxation.trees]
        self.rounding_cuts = RoundingCuts(relaxation, rng)

        program = relaxation.program
        for tree in relaxation.trees:
            rows = Rows(relaxation.width)
            duals = add_ascent_cuts(relaxation, tree, rows)
            program.add_rows(rows.matrix, rows.least, duals)
        relaxation.start_duals()
        self.idle_rounds = np.zeros(len(program.least), np.int64)  # by row
        self.values = [relaxation.bound()]  # at the start, and after each round
        self.work = 0.0

    @property
    def bound(self) -> float:
        return max(self.values)

    @property
    def rounds(self) -> int:
        return len(self.values) - 1

    def promises(self, cost: float) -> bool:
        """Whether more rounds may bring the bound nearer to this cost."""
        gained = self.values[-1] - self.values[len(self.values) // 2]
        gap = min(cost - self.bound, _WIDEST_GAP * self.bound)
        return self.rounds < _FEWEST_ROUNDS or gained > _WORTHWHILE * max(gap, 1e-6)

    @property
    def next_work(self) -> float:
        """Of the next round, in nominal seconds."""
        work = self._steps * (_STEP_WORK + _ENTRY_WORK * self.relaxation.program.rows.nnz)
        if self.rounds >= _ROUNDS_WITHOUT_CUTS:
            work += _SEPARATION_WORK * self.problem.node_count
        if self.rounds in _FITTING_ROUNDS and self.shares.sites.saves_fibers:
            work += _FITTING_WORK * self.problem.node_count
        return float(work)

    @property
    def _steps(self) -> int:
        return _STEPS if self.rounds >= _ROUNDS_WITHOUT_CUTS else _FIRST_STEPS

    def step(self) -> None:
        """One round."""
        program = self.relaxation.program
        self.work += self.next_work
        if self.rounds >= _ROUNDS_WITHOUT_CUTS:
            self._renew_cuts()
        if self.rounds in _FITTING_ROUNDS:
            self.shares.refit(program.x)
        program.run(self._steps)
        self.values.append(self.relaxation.bound())

    def _renew_cuts(self) -> None:
        relaxation = self.relaxation
        program = relaxation.program
        rows = Rows(relaxation.width)
        for cuts in self.connection_cuts:
            cuts.separate(program.x, rows)
        if self.problem.reach is not None and relaxation.cables:
            separate_reach(self.connection_cuts[0], program.x, rows)
        if program.cost[relaxation.terminals].any():
            self.rounding_cuts.separate(program.x, rows)

        idle_rounds = np.where(program.duals > 0, 0, self.idle_rounds + 1)
        kept = idle_rounds < _IDLE_ROUNDS
        kept[: relaxation.lasting_rows] = True
        program.keep_rows(kept)
        program.add_rows(rows.matrix, rows.least)
        self.idle_rounds = np.append(idle_rounds[kept], np.zeros(rows.count, np.int64))

    @property
    def advice(self) -> Arrays:
        """The fields of the designer's `Advice`."""
        relaxation = self.relaxation
        x = relaxation.program.x

        def by_edge(tree: Tree | None) -> Floats:
            return x[tree.arcs].reshape(2, -1).sum(axis=0) if tree else np.zeros(self.problem.edge_count)

        return {
            "cables": by_edge(relaxation.cables),
            "routes": by_edge(relaxation.routes),
            "terminals": np.minimum(x[relaxation.used], x[relaxation.terminals].sum(axis=0)),
        }
