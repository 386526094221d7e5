"""What is kept of an area's search, and what the area pays once trenches and cables are shared."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...model.cut import Cut
from ...model.problem import Problem
from ...model.result import Result, Status, gap_percent, is_proven
from ...model.solution import Solution


@dataclass(frozen=True, eq=False)
class Draft:
    """An area's latest design. All of it has the size of the area's part."""

    cut: Cut
    result: Result  # of the latest search, in the part's numbering and for the room that it was given
    bound: float  # for the area alone, with the ducts' full capacity
    reused: bool  # from the work folder
    nodes: Ints  # the network's numbers of those that it uses, like the next
    edges: Ints
    load: Ints  # in these
    uses: Bools  # shape (2, len(edges)): whether it takes a route there, and a new cable. The paper's model has neither
    prices: Floats  # likewise: what those cost

    @classmethod
    def of(cls, cut: Cut, problem: Problem, result: Result, bound: float, reused: bool) -> Draft:
        design = result.solution
        used = np.flatnonzero(design.load)
        uses, prices = design.edge_payments(problem)
        bound = min(bound, result.cost)
        nodes = cut.nodes[np.union1d(design.nodes_used(problem), np.flatnonzero(problem.direct_demand))]
        edges = cut.edges[used]
        return cls(cut, result, bound, reused, nodes, edges, design.load[used], uses[:, used], prices[:, used])

    def saving(self, shares: Floats) -> float:
        """What the others pay of its routes and cables, where it pays these shares."""
        return float((self.prices * (1 - shares)).sum())


@dataclass(frozen=True, eq=False)
class AreaResult:
    """The bound holds on the area's part of the network, for designs that save no more by sharing than this one."""

    name: str
    status: Status | Literal["failed"]
    cost: float = 0.0  # with its share of what it uses together with others
    bound: float = 0.0
    cost_alone: float = 0.0  # if it paid for all that it uses
    shared: float = 0.0  # the part of `cost` that is its share
    message: str = ""  # why it failed
    draft: Draft | None = None
    shares: Floats | None = None  # shape (2, len(draft.edges)): the fraction that it pays of each route and cable

    @property
    def gap(self) -> float:
        return gap_percent(self.cost, self.bound)

    def paying(self, cost: float, target_gap: float) -> AreaResult:
        """The same where the area pays this, as its share of what all areas build together.

        The bound falls by as much as the area saves against building alone. It never rises.
        """
        if not self.draft:
            return self
        bound = max(self.draft.bound - max(self.cost_alone - cost, 0.0), 0.0)
        status = self.status
        if status in ("optimal", "feasible"):
            status = "optimal" if is_proven(cost, bound, target_gap) else "feasible"
        return replace(self, status=status, cost=cost, bound=bound)

    def solution(self, problem: Problem) -> Solution | None:
        """The design in the numbering of the whole network's problem; None if the area failed."""
        return self.draft.cut.outward(self.draft.result.solution, problem) if self.draft else None


def joint_bound(results: Sequence[AreaResult], objective: float) -> float:
    """The bound for all areas, whose common cabling has come to this objective.

    One cable for several areas can save more than their shares foresaw. The bound falls by that too.
    """
    further_saving = max(sum(result.cost for result in results) - objective, 0.0)
    return max(sum(result.bound for result in results) - further_saving, 0.0)


def total_load(drafts: Iterable[Draft], edge_count: int) -> Ints:
    load = np.zeros(edge_count, np.int64)
    for draft in drafts:
        load[draft.edges] += draft.load
    return load


def rank(drafts: dict[int, Draft], capacity: Floats) -> tuple[float, float]:
    """The fibers beyond the capacity, and the cost of all areas with what they share paid once."""
    shares = equal_shares(drafts, len(capacity))
    cost = sum(draft.result.cost - draft.saving(shares[area]) for area, draft in drafts.items())
    overload = np.maximum(total_load(drafts.values(), len(capacity)) - capacity, 0).sum()
    return float(overload), float(cost)


def equal_shares(drafts: dict[int, Draft], edge_count: int) -> dict[int, Floats]:
    """Each route is paid in equal parts by the areas that use it, and each cable by those with fibers in it."""
    payers = np.zeros((2, edge_count), np.int64)
    for draft in drafts.values():
        payers[:, draft.edges] += draft.uses
    return {area: 1 / np.where(draft.uses, payers[:, draft.edges], 1) for area, draft in drafts.items()}
