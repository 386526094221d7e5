"""Keeps the best design, and improves it with the patches of one draft after another."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools, Floats
from ....model.problem import Problem
from ....model.solution import Solution
from ..model import LARGEST_PROGRAM
from ..prices import Worth
from ..tidy import tidy
from .crossover import Patches
from .drafting import Drafter

# Amounts of money are in the drafter's unit, the price of one fiber along a typical edge.
_OPENINGS = 3  # drafts with which each start begins
_PATIENCE = 15  # drafts without a gain before a new start
_LEAST_GAIN = 0.01  # units: less counts as no gain
_REPAIRABLE = 40  # fibers too many: with more, repairs of single ducts take too long
_REPAIR_EVERY = 3  # fruitless drafts

# A kind of draft is chosen by its yield, which is what it has lately gained for its work.
_MEMORY = 0.8  # the weight of its yield so far
_NEWS = 0.2  # and that of its latest draft
_LARGEST_GAIN = 20  # units: so that one lucky draft does not decide
_LEAST_WEIGHT = 0.08  # so that each kind is still tried now and then
_FRESH_WEIGHT = 2  # more for the first kind while ducts are overfull: only a fresh draft clears a stubborn overload

# Pressure is a toll on ducts that stay overfull.
_PRESSURE_STEP = 0.5  # units that it rises by in each draft, beside
_PRESSURE_GROWTH = 1.4  # this factor
_PRESSURE_LIMIT = 20  # it stays so many times below the price of an overload
_EBB_WITH_ROOM = 0.8  # what is left of it after each draft, where the duct has room
_EBB_WHEN_FULL = 0.95  # and where it is just full, once all ducts fit

_KEPT_PROMISE = 0.7  # of the patches' gain at the prices: if less comes true, they are chosen by a MIP
_NEAR_MISS = 3  # units: a patch that costs less than this more may make room for others, so that MIP sees it too


class Designer:
    """It works on `current`, which is `best` except while a new start is being explored."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self.drafter = Drafter(problem, rng)
        self.quick = self.drafter.prices.quick_design()
        self.best = self.quick
        self.current = self.quick
        self.exploring = False
        self.tolls = np.zeros(problem.edge_count)
        self.pressure = np.zeros(problem.edge_count)
        self.kinds = [self.drafter.from_guide, self.drafter.polished]
        if self.drafter.prices.splits_everywhere:
            self.kinds.insert(0, self.drafter.from_beliefs)
        if problem.equipment.one_stage and self.quick.overload(problem).any():
            self.kinds.insert(0, self.drafter.rationed)
        self.yields = np.ones(len(self.kinds))
        self.drafts = 0  # since the start
        self.fruitless = 0  # drafts since the last gain

    @property
    def work(self) -> float:
        return self.drafter.work

    def advise(self, tolls: Floats, worth: Worth, flows: Floats) -> None:
        """Take the relaxation's view of which ducts are scarce, what stock is worth and where fibers should run."""
        self.tolls = tolls
        self.drafter.guide = flows
        self.drafter.reprice(self.tolls + self.pressure, worth)

    def offer(self, other: Solution) -> None:
        """Take from another design whatever improves the best."""
        before = self.best
        self.best = self._combine(self.best, other)
        if self.best is not before and not self.exploring:
            self.current = self.best
            self.fruitless = 0

    def improve(self) -> None:
        """Try one draft."""
        if self.fruitless >= _PATIENCE:
            self._start_again()
        self.drafter.closures.forget_some(self.current)
        if self.drafts < _OPENINGS:
            self._take(self.drafter.opening(self.current, self.drafts))
        elif self._is_repair_due():
            self._repair()
        else:
            self._try_a_kind()
        self.drafts += 1
        self._press()
        if not self.exploring or self._score(self.current) < self._score(self.best):
            self.best = self.current
            self.exploring = False

    def _take(self, draft: Solution) -> None:
        self.current = self._combine(self.current, draft)

    def _overload(self, solution: Solution) -> int:
        return int(solution.overload(self.problem).sum())

    def _score(self, solution: Solution) -> float:
        return solution.cost(self.problem) + self.drafter.overload_price * self._overload(solution)

    def _is_repair_due(self) -> bool:
        if (self.fruitless + 1) % _REPAIR_EVERY or self.problem.node_count > LARGEST_PROGRAM:
            return False
        return 0 < self._overload(self.current) <= _REPAIRABLE

    def _repair(self) -> None:
        before = self._overload(self.current)
        self._take(self.drafter.repaired(self.current))
        if self._overload(self.current) >= before:
            self.fruitless += 1

    def _try_a_kind(self) -> None:
        """More often one that has paid lately."""
        drafter = self.drafter
        weights = self.yields / self.yields.sum() + _LEAST_WEIGHT
        if self._overload(self.current):
            weights[0] += _FRESH_WEIGHT
        kind = self.rng.choice(len(self.kinds), p=weights / weights.sum())

        score_before = self._score(self.current)
        work_before = self.work
        self._take(self.kinds[kind](self.current))
        gain = score_before - self._score(self.current)
        counted_gain = min(gain / drafter.unit, _LARGEST_GAIN)
        # The last term keeps the yields from all reaching 0.
        self.yields[kind] = _MEMORY * self.yields[kind] + _NEWS * counted_gain / (self.work - work_before) + 1e-9
        # While ducts are overfull, only less overload counts as a gain.
        least = drafter.overload_price / 2 if self._overload(self.current) else _LEAST_GAIN * drafter.unit
        self.fruitless = 0 if gain > least else self.fruitless + 1

    def _start_again(self) -> None:
        """Pass on what was found. Go on from the best if that has gained by it, and otherwise from nothing."""
        before = self.best
        self.offer(self.current)
        self.exploring = self.best is before
        self.fruitless = 0
        if self.exploring:
            self.current = self.quick
            self.drafts = 0
        else:
            self.current = self.best

    def _press(self) -> None:
        """Raise the price of ducts that stay overfull, and let it ebb where there is room."""
        drafter = self.drafter
        excess = self.current.load - self.problem.capacity
        all_fit = not (excess > 0).any()
        if all_fit and not self.pressure.any():
            return
        raised = _PRESSURE_GROWTH * self.pressure + _PRESSURE_STEP * drafter.unit
        raised = np.minimum(raised, drafter.overload_price / _PRESSURE_LIMIT)
        ebb = np.where(excess < 0, _EBB_WITH_ROOM, _EBB_WHEN_FULL if all_fit else 1)
        self.pressure = np.where(excess > 0, raised, self.pressure * ebb)
        drafter.reprice(self.tolls + self.pressure)

    def _combine(self, one: Solution, other: Solution) -> Solution:
        """The better of two designs, with the patches of the other that improve it. `other` may be faulty."""
        if other.faults(self.problem):
            return one
        drafter = self.drafter
        kept = self._better(one, other)
        patches = Patches(self.problem, kept, other if kept is one else one)
        extra_cost = patches.extra_cost(drafter.prices)
        gains = extra_cost < -1e-9 * drafter.unit
        result = self._better(kept, self._patched(patches, gains)) if gains.any() else kept
        if not drafter.squeezed:
            return result

        is_overloaded = self._overload(kept) > 0
        promised = -extra_cost[gains].sum()
        if is_overloaded or self._score(kept) - self._score(result) < _KEPT_PROMISE * promised:
            candidates = is_overloaded | (extra_cost < _NEAR_MISS * drafter.unit)
            chosen = patches.best_that_fit(candidates, drafter.overload_price)
            drafter.work += 1e-4 * self.problem.edge_count
            result = self._better(result, self._patched(patches, chosen))
        return result

    def _patched(self, patches: Patches, chosen: Bools) -> Solution:
        """With the chosen patches, but for those that take a path beyond the reach."""
        design = self.drafter.feed(patches.take(chosen))
        while not design.within_reach(self.problem) and (too_far := chosen & patches.on_long_paths(design)).any():
            chosen = chosen & ~too_far
            design = self.drafter.feed(patches.take(chosen))
        return design

    def _better(self, kept: Solution, other: Solution) -> Solution:
        is_cheaper = self._score(other) < self._score(kept) * (1 - 1e-12)
        if is_cheaper and not other.faults(self.problem) and other.within_reach(self.problem):
            return tidy(self.problem, other)
        return kept
