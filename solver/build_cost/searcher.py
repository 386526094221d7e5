"""Carries out the coordinator's tasks for the build-cost model. It is also the program of a worker process."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..search.messages import Report, Task
from ..search.worker_process import serve
from .designs.designer import Designer
from .problem import BuildProblem
from .solution import BuildSolution


class Searcher:
    def __init__(self, problem: BuildProblem, seed: Sequence[int], tell: Callable[[Report], None]) -> None:
        self.problem, self.tell = problem, tell
        self.rng = np.random.default_rng(seed)
        self.designer: Designer | None = None

    def perform(self, task: Task) -> None:
        self.tell(self._design(task) if task.job == "design" else Report(finished=True))

    def _design(self, task: Task) -> Report:
        design = BuildSolution(**task.design)
        designer = self.designer = self.designer or Designer(self.problem, self.rng, design)
        designer.offer(design)
        designer.improve()
        return Report(design=vars(designer.best.design))


if __name__ == "__main__":
    serve(BuildProblem, Searcher)
