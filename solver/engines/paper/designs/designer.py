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

_PATIENCE = 15  # drafts without a gain before a new start
_REPAIRABLE = 40  # fibers too many


class Designer:
    """It works on `current`, which is `best` except while a new start is being explored."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self.drafter = drafter = Drafter(problem, rng)
        self.quick = self.best = self.current = drafter.prices.quick_design()
        self.tolls = self.pressure = np.zeros(problem.edge_count)
        self.moves = [drafter.from_beliefs] * drafter.prices.splits_everywhere + [drafter.from_guide, drafter.polished]
        self.yields = np.ones(len(self.moves))
        self.drafts = self.fruitless = 0
        self.exploring = False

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
        """Try one draft, more often of a kind that has paid lately."""
        drafter = self.drafter
        if self.fruitless >= _PATIENCE:
            self._start_again()
        drafter.closures.forget_some(self.current)
        if self.drafts < 3:
            draft = drafter.opening(self.current, self.drafts)
            self.current = self._combine(self.current, draft)
        elif self.fruitless % 3 == 2 and self._is_nearly_fitting():
            overload = self.current.overload(self.problem).sum()
            self.current = self._combine(self.current, drafter.repaired(self.current))
            self.fruitless += self.current.overload(self.problem).sum() >= overload
        else:
            weights = self.yields / self.yields.sum() + 0.08
            # Polishing lowers the cost, but it takes a fresh draft of a region to clear a stubborn overload.
            weights[0] += 2 * self.current.overload(self.problem).any()
            move = self.rng.choice(len(self.moves), p=weights / weights.sum())
            before = self._score(self.current)
            work = self.work
            self.current = self._combine(self.current, self.moves[move](self.current))
            gain = min((before - self._score(self.current)) / drafter.unit, 20)
            self.yields[move] = 0.8 * self.yields[move] + 0.2 * gain / (self.work - work) + 1e-9
            # While ducts are overfull, only less overload counts as a gain.
            least = drafter.overload_price / 2 if self.current.overload(self.problem).any() else 0.01 * drafter.unit
            self.fruitless = 0 if before - self._score(self.current) > least else self.fruitless + 1
        self.drafts += 1
        self._press()
        if not self.exploring or self._score(self.current) < self._score(self.best):
            self.best = self.current
            self.exploring = False

    def _is_nearly_fitting(self) -> bool:
        return (
            0 < self.current.overload(self.problem).sum() <= _REPAIRABLE and self.problem.node_count <= LARGEST_PROGRAM
        )

    def _start_again(self) -> None:
        """Pass on what was found. Go on from the best if that has gained by it, and otherwise from nothing."""
        before = self.best
        self.offer(self.current)
        self.exploring = self.best is before
        self.fruitless = 0
        self.current, self.drafts = (self.quick, 0) if self.exploring else (self.best, self.drafts)

    def _press(self) -> None:
        """Raise the price of ducts that stay overfull, and let it ebb where there is room."""
        excess = self.current.load - self.problem.capacity
        if self.pressure.any() or (excess > 0).any():
            raised = np.minimum(1.4 * self.pressure + 0.5 * self.drafter.unit, self.drafter.overload_price / 20)
            ebbed = self.pressure * np.where(excess < 0, 0.8, 0.95 if excess.max() <= 0 else 1)
            self.pressure = np.where(excess > 0, raised, ebbed)
            self.drafter.reprice(self.tolls + self.pressure)

    def _score(self, solution: Solution) -> float:
        return solution.cost(self.problem) + self.drafter.overload_price * int(solution.overload(self.problem).sum())

    def _combine(self, one: Solution, other: Solution) -> Solution:
        """The better of two designs, with the patches of the other that improve it. `other` may be faulty."""
        if other.faults(self.problem):
            return one
        drafter = self.drafter
        kept = self._better(one, other)
        patches = Patches(self.problem, kept, other if kept is one else one)
        extra = patches.extra_cost(drafter.prices)
        result = kept
        gains = extra < -1e-9 * drafter.unit
        overloaded = kept.overload(self.problem).any()
        if gains.any():
            result = self._better(kept, self._patched(patches, gains))
        # When capacities eat much of what the prices promised, the patches are chosen with the capacities in view.
        if drafter.squeezed and (overloaded or self._score(kept) - self._score(result) < -0.7 * extra[gains].sum()):
            chosen = patches.best_that_fit(overloaded | (extra < 3 * drafter.unit), drafter.overload_price)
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
        cheaper = self._score(other) < self._score(kept) * (1 - 1e-12)
        if cheaper and not other.faults(self.problem) and other.within_reach(self.problem):
            return tidy(self.problem, other)
        return kept
