"""A toll on the bottlenecks of the feeder fibers, at which a draft has about as many splitters as they can feed.

With one stage each splitter takes a feeder from the OLT, so a few full ducts limit the splitters of the whole network
behind them. A draft that must fit those ducts cannot tell where a splitter is cheapest to give up. One that pays a toll
for each feeder can, and its patches then let the designer choose just enough of such changes.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from ....model.problem import Problem
from ....model.solution import Solution
from ...search.highs import OPTIMAL
from .routing import feeder_level, feeder_program

_STRIDE = 1.25  # by which the toll rises after a draft that does not fit, and falls after one that does
_SPREAD = 0.3  # of its logarithm, from draft to draft
_RANGE = 100  # it stays within this factor of a splitter's price


class Rationing:
    def __init__(self, problem: Problem, rng: np.random.Generator, unit: float) -> None:
        """`unit` is the price of a fiber along a typical edge."""
        self.problem = problem
        self.rng = rng
        self.feeder = feeder_level(problem)
        self.usual = float(problem.equipment.splitter_prices[self.feeder]) + unit
        self.toll = self.usual
        self.is_bottleneck = np.zeros(problem.edge_count, bool)
        self.is_behind = np.zeros(problem.node_count, bool)  # a bottleneck

    def tolls(self, current: Solution) -> tuple[Floats, Floats]:
        """By edge for a fiber, and by node for a feeder. The bottlenecks are those of the last design that had any."""
        self._note_bottlenecks(current)
        toll = self.toll * self.rng.lognormal(0, _SPREAD)
        return toll * self.is_bottleneck, toll * self.is_behind

    def learn_from(self, draft: Solution) -> None:
        factor = _STRIDE if self._note_bottlenecks(draft) else 1 / _STRIDE
        self.toll = float(np.clip(self.toll * factor, self.usual / _RANGE, self.usual * _RANGE))

    def _note_bottlenecks(self, design: Solution) -> bool:
        """Whether it has any: the ducts in which more room would lessen the overload, and that feeders mostly fill."""
        problem = self.problem
        if not design.overload(problem).any():
            return False
        feeders = np.abs(design.flows[self.feeder])
        others = design.load - feeders
        free = np.zeros(problem.edge_count)
        program = feeder_program(problem, free, free + 1, design.need(problem, self.feeder), problem.capacity - others)
        if program.run() != OPTIMAL:
            return False
        found = (-program.duals[problem.node_count :] > 0.5) & (feeders > others)
        if found.any():
            self.is_bottleneck = found
            self.is_behind = program.duals[: problem.node_count] > 0.5
        return bool(found.any())
