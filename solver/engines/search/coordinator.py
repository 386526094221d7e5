"""Hands out tasks to the workers, keeps the best design and bound, and decides when the search is over.

With a target gap, the workers go in *rounds* of counted work, and only the state after a round can end the search on
its gap. So the clock has no say in such a run, and it repeats. With a target of 0 nobody waits for another.
Branching takes any time, so the designers go on beside it, but their designs no longer count towards that state.
"""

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
from .model import Model, guide, has_price_list, is_small
from .stalling import StallRule
from .worker import Worker

_POLL = 0.1  # seconds between two looks at the clock and at Cancel
_HOPELESS_SHARE = 0.7  # of the time limit, for lessening an overload that is proven unavoidable
_HOPELESS_TASKS = 6  # design tasks without a gain, after which that ends sooner
_LEAST_WORK = 8  # nominal seconds of all workers: the first gains come so cheaply that half the target is asked
_NODES_A_SECOND = 1500  # a task gets a nominal second for so many nodes, which is a few moves or steps
_BUDGETS = (0.01, 1.5)  # the least and the most for a task, so that the workers hear from each other often
_NODES_SENT_A_SECOND = 50_000  # but a task takes ten times as long as it takes to send and price its design
_BRANCHING_SHARE = 0.97  # of the time left, so that the last bound arrives in time
# Nodes. A thread cannot be killed, and on a larger model HiGHS may heed no interrupt for minutes.
_LARGEST_BRANCHING_IN_THREAD = 700


@dataclass(frozen=True, eq=False)
class Standing:
    """The best design and bound for the reduced problem."""

    solution: Any
    overload: int
    cost: float
    guided_cost: float  # by which designs are compared
    bound: float


