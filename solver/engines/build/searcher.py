"""Carries out the coordinator's tasks for the build-cost model. It is also the program of a worker process."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace

import numpy as np

from ...model.build_problem import BuildProblem
from ...model.build_solution import BuildSolution
from ...model.problem import Problem
from ..paper.bounds.lower_bound import LowerBound as PaperBound
from ..paper.reduction import reduce
from ..search.messages import Report, Task
from ..search.model import guide
from ..search.worker_process import serve
from .bounds.lower_bound import LowerBound
from .branch_task import BranchTask
from .designs.designer import Advice, Designer
from .designs.large_designer import LargeDesigner
from .designs.parts import has_parts

_PAPER_ROUNDS = 12  # after so many, the paper's bound has nearly always shown an overload if there is one
_PREPARED_ROUNDS = 2  # of the bound: they take about as long as the first design


class Searcher:
    def __init__(self, problem: BuildProblem, seed: Sequence[int], tell: Callable[[Report], None]) -> None:
        self.problem = problem
        self.tell = tell
        self.rng = np.random.default_rng(seed)
        self.designer: Designer | LargeDesigner | None = None
        self.lower: LowerBound | None = None
        self.paper: PaperBound | None = None
        self.paper_rounds = 0 if problem.is_aerial.any() or problem.stock else _PAPER_ROUNDS

    def perform(self, task: Task) -> None:
        jobs = {"prepare": self._prepare, "design": self._design, "bound": self._bound, "branch": self._branch}
        self.tell(jobs[task.job](task))

    def _designer(self, task: Task) -> Designer | LargeDesigner:
        design = BuildSolution(**task.design)
        is_large = has_parts(self.problem)
        kind = LargeDesigner if is_large else Designer
        self.designer = self.designer or kind(guide(self.problem), self.rng, design)
        if task.advice:
            advice = Advice(**task.advice)
            self.designer.advice = advice if is_large else advice.if_known()
        self.designer.merge(design)
        return self.designer

    def _lower(self, task: Task) -> LowerBound:
        self.lower = self.lower or LowerBound(self.problem, self.rng, BuildSolution(**task.design))
        return self.lower

    def _prepare(self, _task: Task) -> Report:
        """The first rounds of the bound. With a buyer's list they wait for a design, to choose the cables' floor."""
        if self.problem.tariff.cables:
            return Report()
        self.lower = LowerBound(self.problem, self.rng)
        while self.lower.rounds < _PREPARED_ROUNDS:
            self.tell(Report(self.lower.bound, interim=True))
            self.lower.step()
        return Report(self.lower.bound)

    def _design(self, task: Task) -> Report:
        until = task.budget + (self.designer.work if self.designer else 0)
        designer = self._designer(task)
        while True:
            before = designer.best
            work = designer.work
            designer.improve()
            if designer.work + (designer.work - work) / 2 >= until:  # as near to the budget as whole moves get
                return Report(design=vars(designer.best.design))
            if designer.best is not before:
                self.tell(Report(interim=True, design=vars(designer.best.design)))

    def _bound(self, task: Task) -> Report:
        is_overloaded = math.isinf(task.cost)
        if is_overloaded and self._nothing_fits(task.budget):
            return Report(math.inf, finished=True)
        lower = self._lower(task)
        until = lower.work + task.budget
        while lower.promises(task.cost):
            self.tell(Report(lower.bound, interim=True))
            lower.step()
            if lower.work + lower.next_work / 2 >= until:  # as near to the budget as whole rounds get
                break
        goes_on = lower.promises(task.cost) or (is_overloaded and self.paper_rounds > 0)
        next_work = lower.next_work if goes_on else 0.0
        return Report(lower.bound, finished=not goes_on, next_work=next_work, advice=lower.advice)

    def _nothing_fits(self, budget: float) -> bool:
        """With drops taken as level-3 fibers, a design is one of the paper's model, whose bound knows capacities."""
        if not self.paper_rounds:
            return False
        if self.paper is None:
            plain = Problem(**{one.name: getattr(self.problem, one.name) for one in fields(Problem)})
            plain = replace(plain, demand=self.problem.sure_demand, pins=None, reach=None)
            self.paper = PaperBound(reduce(plain).problem, self.rng)
        promises = self.paper.problem.edge_count > 0 and self.paper.step(budget, math.inf)
        self.paper_rounds = self.paper_rounds - 1 if promises else 0
        return math.isinf(self.paper.bound)

    def _branch(self, task: Task) -> Report:
        lower = self._lower(task)
        designer = self._designer(task)
        if lower.borders or isinstance(designer, LargeDesigner):  # such a network is far too large for it
            return Report(finished=True)
        return BranchTask(task, designer, lower, self.tell).run()


if __name__ == "__main__":
    serve(BuildProblem, Searcher)
