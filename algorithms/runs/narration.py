"""Tells the log what is going on, in a planner's words."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ...solver.assets.verdict import Verdict
from ...solver.core.findings import CODES, Finding, worst_first
from ...solver.core.text import later, tr
from ...solver.model.result import Progress, Result, gap_percent
from ...solver.planning.replanning.brief import Task
from ..audience import Standing
from ..invocation import Invocation

_ENDINGS = {
    "gap": later("The search stopped because it reached the target gap."),
    "time": later("The search stopped at the time limit."),
    "stopped": later("The search was stopped, and its best design is kept."),
    "stalled": later("The search stopped early because more time had stopped helping."),
    "failure": later("The search stopped early because its processes failed."),
}


class SearchNarrator:
    """Moves the progress bar with the clock, and logs gains at growing intervals."""

    def __init__(self, call: Invocation, time_limit: float) -> None:
        self.feedback = call.feedback
        self.audience = call.audience
        self.time_limit = time_limit
        self.next_line = 0.0
        self.last_line = ""

    def __call__(self, progress: Progress) -> None:
        if not self.last_line:
            text = later("Reduced to {nodes:,} nodes and {edges:,} stretches.")
            self.feedback.pushInfo(tr(text, nodes=progress.nodes, edges=progress.edges))
        self.feedback.setProgress(8 + 82 * min(progress.seconds / max(self.time_limit, 1e-3), 1))
        if math.isinf(progress.cost):
            line = tr("no design fits the ducts yet; the best is {count:,} fibers over", count=progress.overload)
        else:
            text = later("best cost {cost:,.2f}, none can cost under {bound:,.2f}, gap {gap:.2f}%")
            line = tr(text, cost=progress.cost, bound=progress.bound, gap=progress.gap)
        if self.audience:
            note = line[0].upper() + line[1:] + "." if math.isinf(progress.cost) else ""
            self.audience.searched.emit(Standing(progress.seconds, progress.cost, progress.bound, progress.gap, note))
        if progress.seconds >= self.next_line and line != self.last_line:
            self.feedback.pushInfo(f"{progress.seconds:.0f} s: {line}")
            self.next_line = 1.3 * progress.seconds + 2
            self.last_line = line


class AreaTally:
    """Adds up the areas' costs and bounds for the audience, if there is one."""

    def __init__(self, call: Invocation, area_count: int) -> None:
        self.audience = call.audience
        self.started = time.monotonic()
        self.figures: list[tuple[float, float] | None] = [None] * area_count

    def note(self, area: int, cost: float, bound: float) -> None:
        """From any thread. An area that has no design to give counts with 0 and 0."""
        self.figures[area] = cost, bound

    def show(self) -> None:
        known = [figures for figures in self.figures if figures]
        if self.audience and known:
            cost, bound = map(sum, zip(*known, strict=True))
            whole = len(known) == len(self.figures)
            text = later("The figures are for {known:,} of {count:,} areas.")
            note = "" if whole else tr(text, known=len(known), count=len(self.figures))
            seconds = time.monotonic() - self.started
            self.audience.searched.emit(Standing(seconds, cost, bound, gap_percent(cost, bound), note, whole))


def search_warnings(result: Result, prefix: str = "") -> list[str]:
    """What slowed the search, and what failed in it. Only a failure is particular to the area in the prefix."""
    text = later("Something failed on the way: {reason}. The design and its gap hold all the same.")
    return [*result.warnings, *(prefix + tr(text, reason=failure) for failure in result.failures)]


def tell_start(call: Invocation, task: Task, prefix: str = "") -> None:
    """What has become of an earlier design that is taken as a start."""
    if (start := task.start) is None:
        return
    if start.faults(task.problem) or not start.within_reach(task.problem):
        text = later("The earlier design breaks today's rules or the enforced budget, so the search starts afresh.")
    elif start.overload(task.problem).any():
        text = later("The earlier design, fitted to today's layers, costs {cost:,.2f} and overfills some ducts.")
    else:
        text = later("The earlier design, fitted to today's layers, costs {cost:,.2f}. The result will cost no more.")
    call.feedback.pushInfo(prefix + tr(text, cost=start.cost(task.problem)))


def tell_ending(call: Invocation, result: Result, prefix: str = "") -> None:
    call.feedback.pushInfo(prefix + tr(_ENDINGS[result.ending]))


def tell_findings(call: Invocation, findings: Sequence[Finding]) -> None:
    ordered = worst_first(findings)
    worst = {found.code: found for found in reversed(ordered)}
    for code, count in Counter(found.code for found in ordered).items():
        text = tr(
            "{count:,} × {code} ({meaning}). The worst: {message}",
            count=count,
            code=code,
            meaning=tr(CODES[code][1]),
            message=worst[code].message,
        )
        (call.feedback.pushInfo if worst[code].severity == "info" else call.feedback.pushWarning)(text)


def tell_demand(call: Invocation, values: dict[str, Any]) -> None:
    text = later("Served demand: {served:,} fibers. Unserved: {unserved:,}.")
    tell = call.feedback.pushWarning if values["UNSERVED_DEMAND"] else call.feedback.pushInfo
    tell(tr(text, served=values["SERVED_DEMAND"], unserved=values["UNSERVED_DEMAND"]))


def tell_verdict(call: Invocation, values: dict[str, Any], verdict: Verdict) -> None:
    text = later("Splitters: {first:,} of level 1 and {second:,} of level 2.")
    call.feedback.pushInfo(tr(text, first=values["SPLITTERS_1"], second=values["SPLITTERS_2"]))
    tell_demand(call, values)
    tell = {"valid": call.feedback.pushInfo, "caution": call.feedback.pushWarning, "fault": call.feedback.reportError}
    tell[verdict.grade]("\n- ".join([verdict.headline, *verdict.remarks]))
    if call.audience:
        call.audience.judged.emit(verdict)
