"""Branch and cut for a few new clients on a built network, on the `ExtensionProgram` of its `Essentials`.

What is open there is mostly how many boxes and splitters a district needs. HiGHS branches on single columns, and a
sliver of a box that is barred from one node just moves to the next. So this search branches on sums, and adds cuts in
each branch. The solution of each branch is told as a plan.
"""

from __future__ import annotations

import heapq
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....model.build_problem import BuildProblem
from ...search.highs import NO_SUB_MIPS
from .branching import Branching, OnPlan, make_whole, tell_plan
from .essentials import Essentials
from .extension_program import ExtensionProgram, Limits

_FIRST_CUT_ROUNDS = 10  # before the first branching
_CUT_ROUNDS = 2  # in each branch
_FEWEST_BRANCHES = 60
_WORTHWHILE = 0.03  # of the gap: what the last half of the branches must have gained


@dataclass(order=True)
class _Branch:
    bound: float
    limits: Limits = field(compare=False)


class ExtensionSearch:
    def __init__(
        self, whole: BuildProblem, best_cost: Callable[[], float], on_plan: OnPlan, rng: np.random.Generator
    ) -> None:
        """The best design may get cheaper by each plan that is told."""
        self.best_cost = best_cost
        self.on_plan = on_plan
        self.essentials = Essentials.of(whole)
        self.program = ExtensionProgram(self.essentials.problem, best_cost(), rng)
        self.plans: set[bytes] = set()  # that have been told

    def branch_on_sums(self, branching: Branching) -> float:
        """A bound. It takes the branch with the lowest bound first, and ends once that has stopped paying."""
        deadline = time.monotonic() + branching.seconds
        waiting = [_Branch(0.0, {})]
        settled = math.inf  # the least bound of the branches that are not divided further
        bounds: list[float] = []  # after each branch
        while waiting and time.monotonic() < deadline:
            branch = heapq.heappop(waiting)
            bound, halves = self._examined(branch, self.best_cost() - branching.enough, deadline)
            for limits in halves:
                heapq.heappush(waiting, _Branch(bound, limits))
            if not halves:
                settled = min(settled, bound)
            bounds.append(min(settled, self.best_cost(), waiting[0].bound if waiting else math.inf))
            branching.on_bound(bounds[-1])
            gap = self.best_cost() - bounds[-1]
            has_stalled = len(bounds) >= _FEWEST_BRANCHES and bounds[-1] - bounds[len(bounds) // 2] < _WORTHWHILE * gap
            if gap <= branching.enough or has_stalled:
                break
        return min(max(bounds, default=0.0), self.best_cost())

    def branch_by_highs(self, branching: Branching) -> float:
        """A bound from the same program, with its sums and cuts. It is of no further use afterwards."""
        program = self.program
        highs = program.highs
        constant = program.relaxation.constant
        cost = self.best_cost()
        program.set_limits({})
        make_whole(highs, program.relaxation)
        highs.make_integer(np.array([*program.flows.whole, *program.sums.values()], np.int64))
        # This program is weak and large, so that many quick nodes do more than few thorough ones.
        highs.set(**NO_SUB_MIPS, objective_bound=(cost - constant) / highs.unit, mip_heuristic_effort=0.0)
        highs.set(mip_pscost_minreliable=0, mip_pool_soft_limit=1)
        return min(branching.capped(cost).run(highs, constant, self._tell_plan), cost)

    def _examined(self, branch: _Branch, cutoff: float, deadline: float) -> tuple[float, list[Limits]]:
        """Its bound after some rounds of cuts, and its halves if it may still hold a design below the cutoff."""
        program = self.program
        bound = branch.bound
        for rounds_left in reversed(range(1 + (_CUT_ROUNDS if branch.limits else _FIRST_CUT_ROUNDS))):
            value = program.solve(branch.limits) if bound < cutoff else None
            bound = max(bound, value or 0.0)
            if value is None or bound >= cutoff:
                return bound, []
            if not rounds_left or time.monotonic() > deadline or not program.cut():
                break
        self._tell_plan(program.x)
        return bound, program.divided()

    def _tell_plan(self, x: Floats) -> None:
        def tell(place: Ints, edges: Bools) -> None:
            plan = place.tobytes() + edges.tobytes()
            if plan not in self.plans:
                self.plans.add(plan)
                self.on_plan(*self.essentials.in_whole(place, edges))

        tell_plan(self.program.relaxation, x, self.program.flows.edges_in_use(x), tell)
