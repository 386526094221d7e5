"""The task of branching, which closes the gap on small networks and small extensions."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from ...core.arrays import Bools, Ints
from ...core.graphs.steiner import forest_around
from ...model.build_solution import BuildSolution
from ..search.messages import Report, Task
from .bounds.branching import Branching, branch_relaxation
from .bounds.extension_search import ExtensionSearch
from .bounds.lower_bound import LowerBound
from .bounds.spare_fibers import spare_fibers_matter
from .bounds.whole_model import WholeModel
from .designs.designer import Designer

_LARGEST_WHOLE_MODEL = 100_000  # pairs of a client and a place. More take minutes to state
_MOST_NODES_FOR_WHOLE_MODEL = 80  # once a design fits. On more, HiGHS gains less than a second designer


class BranchTask:
    """Ever more exact programs in turn, until the gap is closed or the time is over."""

    def __init__(self, task: Task, designer: Designer, lower: LowerBound, tell: Callable[[Report], None]) -> None:
        self.task = task
        self.designer = designer
        self.problem = lower.problem
        self.relaxation = lower.relaxation
        self.tell = tell
        self.bound = lower.bound
        self.deadline = time.monotonic() + task.budget
        self.costed: tuple[BuildSolution, float] | None = None  # the last design whose cost was asked, and that cost

    def run(self) -> Report:
        if math.isinf(self.task.cost):
            is_affordable = len(self.relaxation.options) <= _LARGEST_WHOLE_MODEL
        else:
            is_affordable = self.problem.node_count <= _MOST_NODES_FOR_WHOLE_MODEL
            self._branch_relaxations()
        is_exhausted = False
        if is_affordable and self._goes_on():
            self._raise(WholeModel(self.problem).branch(self.cost, self._rest(), self._take_design))
            # The model leaves the forks out, so with a buyer's list it is solved without closing the gap.
            is_solved = time.monotonic() < self.deadline and math.isfinite(self.cost)
            is_exhausted = is_solved and self.problem.prices.real_parts
        return Report(self.bound, finished=True, exhausted=is_exhausted, design=vars(self.best))

    def _branch_relaxations(self) -> None:
        """After an earlier build, the relaxation that knows its spare fibers comes first and last."""
        extension = None
        if spare_fibers_matter(self.problem) and self._goes_on():
            extension = ExtensionSearch(self.problem, lambda: self.cost, self._take_plan, self.designer.rng)
            self._raise(extension.branch_on_sums(self._rest()))
        if self._goes_on():
            self._raise(branch_relaxation(self.relaxation, self.cost, self._rest(), self._take_plan))
        if extension and self._goes_on():
            self._raise(extension.branch_by_highs(self._rest()))

    def _rest(self) -> Branching:
        return Branching(self.deadline - time.monotonic(), self.task.enough, self._raise)

    def _goes_on(self) -> bool:
        is_open = self.cost - self.bound > self.task.enough + 1e-9 * self.bound
        return is_open and time.monotonic() < self.deadline

    def _raise(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self.tell(Report(bound, interim=True))

    # The best design

    @property
    def best(self) -> BuildSolution:
        return self.designer.best.design

    @property
    def cost(self) -> float:
        """Inf unless it fits."""
        if self.costed is None or self.costed[0] is not self.best:
            self.costed = self.best, math.inf if self.designer.best.rank.overload else self.best.cost(self.problem)
        return self.costed[1]

    def _take_plan(self, place: Ints, edges: Bools) -> None:
        drafter = self.designer.drafter
        self._offer(drafter.complete(forest_around(self.problem, edges, drafter.laying), place))

    def _take_design(self, design: BuildSolution) -> None:
        if design.faults(self.problem):
            self._take_plan(design.place, design.load > 0)
        else:
            self._offer(design)

    def _offer(self, design: BuildSolution) -> None:
        before = self.best
        self.designer.merge(design)
        if self.best is not before:
            self.tell(Report(interim=True, design=vars(self.best)))
