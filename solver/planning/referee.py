"""Judges a search's designs by their real bill.

With a buyer's list the engines work with prices that are nowhere above the true ones, so their best design need not be
the cheapest once it is cabled. The referee cables one now and then, and keeps the best.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..engines.search.coordinator import Coordinator
from ..engines.search.model import Model
from ..model.result import Progress, is_proven
from ..model.solution import Solution
from .appraisal import Appraisal, Appraiser

# Cabling takes about a second for so many homes. It goes by counted work and not by the clock, so that runs repeat.
_HOMES_A_SECOND = 4000
_SEARCH_PER_APPRAISAL = 8  # the search does at least so many times the work of each appraisal
_AT_ONCE = 1.0  # seconds: an appraisal as quick as this is made before the search begins


@dataclass(frozen=True, eq=False)
class Entry:
    solution: Solution  # for the unreduced problem
    reduced: Solution | None
    appraisal: Appraisal

    @property
    def rank(self) -> tuple[int, float]:
        return self.appraisal.over_budget, self.appraisal.objective


class Referee:
    def __init__(self, model: Model, appraise: Appraiser, homes: int, target_gap: float) -> None:
        self.model = model
        self.appraise = appraise
        self.target_gap = target_gap
        self.work = homes / _HOMES_A_SECOND
        self.due = 0.0 if self.work <= _AT_ONCE else _SEARCH_PER_APPRAISAL * self.work / 2
        self.seen: Solution | None = None  # the last design that was appraised
        self.best: Entry | None = None
        self.searched: Entry | None = None  # the last appraised design that came of searching
        self.is_proven = False
        self.history: list[Progress] = []

    @property
    def too_lossy(self) -> Entry | None:
        """A design over the budget that keeps the search from a good one: the best so far, or the latest."""
        entries = [] if self.is_proven else [self.searched, self.best]
        return next((entry for entry in entries if entry and entry.appraisal.over_budget), None)

    def enter(self, solution: Solution, reduced: Solution | None = None) -> Entry:
        entry = Entry(solution, reduced, self.appraise(solution))
        if self.best is None or entry.rank < self.best.rank:
            self.best = entry
        return entry

    def enter_reduced(self, reduced: Solution) -> Entry | None:
        """None for a design that was just seen."""
        if reduced is self.seen:
            return None
        self.seen = reduced
        return self.enter(self.model.expand(reduced), reduced)

    def watch(self, search: Coordinator, progress: Progress) -> Progress:
        """Called after each step of the search. It returns the progress with the real cost, once there is one."""
        standing = search.agreed
        done = search.agreed_tasks * search.budget
        if done >= self.due and not standing.overload and (entry := self.enter_reduced(standing.solution)):
            self.due = done + _SEARCH_PER_APPRAISAL * self.work
            self.searched = entry if search.agreed_tasks else None
        if self.best is None or math.isinf(progress.cost):
            return progress
        cost = self.best.appraisal.objective
        bound = standing.bound + self.model.settled_cost
        self.is_proven = not self.best.appraisal.over_budget and is_proven(cost, bound, self.target_gap)
        progress = replace(progress, cost=cost)
        if not self.history or replace(self.history[-1], seconds=progress.seconds) != progress:
            self.history.append(progress)
        return progress
