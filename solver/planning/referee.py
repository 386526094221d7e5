"""Judges a search's designs by their real bill.

With a buyer's list the engines work with prices that are nowhere above the true ones, so their best design need not be
the cheapest once it is cabled. The referee cables one now and then, and keeps the best.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..engines.search.coordinator import Coordinator
from ..engines.search.model import Model
from ..model.problem import Problem
from ..model.result import Progress, is_proven
from ..model.solution import Solution
from .appraisal import Appraisal, Appraiser

# Cabling takes about a second for so many homes. It goes by counted work and not by the clock, so that runs repeat.
_HOMES_A_SECOND = 8000
_SEARCH_PER_APPRAISAL = 8  # the search does at least so many times the work of each appraisal
_AT_ONCE = 1.0  # seconds: an appraisal as quick as this is made before the search begins


@dataclass(frozen=True, eq=False)
class Entry:
    solution: Solution  # for the unreduced problem
    reduced: Solution | None
    overload: int
    appraisal: Appraisal

    @property
    def rank(self) -> tuple[int, int, float]:
        return self.overload, *self.appraisal.rank


class Referee:
    def __init__(self, problem: Problem, model: Model, appraise: Appraiser, target_gap: float) -> None:
        self.problem = problem
        self.model = model
        self.appraise = appraise
        self.target_gap = target_gap
        self.work = problem.demand.sum() / _HOMES_A_SECOND
        is_urgent = self.work <= _AT_ONCE or problem.reach is not None  # only cabling shows whether a budget binds
        self.due = 0.0 if is_urgent else _SEARCH_PER_APPRAISAL * self.work / 2
        self.best: Entry | None = None
        self.latest: Entry | None = None
        self.is_proven = False
        self.history: list[Progress] = []

    @property
    def too_lossy(self) -> Entry | None:
        """A design that fits the ducts and breaks the budget: the latest, or the best so far."""
        entries = [] if self.is_proven else [self.latest, self.best]
        return next((one for one in entries if one and one.appraisal.over_budget and not one.overload), None)

    def enter(self, solution: Solution, reduced: Solution | None = None) -> Entry:
        """Returns the best so far."""
        overload = int(solution.overload(self.problem).sum())
        self.latest = Entry(solution, reduced, overload, self.appraise(solution))
        if self.best is None or self.latest.rank < self.best.rank:
            self.best = self.latest
        return self.best

    def enter_reduced(self, reduced: Solution) -> None:
        if not self._has_seen(reduced):
            self.enter(self.model.expand(reduced), reduced)

    def _has_seen(self, reduced: Solution) -> bool:
        return any(entry and entry.reduced is reduced for entry in (self.latest, self.best))

    def watch(self, search: Coordinator, progress: Progress) -> Progress:
        """Called after each step of the search. It returns the progress with the real cost, once there is one."""
        standing = search.agreed
        done = search.agreed_tasks * search.budget
        if done >= self.due and not standing.overload and not self._has_seen(standing.solution):
            self.enter_reduced(standing.solution)
            self.due = done + _SEARCH_PER_APPRAISAL * self.work
        if self.best is None or self.best.overload:
            return progress
        cost = self.best.appraisal.objective
        bound = standing.bound + self.model.settled_cost
        self.is_proven = not self.best.appraisal.over_budget and is_proven(cost, bound, self.target_gap)
        progress = replace(progress, cost=cost, overload=0)
        if not self.history or replace(self.history[-1], seconds=progress.seconds) != progress:
            self.history.append(progress)
        return progress