class Coordinator:
    agreed: Standing  # after the last round
    latest: Standing  # with all that has been heard since

    def __init__(self, model: Model, settings: Settings, started: float, first_design: Callable[[], Any]) -> None:
        """`first_design` is called once the workers have been started, so that they get ready meanwhile."""
        self.model = model
        self.problem = model.problem
        self.offset = model.settled_cost
        self.settings = settings
        self.started = started
        self.first_design = first_design
        self.budget = min(max(self.problem.node_count / _NODES_A_SECOND, _BUDGETS[0]), _BUDGETS[1])
        self.budget = max(self.budget, self.problem.node_count / _NODES_SENT_A_SECOND)
        self.guide = guide(self.problem)
        self.stall_rule = StallRule(has_price_list=has_price_list(self.problem))
        self.history: list[Progress] = []
        self.failures: list[str] = []

        self.reports: queue.SimpleQueue[tuple[Worker, Report]] = queue.SimpleQueue()
        self.workers: list[Worker] = []
        self.preparing: set[Worker] = set()
        self.running: dict[Worker, str] = {}  # the job of each
        self.answers: dict[Worker, Report] = {}  # of this round
        self.advice: Arrays = {}
        self.finished: set[str] = set()  # the jobs of which more would bring nothing
        self.next_bound_work = 0.0
        self.handed_out = 0
        self.agreed_tasks = 0
        self.fruitless = 0  # design tasks since the last better design
        self.branching = False
        self.exhausted = False

    def run(self, on_progress: Callable[[Progress], None], satisfied: Callable[[], bool] = lambda: False) -> Outcome:
        """`on_progress` may raise to stop without an outcome."""
        try:
            self._begin()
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

    def _begin(self) -> None:
        if self._seconds() < self.settings.time_limit and not is_small(self.problem):
            self._start_workers()
            self.workers[-1].tasks.put(Task("prepare", 0.0, math.inf, 0.0, {}))
            self.preparing.add(self.workers[-1])
        self.agreed = self._standing(self.first_design(), self.model.plain_bound())
        self.latest = self.agreed

    def _start_workers(self) -> None:
        for index in range(1 if is_small(self.problem) else self.settings.cores):
            self.workers.append(Worker(self.model, (self.settings.seed, index), self.reports))

    # Where the search stands

    def _seconds(self) -> float:
        return time.monotonic() - self.started

    def _standing(self, solution: Any, bound: float) -> Standing:
        cost = solution.cost(self.problem)
        guided_cost = cost if self.guide is self.problem else solution.cost(self.guide)
        return Standing(solution, int(solution.overload(self.problem).sum()), cost, guided_cost, bound)

    def _progress(self, standing: Standing) -> Progress:
        cost = math.inf if standing.overload else standing.cost + self.offset
        sizes = self.problem.node_count, self.problem.edge_count
        return Progress(self._seconds(), cost, standing.bound + self.offset, standing.overload, *sizes)

    def _note(self) -> Progress:
        progress = self._progress(self.latest)
        if not self.history or replace(self.history[-1], seconds=progress.seconds) != progress:
            self.history.append(progress)
        return progress

    def _warnings(self) -> tuple[str, ...]:
        message = later(
            "The search runs in threads, which is slower and proves less, because its processes could not start: "
            "{cause}."
        )
        return tuple(tr(message, cause=cause) for cause in {one.obstacle for one in self.workers if one.obstacle})

    def _ending(self, now: Progress) -> Ending | None:
        agreed = self._progress(self.agreed)
        is_hasty = not (is_small(self.problem) or self.branching) and self.agreed_tasks * self.budget < _LEAST_WORK
        if is_proven(agreed.cost, agreed.bound, self.settings.target_gap / (2 if is_hasty else 1)):
            return "gap"
        if now.seconds >= self.settings.time_limit:
            return "time"
        if self.failures and len(self.failures) >= len(self.workers):
            return "failure"
        return "stalled" if self._has_stalled(now) else None

    def _has_stalled(self, now: Progress) -> bool:
        if now.overload:
            is_spent = self.fruitless >= _HOPELESS_TASKS or now.seconds > _HOPELESS_SHARE * self.settings.time_limit
            return math.isinf(now.bound) and is_spent
        return self.exhausted or bool(self.settings.target_gap and self.stall_rule.has_stalled(now.seconds, now.gap))

    # Tasks

    @property
    def _round_goes_on(self) -> bool:
        return bool(self.running and self.settings.target_gap and not self.branching)

    def _hand_out(self) -> None:
        """The last worker proves, and the others design. One alone takes turns."""
        if not self.workers:
            self._start_workers()
        if self._round_goes_on:
            return
        alive = [worker for worker in self.workers if worker.alive]
        for worker in alive:
            if worker not in self.running:
                proves = worker is alive[-1] and (len(alive) > 1 or self.handed_out % 2 == 1)
                job = self._proving_job() if proves else "design"
                self.running[worker] = job
                worker.tasks.put(self._task(job))
                self.handed_out += 1
                self.branching |= job == "branch"

    def _proving_job(self) -> str:
        if math.isinf(self.agreed.bound):
            return "design"
        if "bound" not in self.finished:
            return "bound"
        is_overloaded = self.agreed.overload > 0
        in_thread = any(worker.obstacle for worker in self.workers)
        if in_thread and (is_overloaded or self.problem.node_count > _LARGEST_BRANCHING_IN_THREAD):
            return "design"
        is_due = "branch" not in self.finished and self.model.may_branch(is_overloaded, self.fruitless)
        return "branch" if is_due else "design"

    def _task(self, job: str) -> Task:
        best = self.agreed
        budget = self.budget
        if job == "branch":
            budget = _BRANCHING_SHARE * (self.settings.time_limit - self._seconds())
        elif job == "design" and self.settings.target_gap:  # it would otherwise wait for a long step of the bound
            budget = max(budget, self.next_bound_work)
        enough = self.settings.target_gap / 100 * (best.bound + self.offset)
        return Task(job, budget, math.inf if best.overload else best.cost, enough, vars(best.solution), self.advice)

    # Reports

    def _collect(self) -> None:
        try:
            worker, report = self.reports.get(timeout=_POLL)
        except queue.Empty:
            return
        self.latest = self._merged(self.latest, report)
        if report.interim or not worker.alive:
            return
        if worker in self.preparing and not report.failure:
            self.preparing.remove(worker)
            return
        self._end_task(worker, report)
        if not self._round_goes_on:
            self._end_round()

    def _end_task(self, worker: Worker, report: Report) -> None:
        if report.failure:
            worker.alive = False
            self.failures.append(report.failure)
        job = self.running.pop(worker, "")
        self.stall_rule.note(job, self._progress(self.latest).gap, finished=report.finished)
        if not (self.branching and self.settings.target_gap and job == "design"):
            self.answers[worker] = report
        if job == "design":
            self.fruitless += 1
        if job == "bound":
            self.next_bound_work = report.next_work
        if report.finished:
            self.finished.add(job)

    def _end_round(self) -> None:
        """The answers count in the order of the workers, not of their arrival."""
        for answer in [self.answers.pop(worker) for worker in self.workers if worker in self.answers]:
            before = self.agreed
            self.agreed = self._merged(before, answer)
            self.agreed_tasks += 1
            if self.agreed.solution is not before.solution:
                self.fruitless = 0
            self.advice = answer.advice or self.advice
            self.exhausted |= answer.exhausted

    def _merged(self, standing: Standing, report: Report) -> Standing:
        standing = replace(standing, bound=max(standing.bound, report.bound))
        if not report.design:
            return standing
        offered = self._standing(self.model.design_from(report.design), standing.bound)
        is_better = (offered.overload, offered.guided_cost) < (standing.overload, standing.guided_cost * (1 - 1e-12))
        return offered if is_better and offered.solution.within_reach(self.problem) else standing
