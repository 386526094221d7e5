"""The linear program that bounds the build cost: connected facility location.

Each client picks one of its `Options`. A place in use buys terminals with enough ports, a tree of cables from the OLTs
reaches every box, and a tree of routes reaches every home with a routed drop. A *kit* is one size of terminal, with
the splitters that it holds in a cascade.

Every design gives a solution that costs no more, which is why the program's optimum is a bound:

- its clients pick the nodes that serve them, at the price of the shortest drops;
- its cables contain a directed tree, which pays the base of `CableFloor`, and so do its routes;
- its fibers, hubs and cabinets cost at least what `price_feeding` is told, which `BoxShares` proves;
- with a buyer's list, the branches of its cables cost at least what `Forks` adds;
- capacities only force some boxes, and bar drops that are too thick for an edge by themselves.

After an earlier build, trees may also start at its free outputs and ports, and its spare fibers never run out.

The rows here are the few that always stay. The modules named `*_cuts` add those that make the bound tight.

A row says that a sum of terms is at least a number. `add` states one row, `add_block` one for each of its numbers, and
`add_each` one for each position of its columns, whose sum is at least 0. A term is columns with their factors; in a
block its rows come first. `options.least(marks)` is true for a client whose options are all marked.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ...search.first_order import FirstOrderProgram
from ...search.rows import Columns, Rows
from ..equipment import building_boxes, output_price, undominated_kits
from .bridges import Bridges
from .forks import Forks
from .options import BUILDING_BOX, BUILT_PORTS, LEFT_OUT, TERMINAL, Options
from .sites import Sites


@dataclass(frozen=True, eq=False)
class Tree:
    """The columns of a directed tree from the roots. Arc e runs along edge e from tail to head, arc e + edges back."""

    arcs: Ints  # whether the tree uses each
    nodes: Ints  # whether it reaches each


class Relaxation:
    """The first columns are the options, so that an option's number is its column."""

    def __init__(self, options: Options, sites: Sites) -> None:
        self.options = options
        self.region = region = options.region
        self.problem = problem = options.problem
        self.arc_tail = np.append(problem.tail, problem.head)
        self.arc_head = np.append(problem.head, problem.tail)
        self.roots: Bools = problem.is_olt | problem.free.outputs.any(axis=0) | (problem.free.ports > 0)
        self.bridges = Bridges(problem, self.roots)
        self.is_usable = ~self.bridges.backward_arcs & ~self.roots[self.arc_head]
        self.kits = undominated_kits(problem)
        self.constant = region.direct_cost + sites.pinned_cost
        self.feeding_constant = 0.0  # see `price_feeding`

        columns = Columns()
        self._state_options(columns)
        self._state_terminals(columns)
        self._state_splitters(columns)
        self._state_trees(columns)
        forks = None
        if problem.tariff.closure_price and self.cables:
            forks = Forks(self, columns, region.floor, sites.closure_prices)
        self.has_forks = forks is not None
        self.width = columns.count
        self.plain_cost = columns.cost  # without the prices of feeding
        self.whole = columns.whole  # the columns that are whole numbers in every design
        self.whole[options.divided.ravel()] = False  # a client's homes may be divided between built and new ports

        equations = self._equations()
        rows = Rows(self.width)
        self._add_terminal_rows(rows)
        self._add_splitter_rows(rows)
        self._add_tree_rows(rows)
        if forks:
            forks.add_rows(rows)
        self.program = FirstOrderProgram(
            self.plain_cost, columns.lower, columns.upper, equations.matrix, equations.least
        )
        self.program.add_rows(rows.matrix, rows.least)
        self.lasting_rows = len(self.program.least)  # the others are cuts

    @property
    def trees(self) -> list[Tree]:
        return [tree for tree in (self.cables, self.routes) if tree]

    # Columns

    def _state_options(self, columns: Columns) -> None:
        problem = self.problem
        options = self.options
        cost = problem.drop_prices[options.client] * options.metres + problem.service_prices[options.client]
        self.indoors = options.of_kind(BUILDING_BOX)
        box_cost, self.indoor_splitters = building_boxes(problem, options.client[self.indoors])
        cost[self.indoors] += box_cost + output_price(problem) * self.indoor_splitters
        left_out = options.of_kind(LEFT_OUT)
        cost[left_out] = problem.values[options.client[left_out]]
        columns.add(cost, 0, 1)

    def _state_terminals(self, columns: Columns) -> None:
        """`used` says whether a place has any new terminal, and `terminals[kit]` how many it has of each kit."""
        problem = self.problem
        has_building = problem.at_nodes(self.options.node[self.indoors], np.ones_like(self.indoors)) > 0
        self.pinned = np.where(has_building, 0, problem.fewest[2])  # a building box may stand for a pinned terminal
        homes = self.options.homes_in_reach
        self.places = np.flatnonzero(homes + self.pinned)
        self.used = columns.add(np.zeros(problem.node_count), 0, homes + self.pinned > 0)
        self.kit_splitters = np.array([len(kit.splitters) for kit in self.kits])
        by_kit = []
        for kit in self.kits:
            price = kit.cost + output_price(problem) * len(kit.splitters)
            most = np.maximum(np.ceil(homes / kit.usable), self.pinned)
            by_kit.append(columns.add(np.full(problem.node_count, price), 0, most))
        self.terminals = np.array(by_kit)

    def _state_splitters(self, columns: Columns) -> None:
        """In a cascade each kit has paid for the level-1 outputs that it takes. But level-1 splitters are bought whole:
        9 terminals behind 1:8 splitters pay for 16 outputs. The one column `idle_outputs` pays for those 7. It is
        negative where built splitters have outputs to spare, which the kits should not have paid for.

        With cabinets, the splitters for the sure demand are a constant, and `further_outputs` are for the rest.
        """
        problem = self.problem
        split_1, split_2 = problem.equipment.splits
        first, second = self.region.least_splitters
        built = problem.free.outputs.sum(axis=1)
        self.idle_outputs = np.zeros(0, np.int64)
        self.further_outputs = np.zeros(0, np.int64)
        if problem.cascade:
            most = split_1 * (1 + first)
            self.idle_outputs = columns.add(np.array([output_price(problem)]), -built[0], most, whole=False)
            return
        least = first * problem.splitter_prices[0] + second * problem.splitter_prices[1]
        self.constant += least
        port_price = (problem.splitter_prices[1] + output_price(problem)) / split_2
        if problem.client_value is not None and port_price:
            self.further_outputs = columns.add(np.array([port_price]), 0, problem.demand.sum(), whole=False)
            # The level-2 outputs that cost nothing more: the built ones, and those that the constant has paid for.
            self._paid_outputs = built[1] + (output_price(problem) * built[0] + least) / port_price

    def _state_trees(self, columns: Columns) -> None:
        """Where no drop follows a route, the routes are those of the cables, and one tree pays for both."""
        problem = self.problem
        options = self.options
        floor = self.region.floor
        cabled = self._surely_cabled()
        if not (options.needs_route & (options.kind != BUILDING_BOX)).any():
            self.cables = self._tree(columns, floor.base + problem.route_prices, cabled)
            self.routes = None
            return
        wanted = cabled.copy()
        wanted[problem.client_node[options.least(options.needs_route)]] = True
        self.cables = self._tree(columns, floor.base, cabled)
        self.routes = self._tree(columns, problem.route_prices, wanted)

    def _surely_cabled(self) -> Bools:
        """By node. A bridge has a cable if a client has all its options behind it."""
        options = self.options
        picks = np.flatnonzero(options.least(options.is_cabled)[options.client])
        sure = np.flatnonzero(self.region.needs_cable)
        groups = np.append(options.client[picks], len(options.start) + sure)  # each such node is a group by itself
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        return self.region.needs_cable | self.bridges.sure_ends(np.append(options.node[picks], sure), starts)

    def _tree(self, columns: Columns, prices: Floats, wanted: Bools) -> Tree | None:
        if not prices.any():
            return None
        arcs = columns.add(np.tile(prices, 2), 0, self.is_usable)
        return Tree(arcs, columns.add(np.zeros(len(wanted)), wanted | self.roots, 1))

    # Rows

    def _equations(self) -> Rows:
        """Each client picks one option, and one arc enters each node of a tree but its roots."""
        options = self.options
        rows = Rows(self.width)
        rows.add_block(np.ones(len(self.problem.client_node)), (options.client, np.arange(len(options)), 1))
        inner = ~self.roots
        row = np.cumsum(inner) - 1
        entering = self.is_usable
        for tree in self.trees:
            arcs = row[self.arc_head[entering]], tree.arcs[entering], 1
            rows.add_block(np.zeros(inner.sum()), arcs, (row[inner], tree.nodes[inner], -1))
        return rows

    def _add_terminal_rows(self, rows: Rows) -> None:
        options = self.options
        places = self.places
        picks = options.of_kind(TERMINAL)
        # A place that a client picks is used, and a used place has a terminal.
        rows.add_each((self.used[options.node[picks]], 1), (picks, -1))
        rows.add_each((self.used[places], -1), *((count[places], 1) for count in self.terminals))
        # Its terminals have ports for all its homes. The row counts in terminals, to be of one size with the others.
        ports = np.array([[kit.usable] for kit in self.kits])
        offered = np.arange(len(places)), self.terminals[:, places], ports / ports.max()
        taken = np.searchsorted(places, options.node[picks]), picks, -options.homes(picks) / ports.max()
        self._port_rows = rows.count + np.arange(len(places))
        rows.add_block(np.zeros(len(places)), offered, taken)
        pinned = np.flatnonzero(self.pinned)
        rows.add_block(self.pinned[pinned], (np.arange(len(pinned)), self.terminals[:, pinned], 1))
        # Built ports are only so many.
        built = options.of_kind(BUILT_PORTS)
        nodes, row = np.unique(options.node[built], return_inverse=True)
        rows.add_block(-self.problem.free.ports[nodes], (row, built, -options.homes(built)))

    def _add_splitter_rows(self, rows: Rows) -> None:
        """The outputs of the fewest level-1 splitters are all paid for, and so is a level-2 output for each home."""
        problem = self.problem
        if problem.cascade:
            _, columns, splitters = self.level_2_splitters()
            outputs = self.region.least_splitters[0] * problem.equipment.split_1
            rows.add(outputs, (self.idle_outputs, 1), (columns, splitters))
        if len(self.further_outputs):
            out = self.options.of_kind(LEFT_OUT)
            unpaid = problem.demand.sum() - self._paid_outputs
            rows.add(unpaid, (self.further_outputs, 1), (out, self.options.homes(out)))

    def _add_tree_rows(self, rows: Rows) -> None:
        problem = self.problem
        options = self.options
        leaving = ~self.roots[self.arc_tail]
        for tree in self.trees:  # an edge is used one way at most, and only where the tree reaches both its ends
            back = np.roll(tree.arcs, problem.edge_count)
            rows.add_each((tree.nodes[self.arc_tail[leaving]], 1), (tree.arcs[leaving], -1), (back[leaving], -1))
        if self.cables:  # they reach each box
            rows.add_each((self.cables.nodes[self.places], 1), (self.used[self.places], -1))
            rows.add_each((self.cables.nodes[options.node[self.indoors]], 1), (self.indoors, -1))
        if self.routes:  # they reach each client, unless it picks an option that needs none
            excused = ~options.needs_route & ~options.least(~options.needs_route)[options.client]
            clients, row = np.unique(options.client[excused], return_inverse=True)
            homes = np.arange(len(clients)), self.routes.nodes[problem.client_node[clients]], 1
            rows.add_block(np.ones(len(clients)), homes, (row, np.flatnonzero(excused), 1))
        if self.cables and self.routes:
            rows.add_each((self.routes.arcs, 1), (self.cables.arcs, -1))

    # Its use

    def level_2_splitters(self) -> tuple[Ints, Ints, Any]:
        """The columns that bring splitters in a cascade: the node, the column and the splitters of each."""
        places = self.places
        node = np.append(np.tile(places, len(self.kits)), self.options.node[self.indoors])
        column = np.append(self.terminals[:, places], self.indoors)
        return node, column, np.append(np.repeat(self.kit_splitters, len(places)), self.indoor_splitters)

    @property
    def cable_prices(self) -> Floats:
        """By edge: what the tree of cables pays for it."""
        edges = self.problem.edge_count
        return self.plain_cost[self.cables.arcs[:edges]] if self.cables else np.zeros(edges)

    def use_of_edges(self, tree: Tree | None, x: Floats) -> Floats:
        """By edge: how far the tree uses it either way in this solution."""
        return x[tree.arcs].reshape(2, -1).sum(axis=0) if tree else np.zeros(self.problem.edge_count)

    def price_feeding(self, by_option: Floats, by_splitter: Floats, rebates: Floats, constant: float) -> None:
        """Set what fibers, hubs and cabinets add: to each option, by node to each splitter of a cascade, and anyway.

        `rebates` is by edge: the part of its cable's price that the options pay instead.
        """
        self.feeding_constant = constant
        cost = self.plain_cost.copy()
        cost[: len(by_option)] += by_option
        node, column, splitters = self.level_2_splitters()
        cost[column] += by_splitter[node] * splitters
        if self.cables:
            cost[self.cables.arcs] -= np.tile(rebates, 2)
        self.program.cost = cost

    def start_duals(self) -> None:
        """Let each home pay for its port at once. The multipliers would take hundreds of steps to find that out."""
        program = self.program
        ports = np.array([[kit.usable] for kit in self.kits])
        per_port = (program.cost[self.terminals[:, self.places]] / ports).min(axis=0)
        program.duals[program.equations + self._port_rows] = per_port * ports.max()
        program.duals = self.best_duals()

    def best_duals(self) -> Floats:
        """The program's multipliers, with the best for its equations: those that make one choice in each just free."""
        program = self.program
        duals = np.maximum(program.duals, 0)
        duals[: program.equations] = 0
        reduced = program.reduced_costs(duals)
        by_equation = [self.options.least(reduced[: len(self.options)])]
        for tree in self.trees:
            cheapest_arc = np.full(self.problem.node_count, np.inf)
            np.minimum.at(cheapest_arc, self.arc_head[self.is_usable], reduced[tree.arcs[self.is_usable]])
            by_equation.append(np.nan_to_num(cheapest_arc[~self.roots], posinf=0))
        duals[: program.equations] = np.concatenate(by_equation)
        return duals

    def bound(self) -> float:
        """True however far the program is from solved."""
        return self.constant + self.feeding_constant + self.program.bound(self.best_duals())
