"""Hands out tasks to the workers, keeps the best design and bound, and decides when the search is over."""

from __future__ import annotations

import math
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...core.text import later, tr
from ...model.result import Ending, Outcome, Progress, Settings, is_proven
from .messages import Arrays, Report, Task
from .model import Model, is_small
from .stalling import StallRule
from .worker import Worker

_POLL = 0.1  # seconds
_HOPELESS_SHARE = 0.7  # of the time limit, for lessening an overload that is proven unavoidable
_LEAST_WORK = 8  # nominal seconds of all workers: the first gains come so cheaply that half the target is asked


@dataclass(frozen=True, eq=False)
class Standing:
    """The best design and bound for the reduced problem."""

    solution: Any
    overload: int
    cost: float
    bound: float


class Coordinator:
    """With a target gap, the workers go in rounds of counted work, and only the state after a round can end the
    search on its gap. So the clock has no say in such a run, and it repeats. With a target of 0 nobody waits.
    Branching takes any time, so the designer goes on beside it, but its designs no longer count towards that state.
    """

    def __init__(self, model: Model, settings: Settings, started: float, first: Any) -> None:
        self.model = model
        self.problem = model.problem
        self.offset = model.settled_cost
        self.settings = settings
        self.started = started
        cost = first.cost(self.problem)
        overload = int(first.overload(self.problem).sum())
        self.agreed = self.latest = Standing(first, overload, cost, model.plain_bound())
        self.history: list[Progress] = []
        self.failures: list[str] = []
        self.reports: queue.SimpleQueue[tuple[Worker, Report]] = queue.SimpleQueue()
        self.workers: list[Worker] = []
        self.running: dict[Worker, str] = {}
        self.answers: dict[Worker, Report] = {}
        self.advice: Arrays = {}
        self.finished: set[str] = set()
        self.budget = min(max(self.problem.node_count / 1500, 0.01), 1.5)
        self.handed_out = self.agreed_tasks = 0
        self.branching = False
        self.exhausted = False
        self.fruitless = 0  # design tasks since the last better design
        self.stall_rule = StallRule()

    def run(self, on_progress: Callable[[Progress], None], satisfied: Callable[[], bool] = lambda: False) -> Outcome:
        """`on_progress` may raise to stop without an outcome."""
        try:
            while True:
                progress = self._note()
                on_progress(progress)
                ending = self._ending(progress) or ("stopped" if satisfied() else None)
                if ending:
                    final = self.agreed if ending == "gap" else self.latest
                    history = (*self.history, self._progress(final))
                    return Outcome(final.solution, final.bound, ending, history, tuple(self.failures), self._warnings())
                self._hand_out()
                self._collect()
        finally:
            for worker in self.workers:
                worker.stop()
            for worker in self.workers:
                worker.join()

    def _warnings(self) -> tuple[str, ...]:
        message = later(
            "The search runs in threads, which is slower and proves less, because its processes could not start: "
            "{cause}."
        )
        return tuple(tr(message, cause=cause) for cause in {one.obstacle for one in self.workers if one.obstacle})

    def _progress(self, standing: Standing) -> Progress:
        cost = math.inf if standing.overload else standing.cost + self.offset
        sizes = self.problem.node_count, self.problem.edge_count
        return Progress(time.monotonic() - self.started, cost, standing.bound + self.offset, standing.overload, *sizes)

    def _note(self) -> Progress:
        progress = self._progress(self.latest)
        if not self.history or replace(self.history[-1], seconds=progress.seconds) != progress:
            self.history.append(progress)
        return progress

    def _ending(self, now: Progress) -> Ending | None:
        agreed = self._progress(self.agreed)
        hasty = not (is_small(self.problem) or self.branching) and self.agreed_tasks * self.budget < _LEAST_WORK
        if is_proven(agreed.cost, agreed.bound, self.settings.target_gap / (2 if hasty else 1)):
            return "gap"
        if now.seconds >= self.settings.time_limit:
            return "time"
        if self.failures and len(self.failures) >= len(self.workers):
            return "failure"
        if now.overload:
            spent = self.fruitless >= 6 or now.seconds > _HOPELESS_SHARE * self.settings.time_limit
            return "stalled" if math.isinf(now.bound) and spent else None
        if self.exhausted:
            return "stalled"
        if self.settings.target_gap and self.stall_rule.has_stalled(now.seconds, now.gap):
            return "stalled"
        return None

    def _hand_out(self) -> None:
        if not self.workers:
            count = 1 if is_small(self.problem) else self.settings.cores
            for index in range(count):
                self.workers.append(Worker(self.model, (self.settings.seed, index), self.reports))
        if self.running and self.settings.target_gap and not self.branching:
            return
        alive = [worker for worker in self.workers if worker.alive]
        for worker in alive:
            if worker not in self.running:
                proves = worker is alive[-1] and (len(alive) > 1 or self.handed_out % 2 == 1)
                self.running[worker] = job = self._proving_job() if proves else "design"
                worker.tasks.put(self._task(job))
                self.handed_out += 1
                self.branching |= job == "branch"

    def _proving_job(self) -> str:
        if math.isinf(self.agreed.bound):
            return "design"
        if "bound" not in self.finished:
            return "bound"
        # A thread cannot be killed, and HiGHS may heed no interrupt for minutes while it branches on a large model.
        stoppable = not any(worker.obstacle for worker in self.workers)
        due = "branch" not in self.finished and self.model.may_branch(bool(self.agreed.overload), self.fruitless)
        return "branch" if due and stoppable else "design"

    def _task(self, job: str) -> Task:
        best = self.agreed
        settings = self.settings
        left = settings.time_limit - (time.monotonic() - self.started)
        enough = settings.target_gap / 100 * (best.bound + self.offset)
        cost = math.inf if best.overload else best.cost
        budget = 0.97 * left if job == "branch" else self.budget
        return Task(job, budget, cost, enough, vars(best.solution), self.advice)

    def _collect(self) -> None:
        try:
            worker, report = self.reports.get(timeout=_POLL)
        except queue.Empty:
            return
        self.latest = self._merged(self.latest, report)
        if report.interim or not worker.alive:
            return
        if report.failure:
            worker.alive = False
            self.failures.append(report.failure)
        job = self.running.pop(worker, "")
        self.stall_rule.note(job, self._progress(self.latest).gap, finished=report.finished)
        if not (self.branching and self.settings.target_gap and job == "design"):
            self.answers[worker] = report
        self.fruitless += job == "design"
        if report.finished:
            self.finished.add(job)
        if self.running and self.settings.target_gap and not self.branching:
            return
        for answer in (self.answers.pop(worker) for worker in self.workers if worker in self.answers):
            before = self.agreed
            self.agreed = self._merged(self.agreed, answer)
            self.agreed_tasks += 1
            self.fruitless *= self.agreed.solution is before.solution
            self.advice = answer.advice or self.advice
            self.exhausted |= answer.exhausted

    def _merged(self, standing: Standing, report: Report) -> Standing:
        standing = replace(standing, bound=max(standing.bound, report.bound))
        if not report.design:
            return standing
        solution = self.model.design_from(report.design)
        overload = int(solution.overload(self.problem).sum())
        cost = solution.cost(self.problem)
        better = (overload, cost) < (standing.overload, standing.cost * (1 - 1e-12))
        taken = better and solution.within_reach(self.problem)
        return Standing(solution, overload, cost, standing.bound) if taken else standing
