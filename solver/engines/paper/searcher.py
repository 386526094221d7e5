"""Carries out the coordinator's tasks for the paper's model. It is also the program of a worker process."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ...core.stopping import checkpoint
from ...model.problem import Problem
from ...model.solution import Solution
from ..search.messages import Report, Task
from ..search.worker_process import serve
from .bounds.lower_bound import LowerBound
from .designs.designer import Designer
from .model import LARGEST_BRANCHING
from .prices import Worth


class Searcher:
    def __init__(self, problem: Problem, seed: Sequence[int], tell: Callable[[Report], None]) -> None:
        self.problem = problem
        self.tell = tell
        self.rng = np.random.default_rng(seed)

    @cached_property
    def designer(self) -> Designer:
        return Designer(self.problem, self.rng)

    @cached_property
    def lower_bound(self) -> LowerBound:
        """With one stage, branching passes the search of tolls within seconds, so that is not to delay it."""
        branches_at_once = self.problem.equipment.one_stage and self.problem.node_count <= LARGEST_BRANCHING
        return LowerBound(self.problem, self.rng, search_tolls=not branches_at_once)

    def perform(self, task: Task) -> None:
        jobs = {"prepare": self._prepare, "design": self._design, "bound": self._bound, "branch": self._branch}
        self.tell(jobs[task.job](task))

    def _tell_design(self, design: Solution) -> None:
        self.tell(Report(interim=True, design=vars(design)))

    def _prepare(self, _task: Task) -> Report:
        return Report(self.lower_bound.bound)

    def _design(self, task: Task) -> Report:
        designer = self.designer
        if task.advice:
            advice = task.advice
            designer.advise(advice["tolls"], Worth(advice["fibers"], advice["outputs"]), advice["flows"])
        designer.offer(Solution(**task.design))
        until = designer.work + task.budget
        while designer.work < until:
            checkpoint()
            before = designer.best
            designer.improve()
            if designer.best is not before:
                self._tell_design(designer.best)
        return Report(design=vars(designer.best))

    def _bound(self, task: Task) -> Report:
        lower = self.lower_bound
        finished = not lower.step(task.budget, task.cost)
        advice = {}
        if lower.has_advice:
            advice = {"tolls": lower.tolls, "flows": lower.relaxation.flows, **vars(lower.prices.worth)}
        return Report(lower.bound, finished=finished, advice=advice)

    def _branch(self, task: Task) -> Report:
        from .bounds.branching import branch  # Pyomo is slow to import

        relaxation = self.lower_bound.relaxation
        bound, solution = branch(
            self.problem,
            relaxation.matrix,
            relaxation.binding_cuts,
            Solution(**task.design),
            enough=task.enough,
            seconds=task.budget,
            on_bound=lambda bound: self.tell(Report(bound, interim=True)),
            on_design=self._tell_design,
        )
        return Report(bound, finished=True, design=vars(solution))


if __name__ == "__main__":
    serve(Problem, Searcher)
