"""Stays close to an earlier design: the fitted start is the result, and the search only proves what that costs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..model.solution import Solution
from .areas.outcome import AreaResult, Draft, equal_shares, total_load
from .replanning.brief import Task

Margins = Callable[[Solution], Floats]  # by client: the dB that its real path leaves of an enforced budget

_TRIES = 3  # to bring the real paths within the budget
_SHORTER = 1.0  # metres by which each try makes a failing path too long, so that it has to change


def close_design(task: Task, found: Solution, margins: Margins | None = None) -> Solution | None:
    """The start, if it keeps today's rules, and fits the ducts. It need not where the search's design does not."""
    problem: Any = task.problem
    design: Any = task.start
    for _ in range(_TRIES):
        if design is None or design.faults(problem) or not design.within_reach(problem):
            return None
        if design.overload(problem).any() and not found.overload(problem).any():
            return None
        if margins is None or problem.reach is None:
            return design
        is_over = margins(design)[: len(problem.client_node)] < 0
        if not is_over.any():
            return design
        problem = problem.with_less_reach(np.where(is_over, design.reach_left(problem)[0] + _SHORTER, 0.0))
        design = replace(task, problem=problem).start
    return None


def close_draft(task: Task, draft: Draft, price: Callable[[Any, Solution], float]) -> Draft | None:
    """For an area, whose part was cut to hold its start. `price` gives the cost of one on its problem."""
    design = close_design(task, draft.cut.outward(draft.result.solution, task.problem))
    if design is None or not np.isin(design.nodes_used(task.problem), draft.cut.nodes).all():
        return None
    part = draft.cut.problem(task.problem)
    solution = draft.cut.inward(design)
    result = replace(draft.result, solution=solution, cost=price(part, solution))
    return Draft.of(draft.cut, part, result, draft.bound, draft.reused)


def with_drafts(
    results: list[AreaResult], close: dict[int, Draft], capacity: Floats, target_gap: float
) -> list[AreaResult] | None:
    """The areas' results with these designs in place of their own. None if they overfill the ducts that they share."""
    searched = {area: result.draft for area, result in enumerate(results) if result.draft}
    drafts = searched | close
    before, after = (np.maximum(total_load(one.values(), len(capacity)) - capacity, 0) for one in (searched, drafts))
    if after.any() and not before.any():
        return None
    shares = equal_shares(drafts, len(capacity))
    results = list(results)
    for area, draft in drafts.items():
        share = shares[area]
        shared = float((draft.prices * share)[share < 1].sum())
        result = replace(results[area], cost_alone=draft.result.cost, shared=shared, draft=draft, shares=share)
        results[area] = result.paying(draft.result.cost - draft.saving(share), target_gap)
    return results
