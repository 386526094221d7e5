"""The problem seen modulo the total split, where splitters drop out and only residues of flows remain.

Measured against feasible prices, a design costs their bound plus terms that are never negative: one for each
fiber and one for each unused port. Let r = f3 + m2·f2 on each edge. Whatever the splitters, at every node

    r arriving − (u3 + m2·u2) ≡ demand   mod m1·m2.

So each edge and each node has a table of costs by residue. Hanging trees are folded into their roots exactly.
What remains is the core.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...model.problem import Problem
from .prices import Prices

Tables = Any  # shape (count, modulus)

_LARGEST_MODULUS = 256
_BATCH = 2**19  # bytes of the largest temporary array: it should stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Costs:
    base: float  # what every design pays
    own: Tables  # by core node, for the residue that its demand and its hanging trees bring to it
    edges: Tables  # by core edge, for the residue that runs from tail to head


class Residues:
    def __init__(self, prices: Prices) -> None:
        self.problem = problem = prices.problem
        split_1, split_2 = problem.equipment.splits
        # Any divisor of the total split gives true congruences, so large splits use one with affordable tables.
        parts = [part for part in range(2, split_1 + 1) if split_1 % part == 0 and part * split_2 <= _LARGEST_MODULUS]
        self.modulus = split_2 * max(parts, default=1)
        self.negated = -np.arange(self.modulus) % self.modulus
        self.peeled, self.core = _peel(problem)
        order = prices.forests[0].order
        self.nodes = order[np.isin(order, [problem.tail[self.core], problem.head[self.core]])]

    def costs(self, prices: Prices, room: Floats, overload_price: Floats, surcharge: Any = 0) -> Costs:
        """The tables for given prices, where level-2 and level-3 fibers beyond `room` pay extra.

        A surcharge is for each fiber, by way, level and edge.
        """
        problem = self.problem
        edges = np.full((problem.edge_count, self.modulus), np.inf)
        for _, _, cost in self._options(prices, room, overload_price, surcharge, np.arange(self.modulus)):
            np.minimum(edges, cost, out=edges)
        unused_2, unused_3 = np.divmod(
            (np.arange(self.modulus) - problem.net_demand[:, None]) % self.modulus, problem.equipment.split_2
        )
        whole_port = np.minimum(prices.node[1], problem.equipment.split_2 * prices.node[2])
        absorbed = unused_2 * whole_port[:, None] + unused_3 * prices.node[2][:, None]

        alone = np.ones(problem.node_count, bool)
        for leaves, through, parents in self.peeled:
            table = edges[through]
            inward = np.where((problem.head[through] == leaves)[:, None], table, table[:, self.negated])
            absorbed[parents] = convolve(absorbed[parents], inward + absorbed[leaves])
            alone[leaves] = False
        alone[self.nodes] = False
        own = absorbed[self.nodes][:, self.negated]
        least = own.min(axis=1, keepdims=True)
        return Costs(prices.bound + float(absorbed[alone, 0].sum() + least.sum()), own - least, edges[self.core])

    def flows(self, prices: Prices, room: Floats, overload_price: Floats, surcharge: Floats, residues: Ints) -> Ints:
        """The cheapest level-2 and level-3 flows with given residues, by edge."""
        flows = np.zeros((3, len(residues)), np.int64)
        least = np.full(len(residues), np.inf)
        for second, third, cost in self._options(prices, room, overload_price, surcharge, residues[:, None]):
            better = cost[:, 0] < least
            least[better] = cost[better, 0]
            flows[1, better] = second
            flows[2, better] = third[better, 0]
        return flows

    def _options(
        self, prices: Prices, room: Floats, overload_price: Floats, surcharge: Any, residues: Ints
    ) -> Iterator[tuple[int, Ints, Tables]]:
        """Each pair of flows that may be the cheapest with these residues, and its reduced cost."""
        problem = self.problem
        split_2 = self.problem.equipment.split_2
        rise = prices.node[:, problem.head] - prices.node[:, problem.tail]
        forward, backward = (np.maximum([prices.edge - rise, prices.edge + rise], 0) + surcharge)[:, 1:, :, None]
        # Beyond the spare fibers, each costs at least this much more than it was priced at.
        unpriced = (problem.fiber_prices + prices.tolls - prices.edge)[1:].min(axis=0)
        limits: list[tuple[Any, Floats]] = [(room, overload_price)] * bool(np.isfinite(room).any())
        limits += [(problem.free.fibers, unpriced)] * bool(problem.free.fibers.any())
        for second in range(1 - self.modulus // split_2, self.modulus // split_2):
            third = (residues - split_2 * second) % self.modulus
            for flow, price in ((third, forward[1]), (third - self.modulus, backward[1])):
                cost = np.abs(flow) * price
                cost += abs(second) * (forward if second > 0 else backward)[0]
                for limit, extra in limits:
                    cost += extra[:, None] * np.maximum(np.abs(flow) + abs(second) - limit[:, None], 0)
                yield second, flow, cost


def convolve(first: Tables, second: Tables) -> Tables:
    """The cyclic min-plus convolution of two stacks of tables."""
    count, modulus = first.shape
    twice = np.empty((count, 2 * modulus), first.dtype)
    item = first.itemsize
    twice[:, :modulus] = twice[:, modulus:] = first
    result = np.empty((count, modulus), first.dtype)
    step = max(1, _BATCH // (item * modulus**2))
    sums = np.empty((modulus, min(step, count), modulus), first.dtype)  # by shift, table and residue
    for start in range(0, count, step):
        part = slice(start, start + step)
        shape = (modulus, min(step, count - start), modulus)
        strides = (-item, 2 * modulus * item, item)
        shifted: Tables = np.ndarray(shape, first.dtype, twice[part], modulus * item, strides)
        np.add(shifted, second[part].T[:, :, None], out=sums[:, : shape[1]]).min(axis=0, out=result[part])
    return result


def convolve_roughly(first: Tables, second: Tables) -> Tables:
    """The same but for a constant in each table, to 14 bits. That takes half the time."""
    both = np.array([first, second])
    both -= both.min(axis=2, keepdims=True)
    # No entry of the result exceeds the smaller of the two ranges, so greater entries may be cut down to that.
    most = both.max(axis=2, keepdims=True).min(axis=0) + np.float32(1e-30)
    steps = (np.minimum(both, most, out=both) * (16_000 / most) + 0.5).astype(np.int16)
    return convolve(*steps) * (most / 16_000)


def _peel(problem: Problem) -> tuple[list[tuple[Ints, Ints, Ints]], Ints]:
    """Batches of (leaves, their edges, their parents) with no parent twice, and the edges that remain."""
    edges: Ints = np.arange(problem.edge_count)
    batches: list[tuple[Ints, Ints, Ints]] = []
    while True:
        tail = problem.tail[edges]
        head = problem.head[edges]
        degree = np.bincount(np.concatenate([tail, head]), minlength=problem.node_count)
        leaf, parent = np.where(degree[head] == 1, [head, tail], [tail, head])
        hanging = np.flatnonzero(degree[leaf] == 1)
        if not len(hanging):
            return batches, edges
        hanging = hanging[np.unique(parent[hanging], return_index=True)[1]]
        batches.append((leaf[hanging], edges[hanging], parent[hanging]))
        edges = np.delete(edges, hanging)
