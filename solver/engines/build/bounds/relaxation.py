"""The relaxation that bounds the build cost: connected facility location with whole terminals.

Each client picks a place. A place in use has terminals, and a cable from an OLT; each client has a route from one.
Cables and routes are directed trees. Drops cost what the shortest would, fibers and boxes what `BoxShares` proves, and
capacities only bar drops that are too thick for an edge by themselves.

After an earlier build, trees may also start at its free outputs and ports, and its spare fibers never run out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import distance_from_olts
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from ....model.reach import Reach
from ...search.first_order import FirstOrderProgram
from ...search.rows import Rows

BEYOND, LEFT_OUT, BUILT = -1, -2, -3  # options that need no new terminal at a listed place


@dataclass(frozen=True, eq=False)
class Options:
    """What each client may pick, sorted by client: a listed place, any place beyond those, nothing, or built ports."""

    client: Ints
    place: Ints  # of the new terminals, or one of the codes above
    node: Ints  # where the drop ends, or -1
    metres: Floats
    start: Ints  # client c has the options from start[c] up to start[c + 1]

    @classmethod
    def of(cls, problem: BuildProblem) -> Options:
        around = Reach(problem).surroundings
        listed = problem.may_terminal[around.node]
        more = np.flatnonzero(np.isfinite(around.beyond))
        built = listed & (problem.free.ports[around.node] > 0)
        nearest, metres = problem.nearest
        # A client whose drop fits nowhere keeps its nearest place, so that the program has a solution.
        blocked = np.setdiff1d(np.arange(len(problem.client_node)), np.append(around.client[listed], more))
        kinds: list[tuple[Any, Any, Any, Any]] = [
            (around.client[listed], around.node[listed], around.node[listed], around.metres[listed]),
            (around.client[built], BUILT, around.node[built], around.metres[built]),
            (more, BEYOND, -1, around.beyond[more]),
            (blocked, nearest[blocked], nearest[blocked], metres[blocked]),
            (np.flatnonzero(np.isfinite(problem.values)), LEFT_OUT, -1, 0.0),
        ]
        columns = [np.concatenate(part) for part in zip(*(np.broadcast_arrays(*kind) for kind in kinds), strict=True)]
        order = np.argsort(columns[0], kind="stable")
        client, place, node, metres = (column[order] for column in columns)
        return cls(client, place, node, metres, np.searchsorted(client, np.arange(len(problem.client_node) + 1)))

    def within(self, client: int, places: set[int]) -> list[int]:
        """The client's options at these places."""
        first, end = self.start[client : client + 2].tolist()
        return [option for option, place in enumerate(self.place[first:end].tolist(), first) if place in places]


def fiber_network(problem: BuildProblem) -> BuildProblem:
    """The same, with the lengths that fibers pay for at least."""
    return replace(problem, length=problem.length * (problem.free.fibers == 0)) if problem.stock else problem


def direct_cost(problem: BuildProblem) -> float:
    """What the ports and fibers of direct clients cost at least."""
    each = problem.build.port_cost + problem.equipment.fiber_costs[0] * distance_from_olts(fiber_network(problem))
    return float(each @ problem.direct_demand)


def _pinned_boxes(problem: BuildProblem) -> float:
    """The cost of the hubs or cabinets that pins need. With cabinets, a pinned hub may come to share one."""
    nothing = np.zeros(0, np.int64)
    pins = BuildSolution(problem.fewest[:2], nothing, nothing, nothing, nothing, nothing)
    if problem.cascade:
        return float(problem.build.hub_cost * pins.hubs(problem).sum())
    return float(problem.build.cabinet_cost * pins.cabinets(problem).sum())


@dataclass(frozen=True, eq=False)
class Tree:
    """The columns of a directed tree from the roots. Arc e runs along edge e from tail to head, arc e + edges back."""

    arcs: Ints
    nodes: Ints  # whether the tree reaches each
    picks: bool  # whether it has to reach the places that clients pick


