"""Adds to the relaxation what it leaves out after an earlier build: spare fibers run out, and free outputs lie apart.

A *box* is a hub in a cascade and otherwise a cabinet, and a *unit* is one fiber from a box to a terminal. The units
become a flow from free outputs and from new splitters, which need room in a built box or a new one. The feeders of
those splitters become a flow from the OLTs. Where both together exceed the spare fibers, they pay for a cable.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....model.build_problem import BuildProblem
from ...search.highs import OPTIMAL, Highs
from ...search.rows import Rows
from .branching import linear_program
from .relaxation import Relaxation


def spare_fibers_matter(problem: BuildProblem) -> bool:
    """Whether there is stock, and the relaxation counts splitters in a way that `FiberFlows` can add to."""
    return problem.stock is not None and (problem.cascade or problem.client_value is None)


class FiberFlows:
    """The further columns and rows, in a program of the relaxation without the prices of `BoxShares`."""

    def __init__(self, highs: Highs, relaxation: Relaxation, cost: float, bound: float) -> None:
        """They hold for the designs below this cost. `bound` is the relaxation's own."""
        self.highs = highs
        self.relaxation = relaxation
        self.problem = problem = relaxation.problem
        self.level = level = 0 if problem.cascade else 1  # of the splitters in the boxes
        self.ratio = int(problem.equipment.splits[level])
        self.takers = self._takers()
        self.most_units = self._most_units(cost)
        self.most_splitters = np.ceil(self.most_units / self.ratio) + problem.fewest[level].sum()  # at one node
        self.further_price = self._further_price()
        self.most_feeders = self._most_feeders(cost - bound)
        # By node: the splitters that need no new box. The relaxation has paid for the boxes of pins.
        is_housed = problem.is_olt | (problem.fewest[level] > 0)
        self.room = np.minimum(np.where(is_housed, np.inf, problem.free.room[level]), self.most_splitters)
        self.sizes = problem.tariff.hubs if problem.cascade else problem.tariff.cabinets
        self.sites = np.flatnonzero(problem.hosts[level])

        arcs = np.zeros(2 * problem.edge_count)  # arc e runs along edge e from tail to head, arc e + edges back
        each_site = np.ones(len(self.sites))
        self.units = highs.add_columns(arcs, 0, self.most_units)
        self.feeders = highs.add_columns(arcs, 0, self.most_feeders)
        self.splitters = highs.add_columns(0 * each_site, 0, self.most_splitters)
        self.boxes = np.array([highs.add_columns(price * each_site, 0, np.inf) for price in self.sizes.prices])
        self.more_cable = highs.add_columns(problem.cable_prices, 0, 1)  # where the relaxation's tree pays for none
        self.fiber_cost = highs.add_columns(problem.length, 0, np.inf)  # of a metre
        self.stocked = np.flatnonzero(problem.free.outputs[level])  # the nodes with free outputs
        self.drawn = highs.add_columns(np.zeros(len(self.stocked)), 0, 0)  # those that are used
        highs.bound_columns(self.drawn, 0 * self.drawn, problem.free.outputs[level, self.stocked])
        # Splitters beyond the fewest, which the relaxation has paid for.
        self.further = highs.add_columns(np.array([self.further_price]), 0, np.inf)
        self.width = int(self.further[0]) + 1

        rows = Rows(self.width)
        self._add_balances(rows)
        self._add_cables(rows)
        self._add_fiber_costs(rows)
        self._add_splitters(rows)
        self.add(rows)

    def add(self, rows: Rows) -> None:
        self.highs.add_rows(rows.matrix, rows.least, np.full(rows.count, np.inf))

    @property
    def whole(self) -> Ints:
        """The columns that are worth branching on. The flows then mostly come out whole."""
        return np.concatenate([self.splitters, self.boxes.ravel(), self.more_cable])

    def edges_in_use(self, x: Floats) -> Bools:
        return np.asarray((x[self.units] + x[self.feeders]).reshape(2, -1).sum(axis=0) > 0.5)

    def cables_in(self, edges: Ints) -> list[tuple[Ints, Ints]]:
        """The columns that add up to whether each of these edges gets a new cable, with the index of their edge."""
        each = np.arange(len(edges))
        terms = [(each, self.more_cable[edges])]
        if tree := self.relaxation.cables:
            fresh = self.problem.free.fibers[edges] == 0
            terms += [(each[fresh], arcs[edges[fresh]]) for arcs in tree.arcs.reshape(2, -1)]
        return terms

    def has_cable(self, x: Floats) -> Floats:
        """By edge: how far a solution gives it a new cable."""
        count = self.problem.edge_count
        return np.sum([np.bincount(each, x[columns], count) for each, columns in self.cables_in(np.arange(count))], 0)

    def _takers(self) -> tuple[Ints, Ints, Any]:
        """The columns that need units: the node, the column and the units of each."""
        if self.problem.cascade:
            return self.relaxation.level_2_splitters()
        options = self.relaxation.options
        picks = np.flatnonzero(options.node >= 0)
        return options.node[picks], picks, options.homes(picks)

    def _most_units(self, cost: float) -> float:
        """In any one edge. The fewer they are, the tighter the rows that buy a cable for them."""
        problem = self.problem
        most = float(problem.demand.sum() + problem.fewest[2].sum())
        if problem.cascade and problem.prices.real_parts:  # a splitter of a kit may stay idle
            most *= max(len(kit.splitters) for kit in problem.tariff.kits.street)
        return min(most, self._most_affordable_units(cost)) if problem.cascade else most

    def _most_affordable_units(self, cost: float) -> float:
        """The most that any solution of the relaxation takes without exceeding the cost."""
        relaxation = self.relaxation
        _, column, units = self.takers
        is_taken = np.bincount(column, units, relaxation.width).astype(float)
        highs = linear_program(relaxation, -is_taken, relaxation.program.upper)
        unit = max(cost, 1.0)  # so that the row is of one size with the others
        money = np.array([(cost - relaxation.constant) / unit])
        highs.add_rows(relaxation.plain_cost[None] / unit, np.array([-np.inf]), money)
        return float(np.ceil(-highs.objective)) if highs.run() == OPTIMAL else np.inf

    def _further_price(self) -> float:
        """Of one more splitter in a box. With one stage, that of a cabinet takes an OLT port of its own."""
        problem = self.problem
        takes_port = not problem.cascade and problem.equipment.one_stage and not problem.free.outputs[0].any()
        has_spare_port = problem.least_equipment[0] > problem.least_equipment[1]  # a pinned one
        port = problem.splitter_prices[0] if takes_port and not has_spare_port else 0.0
        return float(problem.splitter_prices[self.level] + port)

    def _most_feeders(self, gap: float) -> float:
        """In all. Each splitter gives a unit or is pinned, and the gap must pay for all that are not full."""
        most = self.most_units + float(self.problem.fewest[self.level].sum())
        if not self.further_price:
            return most
        return float(min(most, self.most_splitters + max(gap, 0.0) // self.further_price + 1))

    def _add_balances(self, rows: Rows) -> None:
        """At each node, what arrives and what starts there make up what leaves and what is taken."""
        problem = self.problem
        relaxation = self.relaxation
        node, column, units = self.takers

        def arriving(flow: Ints) -> list[tuple[Ints, Ints, int]]:
            return [(relaxation.arc_head, flow, 1), (relaxation.arc_tail, flow, -1)]

        given = (self.sites, self.splitters, self.ratio), (self.stocked, self.drawn, 1)
        rows.add_block(np.zeros(problem.node_count), *arriving(self.units), *given, (node, column, -units))
        # The feeders of cabinets start at level-1 splitters, whose own boxes and feeders are left out.
        is_source = problem.is_olt if problem.cascade else problem.hosts[0] | (problem.free.outputs[0] > 0)
        supply = np.where(is_source, self.most_feeders, 0)
        rows.add_block(-supply, *arriving(self.feeders), (self.sites, self.splitters, -1))

    def _add_cables(self, rows: Rows) -> None:
        """More fibers than are spare need a cable, and room in the duct."""
        problem = self.problem
        edges = np.arange(problem.edge_count)
        spare = problem.free.fibers
        units, feeders = ((edges, flow.reshape(2, -1), -1) for flow in (self.units, self.feeders))
        together = self.most_units + self.most_feeders, [units, feeders]
        feeders_alone = self.most_feeders, [feeders]  # they are few, so that their own row is much tighter
        for most, fibers in (together, feeders_alone):
            beyond_spare = np.maximum(np.minimum(most, problem.capacity) - spare, 0)
            laid = [(each, columns, beyond_spare[each]) for each, columns in self.cables_in(edges)]
            rows.add_block(-np.minimum(spare, problem.capacity), *fibers, *laid)
        rows.add_block(-np.ones(len(edges)), *((each, columns, -1) for each, columns in self.cables_in(edges)))

    def _add_fiber_costs(self, rows: Rows) -> None:
        """Those beyond the spare ones are paid for, and a buyer's cable costs no less than the cheapest of its list."""
        problem = self.problem
        edges = np.arange(problem.edge_count)
        prices = problem.fiber_costs[self.level : self.level + 2]
        flows = (self.feeders, self.units)
        bought = [(edges, flow.reshape(2, -1), -price) for flow, price in zip(flows, prices, strict=True)]
        rows.add_block(-max(prices) * problem.free.fibers, (edges, self.fiber_cost, 1), *bought)
        if cables := problem.tariff.cables:
            beyond_sheath = min(cables.prices) - problem.tariff.sheath_cost
            laid = [(each, columns, -beyond_sheath) for each, columns in self.cables_in(edges)]
            rows.add_block(np.zeros(len(edges)), (edges, self.fiber_cost, 1), *laid)

    def _add_splitters(self, rows: Rows) -> None:
        """New splitters have room in a box, and are paid for."""
        relaxation = self.relaxation
        each = np.arange(len(self.sites))
        sizes = np.minimum(self.sizes.sizes, self.most_splitters)[:, None]
        rows.add_block(-self.room[self.sites], (each, self.boxes, sizes), (each, self.splitters, -1))
        if self.problem.cascade:
            _, column, outputs = self.takers
            paid = (column, outputs), (relaxation.idle_outputs, 1), (self.further, self.ratio)
            rows.add(0, *paid, (self.splitters, -self.ratio))
        else:
            rows.add(-self.problem.least_equipment[1], (self.further, 1), (self.splitters, -1))
