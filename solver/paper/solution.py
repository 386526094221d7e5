"""Splitter counts and fiber flows, and their check against a problem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Solution:
    splitters: Ints  # shape (2, nodes)
    flows: Ints  # shape (3, edges); positive from tail to head

    def cost(self, problem: Problem) -> float:
        splitters = problem.equipment.splitter_prices @ self.splitters.sum(axis=1)
        return float(splitters + (problem.fiber_prices * np.abs(self.flows)).sum())

    @property
    def load(self) -> Ints:
        """Fibers of all levels in each edge."""
        return np.asarray(np.abs(self.flows).sum(axis=0))

    def overload(self, problem: Problem) -> Ints:
        """Fibers beyond the capacity of each edge."""
        return np.maximum(self.load - problem.capacity, 0).astype(np.int64)

    def need(self, problem: Problem, level: int) -> Ints:
        """The fibers of a level (0 to 2) that end at each node."""
        return (self.splitters[0] + problem.direct_demand, self.splitters[1], problem.demand)[level]

    def spare(self, problem: Problem) -> Ints:
        """Fibers left over at each node, by level: equations (1) to (3) solved for the unused fibers."""
        split_1, split_2 = problem.equipment.splits
        first, second = self.splitters
        balance = [-self.need(problem, 0), split_1 * first - second, split_2 * second - self.need(problem, 2)]
        return np.asarray((problem.incidence @ self.flows.T).T + np.array(balance))

    def faults(self, problem: Problem) -> list[str]:
        """Every way in which this is no design for the problem. Capacity is left to `overload`."""
        if self.splitters.dtype.kind != "i" or self.flows.dtype.kind != "i":
            return ["counts are not whole numbers"]
        spare = self.spare(problem)
        checks = {
            "a negative number of splitters": (self.splitters < 0).any(axis=0),
            "splitters where none may stand": ((self.splitters > 0) & ~problem.hosts).any(axis=0),
            "level-1 fibers that do not balance": (spare[0] != 0) & ~problem.is_olt,
            "too few level-2 fibers": spare[1] < 0,
            "too few level-3 fibers": spare[2] < 0,
        }
        return [f"node {node} has {what}" for what, nodes in checks.items() for node in np.flatnonzero(nodes)]
