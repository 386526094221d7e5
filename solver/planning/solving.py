"""Solves a problem. That is one search, unless the real paths of its designs break an enforced optical budget."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.stopping import stop_when
from ..model.problem import Problem
from ..model.result import Progress, Result, Settings, is_proven
from ..model.solution import REACH_SLACK, Solution
from .appraisal import Appraiser, evaluate
from .referee import Entry
from .searching import Caller, Search
from .store import Store

_MOST_SHORTENINGS = 6  # each gives up at once if its first design still breaks the budget
_SHORTENED_SHARE = 0.5  # of the time that is left, for the search with a shortened reach. The rest is for the bound
_CUSHION = 0.15  # dB, about one more splice, that a path may gain when its neighbours' fibers change


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    cancelled: Callable[[], bool] = lambda: False,
    store: Store | None = None,
    start: Solution | None = None,
    satisfied: Callable[[], bool] = lambda: False,
    appraise: Appraiser | None = None,
) -> Result:
    """Find a cheap design and a bound. The callbacks run on the calling thread, several times a second.

    Raises `CancelledError` once `cancelled` returns true. With a store, a search that it holds is not repeated,
    and the result then has no history. Once `satisfied` returns true, the search ends with the best that it has.
    The result is no worse than `start`, if that is a design for this problem. With a buyer's list its cost is that of
    the real cabling, which `appraise` finds; by default it cables the bare graph.
    """
    settings = settings or Settings()
    caller = Caller(on_progress, satisfied, store, _appraiser(problem, appraise))
    with stop_when(cancelled):
        search = Search(problem, settings, caller, start)
        if search.referee is None or problem.reach is None:
            return search.run()
        result = search.run(gives_up=lambda referee: referee.too_lossy)
        too_lossy = search.referee.too_lossy
        if too_lossy is None:
            return result
        return _within_real_budget(search, result, too_lossy)


def recall(problem: Problem, settings: Settings, store: Store, start: Solution | None = None) -> Result | None:
    """What `solve` would take from the store, or None where it would search."""
    search = Search(problem, settings, Caller(store=store, appraise=_appraiser(problem, None)), start)
    result = search.recall()
    return None if search.best and search.best.appraisal.over_budget else result


def cost_of(problem: Problem, solution: Solution) -> float:
    """The cost that `solve` would give for this design."""
    appraise = _appraiser(problem, None)
    return appraise(solution).objective if appraise else solution.cost(problem)


def _appraiser(problem: Problem, given: Appraiser | None) -> Appraiser | None:
    """None where the engines' cost is the result's: without a buyer's list, or where what is built is not at hand."""
    if not (problem.rules and problem.rules.price_list):
        return None
    if given or problem.stock:
        return given
    return Appraiser(partial(evaluate, problem))


def _within_real_budget(first: Search, result: Result, lossy: Entry) -> Result:
    """Search with a shorter reach for a design whose real paths hold, and then with the full reach for the bound.

    The problem's reach allows for the fewest joints that a path can have, so only a bound for that reach is true.
    """
    problem = first.problem
    limit = first.settings.time_limit

    def seconds_left() -> float:
        return max(limit - (time.monotonic() - first.started), 0.0)

    best = first.best or lossy
    allowance: Floats = np.zeros(1)
    share = _SHORTENED_SHARE
    for _ in range(_MOST_SHORTENINGS):
        allowance = np.maximum(allowance, _allowance(problem, lossy))
        seconds = share * seconds_left()
        search = _later_search(first, _shortened(problem, allowance), seconds, lossy.solution, result.bound)
        search.run(gives_up=lambda referee: referee.best and referee.best.appraisal.over_budget)
        found = search.best or lossy
        best = min(best, found, key=lambda entry: entry.rank)
        still_lossy = search.referee.too_lossy if search.referee else None
        is_mended = not best.appraisal.over_budget
        if still_lossy is None or (is_mended and still_lossy.appraisal.objective >= best.appraisal.objective):
            break
        if not found.appraisal.over_budget:
            share = 0.0  # the search has had its time, and its last design is only to be mended
        lossy = still_lossy

    offset = time.monotonic() - first.started
    last = _later_search(first, problem, seconds_left(), best.solution, result.bound).run()
    bound = min(max(last.bound, result.bound), last.cost)
    is_optimal = last.status == "feasible" and is_proven(last.cost, bound, first.settings.target_gap)
    history = (*result.history, *(replace(one, seconds=one.seconds + offset) for one in last.history))
    return replace(last, bound=bound, status="optimal" if is_optimal else last.status, history=history)


def _later_search(first: Search, problem: Problem, seconds: float, start: Solution, bound: float) -> Search:
    """It tells its progress on the first one's clock, and never with a bound for a shortened reach."""

    def tell(progress: Progress) -> None:
        shown = max(bound, progress.bound) if problem is first.problem else bound
        first.caller.on_progress(replace(progress, seconds=time.monotonic() - first.started, bound=shown))

    settings = replace(first.settings, time_limit=seconds)
    return Search(problem, settings, replace(first.caller, on_progress=tell), start)


def _allowance(problem: Any, entry: Entry) -> Floats:
    """By client: the metres of fiber that lose as much as the further joints and the slack of its real path."""
    solution: Any = entry.solution
    margins = entry.appraisal.margins[: len(problem.client_node)]
    loss_per_metre = max(problem.rules.optics.per_km, 1e-9) / 1000
    is_known = np.isfinite(margins) & (solution.place >= 0)
    allowance = np.zeros(len(margins))
    allowance[is_known] = solution.reach_left(problem)[0][is_known] - (margins[is_known] - _CUSHION) / loss_per_metre
    return allowance


def _shortened(problem: Any, allowance: Floats) -> Problem:
    """Each client keeps at least its shortest way."""
    room = np.where(problem.client_demand > 0, problem.longest_path - problem.least_paths - REACH_SLACK, 0.0)
    return problem.with_less_reach(np.clip(allowance, 0.0, np.maximum(room, 0.0)))
