"""The fibers of a cascade in one window of the network, as a linear program on all its edges.

The fibers in the edges outside the window stay as they are. Inside, with level-1 splitters z and `Patches` p:

    level-1 fibers arriving               >= z + direct demand                  except at an OLT
    level-2 fibers arriving + split_1 * z >= level-2 splitters, with p
    fibers of both levels + drops, with p <= capacity + overload                in each edge

Hubs and cables are paid once, which a linear program cannot say. So those that a `Choice` has are free in it, and any
other is paid for by the splitter or fiber. A solution is then judged by the full price of what it really uses.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats
from ....model.build_solution import BuildSolution
from ...paper.tidy import cancel_circles, withdraw_unused
from ...search.highs import OPTIMAL, Highs
from .loop_patches import Patches
from .loop_prices import LoopPrices
from .work import Work

TRACE = 1e-5  # of a fiber or splitter: less is a rounding error
_OVERLOAD = 5  # times the price of a hub, a splitter and a cable, for each fiber too many
_DEVEX = 1  # HiGHS's pricing rule that needs no setting up, which suits runs of a few pivots


class Choice(NamedTuple):
    """All that one run is told."""

    hubs: Bools  # by node: whether one is taken as paid
    cables: Bools  # by edge, likewise
    lower: Floats  # by column
    upper: Floats
    sharing: float  # the fibers that are taken to share any other cable

    def limited(self, columns: Any, lower: Any = None, upper: Any = None) -> Choice:
        """With other limits for these columns."""
        limits = self._replace(lower=self.lower.copy(), upper=self.upper.copy())
        if lower is not None:
            limits.lower[columns] = lower
        if upper is not None:
            limits.upper[columns] = upper
        return limits


class Outcome(NamedTuple):
    values: Floats  # by column
    hubs: Bools  # by node: whether it has level-1 splitters
    load: Floats  # by edge: its fibers
    paid_once: float  # the full price of its hubs and cables
    cost: float  # with those

    @property
    def cables(self) -> Bools:
        return self.load > TRACE


class LoopProgram:
    """Its nodes and edges are numbered within the window."""

    def __init__(self, patches: Patches, is_inside: Bools, work: Work) -> None:
        self.patches = patches
        self.work = work
        self.problem = problem = patches.problem
        self.design = design = patches.design
        self.nodes = nodes = np.flatnonzero(is_inside)
        is_inner = is_inside[problem.tail] & is_inside[problem.head]
        self.edges = edges = np.flatnonzero(is_inner)
        outside = abs(patches.drops).T @ ~is_inner + abs(patches.splitters).T @ ~is_inside
        self.offered = np.flatnonzero(outside == 0)  # the patches that change nothing beyond the window

        # The columns: fibers by level, way and edge; overload by edge; splitters by node; patches.
        self.fibers = np.arange(4 * len(edges)).reshape(2, 2, -1)
        self.overload = self.fibers.size + np.arange(len(edges))
        self.splitters = 5 * len(edges) + np.arange(len(nodes))
        self.taken = 5 * len(edges) + len(nodes) + np.arange(len(self.offered))

        self.hub_price = min(problem.tariff.hubs.prices)
        self.needs_hub = ~problem.is_olt[nodes] & (problem.free.room[0, nodes] == 0)
        prices = LoopPrices.near(problem, design)
        self.hub_prices = prices.hubs[nodes] * self.needs_hub
        self.cable_prices = prices.cables[edges]
        dearest = self.hub_price + problem.splitter_prices[0] + self.cable_prices.max(initial=0) + 1
        self.plain_cost = np.concatenate(
            [
                np.repeat(prices.fibers[:, edges], 2, axis=0).ravel(),
                np.full(len(edges), _OVERLOAD * dearest),
                np.full(len(nodes), problem.splitter_prices[0]),
                patches.cost[self.offered],
            ]
        )
        # Every column has limits, so that the dual simplex method can go on after a change of prices too.
        plenty = design.splitters.sum() + problem.direct_demand.sum() + 2 * problem.demand.sum()
        self.lower = np.zeros(len(self.plain_cost))
        self.lower[self.splitters] = problem.fewest[0, nodes]
        self.upper = np.full(len(self.plain_cost), float(plenty))
        self.upper[self.splitters[~problem.hosts[0, nodes]]] = 0
        self.highs = Highs(self.plain_cost, self.upper, *self._rows(is_inner))
        self.highs.set(simplex_dual_edge_weight_strategy=_DEVEX)
        self._stated = (self.plain_cost, np.zeros(len(self.lower)), self.upper)

    def _rows(self, is_inner: Bools) -> tuple[sparse.spmatrix, Floats, Floats]:
        problem = self.problem
        design = self.design
        nodes = self.nodes
        edges = self.edges
        arriving = sparse.csr_matrix(problem.incidence)[nodes][:, edges]
        at_node = sparse.identity(len(nodes))
        in_edge = sparse.identity(len(edges))
        more_splitters = self.patches.splitters[nodes][:, self.offered]
        more_drops = self.patches.drops[edges][:, self.offered]
        matrix = sparse.bmat(
            [
                [arriving, -arriving, None, None, None, -at_node, None],
                [None, None, arriving, -arriving, None, problem.equipment.split_1 * at_node, -more_splitters],
                [-in_edge, -in_edge, -in_edge, -in_edge, in_edge, None, -more_drops],
            ]
        )
        from_outside = (problem.incidence @ np.where(is_inner, 0, design.flows[:2]).T).T
        first = np.where(problem.is_olt, -np.inf, problem.direct_demand - from_outside[0])
        second = design.splitters[1] - problem.free.outputs[0] - from_outside[1]
        least = np.concatenate([first[nodes], second[nodes], (design.drops - problem.capacity)[edges]])
        return matrix, least, np.full(len(least), np.inf)

    @property
    def start(self) -> Outcome:
        """The design as it is."""
        design = self.design
        flows = design.flows[:2, self.edges]
        values = np.zeros(len(self.plain_cost))
        values[self.fibers[:, 0]] = np.maximum(flows, 0)
        values[self.fibers[:, 1]] = np.maximum(-flows, 0)
        values[self.overload] = design.overload(self.problem)[self.edges]
        values[self.splitters] = design.splitters[0, self.nodes]
        return self._outcome(values)

    def _outcome(self, values: Floats) -> Outcome:
        hubs = values[self.splitters] > TRACE
        load = values[self.fibers].sum(axis=(0, 1))
        paid_once = float(self.hub_prices @ hubs + self.cable_prices @ (load > TRACE))
        return Outcome(values, hubs, load, paid_once, float(self.plain_cost @ values) + paid_once)

    def solve(self, choice: Choice, cutoff: float = np.inf) -> Outcome | None:
        """None if there is no solution. It may also give up once the program's objective exceeds the `cutoff`."""
        cost = self.plain_cost.copy()
        cost[self.fibers] += np.where(choice.cables, 0.0, self.cable_prices / choice.sharing)
        cost[self.splitters] += np.where(choice.hubs, 0.0, self.hub_prices)
        self._state(cost, choice.lower, choice.upper)
        self.highs.set(objective_bound=float(cutoff / self.highs.unit))
        status = self.highs.run()
        self.work.add_run(len(cost), self.highs.native.getInfo().simplex_iteration_count)
        return self._outcome(self.highs.values) if status == OPTIMAL else None

    def _state(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        """Tell HiGHS only what has changed."""
        old_cost, old_lower, old_upper = self._stated
        if (cost != old_cost).any():
            self.highs.set_costs(cost)
        moved = np.flatnonzero((lower != old_lower) | (upper != old_upper))
        self.highs.bound_columns(moved, lower[moved], upper[moved])
        self._stated = (cost, lower, upper)

    def design_of(self, outcome: Outcome) -> BuildSolution:
        """For an outcome in whole numbers. The fibers and splitters that it leaves without use go, also outside."""
        problem = self.problem
        values = np.rint(outcome.values).astype(np.int64)
        is_taken = np.zeros(self.patches.count, bool)
        is_taken[self.offered] = values[self.taken]
        design = self.patches.applied(is_taken)
        splitters = design.splitters
        splitters[0, self.nodes] = values[self.splitters]
        flows = design.flows.copy()
        flows[:2, self.edges] = values[self.fibers[:, 0]] - values[self.fibers[:, 1]]

        cancel_circles(problem, flows[1])
        withdraw_unused(problem, flows[1], splitters[1])
        given = splitters[1] - problem.incidence @ flows[1] - problem.free.outputs[0]
        splitters[0] = np.maximum(-(-given // problem.equipment.split_1), problem.fewest[0])
        cancel_circles(problem, flows[0])
        withdraw_unused(problem, flows[0], splitters[0] + problem.direct_demand)
        return replace(design, flows=flows)
