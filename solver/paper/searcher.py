"""Carries out the coordinator's tasks. Run as a program, it takes them from its standard input."""

from __future__ import annotations

import os
import queue
import threading
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..search.messages import Report, Task, problem_from, receive, send
from .bounds.lower_bound import LowerBound
from .designs.designer import Designer
from .problem import Problem
from .solution import Solution


class Searcher:
    def __init__(
        self, problem: Problem, seed: tuple[int, int], tell: Callable[[Report], None], stopped: Callable[[], bool]
    ) -> None:
        self.problem, self.tell, self.stopped = problem, tell, stopped
        self.rng = np.random.default_rng(seed)

    @cached_property
    def designer(self) -> Designer:
        return Designer(self.problem, self.rng)

    @cached_property
    def lower_bound(self) -> LowerBound:
        return LowerBound(self.problem, self.rng)

    def perform(self, task: Task) -> None:
        self.tell({"design": self._design, "bound": self._bound, "branch": self._branch}[task.job](task))

    def _tell_design(self, design: Solution) -> None:
        self.tell(Report(interim=True, splitters=design.splitters, flows=design.flows))

    def _design(self, task: Task) -> Report:
        designer = self.designer
        if task.tolls is not None and task.guide is not None:
            designer.advise(task.tolls, task.guide)
        designer.offer(Solution(task.splitters, task.flows))
        until = designer.work + task.budget
        while designer.work < until and not self.stopped():
            before = designer.best
            designer.improve()
            if designer.best is not before:
                self._tell_design(designer.best)
        return Report(splitters=designer.best.splitters, flows=designer.best.flows)

    def _bound(self, task: Task) -> Report:
        lower_bound = self.lower_bound
        finished = not lower_bound.step(task.budget, task.cost)
        if not lower_bound.has_advice:
            return Report(lower_bound.bound, finished=finished)
        return Report(
            lower_bound.bound, finished=finished, tolls=lower_bound.relaxation.tolls, guide=lower_bound.relaxation.flows
        )

    def _branch(self, task: Task) -> Report:
        from .bounds.branching import branch  # Pyomo is slow to import

        relaxation, told = self.lower_bound.relaxation, time.monotonic()

        def on_bound(bound: float) -> bool:
            nonlocal told
            if time.monotonic() > told + 0.5 and np.isfinite(bound):
                told = time.monotonic()
                self.tell(Report(bound, interim=True))
            return self.stopped()

        bound, solution = branch(
            self.problem, relaxation.matrix, relaxation.binding_cuts, Solution(task.splitters, task.flows),
            enough=task.enough, seconds=task.budget, on_bound=on_bound, on_design=self._tell_design,
        )  # fmt: skip
        return Report(bound, finished=True, splitters=solution.splitters, flows=solution.flows)


def main() -> None:
    # The pipes move off the standard streams. What a library prints must not get into the reports, and on
    # Windows, loading a library hangs while another thread waits on the standard input.
    tasks, reports = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    inbox: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(receive(tasks))
        finally:
            os._exit(0)  # QGIS is gone, perhaps by a crash: burn no core on its behalf

    def tell(report: Report) -> None:
        send(reports, vars(report))

    tell(Report(interim=True))
    threading.Thread(target=listen, daemon=True).start()
    try:
        searcher = Searcher(*problem_from(inbox.get()), tell, lambda: False)
        while True:
            searcher.perform(Task(**inbox.get()))
    except Exception as error:
        tell(Report(failure=repr(error)))
        os._exit(1)


if __name__ == "__main__":
    main()
