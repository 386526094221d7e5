"""Makes plans from trees and whole designs from plans, and counts the work that it takes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import Forest
from ....core.graphs.steiner import forest_around
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from ....model.reach import Reach
from .detours import Detours
from .estimate import Estimate
from .exchange import EdgeCosts, exchange
from .feeding import feed, fiber_price_at_nodes, overload_price, unfed_along
from .ratios import port_metres_along
from .rebates import fork_rebates
from .shortcuts import Shortcuts
from .work import Work

_DETOUR_TURNS = 3
_EXCHANGE_ROUNDS = 3
_BEYOND_REACH = 10**12  # counts as that much overload
_TIE_BREAK = 1e-6  # the price of a metre that makes the shorter of two free ways the better
ALMOST_FREE = 1e-3  # the share of its price that an edge weighs in a forest if drops run in it already
_USUAL_DROP = 150.0  # metres, at most
_FIRST_TOLL = 0.1  # of a terminal's price, on each drop in an overfull duct
_TOLL_GROWTH = 1.5  # each time that the duct is overfull again
_TOLL_FADING = 0.9  # each time that it is not


class Rank(NamedTuple):
    overload: int
    cost: float


def rank_of(problem: BuildProblem, design: BuildSolution) -> Rank:
    overload = int(design.overload(problem).sum())
    return Rank(overload + (0 if design.within_reach(problem) else _BEYOND_REACH), design.cost(problem))


class Drafter:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator, *, may_detour: bool = True) -> None:
        self.problem = problem
        self.rng = rng
        self.work = Work(problem.node_count)
        self.digs = bool(problem.route_prices.any() and problem.may_route.any())  # whether drops pay for routes
        self.tolls = np.zeros(problem.edge_count)  # on each drop cable, where ducts have been overfull
        self.detours = Detours(problem)
        self.may_detour = may_detour  # whether fibers may leave the forest where it lacks room
        self.may_mix_sites = False  # whether those that end in terminals may, too
        self.shortcuts = Shortcuts(problem, rng, self.work) if problem.reach is not None else None
        self.reserved: Ints | None = None  # the fibers of the last design with detours
        self._reach: Reach | None = None
        # An edge that takes no fiber is as good as none, but a design has to pass it if nothing else will do.
        self.barrier = np.where(problem.capacity < 1, overload_price(problem), 0.0)
        self.laying = problem.fresh_cable_prices + problem.route_prices + _TIE_BREAK * problem.length + self.barrier
        # By node: whether a client there needs a route to it, since it can have no straight drop.
        needs_route = problem.may_route | problem.in_building
        needs_route[problem.usable_straight_drops.client[self._straight_is_near()]] = False
        self.routed_homes = np.bincount(problem.client_node[needs_route], minlength=problem.node_count) > 0

    def _straight_is_near(self) -> Bools:
        table = self.problem.usable_straight_drops
        return table.metres <= self.problem.longest_drop[table.client]

    # Forests

    def forest_of(self, design: BuildSolution) -> Forest:
        """A forest that holds the design's cables, and its drops as far as they close no loop."""
        skeleton = design.load > 0 if self.digs and not design.fibers.any() else design.fibers > 0
        return self.forest_around(skeleton, design)

    def forest_around(self, skeleton: Bools, like: BuildSolution) -> Forest:
        """The other nodes hang on by ways that vary at random, but prefer those of this design's drops."""
        weight = self.laying * self.rng.uniform(0.5, 1.5, self.problem.edge_count)
        self.work.add("forest")
        return forest_around(self.problem, skeleton, np.where(like.drops > 0, ALMOST_FREE * weight, weight))

    def reach_on(self, forest: Forest) -> Reach:
        """Where routes cost, drops keep to the forest and to routes that are free."""
        problem = self.problem
        usable = problem.capacity >= 1
        if self.digs:
            has_clients = np.bincount(problem.client_node[problem.may_route], minlength=problem.node_count) > 0
            needs_sites = not problem.may_terminal[has_clients].all()
            needed = (problem.demand > 0) | (problem.may_terminal & needs_sites)
            usable &= (problem.route_prices == 0) | forest.edges_to(needed, problem.edge_count)
        if self._reach is None or (usable != self._reach.usable).any():
            self._reach = Reach(problem, usable)
            self.work.add("reach")
        return self._reach

    # Prices

    def estimate(self, forest: Forest, like: BuildSolution) -> Estimate:
        """For plans on this forest, with fibers from the splitters of another design."""
        problem = self.problem
        reach = self.reach_on(forest)
        around = reach.surroundings
        self.work.add("estimate")
        dug = forest.edges_to(self.routed_homes & self.digs, problem.edge_count)
        undug = np.where(dug, 0.0, problem.route_prices)
        drop = problem.drop_prices[around.client] * around.metres + problem.service_prices[around.client]
        if self.tolls.any():
            drop += problem.client_demand[around.client] * reach.along_drops(self.tolls)
        if self.digs and problem.is_aerial.any():
            drop += reach.along_drops(undug)
        estimate = Estimate(
            reach,
            fiber=fiber_price_at_nodes(problem, like, forest),
            rebate=fork_rebates(problem, like),
            cable=problem.fresh_cable_prices + undug + self.barrier,
            route=np.where(dug & (problem.client_value is not None), problem.route_prices, 0.0),
            drop=drop,
            allowed=np.ones(len(drop), bool),
            ratio=np.full(problem.node_count, problem.tariff.kits.ratios[-1]),
        )
        if problem.reach is None:
            return estimate
        margin = self.rng.uniform(0, min(reach.radius, _USUAL_DROP))
        return estimate.with_reach_on(port_metres_along(problem, forest), like.place, margin)

    def raise_tolls(self, design: BuildSolution) -> None:
        """On the ducts that its drops overfill. The other tolls fade."""
        crowded = (design.overload(self.problem) > 0) & (design.drops > 0)
        step = _FIRST_TOLL * (1 + max(kit.cost for kit in self.problem.tariff.kits.street))
        self.tolls = np.where(crowded, _TOLL_GROWTH * self.tolls + step, _TOLL_FADING * self.tolls)

    # Designs

    def complete(self, forest: Forest, place: Ints) -> BuildSolution:
        """A client whose place is too far for a drop on this forest goes to its nearest."""
        reach = self.reach_on(forest)
        place = np.where(reach.permits(place), place, self.problem.nearest[0])
        design = unfed_along(self.problem, place, *reach.paths(place))
        return self.fed(forest, design)

    def fed(self, forest: Forest, design: BuildSolution) -> BuildSolution:
        """If the forest lacks room, boxes and detours are chosen in turn, each around what the other needs."""
        problem = self.problem
        if self.shortcuts:
            forest = self.shortcuts.for_design(forest, design, self.laying)
            best = self.shortcuts.fed(forest, design)
        else:
            best = feed(problem, forest, design)
        self.work.add_feeding(problem, best)
        if not (self.may_detour and best.overload(problem).any() and best.overload(problem)[problem.on_loops].any()):
            return best
        for _ in range(_DETOUR_TURNS):
            boxes = best if self.reserved is None else feed(problem, forest, best, reserved=self.reserved)
            turn = self.detours.relieve(boxes, last_level=self.may_mix_sites)
            self.work.add_feeding(problem, turn)
            self.work.add("detours")
            self.reserved = turn.flows
            best = min(best, turn, key=partial(rank_of, problem))
            if not turn.overload(problem).any():
                break
        return best

    def rerouted(self, design: BuildSolution, factors: Floats | float = 1.0) -> BuildSolution:
        """The same terminals and drops, with fibers that go the better way round loops.

        The prices of cables and routes count by these `factors`.
        """
        problem = self.problem
        fixed = factors * (problem.fresh_cable_prices + np.where(design.drops == 0, problem.route_prices, 0.0))
        if self.shortcuts:  # a way that is needed for the reach must not look like a saving
            fixed[self.shortcuts.needed(self._forest(design.flows, fixed), design)] = 0
        costs = EdgeCosts(fixed, problem.fiber_prices, problem.capacity - design.drops, overload_price(problem))
        flows = design.flows
        forest = self._forest(flows, fixed)
        for _ in range(_EXCHANGE_ROUNDS):
            pushed = exchange(problem, forest, flows, costs, self.rng)
            self.work.add("exchange")
            if (pushed == flows).all():
                break
            flows = pushed
            forest = self._forest(flows, fixed)
        return design if flows is design.flows else self.fed(forest, replace(design, flows=flows))

    def _forest(self, flows: Ints, fixed: Floats) -> Forest:
        weight = (fixed + self.problem.fiber_prices[1]) * self.rng.uniform(0.8, 1.2, len(fixed))
        self.work.add("forest")
        return forest_around(self.problem, flows.any(axis=0), weight + self.barrier)
