"""The paper's model, as the search sees it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from ..arrays import Floats
from ..search.messages import Arrays
from .prices import Prices
from .problem import Problem
from .reduction import Reduction
from .solution import Solution
from .tidy import tidy

LARGEST_PROGRAM = 60_000  # nodes: beyond this, stating the model takes minutes and gigabytes
_LARGEST_BRANCHING = 1_500  # nodes: on more, HiGHS gains less than a second designer


@dataclass(eq=False)
class PaperModel:
    reduction: Reduction
    searcher_module: str = "paper.searcher"

    @property
    def problem(self) -> Problem:
        return self.reduction.problem

    @property
    def settled_cost(self) -> float:
        return self.reduction.settled_cost

    @cached_property
    def prices(self) -> Prices:
        return Prices.of(self.problem)

    def first_design(self, check: Callable[[], None]) -> Solution:
        prices = self.prices
        check()
        return prices.quick_design()

    def adopt(self, design: Solution) -> Solution | None:
        return None

    def plain_bound(self) -> float:
        return self.prices.bound if self.problem.edge_count else self.prices.quick_design().cost(self.problem)

    def may_branch(self, overloaded: bool, fruitless: int) -> bool:
        size = self.problem.node_count
        return fruitless >= min(size // 15, 20) and size <= (LARGEST_PROGRAM if overloaded else _LARGEST_BRANCHING)

    def with_capacity(self, capacity: Floats) -> PaperModel:
        return PaperModel(replace(self.reduction, problem=replace(self.problem, capacity=capacity)))

    def design_from(self, arrays: Arrays) -> Solution:
        return Solution(**arrays)

    def expand(self, design: Solution) -> Solution:
        return tidy(self.reduction.original, self.reduction.expand(design))
