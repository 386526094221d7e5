"""What the tree program minimizes, and the form in which its tables hold costs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.graphs.forest import Forest
from ....model.problem import Problem
from ....model.solution import Solution
from .window_tables import Table

# Costs are whole multiples of this. Where feeder fibers are routed on the tree, the rest of an entry counts those that
# its subtree adds. Sums and minima of entries then carry that count along, without a third axis in each table.
TAG = 1024.0
_STEPS = 2**16  # into which a typical price is divided before costs are rounded


@dataclass(frozen=True, eq=False)
class Terms:
    """The feeder level is the lowest (0 or 1) that starts at an OLT. It is no part of a table's state.

    Either a feeder fiber costs `feeder_price` at each node, and the caller routes it afterwards. Or with `routed`,
    changes in the feeder level follow the tree, are paid for and count against capacity.
    """

    feeder: int
    tolls: Floats  # by edge, for each fiber
    feeder_price: Floats  # by node
    overload_price: Floats  # by edge, for each fiber beyond its capacity
    routed: bool = False
    surcharge: Floats | None = None  # for each fiber, by way (forward, backward), level and edge


class TreePrices:
    """The terms as entries of tables."""

    def __init__(self, problem: Problem, tree: Forest, centre: Solution, terms: Terms) -> None:
        self.problem = problem
        self.tree = tree
        self.centre = centre
        self.terms = terms
        self.dtype = np.float64 if terms.routed else np.float32  # single precision is faster, but would lose the count

        splitter = np.repeat(problem.equipment.splitter_prices[:, None], problem.node_count, axis=1)
        splitter[terms.feeder] += terms.feeder_price
        typical = max(splitter.mean(), problem.fiber_prices.mean() if problem.edge_count else 0, 1e-9)
        self._scale = _STEPS / typical
        self.splitter = self._rounded(splitter)  # by level and node
        if terms.routed:
            self.splitter[terms.feeder] += 1  # its feeder fiber

    def with_edge(self, nodes: Ints, table: Table, changes_2: Ints, changes_3: Ints) -> Table:
        """Add to each node's table the cost of the edge from its parent, whose flows change by the rows and columns."""
        if not self.problem.edge_count:
            return table
        edges = self.tree.edge[nodes]  # -1 at a root, where only the entry without change is read
        first, second, third = (self.centre.flows[:, edges] * self.tree.sign[nodes])[:, :, None, None]
        downwards = [first, second + changes_2[:, None], third + changes_3]  # by level
        if self.terms.routed:
            added = table - np.rint(table / TAG) * TAG
            from_olt = added * self.problem.is_olt[nodes, None, None]
            table = table - from_olt
            downwards[self.terms.feeder] = downwards[self.terms.feeder] + added - from_olt
        return table + self._rounded(self._edge_cost(nodes, edges, downwards))

    def _edge_cost(self, nodes: Ints, edges: Ints, downwards: list[Any]) -> Floats:
        """Fibers and tolls, less the spare fibers, and with any surcharge and overload."""
        problem = self.problem
        terms = self.terms
        counts = [np.abs(flow) for flow in downwards]
        price = problem.fiber_prices[:, edges, None, None]
        tolled = price + terms.tolls[edges, None, None]
        cost = tolled[0] * counts[0] + tolled[1] * counts[1] + tolled[2] * counts[2]

        spare = problem.free.fibers[edges, None, None]
        if spare.any():
            for level in np.argsort(problem.equipment.fiber_costs)[::-1]:  # the dearest take the spare ones
                cost -= price[level] * np.minimum(counts[level], spare)
                spare = np.maximum(spare - counts[level], 0)

        if terms.surcharge is not None and (surcharge := terms.surcharge[:, :, edges, None, None]).any():
            for level, flow in enumerate(downwards):
                runs_forward = flow * self.tree.sign[nodes, None, None] > 0
                cost += np.where(runs_forward, *surcharge[:, level]) * counts[level]

        capacity = problem.capacity[edges, None, None]
        if np.isfinite(capacity).any():
            overload = np.maximum(counts[0] - capacity + counts[1] + counts[2], 0)
            cost += terms.overload_price[edges, None, None] * overload
        return cost

    def _rounded(self, cost: Floats) -> Table:
        return (np.rint(cost * self._scale) * TAG).astype(self.dtype)
