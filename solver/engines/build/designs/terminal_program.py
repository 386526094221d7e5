"""The cheapest terminals, drops and cables on a given tree, by dynamic programming.

Each client is *settled* at a node. A *district* is a connected part of the tree with one place, where terminals stand
and serve all clients that are settled in it. The program is exact among the designs that consist of districts. A
drop's own way need not follow the tree, so settling clients at other nodes than their own opens other designs.

The cost of a place repeats with a period, the ports of the largest terminal. So each home pays the rate of a port in
a full terminal, and a district pays the difference where it *closes*, at its highest node. For that it must know its
homes modulo the period. They are all homes below, less those that are *gone*: in closed districts, or left out.

The tree is made of *steps*: its nodes after chains are contracted, with extra ones so that none has more than two
children. From the leaves up, each step v has these costs of all that lies below it, with the way to its parent:

    cabled[v, p, g]  a cable comes to v, v lies in the district of place p, and g homes are gone, modulo the period
    uncabled[v, p]   no cable comes to v, so that all its clients take drops from p, which lies above
    apart[v]         no district crosses the way to v: v's closes here, or all clients below v are left out

A child c offers its parent, for the parent's place p:

    offer[c, p, g] = the least of  cabled[c, p, g]
                                   uncabled[c, p]   if g is 0 and p is not below c
                                   apart[c]         if g is all homes below c and p is not below c

And with own[v, p] for the drops and ports of the clients settled at v, and its children a and b:

    cabled[v, p, g] = own[v, p] + cable[v] + route[v] + the least of offer[a, p, h] + offer[b, p, g - h] over h
    uncabled[v, p]  = own[v, p] + route[v] + uncabled[a, p] + uncabled[b, p],  or inf if v must have a cable
    apart[v]        = the least of the clients' values, and of cabled[v, p, g] + closing[p, homes - g]
                      for each p at or below v

A *row* is a pair of a step and a place. The tables are by row, and all steps of one height are worked out together.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.stopping import checkpoint
from .steps import NO_PLACE, Rows, Steps

_LARGEST_CUBE = 100_000  # sums that are made in one array when two children are joined


@dataclass(frozen=True, eq=False)
class StepCosts:
    own: Floats  # by row
    closing: Floats  # shape (homes modulo the period, rows)
    cable: Floats  # by step, for the way to its parent
    route: Floats  # likewise
    homes: Ints  # by step: those settled at it and below it
    has_clients: Bools  # by step: whether anything at it or below it needs a fiber
    value: Floats  # by step: what it costs to leave out all at it and below it; 0 if there is nobody
    cable_bar: Floats  # by step: inf if it needs a cable whenever it is served, and else 0


class TerminalProgram:
    """Each table has two extra entries: index -1 costs inf, for the impossible, and -2 costs 0, for nobody."""

    def __init__(self, steps: Steps, rows: Rows, costs: StepCosts) -> None:
        self.steps = steps
        self.rows = rows
        self.costs = costs
        self.period = len(costs.closing)
        count = len(rows.step)
        self.cabled = np.empty((self.period, count + 1))
        self.cabled[:, -1] = np.inf
        self.uncabled = np.append(np.empty(count), [0.0, np.inf])
        self.apart = np.append(np.empty(len(steps)), [0.0, np.inf])
        self.closed = np.empty(count)  # by row: the cost if the district closes here
        self.offers = np.empty((2, self.period, count))  # it is filled for the steps with two children

        # By child and row of the parent: where to look up each of the three parts of the offer.
        child = steps.children[:, rows.step]
        place_is_below = rows.side == np.arange(2)[:, None]
        has_nobody = np.append(~costs.has_clients, True)[child]
        self.uncabled_at = np.where(place_is_below, -1, np.where(has_nobody, -2, rows.in_child))
        self.apart_at = np.where(place_is_below, -1, np.where(child < 0, -2, child))
        self.all_gone = np.append(costs.homes % self.period, 0)[child]

        gone = np.arange(self.period)[:, None]
        self.difference = (gone - gone.T) % self.period
        in_district = self.difference[costs.homes[rows.step] % self.period].T
        self.closing = np.where(rows.is_inside, np.take_along_axis(costs.closing, in_district, axis=0), np.inf)
        self.own_cabled = costs.own + (costs.cable + costs.route)[rows.step]
        self.own_uncabled = costs.own + (costs.cable_bar + costs.route)[rows.step]

    def solve(self) -> tuple[Ints, Ints]:
        """By step: the place of its district or NO_PLACE, and 1 if its clients are left out."""
        forks_before = np.append(0, (self.steps.children[1] >= 0).cumsum()).tolist()
        for first, end in pairwise(self.steps.height_start.tolist()):
            checkpoint()
            self._work_out(first, end, forks=forks_before[end] - forks_before[first])
        return self._trace_back()

    def _work_out(self, first: int, end: int, forks: int) -> None:
        """Fill the tables for the steps of one height. So many of them, the first, have two children."""
        start = self.rows.start
        rows = slice(start[first], start[end])
        cabled, uncabled = self._offer(0, rows)
        if forks:
            forked = slice(start[first], start[first + forks])
            width = forked.stop - forked.start
            second, second_uncabled = self._offer(1, forked)
            self.offers[0, :, forked] = cabled[:, :width]
            self.offers[1, :, forked] = second
            cabled[:, :width] = self._joined(cabled[:, :width], second)
            uncabled[:width] += second_uncabled
        cabled += self.own_cabled[rows]
        self.cabled[:, rows] = cabled
        self.uncabled[rows] = uncabled + self.own_uncabled[rows]

        self.closed[rows] = (cabled + self.closing[:, rows]).min(axis=0)
        closed = np.minimum.reduceat(self.closed[rows], start[first:end] - rows.start)
        self.apart[first:end] = np.minimum(closed, self.costs.value[first:end])

    def _offer(self, side: int, rows: slice) -> tuple[Floats, Floats]:
        """Of one child of each row's step: its offer by homes gone, and its cost without a cable."""
        offer = self.cabled.take(self.rows.in_child[side, rows], axis=1)
        uncabled = self.uncabled[self.uncabled_at[side, rows]]
        np.minimum(offer[0], uncabled, out=offer[0])
        all_gone = (self.all_gone[side, rows], np.arange(len(uncabled)))
        offer[all_gone] = np.minimum(offer[all_gone], self.apart[self.apart_at[side, rows]])
        return offer, uncabled

    def _joined(self, first: Floats, second: Floats) -> Floats:
        """joined[g] = the least of first[h] + second[g - h] over h."""
        if self.period * first.size <= _LARGEST_CUBE:
            return np.asarray((second[self.difference] + first).min(axis=1))
        twice = np.vstack([second, second])
        joined = first[0] + second
        for gone in range(1, self.period):
            np.minimum(joined, first[gone] + twice[self.period - gone : 2 * self.period - gone], out=joined)
        return joined

    def _trace_back(self) -> tuple[Ints, Ints]:
        """From the roots down, find the choice behind each cost."""
        count = len(self.steps)
        children = self.steps.children.T.tolist()
        place = [NO_PLACE] * count
        left_out = [0] * count
        # By step: its row and its homes gone, or None if no cable comes to it.
        state: list[tuple[int, int] | None] = [None] * count
        for root in np.flatnonzero(self.steps.parent < 0).tolist():
            state[root] = self._closing_state(root)
        for step in range(count - 1, -1, -1):
            if (known := state[step]) is None:
                for child in children[step]:
                    if child >= 0:
                        place[child] = place[step]
                        left_out[child] = left_out[step]
                continue
            row, gone = known
            place[step] = self.rows.place.item(row)
            for side, share in enumerate(self._shares(row, gone, children[step])):
                child = children[step][side]
                place[child] = place[step]
                state[child], left_out[child] = self._choice(child, side, row, share)
        return np.array(place, np.int64), np.array(left_out, np.int64)

    def _shares(self, row: int, gone: int, children: list[int]) -> tuple[int, ...]:
        """The homes that are gone below each child."""
        if children[1] < 0:
            return (gone,) if children[0] >= 0 else ()
        first = int((self.offers[0, :, row] + self.offers[1, :, row][self.difference[gone]]).argmin())
        return first, (gone - first) % self.period

    def _choice(self, child: int, side: int, row: int, gone: int) -> tuple[tuple[int, int] | None, int]:
        """The part of its offer that a child took: its state, and 1 if all its clients are left out."""
        own_row = self.rows.in_child.item(side, row)
        cabled = self.cabled.item(gone, own_row)
        uncabled = np.inf if gone else self.uncabled.item(self.uncabled_at.item(side, row))
        apart = self.apart.item(self.apart_at.item(side, row)) if gone == self.all_gone.item(side, row) else np.inf
        if uncabled <= cabled and uncabled <= apart:
            return None, 0
        if cabled < apart:
            return (own_row, gone), 0
        if apart == self.costs.value.item(child):
            return None, 1
        return self._closing_state(child), 0

    def _closing_state(self, step: int) -> tuple[int, int]:
        first = self.rows.start.item(step)
        row = first + int(self.closed[first : self.rows.start.item(step + 1)].argmin())
        return row, int((self.cabled[:, row] + self.closing[:, row]).argmin())
