"""Solves a problem: reduce, search, expand and verify."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

from ..core.errors import SolverError
from ..core.stopping import checkpoint, stop_when
from ..core.text import tr
from ..engines.build.model import BuildModel
from ..engines.build.reduction import reduce as reduce_build
from ..engines.paper.model import PaperModel
from ..engines.paper.reduction import reduce
from ..engines.search.coordinator import Coordinator
from ..engines.search.model import Model, is_small
from ..model.build_problem import BuildProblem
from ..model.build_solution import BuildSolution
from ..model.problem import Problem
from ..model.result import Outcome, Progress, Result, Settings, Status, is_proven
from ..model.solution import Solution
from .store import Store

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
    settings = settings or Settings()
    started = time.monotonic()

    def tell(progress: Progress) -> None:
        checkpoint()
        on_progress(progress)

    with stop_when(cancelled):
        model = _reduced(problem)
        start = _if_usable(start, problem)
        outcome = store.load(model.problem, settings) if store else None
        if outcome is None:
            first = _first_design(model, start)
            outcome = Coordinator(model, settings, started, first).run(tell, satisfied)
            if math.isinf(outcome.bound) and not is_small(model.problem) and outcome.ending != "stopped":
                outcome = _eased(model, outcome, settings, started, tell, satisfied)
            if store:
                outcome = _saved(store, model, settings, outcome)
        return _verified(problem, model, outcome, settings, start)


def recall(problem: Problem, settings: Settings, store: Store, start: Solution | None = None) -> Result | None:
    """What `solve` would take from the store, or None where it would search."""
    model = _reduced(problem)
    outcome = store.load(model.problem, settings)
    return _verified(problem, model, outcome, settings, _if_usable(start, problem)) if outcome else None


def _if_usable(start: Solution | None, problem: Problem) -> Solution | None:
    if start is None or not _is_shaped_for(start, problem):
        return None
    return None if start.faults(problem) or not start.within_reach(problem) else start


def _is_shaped_for(start: Solution, problem: Problem) -> bool:
    """False for a solution of the other model, or of another network."""
    if start.splitters.shape != (2, problem.node_count) or start.flows.shape != (3, problem.edge_count):
        return False
    if not isinstance(problem, BuildProblem):
        return not isinstance(start, BuildSolution)
    return isinstance(start, BuildSolution) and len(start.place) == len(problem.client_node)


def _first_design(model: Model, start: Solution | None) -> Solution:
    """The model's own, or the start if that is better."""
    designs = [model.first_design()]
    checkpoint()
    if start is not None and (adopted := model.adopt(start)) is not None:
        designs.append(adopted)
    return min(designs, key=lambda design: _rank(model.problem, design))


def _saved(store: Store, model: Model, settings: Settings, outcome: Outcome) -> Outcome:
    """A search that was cut short is not kept. A folder that cannot be written is a failure of the outcome."""
    if outcome.failures or outcome.ending == "stopped":
        return outcome
    try:
        store.save(model.problem, settings, outcome)
    except OSError as error:
        return replace(outcome, failures=(tr("the work folder cannot be written: {reason}", reason=error),))
    return outcome


def _rank(problem: Problem, design: Solution) -> tuple[int, float]:
    return int(design.overload(problem).sum()), design.cost(problem)


def _reduced(problem: Problem) -> Model:
    if isinstance(problem, BuildProblem):
        return BuildModel(reduce_build(problem))
    return PaperModel(reduce(problem))


def _eased(
    model: Model,
    outcome: Outcome,
    settings: Settings,
    started: float,
    on_progress: Callable[[Progress], None],
    satisfied: Callable[[], bool],
) -> Outcome:
    """Let the bottlenecks take a few fibers more, where that saves cost.

    The very least overload needs a rare design. Once ducts had been widened by just that, no search would find it
    again; an ordinary design for the same bottlenecks is easy to match.
    """
    overload = outcome.solution.overload(model.problem)
    eased = model.with_capacity(model.problem.capacity + overload + _HEADROOM * (overload > 0))
    limit = min(settings.time_limit, 1.4 * (time.monotonic() - started) + 3)
    search = Coordinator(eased, replace(settings, time_limit=limit), started, outcome.solution)
    last = outcome.history[-1]  # the eased problem's own figures would claim that a design fits
    found = search.run(lambda progress: on_progress(replace(last, seconds=progress.seconds)), satisfied)
    return replace(outcome, solution=found.solution, ending="stopped" if found.ending == "stopped" else outcome.ending)


def _verified(problem: Problem, model: Model, outcome: Outcome, settings: Settings, start: Solution | None) -> Result:
    solution = model.expand(outcome.solution)
    if start is not None and _rank(problem, start) < _rank(problem, solution):
        solution = start
    faults = solution.faults(problem) + ["a path is beyond the reach"] * (not solution.within_reach(problem))
    if faults:
        raise SolverError(f"The design failed its check: {faults[0]}.")
    cost = solution.cost(problem)
    bound = outcome.bound + model.settled_cost
    status: Status = "optimal" if is_proven(cost, bound, settings.target_gap) else "feasible"
    if solution.overload(problem).any():
        status = "over_capacity" if math.isinf(bound) else "unresolved"
        bound = model.plain_bound() + model.settled_cost
    if bound > cost * (1 + 1e-6) + 1e-9:
        raise SolverError(f"The bound {bound} failed its check: a design costs {cost}.")
    return Result(
        solution, status, cost, min(bound, cost), outcome.ending, outcome.history, outcome.failures, outcome.warnings
    )
