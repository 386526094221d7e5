"""Drafts of designs. Each fixes the flows off a spanning tree in its own way, and is the best on the tree."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import Forest, pieces, shortest_forest, spanning_forest
from ....model.problem import Problem
from ....model.solution import Solution
from ..factor_graph import FactorGraph
from ..prices import Prices, Worth
from ..residues import Residues
from .belief_propagation import settle
from .closures import Closures
from .routing import Router, feeder_level
from .tree_program import Terms, optimize_on_tree

if TYPE_CHECKING:
    from .repair import Repairer

_WINDOW = 480  # entries of a table in the tree program; its time grows with their square
_CLOSING = (0.6, 0.4, 0.2, 0, 0, 0)  # by attempt at a draft within reach: the share of the worst detour that is borne

# Each draft draws from these ranges, so that no one setting has to suit every network.
_TEMPERATURE = (0.4, 1.8)  # in units of one fiber along a typical edge
_CROWDING_PRICE = (2, 60)  # in the same units: low, since feeder fibers may make way
_SWEEPS = (10, 40)
_REGION = (50, 300)  # nodes
_REPAIR = (15, 50)  # nodes


class Drafter:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self.feeder = feeder_level(problem)
        self.prices = Prices.of(problem)
        self.overload_price = self.prices.overload_price
        self.router = Router(self.prices, self.overload_price)
        self.guide = self.prices.flows()
        self.natural = np.rint(self.guide).astype(np.int64)
        self.unit = float(problem.fiber_prices[2].mean()) or 1e-3 * self.overload_price
        self.closures = Closures(problem, self.overload_price / 4, rng)
        self.work = 0.0  # nominal seconds, counted and not measured so that runs repeat
        split_1, split_2 = problem.equipment.splits
        self.full_window = (0 if self.feeder else max(split_1 - 1, 3), max(split_2 - 1, 3))

    @cached_property
    def factors(self) -> FactorGraph:
        return FactorGraph(self.residues)

    @cached_property
    def residues(self) -> Residues:
        return Residues(self.prices)

    @cached_property
    def repairer(self) -> Repairer:
        from .repair import Repairer  # Pyomo is slow to import

        return Repairer(self.problem)

    @property
    def squeezed(self) -> bool:
        """Whether capacities have been in the way of the feeder fibers."""
        return self.router.squeezed

    def reprice(self, tolls: Floats, worth: Worth | None = None) -> None:
        self.prices = Prices.of(self.problem, tolls, worth or self.prices.worth)

    def feed(self, solution: Solution) -> Solution:
        self.work += (2e-6 + 6e-6 * (self.feeder in self.router.programs)) * self.problem.edge_count + 1e-3
        return self.router.feed(solution)

    def opening(self, current: Solution, turn: int) -> Solution:
        """The first drafts of a start: a quick one on the cheapest ways, then ones that owe nothing to it."""
        if not turn:
            tree = spanning_forest(self.problem, -np.abs(self.natural).sum(axis=0))
            return self._draft(current, tree, self.natural, len(_CLOSING))
        return self.from_beliefs(current, 0) if self.prices.splits_everywhere else self.from_guide(current)

    def from_beliefs(self, current: Solution, regional: float = 0.85) -> Solution:
        """Mostly the flows between regions are held, so that each region's part can be taken or left alone."""
        problem = self.problem
        held = np.full(problem.edge_count, -1)
        if self.rng.random() < regional:
            residue = (current.flows[2] + problem.equipment.split_2 * current.flows[1]) % self.residues.modulus
            held = np.where(self._borders(self._between(*_REGION)), residue, held)
        return self._draft(current, *self._believed(current, held, self._crowding_price()), attempts=2)

    def priced(self) -> Solution:
        """A design at the present tolls, as if feeder fibers took no room. They are left out of it."""
        problem = self.problem
        natural = self.natural.copy()
        natural[: self.feeder + 1] = 0
        centre = Solution(np.zeros((2, problem.node_count), np.int64), natural)
        hard = np.full(problem.edge_count, self.residues.modulus * self.prices.node[2].max())
        tree, flows = self._believed(centre, np.full(problem.edge_count, -1), hard)
        flows[: self.feeder + 1] = 0
        terms = Terms(self.feeder, self.prices.tolls, self.prices.node[self.feeder], hard)
        return self._optimized(tree, replace(centre, flows=flows), terms, self._window())

    def _believed(self, current: Solution, held: Ints, crowding_price: Floats) -> tuple[Forest, Ints]:
        """The tree of the edges that belief propagation is least sure of, and flows to start from."""
        problem = self.problem
        residues = self.residues
        factors = self.factors
        room = problem.capacity - np.abs(current.flows[: self.feeder + 1]).sum(axis=0)
        terms = self.prices, room, crowding_price, self.closures.surcharge
        sweeps = round(self._between(*_SWEEPS))
        temperature = self._between(*_TEMPERATURE) * self.unit
        likeliest, sureness = settle(residues, factors, residues.costs(*terms), temperature, sweeps, held, self.rng)
        self.work += sweeps * (3e-5 * len(factors.schedule) + 1e-8 * residues.modulus * len(factors.partner))
        tree = spanning_forest(problem, sureness)
        flows = residues.flows(*terms, likeliest)
        if self._window() == self.full_window:
            return tree, np.where(self._on(tree), self.natural, flows)
        return tree, np.where(np.isin(np.arange(len(held)), residues.core), flows, current.flows)

    def from_guide(self, current: Solution) -> Solution:
        """On the tree of the relaxation's heaviest flows."""
        noise = self.rng.lognormal(0, self._between(0.1, 1), self.problem.edge_count)
        tree = spanning_forest(self.problem, -(np.abs(self.guide[self.feeder + 1 :]).sum(axis=0) + 0.01) * noise)
        flows = np.rint(self.guide).astype(np.int64) * (self._on(tree) | (self.rng.random() < 0.5))
        return self._draft(current, tree, flows)

    def polished(self, current: Solution) -> Solution:
        """On a random tree that has most of the edges in use."""
        problem = self.problem
        rng = self.rng
        used = (current.flows != 0)[0 if self.squeezed else self.feeder + 1 :].sum(axis=0)
        tree = spanning_forest(problem, rng.random(problem.edge_count) - self._between(0.2, 1.5) * used)
        if self.squeezed or (problem.free.fibers.any() and rng.random() < 0.5):
            return self._fitted(tree, current)
        flows = current.flows * (self._on(tree) | (rng.random(problem.edge_count) < rng.choice([0.7, 0.9, 1])))
        return self._draft(current, tree, flows)

    def repaired(self, current: Solution) -> Solution:
        """Solved anew around one of the overfull ducts."""
        size = round(self._between(*_REPAIR))
        self.work += 1e-3 * min(size, self.problem.node_count) ** 2
        return self.repairer.repair(current, self.rng.choice(np.flatnonzero(current.overload(self.problem))), size)

    def _draft(self, current: Solution, tree: Forest, flows: Ints, attempts: int = 1) -> Solution:
        """The best design near the given flows, with feeder fibers only priced. It may be faulty or beyond reach."""
        problem = self.problem
        feeder = self.feeder
        centre = Solution(
            np.zeros_like(current.splitters), np.concatenate([current.flows[: feeder + 1], flows[feeder + 1 :]])
        )
        terms = Terms(feeder, self.prices.tolls, self.prices.node[feeder], self._crowding_price())
        window = self._window()
        for share in _CLOSING[:attempts]:
            draft = self._on_tree(tree, centre, terms, window)
            if draft.faults(problem):
                return draft
            draft = self._rerouted(draft)
            if draft.within_reach(problem):
                break
            self.closures.learn_from(draft, share)
        return self._fitted(tree, draft) if draft.overload(problem).any() else draft

    def _rerouted(self, draft: Solution) -> Solution:
        """With the splitters held and the fibers free of the tree, unless only that takes it beyond the reach."""
        for level in range(2, self.feeder, -1):
            rerouted = self.router.route(level, draft, self.closures.closed[:, level])
            self.work += 1e-5 * self.problem.edge_count
            if rerouted.within_reach(self.problem) or not draft.within_reach(self.problem):
                draft = rerouted
        return draft

    def _fitted(self, tree: Forest, centre: Solution) -> Solution:
        """The best design near another, with feeder fibers following the tree and having to fit."""
        problem = self.problem
        second, third = self._window()
        hard = np.full(problem.edge_count, self.overload_price)
        terms = Terms(self.feeder, np.zeros(problem.edge_count), np.zeros(problem.node_count), hard, routed=True)
        third = third if self.feeder else min(third, max(5, self.full_window[1] // 2))
        draft = self._on_tree(tree, centre, terms, (min(second, 5), third))
        if not draft.within_reach(problem):
            self.closures.learn_from(draft, _CLOSING[0])
        return draft

    def _on_tree(self, tree: Forest, centre: Solution, terms: Terms, window: tuple[int, int]) -> Solution:
        stuck = np.where(centre.flows > 0, *self.closures.closed) & ~self._on(tree)
        stuck[: self.feeder + 1] = False
        return self.feed(self._optimized(tree, replace(centre, flows=centre.flows * ~stuck), terms, window))

    def _optimized(self, tree: Forest, centre: Solution, terms: Terms, window: tuple[int, int]) -> Solution:
        closures = self.closures
        entries = (2 * window[0] + 1) * (2 * window[1] + 1)
        self.work += 0.02 + self.problem.node_count * (2e-5 + 7e-10 * entries**2)
        return optimize_on_tree(
            closures.open_problem, tree, centre, replace(terms, surcharge=closures.surcharge), window
        )

    def _window(self) -> tuple[int, int]:
        """How far each level's flow may move: a whole splitter's worth, or a random shape if that is too large."""
        second, third = self.full_window
        if (2 * second + 1) * (2 * third + 1) <= _WINDOW:
            return second, third
        second = round(self._between(max(1, (_WINDOW / (2 * third + 1) - 1) // 2), min(second, _WINDOW // 6 - 1)))
        return second, min(third, (_WINDOW // (2 * second + 1) - 1) // 2)

    def _borders(self, size: float) -> Bools:
        """The edges between random regions of about `size` nodes."""
        problem = self.problem
        start = np.full(problem.node_count, np.inf)
        start[self.rng.choice(problem.node_count, max(2, round(problem.node_count / size)))] = 0
        parent = shortest_forest(problem, np.ones(problem.edge_count), start)[1].parent
        region = pieces(problem.node_count, np.flatnonzero(parent >= 0), parent[parent >= 0])
        return np.asarray(region[problem.tail] != region[problem.head])

    def _crowding_price(self) -> Floats:
        return np.full(self.problem.edge_count, self._between(*_CROWDING_PRICE) * self.unit)

    def _on(self, tree: Forest) -> Bools:
        return np.isin(np.arange(self.problem.edge_count), tree.edge)

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.rng.random())
