"""The best design that differs from a given one only on a spanning tree, by dynamic programming.

A table belongs to a subtree. Its entry [a, b] is the least cost of the subtree when a more level-2 and b more
level-3 fibers enter it than in the centre design. The changes are confined to a window, so this finds designs
and never bounds. Nodes of equal height are worked together, which keeps the work inside numpy.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ....core.arrays import Floats, Ints
from ....core.graphs.forest import Forest
from ....core.stopping import checkpoint
from ....model.problem import Problem
from ....model.solution import Solution

Table = Any  # an array of shape (nodes, level-2 changes, level-3 changes)

# When feeder fibers are routed on the tree, costs are whole multiples of this, and the rest of an entry counts
# the feeder fibers that its subtree adds. Sums and minima of entries then carry that count along for free.
_TAG = 1024.0
_BARRED = 2.0**50
_BATCH = 2**18  # entries of the largest temporary array: it should stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Terms:
    """What the program minimizes.

    The feeder level (0 or 1) is no part of the state. With `feeder_price` a feeder fiber costs that much at each
    node and the caller routes it afterwards. With `routed`, changes in the feeder level follow the tree, are paid
    for and count against capacity.
    """

    feeder: int
    tolls: Floats  # by edge, for each fiber
    feeder_price: Floats  # by node
    overload_price: Floats  # by edge, for each fiber beyond its capacity
    routed: bool = False
    surcharge: Floats | None = None  # for each fiber, by way (forward, backward), level and edge


def optimize_on_tree(
    problem: Problem, tree: Forest, centre: Solution, terms: Terms, reach: tuple[int, int]
) -> Solution:
    """Change the level-2 and level-3 flows of tree edges by at most `reach`. The centre need not balance."""
    program = _Program(problem, tree, centre, terms, reach)
    program.climb()
    return program.descend()


class _Program:
    def __init__(self, problem: Problem, tree: Forest, centre: Solution, terms: Terms, reach: tuple[int, int]):
        self.problem = problem
        self.tree = tree
        self.centre = centre
        self.terms = terms
        self.reach = (0 if terms.feeder else reach[0], reach[1])
        self.steps = [np.arange(-side, side + 1) for side in self.reach]
        self.dtype = np.float64 if terms.routed else np.float32
        self.spare = centre.spare(problem)[1:]

        splitter = np.repeat(problem.equipment.splitter_prices[:, None], problem.node_count, axis=1)
        splitter[terms.feeder] += terms.feeder_price
        typical = max(splitter.mean(), problem.fiber_prices.mean() if problem.edge_count else 0, 1e-9)
        self.scale = 2**16 / typical
        self.splitter_price = self._quantize(splitter)
        if terms.routed:
            self.splitter_price[terms.feeder] += 1

        # Each node's change in splitters stays near the least that the centre's flows need.
        self.usual = np.zeros((2, problem.node_count), np.int64)
        self.usual[1] = self._change(1, np.arange(problem.node_count), -self.spare[1])
        self.usual[0] = self._change(0, np.arange(problem.node_count), self.usual[1] - self.spare[0])

        height = tree.heights()
        nodes = tree.order[np.argsort(height[tree.order], kind="stable")]
        self.layers = np.split(nodes, np.flatnonzero(np.diff(height[nodes])) + 1)
        children = nodes[tree.parent[nodes] >= 0]
        self.children = children[np.argsort(tree.parent[children], kind="stable")]
        self.child_count = np.bincount(tree.parent[children], minlength=problem.node_count)
        self.first_child = np.cumsum(self.child_count) - self.child_count

        shape = (problem.node_count, len(self.steps[0]), len(self.steps[1]))
        self.subtree = np.empty(shape, self.dtype)  # a node's subtree with the edge above it
        self.siblings = np.empty(shape, self.dtype)  # the same, merged with its earlier siblings
        self.nothing = np.full(shape[1:], _BARRED, self.dtype)
        self.nothing[self.reach] = 0

    def _quantize(self, cost: Floats) -> Table:
        return (np.rint(cost * self.scale) * _TAG).astype(self.dtype)

    def _change(self, level: int, nodes: Ints, lack: Ints) -> Ints:
        """How many more splitters of a level make up for a lack of fibers, as far as the nodes may host them."""
        least = self.problem.fewest[level][nodes] - self.centre.splitters[level][nodes]
        more = np.maximum(-(-lack // self.problem.equipment.splits[level]), least)
        return np.asarray(more * self.problem.hosts[level][nodes])

    def _child(self, nodes: Ints, rank: int | Ints) -> Ints:
        return np.asarray(self.children[self.first_child[nodes] + rank])

    def _merged_children(self, nodes: Ints) -> Table:
        if not self.child_count[nodes[0]]:
            return np.broadcast_to(self.nothing, (len(nodes), *self.nothing.shape))
        return self.siblings[self._child(nodes, self.child_count[nodes] - 1)]

    def climb(self) -> None:
        for layer in self.layers:
            for start in range(0, len(layer), 256):
                checkpoint()
                self._climb(layer[start : start + 256])

    def _climb(self, nodes: Ints) -> None:
        counts = self.child_count[nodes]
        for rank in range(counts.max()):
            child = self._child(nodes[counts > rank], rank)
            if rank:
                earlier = self.siblings[self._child(nodes[counts > rank], rank - 1)]
                self.siblings[child] = _convolve(earlier, self.subtree[child])
            else:
                self.siblings[child] = self.subtree[child]
        table = self._split(1, nodes, self._merged_children(nodes))
        if not self.terms.feeder:
            table = self._split(0, nodes, table.transpose(0, 2, 1)).transpose(0, 2, 1)
        table = self._add_edge(nodes, table)
        least = np.rint(table.min(axis=(1, 2), keepdims=True) / _TAG) * _TAG
        self.subtree[nodes] = np.minimum(table - least, _BARRED)

    def _split(self, level: int, nodes: Ints, table: Table) -> Table:
        """Add the nodes' own splitters of a level. The last axis of `table` is the fibers that they give out.

        It turns from what the children take into what the parent sends. Level-2 splitters also take level-2
        fibers, which widens the middle axis.
        """
        ratio = self.problem.equipment.splits[level]
        side = self.reach[level]
        most = 2 * side // ratio + 1
        takes = level == 1 and not self.terms.feeder
        usual = self.usual[level][nodes]
        spare = self.spare[level][nodes] + ratio * usual - (0 if level else self.usual[1][nodes])
        count, rows, given = table.shape
        # Fibers may go unused, so what counts is the best entry that takes no more than there is.
        at_most = np.full((count, rows, given + 1), _BARRED, self.dtype)
        np.minimum.accumulate(table, axis=2, out=at_most[:, :, 1:])
        on_offer = np.arange(-side - most * ratio, side + most * ratio + 1) + spare[:, None]
        at_most = at_most[np.arange(count)[:, None], :, np.clip(on_offer + given // 2 + 1, 0, given)]

        changes = usual + np.arange(-most, most + 1)[:, None]
        placed = self.centre.splitters[level][nodes] + changes
        allowed = (placed >= self.problem.fewest[level][nodes]) & ((placed == 0) | self.problem.hosts[level][nodes])
        price = np.where(allowed, changes * self.splitter_price[level][nodes], _BARRED).astype(self.dtype)
        result = np.full((count, 2 * side + 1, rows + 2 * most * takes), _BARRED, self.dtype)
        for option in range(2 * most + 1):
            target = result[:, :, option : option + rows] if takes else result
            cost = at_most[:, option * ratio : option * ratio + 2 * side + 1] + price[option][:, None, None]
            np.minimum(target, cost, out=target)
        return result.transpose(0, 2, 1)

    def _add_edge(self, nodes: Ints, table: Table) -> Table:
        problem = self.problem
        terms = self.terms
        if not problem.edge_count:
            return table
        edges = self.tree.edge[nodes]  # -1 at a root, where only the entry without change is read
        flows = (self.centre.flows[:, edges] * self.tree.sign[nodes])[:, :, None, None]
        price = problem.fiber_prices[:, edges, None, None]
        tolled = price + terms.tolls[edges, None, None]
        fibers = [flows[0], flows[1] + self.steps[0][:, None], flows[2] + self.steps[1]]
        if terms.routed:
            added = table - np.rint(table / _TAG) * _TAG
            from_olt = added * problem.is_olt[nodes, None, None]
            table = table - from_olt
            fibers[terms.feeder] = fibers[terms.feeder] + added - from_olt
        first, second, third = counts = [np.abs(count) for count in fibers]
        cost = tolled[0] * first + tolled[1] * second + tolled[2] * third
        if (spare := problem.free.fibers[edges, None, None]).any():
            for level in np.argsort(problem.equipment.fiber_costs)[::-1]:
                cost -= price[level] * np.minimum(counts[level], spare)
                spare = np.maximum(spare - counts[level], 0)
        if terms.surcharge is not None and (surcharge := terms.surcharge[:, :, edges, None, None]).any():
            for level, count in enumerate(fibers):
                forward = count * self.tree.sign[nodes, None, None] > 0
                cost += np.where(forward, *surcharge[:, level]) * counts[level]
        capacity = problem.capacity[edges, None, None]
        if np.isfinite(capacity).any():
            cost += terms.overload_price[edges, None, None] * np.maximum(first - capacity + second + third, 0)
        return table + self._quantize(cost)

    def descend(self) -> Solution:
        problem = self.problem
        tree = self.tree
        terms = self.terms
        change = np.zeros((2, problem.node_count), np.int64)  # of the level-2 and level-3 fibers entering
        bought = np.zeros((2, problem.node_count), np.int64)
        for layer in reversed(self.layers):
            self._descend(layer, change, bought)
        flows = self.centre.flows.copy()
        below = tree.parent >= 0
        flows[1:, tree.edge[below]] += (change * tree.sign)[:, below]
        if terms.routed:
            cut = Forest(tree.order, np.where(problem.is_olt, -1, tree.parent), tree.edge, tree.sign)
            more, from_olt = cut.carry(bought[terms.feeder], problem.edge_count)
            flows[terms.feeder] += more
            if terms.feeder:
                bought[0] = from_olt
        return Solution(self.centre.splitters + bought, flows)

    def _descend(self, nodes: Ints, change: Ints, bought: Ints) -> None:
        """Given what enters each node, find its splitters and what enters each of its children."""
        counts = self.child_count[nodes]
        steps = self.steps if counts[0] else [np.zeros(1, np.int64)] * 2
        cost = self._merged_children(nodes) if counts[0] else np.zeros((len(nodes), 1, 1))
        column = nodes[:, None, None]
        lack = steps[1] - change[1][column] - self.spare[1][column]
        more = [np.zeros(cost.shape, np.int64)] * 2
        for level in range(1, self.terms.feeder - 1, -1):
            extra = self._change(level, column, lack)
            short = extra * self.problem.equipment.splits[level] < lack
            cost = cost + np.where(short, _BARRED, extra * self.splitter_price[level][column])
            more[level] = np.broadcast_to(extra, cost.shape)
            lack = extra + steps[0][:, None] - change[0][column] - self.spare[0][column]
        row, col = _argmin(cost)
        every = np.arange(len(nodes))
        bought[:, nodes] = more[0][every, row, col], more[1][every, row, col]

        for rank in range(counts.max() - 1, -1, -1):
            has = np.flatnonzero(counts > rank)
            child = self._child(nodes[has], rank)
            own = row[has], col[has]
            if rank:
                earlier = _shifted(self.siblings[self._child(nodes[has], rank - 1)])
                facing = earlier[np.arange(len(has)), :, :, row[has], col[has]]
                own = _argmin(self.subtree[child] + facing)
                row[has] -= own[0] - self.reach[0]
                col[has] -= own[1] - self.reach[1]
                np.clip(row, 0, 2 * self.reach[0], out=row)
                np.clip(col, 0, 2 * self.reach[1], out=col)
            change[:, child] = own[0] - self.reach[0], own[1] - self.reach[1]


def _argmin(table: Table) -> tuple[Ints, Ints]:
    row, column = np.divmod(table.reshape(len(table), -1).argmin(axis=1), table.shape[2])
    return row, column


def _padded(table: Table) -> Table:
    count, rows, columns = table.shape
    padded = np.full((count, 2 * rows, 2 * columns - 1), _BARRED, table.dtype)
    padded[:, rows // 2 : rows // 2 + rows, columns // 2 : columns // 2 + columns] = table
    return padded


def _shifted(table: Table) -> Table:
    """A view whose entry [n, i, j, a, b] is the table's entry for change (a, b) less change (i, j)."""
    count, rows, columns = table.shape
    padded = _padded(table)
    node, row, column = padded.strides
    shape = (count, rows, columns, rows, columns)
    return as_strided(padded[:, rows - 1 :, columns - 1 :], shape, (node, -row, -column, row, column))


def _convolve(first: Table, second: Table) -> Table:
    """The min-plus convolution of two stacks of tables, cut back to their window."""
    count, rows, columns = first.shape
    # With the column shifts copied out, a row shift is one contiguous slice of the flattened table.
    padded = _padded(first)
    node, row, column = padded.strides
    result = np.empty((count, rows * columns), first.dtype)
    step = max(1, _BATCH // (rows * columns) ** 2)
    for start in range(0, count, step):
        part = padded[start : start + step, :, columns - 1 :]
        slid = as_strided(part, (len(part), columns, 2 * rows, columns), (node, -column, row, column)).copy()
        one, shift, line, item = slid.strides
        view = as_strided(slid[:, :, rows - 1 :], (len(part), rows, columns, rows * columns), (one, -line, shift, item))
        sums = view + second[start : start + step, :, :, None]
        result[start : start + step] = sums.reshape(len(part), rows * columns, -1).min(axis=1)
    return result.reshape(first.shape)
