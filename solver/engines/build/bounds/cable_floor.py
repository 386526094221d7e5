"""Straight lines under the price of a cable, which rises in steps with its fibers.

The relaxation pays a base price on each edge that it uses, and a price for each fiber. Any line that is nowhere above
the steps keeps the bound true, and each edge may have its own. There are two to choose from:

- the tariff's *sloped* line, which touches the steps where cables are full;
- the *flat* line at the price of the cheapest cable, which is exact while that one holds all fibers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Bools, Floats
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution

_PROVEN_SHARE = 0.8  # of what a design pays for fibers and boxes, about this much is proven with sloped lines


@dataclass(frozen=True, eq=False)
class CableFloor:
    base: Floats  # by edge: what its first fiber pays for a cable
    fiber_network: BuildProblem  # the same problem, with only those lengths left along which each fiber is paid for

    @classmethod
    def of(cls, problem: BuildProblem, like: BuildSolution | None = None) -> CableFloor:
        """With the lines that suit designs like this one. An edge with spare fibers is free."""
        cables = problem.tariff.cables
        is_new = problem.free.fibers == 0
        base = problem.fresh_cable_prices
        paid = is_new
        if cables is not None and like is not None:
            raised = problem.length * (min(cables.prices) - problem.tariff.sheath_cost)
            flat = is_new & _suits_flat_line(problem, like, raised)
            base = base + np.where(flat, raised, 0.0)
            paid = is_new & ~flat
        return cls(base, problem if paid.all() else replace(problem, length=np.where(paid, problem.length, 0.0)))

    @property
    def direct_cost(self) -> float:
        """What the ports and fibers of direct clients cost at least."""
        network = self.fiber_network
        direct = np.flatnonzero(network.direct_demand)
        each = network.tariff.port_price + network.fiber_costs[0] * network.olt_metres[direct]
        return float(each @ network.direct_demand[direct])


def _suits_flat_line(problem: BuildProblem, like: BuildSolution, raised: Floats) -> Bools:
    """By edge. `raised` is how far the flat line's base lies above the sloped line's.

    Loops all get the same line, or the relaxation would take its cables along the one and its fibers along the other.
    """
    by_fiber = problem.fiber_prices[0] * like.fibers
    flat_bridges = ~problem.on_loops & (by_fiber < raised)
    others = ~flat_bridges & (like.fibers > 0)
    costs = like.costs(problem)
    # Where fibers cost nothing, no box pays for itself, and the bound counts none.
    with_slopes = _PROVEN_SHARE * (by_fiber[others].sum() + costs["hubs"] + costs["cabinets"])
    return np.asarray(flat_bridges | (raised[others].sum() > with_slopes))
