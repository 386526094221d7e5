"""The cheapest design on a given tree, with terminals, drops, boxes and all fibers chosen together.

The other programs choose one thing at a time, at estimated prices for the rest. That fails where drops and the fibers
of all levels vie for a few places in each duct. This one sees them all, which only a small network can afford.
From the leaves up, each node v gets a table (see `joint_table`) for its subtree and the edge above it:

    gathered(v) = the tables of v's children, joined with those of v's clients and of the terminals that v may get
    boxed(v)    = gathered(v) with each sensible number of splitters at v, and their hubs or cabinets
    table(v)    = boxed(v) with the edge's cost, for the entries that fit the edge. What v can give, it may also keep

It finds designs and never bounds: the drops that come down an edge all end at one place, a long table is cut short,
and it knows neither the reach nor the forks of the cables. Tables are kept, so a similar tree takes few new ones.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Ints
from ....core.stopping import checkpoint
from .joint_drops import Drops, Priced, Rule, gone_up, meet
from .joint_prices import JointPrices
from .joint_table import DEAREST, DropList, Pairing, Table, best_rows, costs, fibers
from .layout import Layout

_LONGEST_TABLE = 100  # entries. The time of a join grows with their square
_KEPT_TABLES = 4000  # some tens of megabytes at most

# Nominal seconds.
_TABLE_WORK = 2e-4
_DROP_PAIR_WORK = 8e-6
_ENTRY_PAIR_WORK = 1e-7


class _Node(NamedTuple):
    """All that a node's table depends on."""

    node: int
    edge: int  # above it, or -1
    held_drops: int  # in that edge
    held_fibers: tuple[int, ...]  # by level: those that leave it by edges off the tree
    clients: tuple[tuple[int, float], ...]  # whose drops enter the tree here, with the metres that they have gone
    children: tuple[_Subtree, ...]


@dataclass(frozen=True, eq=False)
class _Subtree:
    top: _Node
    table: Table
    clients: int  # a bit for each of those in it


@dataclass(frozen=True, eq=False)
class Outcome:
    layout: Layout
    cost: float  # inf if nothing fits
    roots: list[_Subtree]


