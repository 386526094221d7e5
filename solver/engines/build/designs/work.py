"""Counts a designer's work in nominal seconds, so that no clock has a say in what it does and a run repeats."""

from __future__ import annotations

import numpy as np

from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution

# What each task takes on an ordinary computer: seconds whatever the size, and seconds for each node of the network.
_SECONDS = {
    "forest": (1e-3, 1.2e-6),
    "steiner": (1e-4, 3e-6),
    "reach": (2e-3, 2.5e-5),
    "estimate": (1e-3, 1.5e-6),
    "sweep": (2e-3, 5.5e-6),
    "cross": (1.5e-3, 1e-6),
    "exchange": (1e-3, 3e-6),
    "feed": (1.5e-3, 2e-6),
    "paths": (2e-3, 5e-6),
    "detours": (3e-3, 1e-4),
    "layouts": (2e-3, 6e-5),
    "loops": (1e-2, 1.5e-5),
    "window": (3e-3, 1e-7),
}
_FOR_EACH_FED_NODE = 7e-5
_FOR_EACH_COLUMN = 2e-5  # of an integer program
_FOR_EACH_ITERATION = 6e-5  # of the simplex method on it
_FOR_EACH_RUN = 4e-4  # of a linear program that is kept
_FOR_EACH_KEPT_COLUMN = 5e-7  # in each run
_FOR_EACH_PIVOT = 1e-8  # and column


class Work:
    def __init__(self, nodes: int) -> None:
        self.nodes = nodes
        self.seconds = 0.0

    def add(self, task: str, times: float = 1.0) -> None:
        fixed, for_each_node = _SECONDS[task]
        self.seconds += times * (fixed + for_each_node * self.nodes)

    def add_feeding(self, problem: BuildProblem, design: BuildSolution) -> None:
        self.add("feed")
        tables = 2 if problem.prices.real_parts else 1
        self.seconds += _FOR_EACH_FED_NODE * tables * np.count_nonzero(design.ports_used(problem))

    def add_program(self, columns: int, iterations: int) -> None:
        self.seconds += _FOR_EACH_COLUMN * columns + _FOR_EACH_ITERATION * iterations

    def add_run(self, columns: int, iterations: int) -> None:
        """Of a linear program that goes on from its last solution."""
        self.seconds += _FOR_EACH_RUN + columns * (_FOR_EACH_KEPT_COLUMN + _FOR_EACH_PIVOT * iterations)
