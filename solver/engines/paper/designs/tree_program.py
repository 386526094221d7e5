"""The best design that differs from a given one, the *centre*, only on a spanning tree. It is a dynamic program.

Each node v has a table. Its entry [a, b] is the least cost of v's subtree and the edge above it, when a more level-2
and b more level-3 fibers come down that edge than in the centre:

    children(v)[a, b] = the least sum of its children's entries whose changes add up to (a, b)
    subtree(v)[a, b]  = edge(v, a, b) + the least of children(v)[a', b'] + C1·z1 + C2·z2
                        with  b' <= b + m2·z2 + spare3(v)  and  a' + z2 <= a + m1·z1 + spare2(v)

Here z1 and z2 are the changes in v's splitters, C1 and C2 their prices, and m1 and m2 their ratios. The spares are the
centre's unused fibers at v, which may be negative. The two inequalities are equations (3) and (2) of `formulation.py`.
The program climbs from the leaves to fill the tables, and descends from the roots to read off the changes.

The *feeder* level is the one that starts at the OLTs, and is no part of the state. Costs are whole multiples of `TAG`,
and the remainder of an entry counts the feeder fibers that its subtree adds.

The changes are confined to a window, so this finds designs and never bounds. Nodes of equal height are worked
together, which keeps the work inside numpy. In arrays, the splitters of levels 1 and 2 have the indexes 0 and 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.arrays import Ints
from ....core.graphs.forest import Forest
from ....core.stopping import checkpoint
from ....model.problem import Problem
from ....model.solution import Solution
from .tree_terms import TAG, Terms, TreePrices
from .window_tables import BARRED, Table, argmin, convolve, remainders

_NODES_AT_ONCE = 256  # so that the temporary arrays stay small


class Window(NamedTuple):
    """By how many fibers the flow of each level may change in an edge, up or down."""

    level_2: int
    level_3: int

    @property
    def entries(self) -> int:
        return (2 * self.level_2 + 1) * (2 * self.level_3 + 1)


def optimize_on_tree(problem: Problem, tree: Forest, centre: Solution, terms: Terms, window: Window) -> Solution:
    """The centre need not balance."""
    program = _Program(problem, tree, centre, terms, window)
    program.climb()
    return program.descend()


class _Family:
    """The tree's nodes by height, and each node's children in a fixed order."""

    def __init__(self, tree: Forest) -> None:
        height = tree.heights()
        nodes = tree.order[np.argsort(height[tree.order], kind="stable")]
        self.layers = np.split(nodes, np.flatnonzero(np.diff(height[nodes])) + 1)  # the leaves first
        children = nodes[tree.parent[nodes] >= 0]
        self.child_count = np.bincount(tree.parent[children], minlength=len(tree.parent))
        self._children = children[np.argsort(tree.parent[children], kind="stable")]
        self._first_child = np.cumsum(self.child_count) - self.child_count

    def child(self, nodes: Ints, rank: int | Ints) -> Ints:
        return np.asarray(self._children[self._first_child[nodes] + rank])

    def are_leaves(self, layer: Ints) -> bool:
        """In a layer, all are or none."""
        return not self.child_count[layer[0]]


class _Program:
    def __init__(self, problem: Problem, tree: Forest, centre: Solution, terms: Terms, window: Window) -> None:
        self.problem = problem
        self.tree = tree
        self.centre = centre
        self.terms = terms
        self.prices = TreePrices(problem, tree, centre, terms)
        self.family = _Family(tree)
        self.two_stages = not terms.feeder  # with one, level 2 is the feeder level, and a table has one row
        self.window = window if self.two_stages else Window(0, window.level_3)
        self.changes = [np.arange(-side, side + 1) for side in self.window]  # those of the rows, and of the columns
        self.spare = centre.spare(problem)[1:]  # by the level of the splitters that give them out

        # Each node's change in splitters stays near that which the centre's flows need as they are.
        nodes = np.arange(problem.node_count)
        self.usual = np.zeros((2, problem.node_count), np.int64)
        self.usual[1] = self._more_splitters(1, nodes, -self.spare[1])
        self.usual[0] = self._more_splitters(0, nodes, self.usual[1] - self.spare[0])

        shape = (problem.node_count, len(self.changes[0]), len(self.changes[1]))
        self.subtree = np.empty(shape, self.prices.dtype)
        self.siblings = np.empty(shape, self.prices.dtype)  # a node's subtree, combined with its earlier siblings'
        self.no_children = np.full(shape[1:], BARRED, self.prices.dtype)
        self.no_children[self.window] = 0

    def _more_splitters(self, level: int, nodes: Ints, lack: Ints) -> Ints:
        """How many make up for a lack of fibers, as far as the nodes may host them. Pinned ones stay."""
        least = self.problem.fewest[level][nodes] - self.centre.splitters[level][nodes]
        more = np.maximum(-(-lack // self.problem.equipment.splits[level]), least)
        return np.asarray(more * self.problem.hosts[level][nodes])

    def _children(self, nodes: Ints) -> Table:
        """children(v) for nodes of one layer."""
        if self.family.are_leaves(nodes):
            return np.broadcast_to(self.no_children, (len(nodes), *self.no_children.shape))
        return self.siblings[self.family.child(nodes, self.family.child_count[nodes] - 1)]

    # Climbing

    def climb(self) -> None:
        for layer in self.family.layers:
            for start in range(0, len(layer), _NODES_AT_ONCE):
                checkpoint()
                self._fill(layer[start : start + _NODES_AT_ONCE])

    def _fill(self, nodes: Ints) -> None:
        self._combine_children(nodes)
        table = self._with_splitters(1, nodes, self._children(nodes))
        if self.two_stages:
            table = self._with_splitters(0, nodes, table.transpose(0, 2, 1)).transpose(0, 2, 1)
        table = self.prices.with_edge(nodes, table, *self.changes)
        # Only differences within a table matter, and small numbers keep their precision.
        least = np.rint(table.min(axis=(1, 2), keepdims=True) / TAG) * TAG
        self.subtree[nodes] = np.minimum(table - least, BARRED)

    def _combine_children(self, nodes: Ints) -> None:
        counts = self.family.child_count[nodes]
        for rank in range(counts.max()):
            parents = nodes[counts > rank]
            child = self.family.child(parents, rank)
            if rank:
                earlier = self.siblings[self.family.child(parents, rank - 1)]
                self.siblings[child] = convolve(earlier, self.subtree[child])
            else:
                self.siblings[child] = self.subtree[child]

    def _with_splitters(self, level: int, nodes: Ints, table: Table) -> Table:
        """One inequality of the recurrence: add the nodes' own splitters of a level.

        The last axis of `table` is the change in the fibers that these give out. It turns from what the children take
        into what the parent sends. Level-2 splitters take level-2 fibers themselves, so with two stages each further
        one moves an entry by a row. That widens the table, and the step for level 1 narrows it again.
        """
        ratio = self.problem.equipment.splits[level]
        side = self.window[level]
        most = 2 * side // ratio + 1  # splitters more or fewer than usual: enough to span the window
        moves_rows = level == 1 and self.two_stages
        cost_by_offer = self._cost_by_offer(level, nodes, table, side + most * ratio)
        price = self._splitter_costs(level, nodes, most)

        count, rows, _ = table.shape
        width = 2 * side + 1
        result = np.full((count, width, rows + 2 * most if moves_rows else rows), BARRED, self.prices.dtype)
        for option in range(2 * most + 1):
            cost = cost_by_offer[:, option * ratio : option * ratio + width] + price[option][:, None, None]
            target = result[:, :, option : option + rows] if moves_rows else result
            np.minimum(target, cost, out=target)
        return result.transpose(0, 2, 1)

    def _cost_by_offer(self, level: int, nodes: Ints, table: Table, widest: int) -> Table:
        """[n, offer, row]: the least entry that takes no more fibers than there are, since fibers may go unused.

        The offer runs from −widest to widest. It counts the fibers beyond those that the usual splitters leave.
        """
        count, rows, taken = table.shape
        at_most = np.full((count, rows, taken + 1), BARRED, self.prices.dtype)  # the first is for too few
        np.minimum.accumulate(table, axis=2, out=at_most[:, :, 1:])
        left = self.spare[level][nodes] + self.problem.equipment.splits[level] * self.usual[level][nodes]
        if level == 0:
            left = left - self.usual[1][nodes]
        available = np.arange(-widest, widest + 1) + left[:, None]
        # The column `taken // 2` of the table is no change, and `at_most` has its barred column before the others.
        return at_most[np.arange(count)[:, None], :, np.clip(available + taken // 2 + 1, 0, taken)]

    def _splitter_costs(self, level: int, nodes: Ints, most: int) -> Table:
        """[option, n], where the options are from `most` fewer than usual to `most` more."""
        more = self.usual[level][nodes] + np.arange(-most, most + 1)[:, None]
        placed = self.centre.splitters[level][nodes] + more
        is_allowed = (placed >= self.problem.fewest[level][nodes]) & ((placed == 0) | self.problem.hosts[level][nodes])
        return np.where(is_allowed, more * self.prices.splitter[level][nodes], BARRED).astype(self.prices.dtype)

    # Descending

    def descend(self) -> Solution:
        tree = self.tree
        entering = np.zeros((2, self.problem.node_count), np.int64)  # the changes (a, b) above each node
        more_splitters = np.zeros((2, self.problem.node_count), np.int64)
        for layer in reversed(self.family.layers):
            more_splitters[:, layer], row, column = self._best_choice(layer, entering)
            self._share_among_children(layer, row, column, entering)

        flows = self.centre.flows.copy()
        below = tree.parent >= 0
        flows[1:, tree.edge[below]] += (entering * tree.sign)[:, below]
        if self.terms.routed:
            self._route_feeders(flows, more_splitters)
        return Solution(self.centre.splitters + more_splitters, flows)

    def _best_choice(self, nodes: Ints, entering: Ints) -> tuple[Ints, Ints, Ints]:
        """Given what enters each node: its further splitters, and the row and column of what its children take."""
        if self.family.are_leaves(nodes):
            taken_2 = np.zeros(1, np.int64)
            taken_3 = np.zeros(1, np.int64)
            cost = np.zeros((len(nodes), 1, 1))
        else:
            taken_2, taken_3 = self.changes
            cost = self._children(nodes)

        each = nodes[:, None, None]
        more = np.zeros((2, *cost.shape), np.int64)
        lack = taken_3 - entering[1][each] - self.spare[1][each]
        for level in (1, 0) if self.two_stages else (1,):
            further = self._more_splitters(level, each, lack)
            falls_short = further * self.problem.equipment.splits[level] < lack
            cost = cost + np.where(falls_short, BARRED, further * self.prices.splitter[level][each])
            more[level] = further
            lack = further + taken_2[:, None] - entering[0][each] - self.spare[0][each]
        row, column = argmin(cost)
        return more[:, np.arange(len(nodes)), row, column], row, column

    def _share_among_children(self, nodes: Ints, row: Ints, column: Ints, entering: Ints) -> None:
        """Undo `_combine_children`, from the last child to the first. `row` and `column` are what is left to share."""
        middle_row, middle_column = self.window
        counts = self.family.child_count[nodes]
        for rank in reversed(range(counts.max())):
            has = np.flatnonzero(counts > rank)
            child = self.family.child(nodes[has], rank)
            own_row = row[has]
            own_column = column[has]
            if rank:
                earlier = self.siblings[self.family.child(nodes[has], rank - 1)]
                own_row, own_column = argmin(self.subtree[child] + remainders(earlier, row[has], column[has]))
                # Where all is barred, the rest may lie outside the window. The design is then faulty, and is dropped.
                row[has] = np.clip(row[has] - own_row + middle_row, 0, 2 * middle_row)
                column[has] = np.clip(column[has] - own_column + middle_column, 0, 2 * middle_column)
            entering[0, child] = own_row - middle_row
            entering[1, child] = own_column - middle_column

    def _route_feeders(self, flows: Ints, more_splitters: Ints) -> None:
        """The further feeder fibers run down the tree, from the nearest OLT above."""
        tree = self.tree
        feeder = self.terms.feeder
        from_olts = Forest(tree.order, np.where(self.problem.is_olt, -1, tree.parent), tree.edge, tree.sign)
        more_fibers, more_ports = from_olts.carry(more_splitters[feeder], self.problem.edge_count)
        flows[feeder] += more_fibers
        if not self.two_stages:
            more_splitters[0] = more_ports
