"""What clients, terminals, boxes and edges add to the entries of `joint_program`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import length_matrix
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution, ports_used
from .joint_drops import NO_DROPS, Drops, Seeker
from .joint_table import DEAREST, MOST_FIBERS, NOTHING, SHIFTS, Table, costs, fibers
from .layout import Ducts, Layout
from .tidying import splitters_for

_HEADROOM = 4  # times the cost of the first design: the most that an entry can hold
_OVERLOAD_SHARE = 0.05  # of that cost: the price of one fiber too many
_MORE_TERMINALS = 2  # of the largest kind, that a place may have beyond the ports that the first design uses there
_PRICE_LEVELS = np.array([0, 0.25, 0.5, 1, 2])  # times the usual prices
_SPLITTERS_TO_GIVE = 2  # whose outputs a box may send towards the OLT


def _room(problem: BuildProblem, design: BuildSolution) -> list[int]:
    """By edge: its capacity, or the design's load if that is more."""
    return list(np.clip(problem.capacity, design.load, MOST_FIBERS).astype(np.int64).tolist())


def _routed_clients(problem: BuildProblem, design: BuildSolution) -> Bools:
    """Those whose drops follow routes in this design, or would if they were served."""
    return np.asarray(problem.may_route & (problem.client_demand > 0) & ~design.is_straight(problem))


