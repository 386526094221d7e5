"""Branch and bound by HiGHS, on the relaxation with its cuts."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ...search.highs import INFEASIBLE, Highs
from .options import BEYOND
from .relaxation import Relaxation

OnPlan = Callable[[Ints, Bools], None]  # takes each client's place, and the edges that are used


@dataclass(frozen=True)
class Branching:
    seconds: float
    enough: float  # the difference between cost and bound that ends it
    on_bound: Callable[[float], None]

    def capped(self, cost: float) -> Branching:
        """For a program that holds only the designs below this cost: what it proves beyond says nothing."""
        return replace(self, on_bound=lambda bound: self.on_bound(min(bound, cost)))

    def run(self, highs: Highs, constant: float, on_values: Callable[[Floats], None]) -> float:
        """The bound at the end; inf if there is no solution."""
        highs.set(time_limit=max(self.seconds, 0.0), mip_rel_gap=0.0, mip_abs_gap=max(self.enough / highs.unit, 1e-7))
        highs.listen(lambda bound: self.on_bound(bound + constant), on_values)
        if highs.run() in INFEASIBLE:
            return math.inf
        if highs.has_solution:
            on_values(highs.values)
        return highs.proven_bound + constant


def branch_relaxation(relaxation: Relaxation, cost: float, branching: Branching, on_plan: OnPlan) -> float:
    """A bound, given the cost of some design. Each solution on the way is told as a plan."""
    highs = linear_program(relaxation, relaxation.program.cost, _limits_below(relaxation, cost))
    make_whole(highs, relaxation)

    def tell(values: Floats) -> None:
        tell_plan(relaxation, values, np.zeros(relaxation.problem.edge_count, bool), on_plan)

    return min(branching.capped(cost).run(highs, relaxation.constant + relaxation.feeding_constant, tell), cost)


def linear_program(relaxation: Relaxation, prices: Floats, upper: Floats) -> Highs:
    """The relaxation with its cuts, at these prices and with these limits on its columns."""
    program = relaxation.program
    most = np.where(np.arange(len(program.least)) < program.equations, program.least, np.inf)
    highs = Highs(prices, upper, program.rows, program.least, most)
    highs.bound_columns(np.arange(len(upper)), program.lower, upper)
    return highs


def make_whole(highs: Highs, relaxation: Relaxation) -> None:
    """Ask for whole numbers in the relaxation's columns."""
    options = relaxation.options
    if relaxation.problem.cascade:  # level-1 splitters are bought whole
        _, columns, splitters = relaxation.level_2_splitters()
        outputs = np.append(columns, relaxation.idle_outputs)
        highs.require_multiple(outputs, relaxation.problem.equipment.split_1, np.append(splitters, 1))
    branched = relaxation.whole.copy()
    branched[: len(options)] &= options.homes(np.arange(len(options))) > 1  # single homes come out whole anyway
    highs.make_integer(np.flatnonzero(branched))
    for pair in options.divided.T:  # the client is at that node with all its homes, or with none
        highs.require_multiple(pair, 1)
    highs.set(mip_allow_restart=False, mip_heuristic_run_feasibility_jump=False)


def _limits_below(relaxation: Relaxation, cost: float) -> Floats:
    """A whole column that would lift the Lagrangian bound above the cost is at its lower limit in cheaper designs."""
    program = relaxation.program
    lifted = relaxation.bound() + program.reduced_costs(relaxation.best_duals())
    return np.where(relaxation.whole & (lifted > cost * (1 + 1e-9) + 1e-6), program.lower, program.upper)


def tell_plan(relaxation: Relaxation, values: Floats, edges: Bools, on_plan: OnPlan) -> None:
    """`edges` are used beside those of the trees."""
    options = relaxation.options
    picks = options.favourites(values[: len(options)])
    for tree in relaxation.trees:
        edges = edges | (values[tree.arcs] > 0.5).reshape(2, -1).any(axis=0)
    if len(picks) and (options.kind[picks] != BEYOND).all():
        on_plan(options.node[picks], edges)
