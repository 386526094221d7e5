"""Splitter counts and fiber flows, and their check against a problem."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.graphs.flows import longest_arrivals
from ..core.stopping import checkpoint

if TYPE_CHECKING:
    from .problem import Problem

REACH_SLACK = 1e-7  # metres by which sums of the same lengths may differ


@dataclass(frozen=True, eq=False)
class Solution:
    splitters: Ints  # shape (2, nodes)
    flows: Ints  # shape (3, edges); positive from tail to head

    @classmethod
    def empty(cls, problem: Problem) -> Solution:
        return cls(np.zeros((2, problem.node_count), np.int64), np.zeros((3, problem.edge_count), np.int64))

    @classmethod
    def from_record(cls, problem: Problem, record: dict[str, Any]) -> Solution:
        splitters = np.array(record["splitters"], np.int64).reshape(2, problem.node_count)
        return cls(splitters, np.array(record["flows"], np.int64).reshape(3, problem.edge_count))

    def record(self) -> dict[str, Any]:
        """As plain lists, which a work folder keeps."""
        return {"splitters": self.splitters.tolist(), "flows": self.flows.tolist()}

    def part(self, nodes: Ints, edges: Ints, clients: Ints) -> Solution:
        """For `Problem.part`. The design must keep within the part."""
        return Solution(self.splitters[:, nodes], self.flows[:, edges])

    def within(self, whole: Problem, nodes: Ints, edges: Ints, clients: Ints) -> Solution:
        """This design for a part, as one for the whole."""
        design = Solution.empty(whole)
        design.splitters[:, nodes] = self.splitters
        design.flows[:, edges] = self.flows
        return design

    def nodes_used(self, problem: Problem) -> Ints:
        """Those with equipment, and the ends of the edges that carry anything."""
        edges = np.flatnonzero(self.load)
        equipped = np.flatnonzero(self.splitters.any(axis=0))
        return np.unique(np.concatenate([problem.tail[edges], problem.head[edges], equipped]))

    def edge_payments(self, problem: Problem) -> tuple[Bools, Floats]:
        """Shape (2, edges): whether a route and a new cable are needed, and what is paid once for them."""
        return np.zeros((2, problem.edge_count), bool), np.zeros((2, problem.edge_count))

    def costs(self, problem: Any) -> dict[str, float]:
        """Where the money goes."""
        splitters = problem.equipment.splitter_prices @ self.splitters.sum(axis=1)
        fibers = (problem.fiber_prices * self.bought_fibers(problem)).sum()
        return {"splitters": float(splitters), "fibers": float(fibers)}

    def cost(self, problem: Problem) -> float:
        return sum(self.costs(problem).values())

    def bought_fibers(self, problem: Problem) -> Ints:
        """By level and edge, beyond the spare fibers of built cables."""
        fibers = np.abs(self.flows)
        return problem.stock.bought(fibers, problem.fiber_costs) if problem.stock else fibers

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
        outputs = np.array([split_1 * first, split_2 * second]) + problem.free.outputs
        balance = [-self.need(problem, 0), outputs[0] - second, outputs[1] - self.need(problem, 2)]
        return np.asarray((problem.incidence @ self.flows.T).T + np.array(balance))

    def draws_on_stock(self, problem: Problem) -> Bools:
        """By level and node: whether some free outputs of built splitters are needed."""
        return np.asarray(self.spare(problem)[1:] < problem.free.outputs)

    def longest_paths(self, problem: Problem) -> Floats:
        """By level and node: the metres from an OLT that no fiber there exceeds, however they are joined; or -inf."""
        built = np.where(self.draws_on_stock(problem), problem.free.metres, -np.inf)
        paths = [longest_arrivals(problem, self.flows[0], np.where(problem.is_olt, 0.0, -np.inf))]
        for level in (0, 1):
            checkpoint()
            start = np.maximum(built[level], np.where(self.splitters[level] > 0, paths[-1], -np.inf))
            paths.append(longest_arrivals(problem, self.flows[level + 1], start))
        return np.array(paths)

    def within_reach(self, problem: Problem) -> bool:
        if problem.reach is None:
            return True
        too_long = self.longest_paths(problem)[[0, 2]] > problem.reach + REACH_SLACK
        return not (too_long & (np.array([problem.direct_demand, problem.demand]) > 0)).any()

    def faults(self, problem: Problem) -> list[str]:
        """Every way in which this is no design for the problem. Capacity and reach are checked apart."""
        if self.splitters.dtype.kind != "i" or self.flows.dtype.kind != "i":
            return ["counts are not whole numbers"]
        spare = self.spare(problem)
        checks = {
            "a negative number of splitters": (self.splitters < 0).any(axis=0),
            "splitters where none may stand": ((self.splitters > 0) & ~problem.hosts).any(axis=0),
            "fewer splitters than are pinned": (self.splitters < problem.fewest[:2]).any(axis=0),
            "level-1 fibers that do not balance": (spare[0] != 0) & ~problem.is_olt,
            "too few level-2 fibers": spare[1] < 0,
            "too few level-3 fibers": spare[2] < 0,
        }
        return [f"node {node} has {what}" for what, nodes in checks.items() for node in np.flatnonzero(nodes)]
