"""Drafts of designs. Each kind chooses a spanning tree and fixes the flows off it, and is then the best on the tree.

The kinds differ in where those flows come from: from belief propagation on the residues, from the relaxation, or from
the current design. Each draft draws its settings at random, so that no one setting has to suit every network.
"""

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
from ..residues import FiberTerms, Residues
from .belief_propagation import FREE, settle
from .closures import Closures
from .rationing import Rationing
from .routing import Router, feeder_level
from .tree_program import Window, optimize_on_tree
from .tree_terms import Terms

if TYPE_CHECKING:
    from .repair import Repairer

_LARGEST_TABLE = 480  # entries in the tree program; its time grows with their square
_NARROWEST = 3  # fibers either way, however small the splitters
_FITTING = 5  # fibers either way where feeders are routed too, which takes tables in double precision
_BORNE_DETOURS = (0.6, 0.4, 0.2, 0, 0, 0)  # by attempt at a draft within reach: the share of the worst that stays open
_REGIONAL = 0.85  # the share of the drafts from beliefs that hold the flows between regions

# The ranges of the random settings.
_TEMPERATURE = (0.4, 1.8)  # in units of one fiber along a typical edge
_CROWDING_PRICE = (2, 60)  # in the same units: low, since feeder fibers may make way
_SWEEPS = (10, 40)
_REGION = (50, 300)  # nodes
_REPAIR = (15, 50)  # nodes
_GUIDE_NOISE = (0.1, 1)  # the spread of the logarithm of an edge's weight
_PULL_OF_USE = (0.2, 1.5)  # of each level in an edge, against a random weight from 0 to 1
_KEPT_OFF_TREE = (0.7, 0.9, 1)  # the chance that an edge off the tree keeps its flows


