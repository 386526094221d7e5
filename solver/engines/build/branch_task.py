"""The task of branching, which closes the gap on small networks and small extensions."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from ...core.arrays import Bools, Ints
from ...core.graphs.steiner import forest_around
from ...model.build_solution import BuildSolution
from ..search.messages import Report, Task
from .bounds.branching import Branching, branch_relaxation, branch_with_spare_fibers
from .bounds.lower_bound import LowerBound
from .bounds.spare_fibers import spare_fibers_matter
from .bounds.whole_model import WholeModel
from .designs.designer import Designer

_LARGEST_WHOLE_MODEL = 100_000  # pairs of a client and a place. More take minutes to state
_MOST_NODES_FOR_WHOLE_MODEL = 80  # once a design fits. On more, HiGHS gains less than a second designer


class BranchTask:
    """One task of branching: ever more exact programs in turn, until the gap is closed or the time is over."""

    def __init__(self, task: Task, designer: Designer, lower: LowerBound, tell: Callable[[Report], None]) -> None:
        self.task = task
        self.designer = designer
        self.problem = lower.problem
        self.relaxation = lower.relaxation
        self.tell = tell
        self.bound = lower.bound
        self.deadline = time.monotonic() + task.budget

    def run(self) -> Report:
        relaxation = self.relaxation
        if math.isinf(self.task.cost):
            is_affordable = len(relaxation.options) <= _LARGEST_WHOLE_MODEL
        else:
            is_affordable = self.problem.node_count <= _MOST_NODES_FOR_WHOLE_MODEL
            self._raise(branch_relaxation(relaxation, self.task.cost, self._rest(), self._complete))
            if spare_fibers_matter(relaxation) and self._is_open():
                self._raise(branch_with_spare_fibers(relaxation, self._cost(), self._rest(), self._complete))
        is_exhausted = False
        if is_affordable and self._is_open():
            self._raise(WholeModel(self.problem).branch(self._cost(), self._rest(), self._take))
            # The model leaves the forks out, so with a buyer's list it is solved without closing the gap.
            is_solved = time.monotonic() < self.deadline and math.isfinite(self._cost())
            is_exhausted = is_solved and self.problem.prices.real_parts
        return Report(self.bound, finished=True, exhausted=is_exhausted, design=vars(self.designer.best.design))

    def _rest(self) -> Branching:
        return Branching(self.deadline - time.monotonic(), self.task.enough, self._raise)

    def _cost(self) -> float:
        best = self.designer.best
        return math.inf if best.rank[0] else best.design.cost(self.problem)

    def _is_open(self) -> bool:
        return self._cost() - self.bound > self.task.enough + 1e-9 * self.bound

    def _raise(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self.tell(Report(bound, interim=True))

    def _take(self, design: BuildSolution) -> None:
        if design.faults(self.problem):
            self._complete(design.place, design.load > 0)
        else:
            self._offer(design)

    def _complete(self, place: Ints, edges: Bools) -> None:
        drafter = self.designer.drafter
        self._offer(drafter.complete(forest_around(self.problem, edges, drafter.laying), place))

    def _offer(self, design: BuildSolution) -> None:
        self.designer.merge(design)
        self.tell(Report(interim=True, design=vars(self.designer.best.design)))