class JointProgram:
    def __init__(self, prices: JointPrices) -> None:
        self.prices = prices
        self.problem = prices.problem
        self.subtrees: dict[_Node, _Subtree] = {}
        self.pairings: dict[Hashable, Pairing] = {}
        self.drop_lists: dict[tuple[Drops, ...], DropList] = {}
        self._work = 0.0

    def take_work(self) -> float:
        """The nominal seconds since it was last asked."""
        work = self._work
        self._work = 0.0
        return work

    def solve(self, layout: Layout) -> Outcome:
        if len(self.subtrees) > _KEPT_TABLES:
            for kept in (self.subtrees, self.pairings, self.drop_lists):
                kept.clear()
        held_cost = self.prices.held_cost(layout)
        if math.isinf(held_cost):
            return Outcome(layout, math.inf, [])
        children: list[tuple[_Subtree, ...]] = [()] * (self.problem.node_count + 1)  # the last are the roots
        for node in reversed(layout.order):
            edge = layout.edge_above[node]
            held_drops = layout.held_drops.get(edge, 0)
            clients = layout.entering.get(node, ())
            top = _Node(node, edge, held_drops, layout.held_at.get(node, ()), clients, children[node])
            subtree = self.subtrees.get(top) or self.subtrees.setdefault(top, self._subtree(top))
            if not len(subtree.table.entries):
                return Outcome(layout, math.inf, [])
            children[layout.parent[node]] += (subtree,)
        on_tree = sum(int(root.table.entries[0]) for root in children[-1])
        return Outcome(layout, on_tree * self.prices.unit + held_cost, list(children[-1]))

    # Climbing

    def _subtree(self, top: _Node) -> _Subtree:
        checkpoint()
        self._work += _TABLE_WORK
        prices = self.prices
        clients = sum(1 << client for client, _ in top.clients) + sum(child.clients for child in top.children)
        parts = [prices.client_table(*client) for client in top.clients] + [child.table for child in top.children]
        gathered = parts[0] if parts else prices.empty_table
        for part in parts[1:]:
            gathered = self._shortened(self._joined(gathered, part, meet, None))

        def meet_and_go_up(drops: Drops, ports: Drops) -> Priced:
            met = meet(drops, ports)
            return self._gone_up(top, clients, *met) if met and met[0].homes else met

        circumstances = top.edge, top.held_drops, clients & prices.clients_near[top.node]
        terminals = prices.terminal_table(top.node, top.held_fibers)
        gathered = self._joined(gathered, terminals, meet_and_go_up, circumstances)
        if not len(gathered.entries):
            return _Subtree(top, gathered, clients)
        return _Subtree(top, self._at_olt(top, gathered) if top.edge < 0 else self._along_edge(top, gathered), clients)

    def _joined(self, one: Table, other: Table, rule: Rule, circumstances: Hashable) -> Table:
        """`circumstances` are all that the rule depends on, beside the drops."""
        key = one.drop_list, other.drop_list, circumstances
        if key not in self.pairings:
            pairing = Pairing(one.drop_list, other.drop_list, rule, self.prices.unit)
            pairing.drop_list = self.drop_lists.setdefault(pairing.drop_list.drops, pairing.drop_list)
            self.pairings[key] = pairing
            self._work += _DROP_PAIR_WORK * pairing.additions.size
        self._work += _ENTRY_PAIR_WORK * len(one.entries) * len(other.entries)
        return self.pairings[key].join(one, other)

    def _gone_up(self, top: _Node, inside: int, drops: Drops, cost: float) -> Priced:
        """The same drops at the upper end of the edge. Ports wait there only if clients outside can fill them."""
        prices = self.prices
        if top.edge < 0 or abs(drops.homes) + top.held_drops > prices.room[top.edge]:
            return None
        gone = gone_up(drops, prices.ducts.length[top.edge])
        above = prices.ducts.other_end(top.edge, top.node)
        if gone is None or not prices.can_fill(above, gone[0].metres, inside, drops.ports):
            return None
        return gone[0], cost + gone[1]

    def _at_olt(self, top: _Node, gathered: Table) -> Table:
        """Its one entry is just a cost: the least, with the splitters that leave nothing to take."""
        totals = costs(gathered.entries) + self.prices.closing_costs(top.node, gathered.entries)
        rows = np.array([totals.argmin()])
        rows = rows[totals[rows] < DEAREST]
        return Table(gathered.drop_list, totals[rows], ((gathered, rows),))

    def _along_edge(self, top: _Node, gathered: Table) -> Table:
        prices = self.prices
        room = prices.room[top.edge] - top.held_drops
        boxes = prices.box_entries(top.node, gathered.entries)
        entries = (gathered.entries[:, None] + boxes).ravel()
        rows = np.arange(len(entries)) // len(boxes)
        for level in prices.given_levels:
            kept, entries = self._with_any_gift(entries, level, room)
            rows = rows[kept]
        fitting, cost = prices.edge_costs(top.edge, entries, np.abs(gathered.homes(entries)) + top.held_drops)
        entries = entries[fitting] + cost
        best = best_rows(entries)
        return self._shortened(Table(gathered.drop_list, entries[best], ((gathered, rows[fitting[best]]),)))

    def _with_any_gift(self, entries: Ints, level: int, room: int) -> tuple[Ints, Ints]:
        """For an entry that can give fibers of a level, one for each number from 0 on. First, where each came from."""
        shift = self.prices.shifts[level]
        taken = fibers(entries, shift)
        most = min(room, self.prices.largest_gift[level])
        fitting = (taken <= room).nonzero()[0]
        clipped = entries[fitting] + (np.maximum(-most - taken[fitting], 0) << shift)
        best = best_rows(clipped)
        copies = np.maximum(-fibers(clipped[best], shift), 0) + 1
        rows = best.repeat(copies)
        kept_back = np.arange(len(rows)) - (copies.cumsum() - copies).repeat(copies)
        return fitting[rows], clipped[rows] + (kept_back << shift)

    def _shortened(self, table: Table) -> Table:
        """With the entries that are most likely to be of use."""
        if len(table.entries) <= _LONGEST_TABLE:
            return table
        rows = np.argpartition(self.prices.regrets(table), _LONGEST_TABLE)[:_LONGEST_TABLE]
        return Table(table.drop_list, table.entries[rows], tuple((source, at[rows]) for source, at in table.sources))

    # Descending

    def flows(self, outcome: Outcome) -> Ints:
        """Those of the outcome's design."""
        flows = outcome.layout.held_flows()
        tops = {subtree.table: subtree.top for subtree in _all_subtrees(outcome.roots)}
        for table, row in _chosen_entries(outcome):
            if (top := tops.get(table)) and top.edge >= 0:
                way = 1 if self.prices.ducts.ends[top.edge][1] == top.node else -1
                flows[:, top.edge] = [way * fibers(int(table.entries[row]), shift) for shift in self.prices.shifts]
        return flows

    def places(self, outcome: Outcome) -> Ints:
        """By client: its place in the outcome's design; -1 if it is left out, or its drop does not enter the tree."""
        place = np.full(len(self.problem.client_node), -1)
        for table, row in _chosen_entries(outcome):
            parts = [source.drops_at(rows[row]) for source, rows in table.sources]
            for waiting in (part for part in parts if part.ports):
                seeking = {seeker.client for part in parts for seeker in part.seekers}
                still_seeking = {seeker.client for seeker in table.drops_at(row).seekers}
                place[list(seeking - still_seeking)] = waiting.place
        return place


def _all_subtrees(roots: list[_Subtree]) -> list[_Subtree]:
    subtrees = list(roots)
    for subtree in subtrees:
        subtrees += subtree.top.children
    return subtrees


def _chosen_entries(outcome: Outcome) -> Iterator[tuple[Table, int]]:
    """Each table that the outcome was made of, with the row that it took."""
    waiting = [(root.table, 0) for root in outcome.roots]
    while waiting:
        table, row = waiting.pop()
        yield table, row
        waiting += [(source, rows[row]) for source, rows in table.sources]