class Drafter:
    """`work` is in nominal seconds, counted and not measured so that runs repeat. It estimates the real ones."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self.feeder = feeder_level(problem)
        self.feeding = slice(self.feeder + 1)  # the levels that start at an OLT
        self.splitting = slice(self.feeder + 1, None)  # and those that start at a splitter
        self.prices = Prices.of(problem)
        self.overload_price = self.prices.overload_price
        self.unit = float(problem.fiber_prices[2].mean()) or 1e-3 * self.overload_price  # a fiber in a typical edge
        self.router = Router(self.prices, self.overload_price)
        self.closures = Closures(problem, self.overload_price / 4, rng)  # better a closed detour than an overload
        self.rationing = Rationing(problem, rng, self.unit)
        self.guide = self.prices.flows()  # fractional flows; later those of the relaxation
        self.natural = np.rint(self.guide).astype(np.int64)  # the flows along the cheapest ways
        self.work = 0.0
        split_1, split_2 = problem.equipment.splits
        self.full_window = Window(0 if self.feeder else max(split_1 - 1, _NARROWEST), max(split_2 - 1, _NARROWEST))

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
        """With its feeder fibers laid anew."""
        by_min_cost_flow = self.feeder in self.router.programs
        self.work += (2e-6 + 6e-6 * by_min_cost_flow) * self.problem.edge_count + 1e-3
        return self.router.feed(solution)

    # The kinds of draft. Each may be faulty or beyond the reach.

    def opening(self, current: Solution, turn: int) -> Solution:
        """The first drafts of a start: a quick one on the cheapest ways, then ones that owe nothing to it."""
        if not turn:
            tree = spanning_forest(self.problem, -np.abs(self.natural).sum(axis=0))
            return self._draft(current, tree, self.natural, attempts=len(_BORNE_DETOURS))
        if self.prices.splits_everywhere:
            return self.from_beliefs(current, regional=0)
        return self.from_guide(current)

    def from_beliefs(self, current: Solution, regional: float = _REGIONAL) -> Solution:
        """Mostly the flows between regions are held, so that each region's part can be taken or left alone."""
        held = np.full(self.problem.edge_count, FREE)
        if self.rng.random() < regional:
            held = np.where(self._borders(self._between(*_REGION)), self.residues.of_flows(current.flows), FREE)
        tree, flows = self._believed(current, held, self._crowding_price())
        return self._draft(current, tree, flows, attempts=2)

    def from_guide(self, current: Solution) -> Solution:
        """On the tree of the relaxation's heaviest flows. Half of the time, those off the tree are kept too."""
        noise = self.rng.lognormal(0, self._between(*_GUIDE_NOISE), self.problem.edge_count)
        weight = np.abs(self.guide[self.splitting]).sum(axis=0) + 0.01  # so that the noise orders the empty edges too
        tree = spanning_forest(self.problem, -weight * noise)
        is_kept = self._on(tree) | (self.rng.random() < 0.5)
        return self._draft(current, tree, np.where(is_kept, np.rint(self.guide).astype(np.int64), 0))

    def polished(self, current: Solution) -> Solution:
        """On a random tree that has most of the edges in use."""
        problem = self.problem
        tree = self._tree_in_use(current)
        if self.squeezed or (problem.free.fibers.any() and self.rng.random() < 0.5):
            return self._fitted(tree, current)
        is_kept = self._on(tree) | (self.rng.random(problem.edge_count) < self.rng.choice(_KEPT_OFF_TREE))
        return self._draft(current, tree, np.where(is_kept, current.flows, 0))

    def rationed(self, current: Solution) -> Solution:
        """On such a tree too, with a toll in place of the capacity where the feeders have their bottlenecks."""
        problem = self.problem
        tolls, feeder_price = self.rationing.tolls(current)
        self.work += 2e-5 * problem.edge_count
        overload_price = np.where(tolls > 0, 0.0, self.overload_price)
        terms = Terms(self.feeder, tolls, feeder_price, overload_price, routed=True)
        draft = self._on_tree(self._tree_in_use(current), current, terms, self._window())
        if tolls.any():
            self.rationing.learn_from(draft)
        return draft

    def repaired(self, current: Solution) -> Solution:
        """Solved anew around one of the overfull ducts."""
        size = round(self._between(*_REPAIR))
        self.work += 1e-3 * min(size, self.problem.node_count) ** 2
        edge = self.rng.choice(np.flatnonzero(current.overload(self.problem)))
        return self.repairer.repair(current, edge, size)

    def priced(self) -> Solution:
        """For the search of tolls: a design at the present ones, as if feeder fibers took no room. It has none."""
        problem = self.problem
        centre = Solution(np.zeros((2, problem.node_count), np.int64), self.natural.copy())
        centre.flows[self.feeding] = 0
        overload_price = self.residues.high_price(self.prices)
        tree, flows = self._believed(centre, np.full(problem.edge_count, FREE), overload_price)
        flows[self.feeding] = 0
        terms = Terms(self.feeder, self.prices.tolls, self.prices.node[self.feeder], overload_price)
        return self._optimized(tree, replace(centre, flows=flows), terms, self._window())

    # Their steps

    def _tree_in_use(self, current: Solution) -> Forest:
        flows = current.flows if self.squeezed else current.flows[self.splitting]
        levels_in_use = (flows != 0).sum(axis=0)
        weight = self.rng.random(self.problem.edge_count) - self._between(*_PULL_OF_USE) * levels_in_use
        return spanning_forest(self.problem, weight)

    def _believed(self, current: Solution, held: Ints, crowding_price: Floats) -> tuple[Forest, Ints]:
        """The tree of the edges that belief propagation is least sure of, and flows to start from."""
        residues = self.residues
        factors = self.factors
        room = self.problem.capacity - np.abs(current.flows[self.feeding]).sum(axis=0)
        terms = FiberTerms(self.prices, room, crowding_price, self.closures.surcharge)
        sweeps = round(self._between(*_SWEEPS))
        temperature = self._between(*_TEMPERATURE) * self.unit
        likeliest, sureness = settle(residues, factors, residues.costs(terms), temperature, sweeps, held, self.rng)
        self.work += sweeps * (3e-5 * len(factors.schedule) + 1e-8 * residues.modulus * len(factors.partner))

        tree = spanning_forest(self.problem, sureness)
        believed = residues.flows(terms, likeliest)
        if self._window() == self.full_window:  # the tree program can then get anywhere from the natural flows
            return tree, np.where(self._on(tree), self.natural, believed)
        is_in_core = np.isin(np.arange(len(held)), residues.core)
        return tree, np.where(is_in_core, believed, current.flows)

    def _draft(self, current: Solution, tree: Forest, flows: Ints, attempts: int = 1) -> Solution:
        """The best design near the given flows, with the feeder fibers only priced, and laid afterwards.

        After each attempt that runs beyond the reach, more of its detours are closed.
        """
        problem = self.problem
        flows = np.concatenate([current.flows[self.feeding], flows[self.splitting]])
        centre = Solution(np.zeros_like(current.splitters), flows)
        terms = Terms(self.feeder, self.prices.tolls, self.prices.node[self.feeder], self._crowding_price())
        window = self._window()
        for share in _BORNE_DETOURS[:attempts]:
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
        """The best design near another, with the feeder fibers following the tree and having to fit."""
        problem = self.problem
        terms = Terms(
            self.feeder,
            tolls=np.zeros(problem.edge_count),
            feeder_price=np.zeros(problem.node_count),
            overload_price=np.full(problem.edge_count, self.overload_price),
            routed=True,
        )
        window = self._window()
        if not self.feeder:
            widest_3 = max(_FITTING, self.full_window.level_3 // 2)
            window = Window(min(window.level_2, _FITTING), min(window.level_3, widest_3))
        draft = self._on_tree(tree, centre, terms, window)
        if not draft.within_reach(problem):
            self.closures.learn_from(draft, _BORNE_DETOURS[0])
        return draft

    def _on_tree(self, tree: Forest, centre: Solution, terms: Terms, window: Window) -> Solution:
        """Flows that take a closed detour off the tree could not leave it, so they are taken out first."""
        closed_forward, closed_backward = self.closures.closed
        is_stuck = np.where(centre.flows > 0, closed_forward, closed_backward) & ~self._on(tree)
        is_stuck[self.feeding] = False
        centre = replace(centre, flows=np.where(is_stuck, 0, centre.flows))
        return self.feed(self._optimized(tree, centre, terms, window))

    def _optimized(self, tree: Forest, centre: Solution, terms: Terms, window: Window) -> Solution:
        self.work += 0.02 + self.problem.node_count * (2e-5 + 7e-10 * window.entries**2)
        terms = replace(terms, surcharge=self.closures.surcharge)
        return optimize_on_tree(self.closures.open_problem, tree, centre, terms, window)

    def _window(self) -> Window:
        """A whole splitter's worth in each level, or a random shape of the largest table if that is too much."""
        full = self.full_window
        if full.entries <= _LARGEST_TABLE:
            return full
        least_2 = max(1, _widest_beside(full.level_3))
        most_2 = min(full.level_2, _widest_beside(1))
        level_2 = round(self._between(least_2, most_2))
        return Window(level_2, min(full.level_3, _widest_beside(level_2)))

    def _borders(self, size: float) -> Bools:
        """The edges between random regions of about `size` nodes. A node goes to the seed that is fewest hops away."""
        problem = self.problem
        seeds = self.rng.choice(problem.node_count, max(2, round(problem.node_count / size)))
        start = np.full(problem.node_count, np.inf)
        start[seeds] = 0
        parent = shortest_forest(problem, np.ones(problem.edge_count), start)[1].parent
        region = pieces(problem.node_count, np.flatnonzero(parent >= 0), parent[parent >= 0])
        return np.asarray(region[problem.tail] != region[problem.head])

    def _crowding_price(self) -> Floats:
        return np.full(self.problem.edge_count, self._between(*_CROWDING_PRICE) * self.unit)

    def _on(self, tree: Forest) -> Bools:
        return np.isin(np.arange(self.problem.edge_count), tree.edge)

    def _between(self, low: float, high: float) -> float:
        """A random number whose logarithm is uniform."""
        return float(low * (high / low) ** self.rng.random())


def _widest_beside(side: int) -> int:
    """The widest that one level's window can be beside this one of the other."""
    return (_LARGEST_TABLE // (2 * side + 1) - 1) // 2
