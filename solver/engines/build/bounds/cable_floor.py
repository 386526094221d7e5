"""Straight lines under the price of a cable, which rises in steps with its fibers.

The relaxation pays a base price on each edge that it uses, and a price for each fiber. Any line that is nowhere above
the steps keeps the bound true, and each edge may have its own. There are two to choose from:

- the tariff's *sloped* line, which touches the steps where cables are full;
- the *flat* line at the price of the cheapest cable, which is exact while that one holds all fibers.

Without a buyer's list there is one line, which `room_tolls` tilt where ducts are cramped.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.graphs.forest import shortest_forest
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from .room_tolls import room_tolls

_PROVEN_SHARE = 0.8  # of what a design pays for fibers and boxes, about this much is proven with sloped lines


@dataclass(frozen=True, eq=False)
class CableFloor:
    base: Floats  # by edge: what its first fiber pays for a cable
    fiber_network: BuildProblem  # the same problem, with only those lengths left along which each fiber is paid for

    @classmethod
    def of(cls, problem: BuildProblem, like: BuildSolution | None = None, *, tolled: bool = True) -> CableFloor:
        """With the lines that suit designs like this one. An edge with spare fibers is free.

        If it is `tolled`, the fibers' prices are a floor only together with the cables'.
        """
        cables = problem.tariff.cables
        is_new = problem.free.fibers == 0
        base = problem.fresh_cable_prices
        paid = is_new
        if cables is not None and like is not None:
            raised = problem.length * (min(cables.prices) - problem.tariff.sheath_cost)
            flat = is_new & _suits_flat_line(problem, like, raised)
            base = base + np.where(flat, raised, 0.0)
            paid = is_new & ~flat
        takes_tolls = tolled and not problem.prices.real_parts and max(problem.fiber_costs) > 0
        if takes_tolls and (tolls := room_tolls(problem, base)).any():
            # A toll is charged as further metres, for which no level pays more than the toll.
            rebates = tolls * np.where(tolls > 0, problem.capacity, 0.0)
            longer = replace(problem, length=problem.length + tolls / max(problem.fiber_costs))
            return cls(np.maximum(base - rebates, 0), longer)
        return cls(base, problem if paid.all() else replace(problem, length=np.where(paid, problem.length, 0.0)))

    @property
    def direct_costs(self) -> Floats:
        """By node: what the ports and fibers of its direct clients cost at least."""
        network = self.fiber_network
        metres = np.where(network.direct_demand > 0, network.olt_metres, 0.0)
        return np.asarray((network.tariff.port_price + network.fiber_costs[0] * metres) * network.direct_demand)

    @property
    def direct_cost(self) -> float:
        return float(self.direct_costs.sum())

    @property
    def unit_metre_price(self) -> float:
        """Of a *unit*, which is one fiber from a hub or cabinet to a terminal."""
        return self.fiber_network.fiber_costs[1 if self.fiber_network.cascade else 2]

    def unit_price_from(self, at_boxes: Floats) -> Floats:
        """By node: what a unit costs there at least, if it costs so much at each node where it may start."""
        return shortest_forest(self.fiber_network, self.fiber_network.length * self.unit_metre_price, at_boxes)[0]

    def unit_price_at_boxes(self) -> Floats:
        """By node: a unit's part of the fibers and the splice that feed a box there; inf where none may stand."""
        network = self.fiber_network
        split_1, split_2 = network.equipment.splits
        has_outputs = network.free.outputs > 0
        splice = np.where(network.is_olt, 0.0, network.tariff.splice_price)  # of the first splitter behind a port
        output = (network.fiber_costs[0] * network.olt_metres + splice) / split_1
        output = np.where(has_outputs[0], 0.0, np.where(network.hosts[0], output, np.inf))
        if network.cascade:
            return output
        fed = shortest_forest(network, network.fiber_prices[1], output)[0]
        if network.equipment.one_stage:
            fed = fed + splice
        return np.where(has_outputs[1], 0.0, np.where(network.hosts[1], fed / split_2, np.inf))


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
