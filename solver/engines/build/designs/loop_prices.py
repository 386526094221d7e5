"""The prices by which a `LoopProgram` lays fibers: the problem's own, and a part of what the forks will cost.

Without a buyer's list, the cost that is searched has neither splices nor closures, but the bill has. Fewer hubs mean
more fibers through the forks, and by the searched cost alone, the bill would rise by more than that cost falls.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution

_HEEDED = 0.3  # of the price of splices and closures. With more, too few results would lower the searched cost
_SPLICED = 0.25  # of the fibers at each end of an edge at a fork, as counted in cabled towns
_SPLICED_IF_NEW = 0.5  # likewise, if the edge closes a loop, where its cable is cut
_FORK = 3  # cables that meet, at least
_TIE_BREAK = 1e-6  # the price of a metre that makes the shorter of two free ways the better


class LoopPrices(NamedTuple):
    fibers: Floats  # by level and edge
    cables: Floats  # by edge, with the route if no drop pays for it
    hubs: Floats  # by node

    @classmethod
    def near(cls, problem: BuildProblem, design: BuildSolution) -> LoopPrices:
        """For designs with about the forks of this one."""
        splice = _HEEDED * problem.prices.cost("splice")
        closure = _HEEDED * problem.prices.cost("closure")
        ends = np.array([problem.tail, problem.head])
        is_new = design.fibers == 0
        meeting = np.bincount(ends[:, ~is_new].ravel(), minlength=problem.node_count)
        with_own = meeting[ends] + is_new  # by end and edge: the cables there, if the edge has one
        lacks_box = (design.splitters[1] == 0) & ~problem.is_olt

        splices = (with_own >= _FORK).sum(axis=0) * np.where(is_new, _SPLICED_IF_NEW, _SPLICED)
        closures = ((with_own == _FORK) & lacks_box[ends]).sum(axis=0) * problem.on_loops
        routes = np.where(design.drops == 0, problem.route_prices, 0.0)
        spares_closure = lacks_box & (meeting >= _FORK)
        return cls(
            fibers=problem.fiber_prices[:2] + _TIE_BREAK * problem.length + splice * splices,
            cables=problem.fresh_cable_prices + routes + closure * closures,
            hubs=np.maximum(min(problem.tariff.hubs.prices) - closure * spares_closure, 0),
        )
