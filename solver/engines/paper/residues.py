"""The problem seen modulo the total split, where splitters drop out and only residues of flows remain.

Measured against feasible prices, a design costs their bound plus terms that are never negative: a *reduced cost* for
each fiber, and a price for each unused output. Let r = f3 + m2·f2 on each edge. Adding m2 times equation (2) to
equation (3) cancels z2, and z1 comes with the factor m1·m2. So whatever the splitters, at every node

    r arriving − (u3 + m2·u2) ≡ demand   mod m1·m2.

Each edge and each node thus has a *table* of its least cost for each residue. Trees that hang off the network's loops
are folded into their roots exactly. What remains is the *core*.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...model.problem import Equipment, Problem
from .convolution import Tables, convolve
from .prices import Prices

_LARGEST_MODULUS = 256  # the time for a table grows with its square


@dataclass(frozen=True, eq=False)
class Costs:
    base: float  # what every design pays
    own: Tables  # by core node, for the residue that its demand and its hanging trees bring to it
    edges: Tables  # by core edge, for the residue that runs from tail to head


@dataclass(frozen=True, eq=False)
class FiberTerms:
    """What a level-2 or level-3 fiber costs in an edge."""

    prices: Prices
    room: Floats  # by edge, for these two levels
    overload_price: Floats  # by edge, for each fiber beyond that room
    surcharge: Any = 0  # for each fiber, by way, level and edge


class _Leaves(NamedTuple):
    """Some that can be folded at once, since no two have the same parent."""

    nodes: Ints
    edges: Ints
    parents: Ints


class Residues:
    def __init__(self, prices: Prices) -> None:
        problem = prices.problem
        self.problem = problem
        self.modulus = _modulus(problem.equipment)
        self.negated = -np.arange(self.modulus) % self.modulus  # table[:, negated] is the table for the other way
        self.leaves, self.core = _peel(problem)
        # The core's nodes from the OLTs outwards, which is the order in which messages carry farthest.
        order = prices.forests[0].order
        self.nodes = order[np.isin(order, [problem.tail[self.core], problem.head[self.core]])]

    def costs(self, terms: FiberTerms) -> Costs:
        edges = self._edge_tables(terms)
        absorbed = self._node_tables(terms.prices)
        self._fold_leaves(edges, absorbed)

        # Of a piece without loops one node is left, at which nothing arrives.
        is_alone = np.ones(self.problem.node_count, bool)
        is_alone[self.nodes] = False
        for leaves in self.leaves:
            is_alone[leaves.nodes] = False
        own = absorbed[self.nodes][:, self.negated]
        least = own.min(axis=1, keepdims=True)
        base = terms.prices.bound + float(absorbed[is_alone, 0].sum() + least.sum())
        return Costs(base, own - least, edges[self.core])

    def flows(self, terms: FiberTerms, residues: Ints) -> Ints:
        """The cheapest level-2 and level-3 flows with given residues, by edge."""
        flows = np.zeros((3, len(residues)), np.int64)
        least = np.full(len(residues), np.inf)
        for second, third, cost in self._options(terms, residues[:, None]):
            is_better = cost[:, 0] < least
            least[is_better] = cost[is_better, 0]
            flows[1, is_better] = second
            flows[2, is_better] = third[is_better, 0]
        return flows

    def of_flows(self, flows: Ints) -> Ints:
        """By edge."""
        return np.asarray((flows[2] + self.problem.equipment.split_2 * flows[1]) % self.modulus)

    def high_price(self, prices: Prices) -> Floats:
        """By edge, for a fiber that does not fit: about the most that a table can hold.

        An infinite one would spoil the messages, and too low a cost still gives a true bound.
        """
        return np.full(self.problem.edge_count, self.modulus * prices.node[2].max())

    def _edge_tables(self, terms: FiberTerms) -> Tables:
        """edges[e, r] = the least reduced cost of f2 and f3 from tail to head with f3 + m2·f2 ≡ r."""
        edges = np.full((self.problem.edge_count, self.modulus), np.inf)
        for _, _, cost in self._options(terms, np.arange(self.modulus)):
            np.minimum(edges, cost, out=edges)
        return edges

    def _node_tables(self, prices: Prices) -> Tables:
        """absorbed[i, r] = the least price of u2 and u3 with u3 + m2·u2 ≡ r − demand, where r arrives."""
        split_2 = self.problem.equipment.split_2
        excess = (np.arange(self.modulus) - self.problem.net_demand[:, None]) % self.modulus
        unused_2, unused_3 = np.divmod(excess, split_2)
        # An unused level-2 fiber has the same residue as m2 unused level-3 fibers.
        price_2 = np.minimum(prices.node[1], split_2 * prices.node[2])
        return unused_2 * price_2[:, None] + unused_3 * prices.node[2][:, None]

    def _fold_leaves(self, edges: Tables, absorbed: Tables) -> None:
        """absorbed[parent, r] becomes the least over s of absorbed[parent, r − s] + edge[s] + absorbed[leaf, s]."""
        for leaves in self.leaves:
            table = edges[leaves.edges]
            runs_to_leaf = self.problem.head[leaves.edges] == leaves.nodes
            to_leaf = np.where(runs_to_leaf[:, None], table, table[:, self.negated])
            absorbed[leaves.parents] = convolve(absorbed[leaves.parents], to_leaf + absorbed[leaves.nodes])

    def _options(self, terms: FiberTerms, residues: Ints) -> Iterator[tuple[int, Ints, Tables]]:
        """Each f2 and f3 that may be the cheapest with these residues, and their cost.

        No cost falls with more fibers. So f2 stays within one period either way, and for each f2 only the smallest f3
        forward and the smallest backward matter.
        """
        prices = terms.prices
        split_2 = self.problem.equipment.split_2
        rise = prices.node[:, self.problem.head] - prices.node[:, self.problem.tail]
        reduced = np.maximum([prices.edge - rise, prices.edge + rise], 0) + terms.surcharge  # by way, level and edge
        (forward_2, forward_3), (backward_2, backward_3) = reduced[:, 1:, :, None]
        limits = self._limits(terms)
        period = self.modulus // split_2
        for second in range(1 - period, period):
            second_cost = abs(second) * (forward_2 if second > 0 else backward_2)
            forward = (residues - split_2 * second) % self.modulus
            for third, price in ((forward, forward_3), (forward - self.modulus, backward_3)):
                cost = np.abs(third) * price
                cost += second_cost
                for limit, extra_price in limits:
                    cost += extra_price[:, None] * np.maximum(np.abs(third) + abs(second) - limit[:, None], 0)
                yield second, third, cost

    def _limits(self, terms: FiberTerms) -> list[tuple[Any, Floats]]:
        """By edge: each number of fibers beyond which they cost more, and how much more."""
        problem = self.problem
        limits: list[tuple[Any, Floats]] = []
        if np.isfinite(terms.room).any():
            limits.append((terms.room, terms.overload_price))
        if problem.free.fibers.any():
            # All fibers were priced as spare ones. Those beyond the spare ones cost at least this much more.
            unpriced = (problem.fiber_prices + terms.prices.tolls - terms.prices.edge)[1:].min(axis=0)
            limits.append((problem.free.fibers, unpriced))
        return limits


def _modulus(equipment: Equipment) -> int:
    """m1·m2. Any divisor of it gives true congruences, so large splits take one whose tables are affordable."""
    split_1, split_2 = equipment.splits
    parts = [part for part in range(2, split_1 + 1) if split_1 % part == 0 and part * split_2 <= _LARGEST_MODULUS]
    return split_2 * max(parts, default=1)


def _peel(problem: Problem) -> tuple[list[_Leaves], Ints]:
    """Takes leaves off until none is left. Returns them in that order, and the edges that remain."""
    edges: Ints = np.arange(problem.edge_count)
    batches: list[_Leaves] = []
    while True:
        tail = problem.tail[edges]
        head = problem.head[edges]
        degree = np.bincount(np.concatenate([tail, head]), minlength=problem.node_count)
        leaf, parent = np.where(degree[head] == 1, [head, tail], [tail, head])
        hanging = np.flatnonzero(degree[leaf] == 1)
        if not len(hanging):
            return batches, edges
        first_of_each_parent = np.unique(parent[hanging], return_index=True)[1]
        hanging = hanging[first_of_each_parent]
        batches.append(_Leaves(leaf[hanging], edges[hanging], parent[hanging]))
        edges = np.delete(edges, hanging)
