"""Makes whole designs from trees and from choices of places, and counts the work that it takes."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import Forest
from ....core.graphs.steiner import forest_around
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from ....model.reach import Reach
from .detours import Detours
from .exchange import EdgeCosts, exchange
from .feeding import depths, feed, fiber_price_at_nodes, overload_price, unfed
from .regrouping import Regrouper
from .shortcuts import Shortcuts
from .terminal_program import Tariff, TerminalProgram

_TURNS = 3
_BEYOND_REACH = 10**12  # counts as that much overload


class Ground:
    """All that depends on the edges that drops may use, and on their tolls."""

    def __init__(self, reach: Reach) -> None:
        self.reach = reach

    @cached_property
    def program(self) -> TerminalProgram:
        return TerminalProgram(self.reach)

    @cached_property
    def regrouper(self) -> Regrouper:
        return Regrouper(self.reach)


class Drafter:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self.work = 0.0  # nominal seconds
        self.digs = bool(problem.route_prices.any()) and not problem.build.straight_drops
        self.tolls = np.zeros(problem.edge_count)  # on each drop cable, where ducts have been overfull
        self.detours = Detours(problem)
        self.shortcuts = Shortcuts(problem, rng) if problem.reach is not None else None
        self.reserved: Ints | None = None  # the fibers of the last design with detours
        self._ground: Ground | None = None
        # An edge that takes no fiber is as good as none, but a design has to pass it if nothing else will do.
        self.barrier = overload_price(problem) * (problem.capacity < 1)
        self.laying = problem.fresh_cable_prices + problem.route_prices + 1e-6 * problem.length + self.barrier

    def spend(self, per_node: float) -> None:
        self.work += 1e-3 + per_node * self.problem.node_count

    def ground(self, forest: Forest) -> Ground:
        """Where routes cost, drops keep to the forest and to routes that are free."""
        problem = self.problem
        usable = np.ones(self.problem.edge_count, bool)
        if self.digs:
            needed = (problem.demand > 0) | (
                problem.may_terminal & (not problem.may_terminal[problem.client_node].all())
            )
            usable = (problem.route_prices == 0) | forest.edges_to(needed, problem.edge_count)
        usable &= problem.capacity >= 1
        known = self._ground
        if known is None or (usable != known.reach.usable).any() or known.reach.tolls is not self.tolls:
            known = self._ground = Ground(Reach(problem, usable, self.tolls))
            self.spend(8e-5)
        return known

    def forest_of(self, design: BuildSolution) -> Forest:
        """A forest that holds the design's cables, and its drops as far as they close no loop."""
        problem = self.problem
        weight = self.laying * self.rng.uniform(0.5, 1.5, problem.edge_count) * np.where(design.drops > 0, 1e-3, 1)
        return forest_around(
            problem, design.load > 0 if self.digs and not design.fibers.any() else design.fibers > 0, weight
        )

    def tariff(self, forest: Forest, like: BuildSolution, noise: float = 0.0) -> Tariff:
        problem = self.problem
        price = fiber_price_at_nodes(problem, like, forest)
        terminal = problem.build.terminal_cost + problem.cascade * (problem.splitter_prices[1] + price)
        dug = forest.edges_to(problem.demand > 0, problem.edge_count) & self.digs
        cable = problem.fresh_cable_prices + problem.route_prices * ~dug + self.barrier
        route = None if problem.client_value is None else problem.route_prices * dug
        metres = np.maximum(depths(problem, forest), problem.port_metres) if self.shortcuts else None
        if noise:
            terminal = terminal * self.rng.lognormal(0, noise, len(terminal)) * self.rng.lognormal(0, noise)
        return Tariff(terminal, price * (not problem.cascade), cable, route, metres)

    def draft(
        self, forest: Forest, like: BuildSolution, noise: float = 0.0, wanted: Bools | None = None
    ) -> BuildSolution:
        """The best terminals on the forest, at the fiber prices of another design. It was made for `wanted` nodes."""
        if self.shortcuts:
            forest = self.shortcuts.for_clients(forest, self.ground(forest).reach, self.laying)
        program = self.ground(forest).program
        if self.problem.build.straight_drops and wanted is not None:
            program.settle_beside(forest.below(wanted.astype(np.int64)) > 0, self.rng)
        place = program.solve(forest, self.tariff(forest, like, noise))
        self.spend(5e-5 * max(1, self.problem.usable_ports / 16))
        problem = self.problem
        design = self.complete(forest, place)
        if (crowded := np.minimum(design.overload(problem), design.drops) > 0).any():
            step = 0.1 * (problem.build.terminal_cost + problem.splitter_prices[1] + 1)
            self.tolls = np.where(crowded, 1.5 * self.tolls + step, self.tolls)
        return design

    def complete(self, forest: Forest, place: Ints) -> BuildSolution:
        """A client whose place is out of reach on this forest goes to its nearest."""
        reach = self.ground(forest).reach
        place = np.where(reach.permits(place), place, self.problem.nearest[0])
        return self.fed(forest, unfed(self.problem, place, reach.paths(place)))

    def fed(self, forest: Forest, design: BuildSolution) -> BuildSolution:
        """If the forest lacks room, boxes and detours are chosen in turn, each around what the other needs."""
        problem = self.problem
        work = 3e-5 if problem.cascade or problem.equipment.one_stage else 6e-5
        self.spend(work)
        if self.shortcuts:
            forest = self.shortcuts.for_design(forest, design, self.laying)
            best = self.shortcuts.fed(forest, design)
            self.spend(2 * work)
        else:
            best = feed(problem, forest, design)
        if not best.overload(problem)[problem.on_loops].any():
            return best
        for _ in range(_TURNS):
            self.spend(work + 1e-4)
            turn = self.detours.relieve(
                best if self.reserved is None else feed(problem, forest, design, reserved=self.reserved)
            )
            self.reserved = turn.flows
            best = min(best, turn, key=self.rank)
            if not turn.overload(problem).any():
                break
        return best

    def rank(self, design: BuildSolution) -> tuple[int, float]:
        overload = design.overload(self.problem).sum() + _BEYOND_REACH * (not design.within_reach(self.problem))
        return int(overload), design.cost(self.problem)

    def rerouted(self, design: BuildSolution) -> BuildSolution:
        """The same terminals and drops, with fibers that go the better way round loops."""
        problem = self.problem
        flows = design.flows
        fixed = problem.fresh_cable_prices + problem.route_prices * (design.drops == 0)
        if self.shortcuts:
            fixed = fixed * ~self.shortcuts.needed(self._forest(flows.any(axis=0), fixed), design)
        costs = EdgeCosts(fixed, problem.fiber_prices, problem.capacity - design.drops, overload_price(problem))
        for _ in range(3):
            forest = self._forest(flows.any(axis=0), fixed)
            before = flows
            flows = exchange(problem, forest, flows, costs, self.rng)
            self.spend(1.5e-5)
            if (before == flows).all():
                break
        if flows is before or (flows == design.flows).all():
            return design
        return self.fed(self._forest(flows.any(axis=0), fixed), replace(design, flows=flows))

    def _forest(self, skeleton: Bools, fixed: Floats) -> Forest:
        noise = self.rng.uniform(0.8, 1.2, len(fixed))
        return forest_around(self.problem, skeleton, (fixed + self.problem.fiber_prices[1]) * noise + self.barrier)
