"""HiGHS's branch and bound on the model, with the cuts that bind and the best design to start from."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ....core.arrays import Floats
from ....model.problem import Problem
from ....model.solution import Solution
from ...search.highs import INFEASIBLE, OPTIMAL, Highs
from ...search.model import is_small
from ..matrix import Matrix, compile_model, solution_of, values_of


def branch(
    problem: Problem,
    matrix: Matrix,
    cuts: Any,
    start: Solution,
    *,
    enough: float,
    seconds: float,
    on_bound: Callable[[float], None],
    on_design: Callable[[Solution], None],
) -> tuple[float, Solution]:
    """Search until cost and bound are `enough` apart. Returns the bound (inf if nothing fits) and the best design.

    `on_bound` hears each better bound on the way, and `on_design` each better design. Only on a small problem does the
    program state the reach: on others its switches are too many, and the reduction has not kept the optimum for it.
    """
    deadline = time.monotonic() + seconds
    count = cuts.shape[0]
    if problem.reach is not None and is_small(problem):
        matrix = compile_model(problem)
        cuts = sparse.csr_matrix((cuts.data, cuts.indices, cuts.indptr), (count, len(matrix.cost)))
    highs = Highs(
        matrix.cost,
        matrix.upper,
        sparse.vstack([matrix.rows, cuts]),
        np.concatenate([matrix.row_lower, np.ones(count)]),
        np.concatenate([matrix.row_upper, np.full(count, np.inf)]),
    )
    highs.set(mip_rel_gap=0.0, mip_abs_gap=max(enough / highs.unit, 1e-7))

    def is_valid(solution: Solution) -> bool:
        return not solution.faults(problem) and not solution.overload(problem).any() and solution.within_reach(problem)

    def pass_on(values: Floats) -> None:
        if is_valid(found := solution_of(matrix, values)):
            on_design(found)

    highs.listen(on_bound, pass_on)
    fits = not start.overload(problem).any()
    bound = 0.0
    # Whole splitters give whole fibers unless a shared capacity binds, so fibers are made whole only if need be.
    for integers in (np.append(matrix.splitters, matrix.switches), matrix.fibers):
        highs.make_integer(integers.ravel())
        if fits and not len(matrix.switches):
            highs.start_from(values_of(problem, matrix, start))
        highs.set(time_limit=max(deadline - time.monotonic(), 0.0))
        status = highs.run()
        if status in INFEASIBLE:
            return np.inf, start
        bound = max(bound, highs.proven_bound)
        if highs.has_solution:
            found = solution_of(matrix, highs.values)
            if is_valid(found) and found.cost(problem) <= highs.objective * (1 + 1e-9):
                return bound, found
        if status != OPTIMAL:
            break
    return bound, start
