"""The paper's model, as the search sees it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.stopping import checkpoint
from ...model.problem import Problem
from ...model.solution import Solution
from ..search.messages import Arrays
from .prices import Prices, Worth
from .reach import check_reach
from .reduction import Reduction
from .tidy import tidy

LARGEST_PROGRAM = 60_000  # nodes: beyond this, stating the model takes minutes and gigabytes
LARGEST_BRANCHING = 1_500  # nodes: on more, HiGHS gains less than a second designer
_NODES_PER_FRUITLESS_TASK = 15  # the larger a problem, the longer the designer keeps both cores
_MOST_FRUITLESS_TASKS = 20


@dataclass(eq=False)
class PaperModel:
    reduction: Reduction
    searcher_module: str = "engines.paper.searcher"

    @property
    def problem(self) -> Problem:
        return self.reduction.problem

    @property
    def settled_cost(self) -> float:
        return self.reduction.settled_cost

    @cached_property
    def prices(self) -> Prices:
        return Prices.of(self.problem)

    def first_design(self, is_late: Callable[[], bool] = lambda: False) -> Solution:
        check_reach(self.reduction.original)
        prices = self.prices
        checkpoint()
        return prices.quick_design()

    def adopt(self, design: Solution) -> Solution | None:
        adopted = tidy(self.problem, self.reduction.contract(design))
        return adopted if not adopted.faults(self.problem) and adopted.within_reach(self.problem) else None

    def plain_bound(self) -> float:
        problem = self.problem
        if not problem.edge_count:
            return Prices.of(replace(problem, reach=None)).quick_design().cost(problem)
        if not problem.has_outputs.any():
            return self.prices.bound
        for_nothing = Worth(np.zeros(problem.edge_count), np.zeros((2, problem.node_count)))
        return max(self.prices.bound, Prices.of(problem, worth=for_nothing).bound)

    def may_branch(self, overloaded: bool, fruitless: int) -> bool:
        """With one stage only one level of splitters has to be whole. HiGHS's own cuts then raise the bound at once
        where full ducts limit the feeders, so it need not wait for the designer to tire."""
        size = self.problem.node_count
        patience = min(size // _NODES_PER_FRUITLESS_TASK, _MOST_FRUITLESS_TASKS)
        if self.problem.equipment.one_stage and not overloaded:
            patience = 0
        return fruitless >= patience and size <= (LARGEST_PROGRAM if overloaded else LARGEST_BRANCHING)

    def with_capacity(self, capacity: Floats) -> PaperModel:
        return PaperModel(replace(self.reduction, problem=replace(self.problem, capacity=capacity)))

    def design_from(self, arrays: Arrays) -> Solution:
        return Solution(**arrays)

    def expand(self, design: Solution) -> Solution:
        return tidy(self.reduction.original, self.reduction.expand(design))
