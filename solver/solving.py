"""Solves a problem: reduce, search, expand and verify."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

from .build_cost.model import BuildModel
from .build_cost.problem import BuildProblem
from .build_cost.reduction import reduce as reduce_build
from .errors import CancelledError, SolverError
from .paper.model import PaperModel
from .paper.problem import Problem
from .paper.reduction import reduce
from .paper.solution import Solution
from .result import Outcome, Progress, Result, Settings, Status, is_proven
from .search.coordinator import Coordinator
from .search.model import Model, is_small
from .search.stopping import heeding
from .store import Store
from .text import tr

_HEADROOM = 6  # fibers


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    cancelled: Callable[[], bool] = lambda: False,
    store: Store | None = None,
    start: Solution | None = None,
    satisfied: Callable[[], bool] = lambda: False,
) -> Result:
    """Find a cheap design and a bound. The callbacks run on the calling thread, several times a second.

    Raises `CancelledError` once `cancelled` returns true. With a store, a search that it holds is not repeated,
    and the result then has no history. Once `satisfied` returns true, the search ends with the best that it has.
    The result is no worse than `start`, if that is a design for this problem.
    """
    settings, started = settings or Settings(), time.monotonic()

    def check() -> None:
        if cancelled():
            raise CancelledError

    def tell(progress: Progress) -> None:
        check()
        on_progress(progress)

    model = _reduced(problem, check)
    if start is not None and (start.faults(problem) or not start.within_reach(problem)):
        start = None
    outcome = store.load(model.problem, settings) if store else None
    if outcome is None:
        with heeding(check):
            first = model.first_design(check)
            check()
            adopted = None if start is None else model.adopt(start)
        if adopted is not None:
            first = min(first, adopted, key=lambda design: _rank(model.problem, design))
        outcome = Coordinator(model, settings, started, first).run(tell, satisfied)
        if math.isinf(outcome.bound) and not is_small(model.problem) and outcome.ending != "stopped":
            outcome = _eased(model, outcome, settings, started, check)
        if store and not outcome.failures and outcome.ending != "stopped":
            try:
                store.save(model.problem, settings, outcome)
            except OSError as error:
                outcome = replace(outcome, failures=(tr("the work folder cannot be written: {reason}", reason=error),))
    with heeding(check):
        return _verified(problem, model, outcome, settings, start)


def recall(
    problem: Problem, settings: Settings, store: Store, check: Callable[[], None], start: Solution | None = None
) -> Result | None:
    """What `solve` would take from the store, or None where it would search."""
    model = _reduced(problem, check)
    outcome = store.load(model.problem, settings)
    if start is not None and (start.faults(problem) or not start.within_reach(problem)):
        start = None
    with heeding(check):
        return _verified(problem, model, outcome, settings, start) if outcome else None


def _rank(problem: Problem, design: Solution) -> tuple[int, float]:
    return int(design.overload(problem).sum()), design.cost(problem)


def _reduced(problem: Problem, check: Callable[[], None]) -> Model:
    if isinstance(problem, BuildProblem):
        return BuildModel(reduce_build(problem, check))
    return PaperModel(reduce(problem, check))


def _eased(model: Model, outcome: Outcome, settings: Settings, started: float, check: Callable[[], None]) -> Outcome:
    """Let the bottlenecks take a few fibers more, where that saves cost.

    The very least overload needs a rare design. Once ducts had been widened by just that, no search would find it
    again; an ordinary design for the same bottlenecks is easy to match.
    """
    overload = outcome.solution.overload(model.problem)
    eased = model.with_capacity(model.problem.capacity + overload + _HEADROOM * (overload > 0))
    limit = min(settings.time_limit, 1.4 * (time.monotonic() - started) + 3)
    search = Coordinator(eased, replace(settings, time_limit=limit), started, outcome.solution)
    return replace(outcome, solution=search.run(lambda _: check()).solution)


def _verified(problem: Problem, model: Model, outcome: Outcome, settings: Settings, start: Solution | None) -> Result:
    solution = model.expand(outcome.solution)
    if start is not None and _rank(problem, start) < _rank(problem, solution):
        solution = start
    faults = solution.faults(problem) + ["a path is beyond the reach"] * (not solution.within_reach(problem))
    if faults:
        raise SolverError(f"The design failed its check: {faults[0]}.")
    cost, bound = solution.cost(problem), outcome.bound + model.settled_cost
    status: Status = "optimal" if is_proven(cost, bound, settings.target_gap) else "feasible"
    if solution.overload(problem).any():
        status = "over_capacity" if math.isinf(bound) else "unresolved"
        bound = model.plain_bound() + model.settled_cost
    if bound > cost * (1 + 1e-6) + 1e-9:
        raise SolverError(f"The bound {bound} failed its check: a design costs {cost}.")
    return Result(
        solution, status, cost, min(bound, cost), outcome.ending, outcome.history, outcome.failures, outcome.warnings
    )
