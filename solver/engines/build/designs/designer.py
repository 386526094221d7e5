"""Improves the best design by turns of several moves, each as often as it has lately paid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.graphs.forest import Forest
from ....core.graphs.steiner import forest_around, steiner_tree
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from .crossover import Plan, cross
from .drafting import Drafter
from .route_search import RouteSearch

_WINDOW = (20, 60)  # clients that are regrouped together


@dataclass(frozen=True, eq=False)
class Draft:
    design: BuildSolution
    rank: tuple[int, float]  # overload, then cost


@dataclass(frozen=True, eq=False)
class Advice:
    """The relaxation's values, from 0 to 1."""

    cables: Floats  # by edge
    routes: Floats
    terminals: Floats  # by node


class Designer:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator, first: BuildSolution) -> None:
        self.problem = problem
        self.rng = rng
        self.drafter = Drafter(problem, rng)
        self.best = self._ranked(first)
        self.advice: Advice | None = None
        self.wanted = (problem.demand > 0) | problem.anchors
        self.routes = RouteSearch(problem, self.wanted, self.drafter.laying, rng) if self.drafter.digs else None
        self.unvisited = np.zeros(len(problem.client_node), bool)  # by this sweep of regrouping
        self.moves: list[Callable[[], None]] = [self._redraft]
        priced = problem.build.terminal_cost or problem.build.drop_cost or problem.cable_prices.any()
        self.places_matter = problem.demand.any() and bool(priced or problem.client_value is not None)
        if self.places_matter:
            self.moves.append(self._regroup)
        if self.routes:
            self.moves.append(self._reroute)
        self.gains = np.zeros(len(self.moves))
        self.spent = np.zeros(len(self.moves))
        self.started = False

    @property
    def work(self) -> float:
        return self.drafter.work

    def _ranked(self, design: BuildSolution) -> Draft:
        return Draft(design, self.drafter.rank(design))

    def offer(self, design: BuildSolution) -> Draft:
        draft = self._ranked(design)
        if draft.rank < self.best.rank:
            self.best = draft
        return draft

    def merge(self, design: BuildSolution) -> None:
        """Take the better of this and the best design, with those parts of the other that are better still."""
        before = self.best
        draft = self.offer(design)
        if draft.rank != before.rank and self.started:
            self._cross(before.design if self.best is draft else design)

    def improve(self) -> None:
        if not self.started:
            self.started = True
            self._start()
            return
        rates = self.gains / np.maximum(self.spent, 1e-9)
        due = 0.15 + rates / max(rates.sum(), 1e-12)  # each move's share of the work
        index = int((self.spent / due).argmin())
        before = self.best.rank
        work = self.work
        self.moves[index]()
        self.gains *= 0.9
        self.spent *= 0.9
        self.gains[index] += max(before[1] - self.best.rank[1], 0) + before[1] * (self.best.rank[0] < before[0])
        self.spent[index] += self.work - work

    def _start(self) -> None:
        problem = self.problem
        drafter = self.drafter
        if problem.client_value is not None:  # the clients may not pay for the first splitter together
            forest = drafter.forest_of(self.best.design)
            self.offer(drafter.complete(forest, np.where(np.isinf(problem.values), self.best.design.place, -1)))
        if self.routes:
            self._reroute()
            return
        skeleton = steiner_tree(problem, drafter.laying, self.wanted)
        design = self.offer(drafter.draft(forest_around(problem, skeleton, drafter.laying), self.best.design)).design
        self.offer(drafter.rerouted(design))

    def _redraft(self) -> None:
        """New terminals, on the best design's tree or on another like it."""
        drafter = self.drafter
        best = self.best.design
        rng = self.rng
        if rng.random() < (0.7 if self.routes else 0.25):
            forest = drafter.forest_of(best)
            wanted = best.ports_used(self.problem) > 0
        else:
            forest, wanted = self._new_forest()
        design = drafter.draft(forest, best, rng.choice([0, 0.03, 0.1]), wanted)
        self.merge(min(map(self._ranked, (design, drafter.rerouted(design))), key=lambda draft: draft.rank).design)
        if self.best.design is not best:
            self.offer(drafter.rerouted(self.best.design))

    def _new_forest(self) -> tuple[Forest, Bools]:
        """A forest, and the places that it was made for."""
        problem = self.problem
        rng = self.rng
        best = self.best.design
        weight = self.drafter.laying * rng.lognormal(0, rng.uniform(0.05, 0.4), problem.edge_count)
        wanted = best.ports_used(problem) > 0
        if self.routes:
            weight = (
                weight
                * np.where(best.load > 0, problem.fresh_cable_prices + 1e-6, self.drafter.laying)
                / (self.drafter.laying + 1e-9)
            )
        if self.advice and rng.random() < 0.8:
            weight *= 1.02 - np.minimum(self.advice.cables, 1) * rng.uniform(0.7, 1)
            wanted = self.advice.terminals > rng.uniform(0.1, 0.6)
        elif not self.routes:
            weight *= np.where(best.fibers > 0, rng.uniform(0.6, 1), 1)
        self.drafter.spend(1e-5)
        skeleton = steiner_tree(problem, weight, wanted | problem.anchors)
        return forest_around(
            problem, skeleton, weight * np.where((best.drops > 0) & bool(self.routes), 1e-3, 1)
        ), wanted

    def _cross(self, other: BuildSolution) -> None:
        problem = self.problem
        drafter = self.drafter
        best = self.best.design
        ours, theirs = (Plan(one.place, one.client_costs(problem), one.fibers > 0) for one in (best, other))
        tariff = drafter.tariff(drafter.forest_of(best), best)
        drafter.spend(2e-5)
        if child := cross(problem, ours, theirs, tariff, problem.anchors):
            forest = forest_around(problem, child.edges, drafter.laying * np.where(best.drops > 0, 1e-3, 1))
            if (draft := self.offer(drafter.complete(forest, child.place))) is not self.best:
                self.offer(drafter.rerouted(draft.design))

    def _regroup(self) -> None:
        """Regroup windows of clients for a few times as long as it takes to feed the result."""
        problem = self.problem
        drafter = self.drafter
        rng = self.rng
        best = self.best.design
        forest = drafter.forest_of(best)
        regrouper = drafter.ground(forest).regrouper
        tariff = drafter.tariff(forest, best)
        place = best.place
        room = problem.capacity - best.fibers
        urgent = np.zeros(len(place), bool)
        urgent[np.repeat(np.arange(len(place)), np.diff(best.path_start))[(best.drops > room)[best.path_edges]]] = True
        # A client that is left out may come back unless it needs a route of its own, which regrouping does not price.
        dug = (best.load > 0) | (problem.route_prices == 0) | (not self.routes)
        on_route = forest.above(~np.append(dug, True)[forest.edge] * 1)[problem.client_node] == 0
        until = drafter.work + 2e-4 * problem.node_count
        while drafter.work < until:
            if not self.unvisited.any():
                self.unvisited[:] = True
            seed = int(rng.choice(np.flatnonzero(urgent if urgent.any() else self.unvisited)))
            clients = regrouper.window(place, seed, int(rng.integers(*_WINDOW)), on_route & (place < 0), rng)
            self.unvisited[[seed, *clients]] = urgent[[seed, *clients]] = False
            chance = 0.03 + 8 * self.advice.terminals if self.advice else 0.12
            place, size = regrouper.regroup(
                place, clients, rng.random(problem.node_count) < chance, forest, tariff, room
            )
            drafter.work += 3e-3 + 4e-7 * problem.node_count + 4e-4 * size
        if place is not best.place:
            self.offer(drafter.complete(forest, place))

    def _reroute(self) -> None:
        """Look for cheaper routes, and move the design onto them."""
        problem = self.problem
        drafter = self.drafter
        routes = self.routes
        drafter.spend(8e-5)
        if routes and routes.best is not None and problem.client_value is not None:
            wanted = problem.anchors.copy()
            wanted[problem.client_node[self.best.design.place >= 0]] = True
            if (wanted != routes.wanted).any():
                routes = self.routes = RouteSearch(problem, wanted, drafter.laying, self.rng)
        if routes and routes.step(self.advice.routes if self.advice else None) and routes.best is not None:
            forest = forest_around(problem, routes.best, drafter.laying)
            best = self.best.design
            self.offer(drafter.complete(forest, best.place))
            if self.places_matter:
                self.merge(drafter.draft(forest, best))
