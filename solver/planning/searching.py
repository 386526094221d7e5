"""One search of a problem: reduce it, run its engine against the clock, expand the best design and verify it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import SolverError
from ..core.stopping import checkpoint
from ..core.text import tr
from ..engines.choice import reduced
from ..engines.search.coordinator import Coordinator
from ..engines.search.model import is_small
from ..model.problem import Problem
from ..model.result import Outcome, Progress, Result, Settings, Status, is_proven
from ..model.solution import Solution
from .appraisal import Appraiser
from .referee import Entry, Referee
from .store import Store

_FIRST_DESIGN_SECONDS = 5  # that a first design may take whatever the time limit. Only a huge network needs more
_HEADROOM = 6  # fibers that a bottleneck may take beyond the least overload
# Easing the bottlenecks may last until the run has taken so many times as long, and some seconds more.
_EASING_FACTOR = 1.4
_EASING_SECONDS = 3


@dataclass(frozen=True, eq=False)
class Caller:
    """What the caller of a solve gives, for all of its searches."""

    on_progress: Callable[[Progress], None] = lambda progress: None
    satisfied: Callable[[], bool] = lambda: False
    store: Store | None = None
    appraise: Appraiser | None = None  # only with a buyer's list


class Search:
    def __init__(self, problem: Problem, settings: Settings, caller: Caller, start: Solution | None = None) -> None:
        self.started = time.monotonic()
        self.problem = problem
        self.settings = settings
        self.caller = caller
        self.model = reduced(problem)
        self.guide = start if start is not None and _is_usable(start, problem) else None  # it may be beyond the reach
        self.start = self.guide if self.guide is not None and self.guide.within_reach(problem) else None
        self.referee = None
        if caller.appraise:
            self.referee = Referee(problem, self.model, caller.appraise, settings.target_gap)

    @property
    def best(self) -> Entry | None:
        """The result with its real figures, where there is a buyer's list."""
        return self.referee.best if self.referee else None

    def recall(self) -> Result | None:
        """What the work folder holds."""
        store = self.caller.store
        outcome = store.load(self.model.problem, self.settings) if store else None
        return self._verified(outcome) if outcome else None

    def run(self, gives_up: Callable[[Referee], object] = lambda referee: False) -> Result:
        """It ends as stopped once `gives_up` is true of its referee."""
        if recalled := self.recall():
            return recalled
        outcome = self._searched(gives_up)
        if math.isinf(outcome.bound) and not is_small(self.model.problem) and outcome.ending != "stopped":
            outcome = self._eased(outcome)
        return self._verified(self._saved(self._refereed(outcome)))

    def _tell(self, progress: Progress) -> None:
        checkpoint()
        self.caller.on_progress(progress)

    def _searched(self, gives_up: Callable[[Referee], object]) -> Outcome:
        search = Coordinator(self.model, self.settings, self.started, self._first_design)
        referee = self.referee
        if referee is None:
            return search.run(self._tell, self.caller.satisfied)

        def is_over() -> bool:
            return referee.is_proven or bool(gives_up(referee)) or self.caller.satisfied()

        outcome = search.run(lambda progress: self._tell(referee.watch(search, progress)), is_over)
        if referee.is_proven or gives_up(referee):
            # The design after the last whole round, on which the clock has no say.
            outcome = replace(outcome, solution=search.agreed.solution, bound=search.agreed.bound)
        if referee.is_proven:
            outcome = replace(outcome, ending="gap")
        return replace(outcome, history=(*referee.history, outcome.history[-1]))

    def _is_late(self) -> bool:
        seconds = time.monotonic() - self.started
        return seconds > _FIRST_DESIGN_SECONDS and (seconds > self.settings.time_limit or self.caller.satisfied())

    def _first_design(self) -> Solution:
        """The model's own, or the start if that is better."""
        designs = [self.model.first_design(self._is_late)]
        checkpoint()
        if self.guide is not None and (adopted := self.model.adopt(self.guide)) is not None:
            designs.append(adopted)
            if self.referee and self.start is not None:
                self.referee.enter(self.start, adopted)
        return min(designs, key=lambda design: _rank(self.model.problem, design))

    def _eased(self, outcome: Outcome) -> Outcome:
        """Let the bottlenecks take a few fibers more, where that saves cost.

        The very least overload needs a rare design. Once ducts had been widened by just that, no search would find it
        again; an ordinary design for the same bottlenecks is easy to match.
        """
        problem = self.model.problem
        overload = outcome.solution.overload(problem)
        eased = self.model.with_capacity(problem.capacity + overload + _HEADROOM * (overload > 0))
        limit = min(self.settings.time_limit, _EASING_FACTOR * (time.monotonic() - self.started) + _EASING_SECONDS)
        search = Coordinator(eased, replace(self.settings, time_limit=limit), self.started, lambda: outcome.solution)
        last = outcome.history[-1]  # the eased problem's own figures would claim that a design fits
        found = search.run(lambda progress: self._tell(replace(last, seconds=progress.seconds)), self.caller.satisfied)
        ending = "stopped" if found.ending == "stopped" else outcome.ending
        return replace(outcome, solution=found.solution, ending=ending)

    def _refereed(self, outcome: Outcome) -> Outcome:
        """With the design that is really the best of those seen."""
        if self.referee is None:
            return outcome
        if outcome.solution.overload(self.model.problem).any():
            # The search has weighed the overload against the cost, and its choice stands.
            self.referee.best = None
            self.referee.latest = None
        self.referee.enter_reduced(outcome.solution)
        best = self.referee.best
        return replace(outcome, solution=best.reduced) if best and best.reduced else outcome

    def _saved(self, outcome: Outcome) -> Outcome:
        """A search that was cut short is not kept. A folder that cannot be written is a failure of the outcome."""
        if self.caller.store is None or outcome.failures or outcome.ending == "stopped":
            return outcome
        try:
            self.caller.store.save(self.model.problem, self.settings, outcome)
        except OSError as error:
            return replace(outcome, failures=(tr("the work folder cannot be written: {reason}", reason=error),))
        return outcome

    def _best(self, outcome: Outcome) -> tuple[Solution, float]:
        """The outcome's design for the unreduced problem, or the start if that is better; and its cost."""
        problem = self.problem
        start = self.start
        if (referee := self.referee) is None:
            solution = self.model.expand(outcome.solution)
            if start is not None and _rank(problem, start) < _rank(problem, solution):
                solution = start
            return solution, solution.cost(problem)
        best = referee.best or referee.enter(self.model.expand(outcome.solution))
        if start is not None and start is not best.solution:
            best = referee.enter(start)
        return best.solution, best.appraisal.objective

    def _verified(self, outcome: Outcome) -> Result:
        problem = self.problem
        solution, cost = self._best(outcome)
        if faults := solution.faults(problem):
            raise SolverError(f"The design failed its check: {faults[0]}.")
        if not solution.within_reach(problem):
            raise SolverError("The design failed its check: a path is beyond the reach.")
        bound = outcome.bound + self.model.settled_cost
        status: Status = "optimal" if is_proven(cost, bound, self.settings.target_gap) else "feasible"
        if solution.overload(problem).any():
            status = "over_capacity" if math.isinf(bound) else "unresolved"
            bound = self.model.plain_bound() + self.model.settled_cost
        if bound > cost * (1 + 1e-6) + 1e-9:
            raise SolverError(f"The bound {bound} failed its check: a design costs {cost}.")
        history = outcome.history
        ending = outcome.ending
        if self.referee and history and math.isfinite(history[-1].cost):
            history = (*history[:-1], replace(history[-1], cost=cost))
        if self.referee and ending == "gap" and status == "feasible":
            ending = "stalled"  # the engines' own prices are proven, and the rest of the gap lies in the cabling
        return Result(solution, status, cost, min(bound, cost), ending, history, outcome.failures, outcome.warnings)


def _is_usable(start: Solution, problem: Problem) -> bool:
    """False also for a solution of the other model, or of another network."""
    empty = problem.solution_type.empty(problem)
    if type(start) is not type(empty):
        return False
    for name in ("splitters", "flows", "place"):
        if np.shape(getattr(start, name, ())) != np.shape(getattr(empty, name, ())):
            return False
    return not start.faults(problem)


def _rank(problem: Problem, design: Solution) -> tuple[int, float]:
    return int(design.overload(problem).sum()), design.cost(problem)