class JointPrices:
    """They are for designs like a given one, whose building boxes and straight drops stay as they are.

    Where that design overfills a duct, others may do so too, at a high price.
    """

    def __init__(self, problem: BuildProblem, like: BuildSolution) -> None:
        self.problem = problem
        self.ducts = Ducts(problem)
        cost = max(like.cost(problem), 1e-9)
        self.overload_price = _OVERLOAD_SHARE * cost
        self.unit = _HEADROOM * (cost + self.overload_price * float(like.overload(problem).sum())) / DEAREST
        self.room = _room(problem, like)

        one_stage = problem.equipment.one_stage
        self.shifts = (SHIFTS[1], SHIFTS[0], SHIFTS[2]) if one_stage else SHIFTS  # by level
        # The levels, from 0, that start at a splitter outside the OLTs.
        self.given_levels = [level for level, is_given in ((2, not problem.cascade), (1, not one_stage)) if is_given]
        self.largest_gift = self._largest_gifts(like)

        self.is_routed = _routed_clients(problem, like)
        self.held_place = np.where(self.is_routed, -1, like.place)
        self.indoors = ports_used(problem, np.where(problem.in_building, self.held_place, -1))
        self.held_ports = ports_used(problem, self.held_place) - self.indoors
        self.usual_ports = ports_used(problem, np.where(self.is_routed, like.place, -1))
        self.near = self._clients_near()
        self.clients_near = [sum(1 << client for client, _ in near) for near in self.near]  # a bit for each
        self.empty_table = Table.of({NO_DROPS: NOTHING})
        self.usual_prices = self._usual_prices(like)

        # The same few are asked for again and again.
        self.client_table = cache(self._client_table)
        self.terminal_table = cache(self._terminal_table)
        self._ports_table = cache(self._terminal_table_alone)
        self._sums = cache(self._sums_of)
        self._boxes = cache(self._boxes_up_to)
        self._by_load = cache(self._costs_by_load)

    def hold_for(self, design: BuildSolution) -> bool:
        """Whether they would allow the same designs if they were made for this one."""
        held_place = np.where(_routed_clients(self.problem, design), -1, design.place)
        return _room(self.problem, design) == self.room and bool((held_place == self.held_place).all())

    def _largest_gifts(self, like: BuildSolution) -> list[int]:
        """By level: the most fibers that may run towards the OLT. No more are of use than the whole design takes."""
        split_1, split_2 = self.problem.equipment.splits
        level_2 = min(_SPLITTERS_TO_GIVE * split_1, like.splitters[1].sum() + 1)
        level_3 = min(_SPLITTERS_TO_GIVE * split_2, self.problem.demand.sum())
        return [0, int(level_2), int(level_3)]

    def _in_units(self, money: Any) -> Ints:
        return np.asarray(np.minimum(np.rint(money / self.unit), DEAREST), np.int64)

    def _as_entry(self, by_level: Sequence[Any]) -> Any:
        """What so many more fibers add to an entry."""
        return sum(count << shift for count, shift in zip(by_level, self.shifts, strict=False))

    # Clients and terminals

    def _clients_near(self) -> list[list[tuple[int, float]]]:
        """By node: the clients whose drops can get there, with the metres that they have left."""
        problem = self.problem
        clients = np.flatnonzero(self.is_routed)
        metres = csgraph.dijkstra(length_matrix(problem), directed=False)[:, problem.client_node[clients]]
        left = problem.longest_drop[clients] - metres
        return [list(zip(clients[row >= 0].tolist(), row[row >= 0].tolist(), strict=True)) for row in left]

    def can_fill(self, node: int, metres: float, without: int, ports: int) -> bool:
        """Whether some clients that can go so far beyond a node have just so many homes. `without` has a bit each."""
        return bool(self._sums(node, metres, without & self.clients_near[node]) >> ports & 1)

    def _sums_of(self, node: int, metres: float, without: int) -> int:
        """A bit for each number of homes."""
        sums = 1
        for client, left in self.near[node]:
            if left >= metres and not without >> client & 1:
                sums |= sums << self.ducts.homes[client]
        return sums

    def _client_table(self, client: int, gone: float) -> Table:
        """Its drop has gone so many metres. It seeks a place, or is left out."""
        problem = self.problem
        price = float(problem.drop_prices[client])
        seeker = Seeker(float(problem.longest_drop[client]) - gone, self.ducts.homes[client], price, client)
        choices = {Drops((seeker,)): NOTHING + int(self._in_units(price * gone + problem.service_prices[client]))}
        if np.isfinite(problem.values[client]):
            choices[NO_DROPS] = NOTHING + int(self._in_units(problem.values[client]))
        return Table.of(choices)

    def _terminal_table(self, node: int, held_fibers: tuple[int, ...]) -> Table:
        """With the fibers that leave the node by edges off the tree."""
        table = self._ports_table(node)
        return Table(table.drop_list, table.entries + self._as_entry(held_fibers))

    def _terminal_table_alone(self, node: int) -> Table:
        """Each number of ports that routed drops may take, with all else that the node needs anyway."""
        problem = self.problem
        most = _MORE_TERMINALS * problem.usable_ports + int(self.usual_ports[node] + problem.open_ports[node])
        if not problem.places[node] or problem.is_aerial[node]:
            most = 0
        homes = int(self.indoors[node])
        pinned = int(problem.fewest[2, node])
        choices = {}
        for ports in (ports for ports in range(most + 1) if self.can_fill(node, 0.0, 0, ports)):
            in_street = ports + int(self.held_ports[node])
            new = max(in_street - int(problem.free.ports[node]), 0)
            outfit = problem.tariff.kits.outfit(new, int(problem.equipment.split_2), homes, pinned)
            need = [int(problem.direct_demand[node]), outfit.splitters, 0 if problem.cascade else in_street + homes]
            entry = NOTHING + int(self._in_units(outfit.cost))
            entry += self._as_entry(need)
            choices[Drops(ports=ports, place=node) if ports else NO_DROPS] = entry
        return Table.of(choices)

    # Boxes

    def box_entries(self, node: int, entries: Ints) -> Ints:
        """What each sensible choice of splitters at a node adds to these entries."""
        return self._boxes(node, *(int(fibers(entries, shift).max()) for shift in self.shifts[1:]))

    def _boxes_up_to(self, node: int, taken_2: int, taken_3: int) -> Ints:
        problem = self.problem
        split_1, split_2 = problem.equipment.splits
        second = np.zeros(1, np.int64) if problem.cascade else self._counts(1, node, taken_3)
        first = self._counts(0, node, taken_2 + int(second[-1]))
        first, second = (counts.ravel() for counts in np.broadcast_arrays(first[:, None], second))
        free = problem.free.outputs[:, node] * [1, not problem.cascade]
        taken = (first, second - split_1 * first - free[0], -split_2 * second - free[1])
        added = self._as_entry([np.maximum(count, -MOST_FIBERS // 2) for count in taken])
        return np.asarray(added + self._box_costs(node, first, second))

    def _counts(self, level: int, node: int, taken: int) -> Ints:
        """Of the splitters of a level, from those that are pinned to those that also have outputs to give."""
        problem = self.problem
        fewest = problem.fewest[level, node]
        gift = min(self.largest_gift[level + 1], max(self.room[edge] for edge, _ in self.ducts.around[node]))
        most = -(-(taken + gift) // problem.equipment.splits[level]) if problem.hosts[level, node] else 0
        return np.arange(fewest, max(most, fewest) + 1)

    def _box_costs(self, node: int, first: Ints, second: Ints) -> Ints:
        """Of these splitters of each level, with their boxes. In a cascade the second are in the terminals."""
        problem = self.problem
        tariff = problem.tariff
        cost = problem.splitter_prices[0] * first + problem.splitter_prices[1] * second
        if not problem.is_olt[node]:
            room = np.minimum(problem.free.room[:, node], MOST_FIBERS).astype(np.int64)
            cost += tariff.cabinets.cost(np.maximum(second - room[1], 0))
            cost += tariff.hubs.cost(np.maximum(first - room[0], 0)) * (second <= room[1])
            cost += tariff.splice_price * (second if problem.equipment.one_stage else first)
        return self._in_units(cost)

    def closing_costs(self, olt: int, entries: Ints) -> Ints:
        """Of the splitters in an OLT that give what each entry takes."""
        problem = self.problem
        second = np.zeros(len(entries), np.int64)
        if not problem.cascade:
            second = splitters_for(problem, 1, olt, fibers(entries, self.shifts[2]))
        first = splitters_for(problem, 0, olt, fibers(entries, self.shifts[1]) + second)
        is_barred = ((first > 0) & ~problem.hosts[0, olt]) | ((second > 0) & ~problem.hosts[1, olt])
        return np.where(is_barred, DEAREST, self._box_costs(olt, first, second))

    # Edges

    def edge_costs(self, edge: int, entries: Ints, drops: Ints) -> tuple[Ints, Ints]:
        """The rows of the entries that fit an edge beside their drop cables, and what each pays there."""
        counts = [np.abs(fibers(entries, shift)) for shift in self.shifts]
        total = counts[0] + counts[1] + counts[2]
        fitting = (total + drops <= self.room[edge]).nonzero()[0]
        by_fibers, by_load, surcharges = self._by_load(edge)
        cost = by_fibers[total[fitting]] + by_load[(total + drops)[fitting]]
        for level, surcharge in surcharges:
            cost += surcharge * counts[level][fitting]
        return fitting, np.minimum(cost, DEAREST)

    def _costs_by_load(self, edge: int) -> tuple[Ints, Ints, list[tuple[int, int]]]:
        """By the fibers, as if all were of the cheapest level; by the load; and for each fiber of the dearer levels."""
        problem = self.problem
        count = np.arange(self.room[edge] + 1)
        bought = np.maximum(count - problem.free.fibers[edge], 0)
        prices = problem.fiber_prices[:, edge]
        cables = prices.min() * bought
        if sized := problem.tariff.cables:
            cables = problem.length[edge] * (sized.cost(bought) - problem.tariff.sheath_cost)
        by_fibers = np.where(bought > 0, cables + problem.cable_prices[edge], 0.0)
        by_load = problem.route_prices[edge] * (count > 0)
        by_load += self.overload_price * np.maximum(count - problem.capacity[edge], 0)
        dearer = enumerate(self._in_units(prices - prices.min()).tolist())
        surcharges = [(level, more) for level, more in dearer if more and not problem.free.fibers[edge]]
        return self._in_units(by_fibers), self._in_units(by_load), surcharges

    def held_cost(self, layout: Layout) -> float:
        """Of the edges off the tree; inf if what is held there does not fit."""
        cost = 0
        for edge in (layout.flows.keys() | layout.held_drops.keys()) - layout.tree:
            counts = [abs(count) for count in layout.flows.get(edge, (0, 0, 0))]
            load = sum(counts) + layout.held_drops[edge]
            if load > self.room[edge]:
                return np.inf
            by_fibers, by_load, surcharges = self._by_load(edge)
            cost += by_fibers[sum(counts)] + by_load[load] + sum(more * counts[level] for level, more in surcharges)
        return float(cost * self.unit)

    # Cutting a table short

    def _usual_prices(self, like: BuildSolution) -> tuple[float, float, float]:
        """In units, what a design like this one pays for a level-2 fiber, a level-3 fiber, and a home's port."""
        problem = self.problem
        parts = like.costs(problem)
        homes = max(int(problem.demand.sum()), 1)
        second = max(int(like.splitters[1].sum()), 1)
        level_2 = (problem.splitter_prices[0] * like.splitters[0].sum() + parts["hubs"]) / second
        outputs = second * (level_2 + problem.splitter_prices[1]) + parts["cabinets"] + parts["fibers"]
        port = (outputs + parts["terminals"]) / homes
        if problem.equipment.one_stage:
            level_2 = problem.splitter_prices[0]
        return level_2 / self.unit, outputs / homes / self.unit, port / self.unit

    def regrets(self, table: Table) -> Floats:
        """By entry: how much dearer than the best it is with what it takes and gives, at the prices that suit it most.

        What the rest of the tree asks for a fiber is not known yet: it may have idle outputs, or need one more box.
        """
        level_2, level_3, port = self.usual_prices
        entries = table.entries
        homes = table.homes(entries)
        taken = level_2 * fibers(entries, self.shifts[1]) + level_3 * fibers(entries, self.shifts[2])
        totals = costs(entries) + _PRICE_LEVELS[:, None] * (taken + port * homes)
        return np.asarray((totals - totals.min(axis=1, keepdims=True)).min(axis=0))
