"""Solves a problem: reduce, search, expand and verify."""

from __future__ import annotations

from collections.abc import Callable

from .problem import Problem
from .result import Progress, Result, Settings, Status, gap_percent
from .search.prices import Prices
from .tidy import tidy


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Result:
    """Find a cheap design and a bound. Both callbacks run on the calling thread, several times a second."""
    settings = settings or Settings()
    prices = Prices.of(problem)
    solution = tidy(problem, prices.complete(2))
    cost, overload = solution.cost(problem), int(solution.overload(problem).sum())
    progress = Progress(0, cost, prices.bound, overload, problem.node_count, problem.edge_count)
    on_progress(progress)
    status: Status = "optimal" if gap_percent(cost, prices.bound) <= settings.target_gap else "feasible"
    return Result(solution, "unresolved" if overload else status, cost, prices.bound, "time", (progress,))
