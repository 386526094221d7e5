"""Raises the bound of one region in rounds: new cuts, new prices for the boxes, and steps on the relaxation."""

from __future__ import annotations

import numpy as np

from ...search.rows import Rows
from .box_shares import BoxShares
from .connection_cuts import ConnectionCuts
from .dual_ascent import add_ascent_cuts
from .options import Options
from .reach_cuts import separate_reach
from .region import Region
from .relaxation import Relaxation
from .rounding_cuts import RoundingCuts
from .sites import Sites

_ROUNDS_WITHOUT_CUTS = 2  # the first solutions are too rough to show which cuts they lack
_FIRST_STEPS = 60  # in each of those: enough for a bound worth telling
_STEPS = 150  # in a round. After so many, new cuts gain more than further steps
_ANCHORING_ROUNDS = (4, 10, 22, 45, 90)  # ever further apart, as the solution settles
_ROUNDS_WITHOUT_TOLLS = 10  # until then the cables of the solution are too rough for fibers to follow
_IDLE_ROUNDS = 3  # after which a cut without a multiplier goes
_FEWEST_ROUNDS = 14  # until the second fit of the boxes has had its effect
_WORTHWHILE = 0.01  # of the gap: what the last half of the rounds must have gained
_WIDEST_GAP = 0.03  # of the bound. A wider gap does not make small gains less worthwhile

# Nominal seconds, by which workers share out their time without a clock.
_SETTING_UP_WORK = 5e-5  # for each node
_STEP_WORK = 3e-5
_ENTRY_WORK = 1.3e-9  # for each entry of the matrix in each step
_SEPARATION_WORK = 2.5e-5  # for each node
_ANCHORING_WORK = 1.8e-4  # likewise
_FITTING_WORK = 6e-5  # likewise


class RegionBound:
    def __init__(self, region: Region, rng: np.random.Generator) -> None:
        self.problem = region.problem
        options = Options.of(region)
        sites = Sites(options, rng)
        self.relaxation = relaxation = Relaxation(options, sites)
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
        self.setting_up_work = _SETTING_UP_WORK * self.problem.node_count

    @property
    def bound(self) -> float:
        return max(self.values)

    @property
    def rounds(self) -> int:
        return len(self.values) - 1

    def promises(self, cost: float) -> bool:
        """Whether more rounds may bring the bound nearer to this cost."""
        gained = self.bound - max(self.values[: len(self.values) // 2 + 1])
        gap = min(cost - self.bound, _WIDEST_GAP * self.bound)
        return self.rounds < _FEWEST_ROUNDS or gained > _WORTHWHILE * max(gap, 1e-6)

    @property
    def next_work(self) -> float:
        """Of the next round, in nominal seconds."""
        work = self._steps * (_STEP_WORK + _ENTRY_WORK * self.relaxation.program.rows.nnz)
        if self.rounds >= _ROUNDS_WITHOUT_CUTS:
            work += _SEPARATION_WORK * self.problem.node_count
        if self.rounds in _ANCHORING_ROUNDS and self.shares.sites.saves_fibers:
            work += _ANCHORING_WORK * self.problem.node_count
        elif self.rounds > _ROUNDS_WITHOUT_TOLLS and self.shares.has_tolls:
            work += _FITTING_WORK * self.problem.node_count
        return float(work)

    @property
    def _steps(self) -> int:
        return _STEPS if self.rounds >= _ROUNDS_WITHOUT_CUTS else _FIRST_STEPS

    def step(self) -> None:
        """One round."""
        program = self.relaxation.program
        if self.rounds >= _ROUNDS_WITHOUT_CUTS:
            self._renew_cuts()
        if self.rounds in _ANCHORING_ROUNDS:
            self.shares.anchor_anew(program.x)
        elif self.rounds > _ROUNDS_WITHOUT_TOLLS:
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
