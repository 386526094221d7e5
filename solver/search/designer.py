"""Makes designs and keeps the best: draft one, then take from it the patches that help."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..forest import Forest, pieces, shortest_forest, spanning_forest
from ..problem import Bools, Floats, Ints, Problem
from ..solution import Solution
from ..tidy import tidy
from .beliefs import settle
from .crossover import Patches
from .prices import Prices
from .residues import Residues
from .routing import Router, feeder_level
from .tree_program import Terms, optimize_on_tree
from .wiring import Wiring

_WINDOW = 480  # entries of a table in the tree program; its time grows with their square
K = dict(temp=(0.6, 1.2), sweeps=(20, 50), size=(50, 300), soft=(2, 60), polish=1, glob=0.15, patience=15)


class Designer:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.feeder = feeder_level(problem)
        self.prices = Prices.of(problem)
        self.overload_price = self.prices.overload_price
        self.router = Router(self.prices, self.overload_price)
        self.natural = self.guide = self.prices.flows()
        self.best = self.current = self.prices.complete(2)
        self.unit = float(self.prices.edge[2].mean()) or 1e-3 * self.overload_price
        self.squeezed = False  # whether capacities have been in the way
        self.work = 0.0  # nominal seconds, counted and not measured so that runs repeat
        self.moves: list[Callable[[], None]] = [self._polish, self._follow_guide]
        if self.prices.splits_everywhere:
            self.moves.insert(0, self._follow_beliefs)
        self.yields = np.ones(len(self.moves))
        self.moves_made = self.fruitless = 0
        self.exploring = False  # whether `current` stems from a new start and not from `best`

    @cached_property
    def residues(self) -> Residues:
        return Residues(self.prices)

    @cached_property
    def wiring(self) -> Wiring:
        return Wiring(self.residues)

    def advise(self, tolls: Floats, flows: Floats) -> None:
        """Take the relaxation's view of which ducts are scarce and where fibers should run."""
        self.prices, self.guide = Prices.of(self.problem, tolls), flows

    def score(self, solution: Solution) -> float:
        return solution.cost(self.problem) + self.overload_price * int(solution.overload(self.problem).sum())

    def improve(self) -> None:
        """Make one move, more often of a kind that has paid lately."""
        if not self.moves_made:
            tree = spanning_forest(self.problem, -np.abs(self.natural).sum(axis=0))
            self._draft(tree, np.rint(self.natural).astype(np.int64))
        elif self.fruitless >= K["patience"]:
            self._start_again()
        else:
            weights = self.yields / self.yields.sum() + 0.08
            move = self.rng.choice(len(self.moves), p=weights / weights.sum()) if self.moves_made > 2 else 0
            before, work = self.score(self.current), self.work
            self.moves[move]()
            gain = min((before - self.score(self.current)) / self.unit, 20)
            self.yields[move] = 0.8 * self.yields[move] + 0.2 * gain / (self.work - work) + 1e-9
            self.fruitless = 0 if gain > 0.01 else self.fruitless + 1
        self.moves_made += 1
        if not self.exploring or self.score(self.current) < self.score(self.best):
            self.best, self.exploring = self.current, False

    def offer(self, other: Solution) -> None:
        """Take from another design whatever improves the best."""
        before, self.best = self.best, self._combine(self.best, other)
        if self.best is not before and not self.exploring:
            self.current, self.fruitless = self.best, 0

    def _start_again(self) -> None:
        """Moves have stopped helping. Pass on what was found, and go on from that or from nothing."""
        before = self.best
        self.offer(self.current)
        self.exploring, self.fruitless = self.best is before, 0
        self.current = self.best
        if self.exploring:
            self.current, self.moves_made = self._feed(self.prices.complete(2)), 0

    def _combine(self, one: Solution, other: Solution) -> Solution:
        """The better of two designs, with the patches of the other that improve it."""
        kept = self._better(one, other)
        patches = Patches(self.problem, kept, other if kept is one else one)
        extra, result = patches.extra_cost(self.prices), kept
        gains, overloaded = extra < -1e-9 * self.unit, kept.overload(self.problem).any()
        if gains.any():
            result = self._better(kept, self._feed(patches.take(gains)))
        if self.squeezed and (overloaded or self.score(kept) - self.score(result) < -0.7 * extra[gains].sum()):
            differs = np.bincount(patches.of_edge, np.abs(patches.more_fibers).sum(axis=0), patches.count) > 0
            candidates = differs & (overloaded | (extra < 3 * self.unit))
            self.work += 1e-4 * self.problem.edge_count
            result = self._better(result, self._feed(patches.take(patches.best_that_fit(candidates, self.overload_price))))
        return result

    def _better(self, kept: Solution, other: Solution) -> Solution:
        if self.score(other) < self.score(kept) * (1 - 1e-12) and not other.faults(self.problem):
            return tidy(self.problem, other)
        return kept

    def _feed(self, solution: Solution) -> Solution:
        solution = self.router.feed(solution)
        self.squeezed = bool(self.router.programs) and self.feeder in self.router.programs
        self.work += (2e-6 + 6e-6 * self.squeezed) * self.problem.edge_count + 1e-3
        return solution

    def _follow_beliefs(self) -> None:
        problem, rng, residues, wiring = self.problem, self.rng, self.residues, self.wiring
        held = np.full(problem.edge_count, -1)
        if self.moves_made > 2 and rng.random() > K["glob"]:
            current = (self.current.flows[2] + problem.equipment.split_2 * self.current.flows[1]) % residues.modulus
            held = np.where(self._borders(self._between(*K["size"])), current, -1)
        room = problem.capacity - np.abs(self.current.flows[: self.feeder + 1]).sum(axis=0)
        price = np.full(problem.edge_count, self._between(*K["soft"]) * self.unit)
        costs, sweeps = residues.costs(self.prices, room, price), round(self._between(*K["sweeps"]))
        likeliest, sureness = settle(residues, wiring, costs, self._between(*K["temp"]) * self.unit, sweeps, held, rng)
        self.work += sweeps * (3e-5 * len(wiring.schedule) + 1e-8 * residues.modulus * len(wiring.partner))
        tree, flows = spanning_forest(problem, sureness), residues.flows(self.prices, room, price, likeliest)
        if self._window() == self._full_window:
            flows = np.where(self._on(tree), np.rint(self.natural).astype(np.int64), flows)
        else:
            flows = np.where(np.isin(np.arange(problem.edge_count), residues.core), flows, self.current.flows)
        self._draft(tree, flows, price)

    def _follow_guide(self) -> None:
        flows, noise = self.guide[self.feeder + 1 :], self._between(0.1, 1)
        weight = (np.abs(flows).sum(axis=0) + 0.01) * self.rng.lognormal(0, noise, self.problem.edge_count)
        tree = spanning_forest(self.problem, -weight)
        self._draft(tree, np.rint(self.guide).astype(np.int64) * (self._on(tree) | (self.rng.random() < 0.5)), None, True)

    def _polish(self) -> None:
        problem, rng = self.problem, self.rng
        used = (self.current.flows != 0)[0 if self.squeezed else self.feeder + 1 :].sum(axis=0)
        tree = spanning_forest(problem, rng.random(problem.edge_count) - self._between(0.2, 1.5) * used)
        if self.squeezed:
            self.current = self._combine(self.current, self._feed(self._on_tree(tree, self.current, None)))
            return
        flows = self.current.flows * (self._on(tree) | (rng.random(problem.edge_count) < rng.choice([0.7, 0.9, 1])))
        self._draft(tree, flows, None, True)

    def _draft(self, tree: Forest, flows: Ints, price: Floats | None = None, reroute: bool = False) -> None:
        """Offer the best design near the given flows on a tree."""
        problem = self.problem
        price = np.full(problem.edge_count, self._between(*K["soft"]) * self.unit) if price is None else price
        flows = np.concatenate([self.current.flows[: self.feeder + 1], flows[self.feeder + 1 :]])
        draft = self._feed(self._on_tree(tree, Solution(np.zeros_like(self.current.splitters), flows), price))
        if draft.faults(problem):
            return
        if reroute:
            for level in range(2, self.feeder, -1):
                draft = self.router.route(level, draft)
                self.work += 1e-5 * problem.edge_count
        for _ in range(K["polish"]):
          if draft.overload(problem).any():
            draft = self._feed(self._on_tree(tree, draft, None))
        if not draft.faults(problem):
            self.current = self._combine(self.current, draft)

    def _on_tree(self, tree: Forest, centre: Solution, price: Floats | None) -> Solution:
        """With a price for overload, feeder fibers are only priced. Without, they follow the tree and must fit."""
        problem, reach = self.problem, self._window()
        if price is None:
            hard = np.full(problem.edge_count, self.overload_price)
            terms = Terms(self.feeder, problem.fiber_prices, np.zeros(problem.node_count), hard, routed=True)
            reach = (min(reach[0], 5), reach[1] if self.feeder else min(reach[1], max(5, self._full_window[1] // 2)))
        else:
            terms = Terms(self.feeder, self.prices.edge, self.prices.node[self.feeder], price)
        entries = (2 * reach[0] + 1) * (2 * reach[1] + 1)
        self.work += 0.02 + problem.node_count * (2e-5 + 7e-10 * entries**2)
        return optimize_on_tree(problem, tree, centre, terms, reach)

    @cached_property
    def _full_window(self) -> tuple[int, int]:
        split_1, split_2 = self.problem.equipment.splits
        return 0 if self.feeder else max(split_1 - 1, 3), max(split_2 - 1, 3)

    def _window(self) -> tuple[int, int]:
        """How far each level's flow may move: a whole splitter's worth, or a random shape if that is too large."""
        second, third = self._full_window
        if (2 * second + 1) * (2 * third + 1) <= _WINDOW:
            return second, third
        second = round(self._between(max(1, (_WINDOW / (2 * third + 1) - 1) // 2), second))
        return second, min(third, (_WINDOW // (2 * second + 1) - 1) // 2)

    def _borders(self, size: float) -> Bools:
        """The edges between random regions of about `size` nodes."""
        problem = self.problem
        start = np.full(problem.node_count, np.inf)
        start[self.rng.choice(problem.node_count, max(2, round(problem.node_count / size)))] = 0
        parent = shortest_forest(problem, np.ones(problem.edge_count), start)[1].parent
        region = pieces(problem.node_count, np.flatnonzero(parent >= 0), parent[parent >= 0])
        return np.asarray(region[problem.tail] != region[problem.head])

    def _on(self, tree: Forest) -> Bools:
        return np.isin(np.arange(self.problem.edge_count), tree.edge)

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.rng.random())
