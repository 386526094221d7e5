"""BUILT_AS=2: takes the fitted earlier design in place of the search's, and tells the log what that costs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ...solver.core.arrays import Floats
from ...solver.core.text import later, tr
from ...solver.model.result import Result, Settings, is_proven
from ...solver.model.solution import Solution
from ...solver.planning.appraisal import Appraiser
from ...solver.planning.areas.outcome import AreaResult
from ...solver.planning.closeness import close_design, close_draft, with_drafts
from ...solver.planning.replanning.brief import Task
from ...solver.planning.solving import cost_of
from ..invocation import Invocation
from ..parameters.replanning import STAY_CLOSE

_CANNOT = later(
    "The earlier design cannot be fitted to today's rules, ducts and budget by small changes, so it is only a start. "
    "More may have changed than you expect: see 'Compare two designs'."
)


def stays_close(call: Invocation) -> bool:
    return call.has("BUILT") and call.choice("BUILT_AS") == STAY_CLOSE


def close_result(call: Invocation, task: Task, result: Result, settings: Settings, appraise: Appraiser) -> Result:
    """Its bound stays that of the search, in which everything could change."""
    rules = task.problem.rules
    has_list = bool(rules and rules.price_list)

    def margins(solution: Solution) -> Floats:
        return appraise(solution).margins

    design = close_design(task, result.solution, margins if has_list else None)
    if design is None:
        call.feedback.pushWarning(tr(_CANNOT))
        return result
    cost = appraise(design).objective if has_list else design.cost(task.problem)
    _tell_price(call, cost, result.cost, result.bound)
    if result.status in ("optimal", "feasible"):
        result = replace(result, status="optimal" if is_proven(cost, result.bound, settings.target_gap) else "feasible")
    return replace(result, solution=design, cost=cost)


def close_results(
    call: Invocation, task_of: Callable[[int], Task], results: list[AreaResult], capacity: Floats, settings: Settings
) -> list[AreaResult]:
    """By area."""
    close = {}
    for area, result in enumerate(results):
        if result.draft and (draft := close_draft(task_of(area), result.draft, cost_of)):
            close[area] = draft
        elif result.draft:
            call.feedback.pushWarning(f"{result.name}: {tr(_CANNOT)}")
    kept = with_drafts(results, close, capacity, settings.target_gap)
    if kept is None:
        call.feedback.pushWarning(tr(_CANNOT))
        return results
    cost, searched = (sum(result.cost for result in one) for one in (kept, results))
    _tell_price(call, cost, searched, sum(result.bound for result in kept))
    return kept


def _tell_price(call: Invocation, cost: float, searched: float, bound: float) -> None:
    text = later(
        "Staying close to the earlier design costs {cost:,.2f}. If everything may change, the search has found a "
        "design for {searched:,.2f}, and the bound is {bound:,.2f}. So staying close costs at least {least:,.2f} and "
        "at most {most:,.2f} ({percent:.2f}%) more than the best possible."
    )
    most = max(cost - bound, 0.0)
    amounts = {"cost": cost, "searched": searched, "bound": bound, "least": max(cost - searched, 0.0), "most": most}
    call.feedback.pushInfo(tr(text, percent=100 * most / cost if cost else 0.0, **amounts))
