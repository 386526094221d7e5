"""The relaxation that bounds the build cost: connected facility location with whole terminals.

Each client picks a place. A place in use has terminals, and a cable from an OLT; each client has a route from one.
Cables and routes are directed trees. Drops cost what the shortest would, fibers and boxes what `BoxShares` proves, and
capacities only bar drops that are too thick for an edge by themselves.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...graphs.forest import distance_from_olts
from ...search.first_order import FirstOrderProgram
from ...search.rows import Rows
from ..problem import BuildProblem
from ..reach import Reach


@dataclass(frozen=True, eq=False)
class Options:
    """The places that each client may pick, sorted by client. Its last may be -1: any place beyond those listed."""

    client: Ints
    place: Ints
    metres: Floats
    start: Ints  # client c has the options from start[c] up to start[c + 1]

    @classmethod
    def of(cls, problem: BuildProblem) -> Options:
        around = Reach(problem).surroundings
        listed, more = problem.may_terminal[around.node], np.flatnonzero(np.isfinite(around.beyond))
        # A client whose drop fits nowhere keeps its nearest place, so that the program has a solution.
        blocked = np.setdiff1d(np.arange(len(problem.client_node)), np.append(around.client[listed], more))
        client = np.concatenate([around.client[listed], more, blocked])
        place = np.concatenate([around.node[listed], np.full(len(more), -1), problem.nearest[0][blocked]])
        metres = np.concatenate([around.metres[listed], around.beyond[more], problem.nearest[1][blocked]])
        order = np.argsort(client, kind="stable")
        start = np.searchsorted(client[order], np.arange(len(problem.client_node) + 1))
        return cls(client[order], place[order], metres[order], start)


@dataclass(frozen=True, eq=False)
class Tree:
    """The columns of a directed tree from the OLTs. Arc e runs along edge e from tail to head, arc e + edges back."""

    arcs: Ints
    nodes: Ints  # whether the tree reaches each
    picks: bool  # whether it has to reach the places that clients pick


class Relaxation:
    """The first columns are the options."""

    def __init__(self, problem: BuildProblem) -> None:
        self.problem, self.options = problem, Options.of(problem)
        self.arc_tail, self.arc_head = np.append(problem.tail, problem.head), np.append(problem.head, problem.tail)
        self._columns: list[list[Floats]] = []
        self.width = 0
        self._state_terminals()
        straight, fixed = problem.build.straight_drops, problem.direct_demand > 0
        self.cables = self._tree(problem.cable_prices + straight * problem.route_prices, fixed, picks=True)
        self.routes = None if straight else self._tree(problem.route_prices, fixed | (problem.demand > 0), picks=False)
        self.trees = [tree for tree in (self.cables, self.routes) if tree]

        equations, rows = self._equations(), self._inequalities()
        cost, lower, upper = (np.concatenate(part) for part in zip(*self._columns, strict=True))
        self.program = FirstOrderProgram(cost, lower, upper, equations.matrix, equations.least)
        self.program.add_rows(rows.matrix, rows.least)
        self.lasting_rows = len(self.program.least)  # the others are cuts
        self.plain_cost = cost.copy()

    def _add(self, cost: Floats, lower: Floats | float, upper: Floats | float) -> Ints:
        self._columns.append([np.broadcast_to(part, len(cost)).astype(float) for part in (cost, lower, upper)])
        self.width += len(cost)
        return np.arange(self.width - len(cost), self.width)

    def _state_terminals(self) -> None:
        problem, options, (split_1, split_2) = self.problem, self.options, self.problem.equipment.splits
        ports, demand, size = problem.usable_ports, problem.client_demand[options.client], problem.node_count
        output = problem.splitter_prices[0] / split_1
        terminal = problem.build.terminal_cost + problem.cascade * (problem.splitter_prices[1] + output)
        self.listed = np.flatnonzero(options.place >= 0)
        self._add(demand * (problem.build.drop_cost * options.metres + (options.place < 0) * terminal / ports), 0, 1)
        self.demand_in_reach = np.bincount(options.place[self.listed], demand[self.listed], size)
        most = np.ceil(self.demand_in_reach / ports)
        self.first = self._add(np.full(size, terminal), 0, np.minimum(most, 1))  # a place's first terminal
        self.further = self._add(np.full(size, terminal), 0, np.maximum(most - 1, 0))
        second = -(-int(problem.demand.sum()) // (ports if problem.cascade else split_2))
        self.fewest_outputs = -(-second // split_1) * split_1  # of all level-1 splitters
        self.idle_outputs = self._add(np.array([output]), 0, (split_1 - 1) * problem.cascade)
        in_cabinets = second * problem.splitter_prices[1] + self.fewest_outputs * output
        direct = problem.build.port_cost + problem.equipment.fiber_costs[0] * distance_from_olts(problem)
        self.constant = float(direct @ problem.direct_demand + (not problem.cascade) * in_cabinets)

    def _tree(self, prices: Floats, wanted: Floats, *, picks: bool) -> Tree | None:
        if not prices.any():
            return None
        arcs = self._add(np.tile(prices, 2), 0, ~self.problem.is_olt[self.arc_head])
        return Tree(arcs, self._add(np.zeros(len(wanted)), wanted | self.problem.is_olt, 1), picks)

    def _equations(self) -> Rows:
        """Each client picks one option, and one arc enters each node of a tree."""
        rows, inner = Rows(self.width), ~self.problem.is_olt
        rows.add_block(
            np.ones(len(self.options.start) - 1), (self.options.client, np.arange(len(self.options.client)), 1)
        )
        row, entering = np.cumsum(inner) - 1, inner[self.arc_head]
        for tree in self.trees:
            rows.add_block(
                np.zeros(inner.sum()),
                (row[self.arc_head[entering]], tree.arcs[entering], 1),
                (row[inner], tree.nodes[inner], -1),
            )
        return rows

    def _inequalities(self) -> Rows:
        problem, rows, picks = self.problem, Rows(self.width), self.listed
        place, demand = self.options.place[picks], problem.client_demand[self.options.client[picks]]
        rows.add_each((self.first[place], 1), (picks, -1))
        places, row = np.unique(place, return_inverse=True)
        each = np.arange(len(places))
        rows.add_block(
            np.zeros(len(places)), (each, self.first[places], 1), (each, self.further[places], 1),
            (row, picks, -demand / problem.usable_ports),
        )  # fmt: skip
        if problem.cascade and (self.options.place >= 0).all():
            rows.add(self.fewest_outputs, (self.idle_outputs, 1), (self.first[places], 1), (self.further[places], 1))
        leaving = ~problem.is_olt[self.arc_tail]
        for tree in self.trees:  # an edge is used one way at most, and only where the tree reaches both its ends
            back = np.roll(tree.arcs, problem.edge_count)
            rows.add_each((tree.nodes[self.arc_tail[leaving]], 1), (tree.arcs[leaving], -1), (back[leaving], -1))
        if self.cables:
            rows.add_each((self.cables.nodes[places], 1), (self.first[places], -1))
        if self.cables and self.routes:
            rows.add_each((self.routes.arcs, 1), (self.cables.arcs, -1))
        return rows

    def price_feeding(self, by_option: Floats, by_terminal: Floats) -> None:
        cost = self.program.cost = self.plain_cost.copy()
        cost[: len(by_option)] += by_option
        cost[self.first] += by_terminal
        cost[self.further] += by_terminal

    def bound(self) -> float:
        """The Lagrangian bound of the multipliers. The equations are kept as they are, which only raises it."""
        program, clients = self.program, len(self.options.start) - 1
        duals = np.where(np.arange(len(program.duals)) < program.equations, 0, np.maximum(program.duals, 0))
        reduced = program.cost - program.rows.T @ duals
        total = self.constant + duals @ program.least
        if clients:
            total += np.minimum.reduceat(reduced[: self.options.start[-1]], self.options.start[:-1]).sum()
        reduced[: self.options.start[-1]] = 0
        for tree in self.trees:
            entering = np.full(self.problem.node_count, np.inf)
            np.minimum.at(entering, self.arc_head, reduced[tree.arcs])
            reduced[tree.nodes] += np.where(self.problem.is_olt, 0, entering)
            reduced[tree.arcs] = 0
        return float(total + np.minimum(reduced * program.lower, reduced * program.upper).sum())