class Relaxation:
    """The first columns are the options."""

    def __init__(self, problem: BuildProblem) -> None:
        self.problem = problem
        self.options = Options.of(problem)
        self.arc_tail = np.append(problem.tail, problem.head)
        self.arc_head = np.append(problem.head, problem.tail)
        self._columns: list[list[Floats]] = []
        self.width = 0
        self.roots: Bools = problem.is_olt | problem.free.outputs.any(axis=0) | (problem.free.ports > 0)
        self._state_terminals()
        self._state_splitters()
        straight = problem.build.straight_drops
        anchors = problem.anchors
        self.cables = self._tree(problem.fresh_cable_prices + straight * problem.route_prices, anchors, picks=True)
        homes = anchors | (problem.sure_demand > 0)
        self.routes = None if straight else self._tree(problem.route_prices, homes, picks=False)
        self.trees = [tree for tree in (self.cables, self.routes) if tree]

        equations = self._equations()
        rows = self._inequalities()
        cost, lower, upper = (np.concatenate(part) for part in zip(*self._columns, strict=True))
        self.program = FirstOrderProgram(cost, lower, upper, equations.matrix, equations.least)
        self.program.add_rows(rows.matrix, rows.least)
        self.lasting_rows = len(self.program.least)  # the others are cuts
        self.plain_cost = cost.copy()

    @cached_property
    def divided(self) -> Ints:
        """Shape (2, pairs): options at one node, in built ports and in new ones, that may share a client's fibers."""
        options = self.options
        several = self.problem.client_demand[self.options.client] > 1
        built = np.flatnonzero((options.place == BUILT) & several)
        new = np.flatnonzero((options.place >= 0) & several & (self.problem.free.ports[options.node] > 0))
        keys = options.client * self.problem.node_count + options.node
        _, first, second = np.intersect1d(keys[built], keys[new], return_indices=True)
        return np.array([built[first], new[second]])

    @property
    def whole(self) -> Bools:
        """The columns that are whole in every design."""
        whole = np.ones(self.width, bool)
        whole[self.divided.ravel()] = whole[self.further_outputs] = False
        return whole

    @cached_property
    def branched(self) -> Bools:
        """The whole columns that HiGHS has to make so: clients of a single fiber come out whole anyway."""
        branched = self.whole
        branched[: len(self.options.client)] &= self.problem.client_demand[self.options.client] > 1
        return branched

    def _add(self, cost: Floats, lower: Any, upper: Any) -> Ints:
        self._columns.append([np.broadcast_to(part, len(cost)).astype(float) for part in (cost, lower, upper)])
        self.width += len(cost)
        return np.arange(self.width - len(cost), self.width)

    def _state_terminals(self) -> None:
        problem = self.problem
        options = self.options
        build = self.problem.build
        ports = problem.usable_ports
        demand = problem.client_demand[options.client]
        size = problem.node_count
        output = problem.splitter_prices[0] / problem.equipment.split_1
        terminal = build.terminal_cost + problem.cascade * (problem.splitter_prices[1] + output)
        self.listed = np.flatnonzero(options.place >= 0)
        # Ports beyond the listed places are priced only if all of them are bought for their use.
        far = (options.place == BEYOND) * terminal / ports * (not problem.open_ports.any())
        served = demand * (build.drop_cost * options.metres + far)
        self._add(np.where(options.place == LEFT_OUT, problem.values[options.client], served), 0, 1)
        self.demand_in_reach = np.bincount(options.place[self.listed], demand[self.listed], size)
        fewest = problem.fewest[2]
        most = np.maximum(np.ceil(self.demand_in_reach / ports), fewest)
        self.first = self._add(np.full(size, terminal), fewest > 0, most > 0)  # a place's first terminal
        self.further = self._add(np.full(size, terminal), np.maximum(fewest - 1, 0), np.maximum(most - 1, 0))

    def _state_splitters(self) -> None:
        """In a cascade each terminal has paid for a level-1 output, and `idle_outputs` makes up what is bought.

        With cabinets, the splitters for the sure demand are a constant, and `further_outputs` are for the rest.
        """
        problem = self.problem
        split_1, split_2 = self.problem.equipment.splits
        prices = self.problem.splitter_prices
        first, second, _ = problem.least_equipment
        output = prices[0] / split_1
        free = problem.free.outputs.sum(axis=1)
        self.constant = direct_cost(problem) + _pinned_boxes(problem)
        self.idle_outputs = self.further_outputs = np.zeros(0, np.int64)
        if problem.cascade:
            self.idle_outputs = self._add(np.array([output]), -free[0], split_1 * (1 + problem.fewest[0].sum()) - 1)
            return
        self.constant += (least := first * prices[0] + second * prices[1])
        if problem.client_value is not None and (port := (prices[1] + output) / split_2):
            self.further_outputs = self._add(np.array([port]), 0, problem.demand.sum())
            self.paid_ports = free[1] + (output * free[0] + least) / port

    def _tree(self, prices: Floats, wanted: Bools, *, picks: bool) -> Tree | None:
        if not prices.any():
            return None
        arcs = self._add(np.tile(prices, 2), 0, ~self.roots[self.arc_head])
        return Tree(arcs, self._add(np.zeros(len(wanted)), wanted | self.roots, 1), picks)

    def _equations(self) -> Rows:
        """Each client picks one option, and one arc enters each node of a tree."""
        rows = Rows(self.width)
        inner = ~self.roots
        rows.add_block(
            np.ones(len(self.options.start) - 1), (self.options.client, np.arange(len(self.options.client)), 1)
        )
        row = np.cumsum(inner) - 1
        entering = inner[self.arc_head]
        for tree in self.trees:
            rows.add_block(
                np.zeros(inner.sum()),
                (row[self.arc_head[entering]], tree.arcs[entering], 1),
                (row[inner], tree.nodes[inner], -1),
            )
        return rows

    def _inequalities(self) -> Rows:
        problem = self.problem
        rows = Rows(self.width)
        picks = self.listed
        place = self.options.place[picks]
        demand = problem.client_demand[self.options.client[picks]]
        rows.add_each((self.first[place], 1), (picks, -1))
        places, row = np.unique(place, return_inverse=True)
        each = np.arange(len(places))
        rows.add_block(
            np.zeros(len(places)),
            (each, self.first[places], 1),
            (each, self.further[places], 1),
            (row, picks, -demand / problem.usable_ports),
        )
        self._add_outputs(rows)
        leaving = ~self.roots[self.arc_tail]
        for tree in self.trees:  # an edge is used one way at most, and only where the tree reaches both its ends
            back = np.roll(tree.arcs, problem.edge_count)
            rows.add_each((tree.nodes[self.arc_tail[leaving]], 1), (tree.arcs[leaving], -1), (back[leaving], -1))
        if self.cables:
            fed = places[problem.fewest[2, places] == 0]  # a pinned terminal may be empty
            rows.add_each((self.cables.nodes[fed], 1), (self.first[fed], -1))
        if self.routes:
            out = np.flatnonzero(self.options.place == LEFT_OUT)
            each = np.arange(len(out))
            homes = problem.client_node[self.options.client[out]]
            rows.add_block(np.ones(len(out)), (each, self.routes.nodes[homes], 1), (each, out, 1))
        if self.cables and self.routes:
            rows.add_each((self.routes.arcs, 1), (self.cables.arcs, -1))
        return rows

    @property
    def counts_terminals(self) -> bool:
        """Whether each new terminal has a column, and takes a level-1 output."""
        return self.problem.cascade and not (self.options.place == BEYOND).any()

    def _add_outputs(self, rows: Rows) -> None:
        """Level-1 outputs are bought for all terminals, and built ports and level-2 outputs are only so many."""
        problem = self.problem
        options = self.options
        demand = problem.client_demand[options.client]
        if self.counts_terminals:
            places = np.flatnonzero(self.demand_in_reach + problem.fewest[2])
            fewest = problem.least_equipment[0] * problem.equipment.split_1
            rows.add(fewest, (self.idle_outputs, 1), (self.first[places], 1), (self.further[places], 1))
        if len(self.further_outputs):
            out = np.flatnonzero(options.place == LEFT_OUT)
            rows.add(problem.demand.sum() - self.paid_ports, (self.further_outputs, 1), (out, demand[out]))
        built = np.flatnonzero(options.place == BUILT)
        nodes, row = np.unique(options.node[built], return_inverse=True)
        rows.add_block(-problem.free.ports[nodes], (row, built, -demand[built]))

    def price_feeding(self, by_option: Floats, by_terminal: Floats) -> None:
        cost = self.program.cost = self.plain_cost.copy()
        cost[: len(by_option)] += by_option
        cost[self.first] += by_terminal
        cost[self.further] += by_terminal

    def bound(self) -> float:
        """The Lagrangian bound of the multipliers. The equations are kept as they are, which only raises it."""
        program = self.program
        clients = len(self.options.start) - 1
        duals = np.where(np.arange(len(program.duals)) < program.equations, 0, np.maximum(program.duals, 0))
        reduced = program.cost - program.rows.T @ duals
        total = self.constant + duals @ program.least
        if clients:
            total += np.minimum.reduceat(reduced[: self.options.start[-1]], self.options.start[:-1]).sum()
        reduced[: self.options.start[-1]] = 0
        for tree in self.trees:
            entering = np.full(self.problem.node_count, np.inf)
            np.minimum.at(entering, self.arc_head, reduced[tree.arcs])
            reduced[tree.nodes] += np.where(self.roots, 0, entering)
            reduced[tree.arcs] = 0
        return float(total + np.minimum(reduced * program.lower, reduced * program.upper).sum())
