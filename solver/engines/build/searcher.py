"""Carries out the coordinator's tasks for the build-cost model. It is also the program of a worker process."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import fields, replace

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.graphs.steiner import forest_around
from ...model.build_problem import BuildProblem
from ...model.build_solution import BuildSolution
from ...model.problem import Problem
from ..paper.bounds.lower_bound import LowerBound as PaperBound
from ..paper.reduction import reduce
from ..search.messages import Report, Task
from ..search.model import is_small
from ..search.worker_process import serve
from .bounds.branching import Branching, WholeModel, branch_relaxation
from .bounds.lower_bound import LowerBound
from .bounds.spare_fibers import spare_fibers_matter
from .designs.designer import Advice, Designer

_LARGEST_WHOLE_MODEL = 100_000  # pairs of a client and a place
_PAPER_ROUNDS = 12


class Searcher:
    def __init__(self, problem: BuildProblem, seed: Sequence[int], tell: Callable[[Report], None]) -> None:
        self.problem = problem
        self.tell = tell
        self.rng = np.random.default_rng(seed)
        self.designer: Designer | None = None
        self.lower: LowerBound | None = None
        self.paper: PaperBound | None = None
        self.paper_rounds = 0 if problem.build.straight_drops or problem.stock else _PAPER_ROUNDS

    def perform(self, task: Task) -> None:
        self.tell({"design": self._design, "bound": self._bound, "branch": self._branch}[task.job](task))

    def _designer(self, task: Task) -> Designer:
        design = BuildSolution(**task.design)
        self.designer = self.designer or Designer(self.problem, self.rng, design)
        self.designer.advice = Advice(**task.advice) if task.advice else None
        self.designer.merge(design)
        return self.designer

    def _lower(self) -> LowerBound:
        self.lower = self.lower or LowerBound(self.problem, self.rng)
        return self.lower

    def _tell_design(self, design: BuildSolution) -> None:
        self.tell(Report(interim=True, design=vars(design)))

    def _design(self, task: Task) -> Report:
        until = task.budget + (self.designer.work if self.designer else 0)
        designer = self._designer(task)
        while True:
            before = designer.best
            designer.improve()
            if designer.work >= until:
                return Report(design=vars(designer.best.design))
            if designer.best is not before:
                self._tell_design(designer.best.design)

    def _bound(self, task: Task) -> Report:
        if math.isinf(task.cost) and self._nothing_fits(task.budget):
            return Report(math.inf, finished=True)
        lower = self._lower()
        until = lower.work + task.budget
        while lower.work < until and lower.promises(task.cost):
            lower.step(task.design["place"])
            self.tell(Report(lower.bound, interim=True))
        finished = not (lower.promises(task.cost) or (math.isinf(task.cost) and self.paper_rounds))
        return Report(lower.bound, finished=finished, advice=lower.advice if len(lower.bounds) > 2 else {})

    def _nothing_fits(self, budget: float) -> bool:
        """With drops taken as level-3 fibers, a design is one of the paper's model, whose bound knows capacities."""
        if not self.paper_rounds:
            return False
        plain = Problem(**{one.name: getattr(self.problem, one.name) for one in fields(Problem)})
        plain = replace(plain, demand=self.problem.sure_demand, pins=None, reach=None)
        self.paper = self.paper or PaperBound(reduce(plain).problem, self.rng)
        self.paper_rounds = (self.paper_rounds - 1) * (
            bool(self.paper.problem.edge_count) and self.paper.step(budget, math.inf)
        )
        return math.isinf(self.paper.bound)

    def _branch(self, task: Task) -> Report:
        problem = self.problem
        designer = self._designer(task)
        lower = self._lower()
        started = time.monotonic()
        branching = Branching(task.budget, task.enough, lambda bound: self.tell(Report(bound, interim=True)))

        def take(design: BuildSolution) -> None:
            designer.merge(design)
            self._tell_design(designer.best.design)

        def complete(place: Ints, edges: Bools) -> None:
            take(designer.drafter.complete(forest_around(problem, edges, designer.drafter.laying), place))

        def rest() -> Branching:
            return replace(branching, seconds=task.budget - (time.monotonic() - started))

        def cost() -> float:
            overload, best = designer.best.rank
            return math.inf if overload else best

        bound = lower.bound
        overloaded = math.isinf(task.cost)
        if not overloaded:
            bound = max(bound, branch_relaxation(lower.relaxation, task.cost, branching, complete))
            if spare_fibers_matter(lower.relaxation) and cost() - bound > task.enough + 1e-9 * bound:
                branching.on_bound(bound)
                bound = max(bound, branch_relaxation(lower.relaxation, cost(), rest(), complete, spare_fibers=True))
        affordable = len(lower.relaxation.options.client) <= _LARGEST_WHOLE_MODEL if overloaded else is_small(problem)
        if affordable and (overloaded or cost() - bound > task.enough + 1e-9 * bound):
            branching.on_bound(bound)
            whole = WholeModel(problem)
            bound = max(bound, whole.branch(cost(), rest(), take))
        return Report(bound, finished=True, design=vars(designer.best.design))


if __name__ == "__main__":
    serve(BuildProblem, Searcher)
