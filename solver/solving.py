"""Solves a problem: reduce, search, expand and verify."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from .errors import CancelledError, SolverError
from .problem import Problem
from .reduction import reduce
from .result import Progress, Result, Settings, Status, is_proven
from .search.coordinator import Coordinator
from .tidy import tidy


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Result:
    """Find a cheap design and a bound. Both callbacks run on the calling thread, several times a second.

    Raises `CancelledError` once `cancelled` returns true.
    """
    settings, started = settings or Settings(), time.monotonic()

    def check() -> None:
        if cancelled():
            raise CancelledError

    def tell(progress: Progress) -> None:
        check()
        on_progress(progress)

    reduction = reduce(problem, check)
    search = Coordinator(reduction, settings, started)
    ending = search.run(tell)
    solution = tidy(problem, reduction.expand(search.latest.solution))
    faults = solution.faults(problem)
    if faults:
        raise SolverError(f"The design failed its check: {faults[0]}.")

    cost, bound = solution.cost(problem), search.latest.bound + reduction.settled_cost
    status: Status
    if solution.overload(problem).any():
        status = "over_capacity" if math.isinf(bound) else "unresolved"
        bound = search.free_bound + reduction.settled_cost
    else:
        status = "optimal" if is_proven(cost, bound, settings.target_gap) else "feasible"
    if bound > cost * (1 + 1e-6) + 1e-9:
        raise SolverError(f"The bound {bound} failed its check: a design costs {cost}.")
    return Result(solution, status, cost, min(bound, cost), ending, tuple(search.history), tuple(search.failures))
