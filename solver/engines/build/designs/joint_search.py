"""Anneals the layout of a small network, and lets `joint_program` find the best design on each."""

from __future__ import annotations

import math
import random

import numpy as np

from ....core.graphs.forest import spanning_forest
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from .joint_prices import JointPrices
from .joint_program import JointProgram, Outcome
from .joint_table import MOST_FIBERS
from .layout import Layout
from .layout_moves import LayoutMoves
from .tidying import with_fibers
from .work import Work

_MOST_NODES = 120  # on more, too few of the possible changes get their turn
_MOST_SPLITTERS = 40  # of level 2, if all were full. Each node tries each number of them
_STEPS = 12  # in one turn
_DRAWS = 60  # of a change, until one is due. If none is, the turn ends
_REST = (50, 150)  # steps, before the same change is due again
_HEAT = 0.1  # of an average edge's price: by about so much a change may raise the cost and still be taken
_PATIENCE = 150  # steps without a gain, after which the search goes back to the best design and leaves it by force
_FORCED_STEPS = 3  # that are then taken whatever they cost


def suits(problem: BuildProblem) -> bool:
    """Whether it is small enough, and its fibers fit into the tables' entries."""
    fibers = problem.demand.sum() + problem.direct_demand.sum() + problem.fewest.sum()
    most_fibers = min(MOST_FIBERS // 2, _MOST_SPLITTERS * problem.equipment.split_2)
    return bool(problem.edge_count and problem.node_count <= _MOST_NODES and fibers <= most_fibers)


def is_cramped(problem: BuildProblem) -> bool:
    """Whether it suits, and has ducts that the drops and fibers of its homes could fill."""
    return suits(problem) and bool((problem.capacity < problem.demand.sum()).any())


class JointSearch:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator, work: Work, first: BuildSolution) -> None:
        self.problem = problem
        # It is much faster at single draws than numpy's.
        self.rng = random.Random(int(rng.integers(2**32)))  # nosec B311
        self.work = work
        self.due: dict[frozenset[object], float] = {}  # by change: the step from which it may be tried again
        self.steps = 0
        self.last_gain = 0  # the step
        self.forced_steps = 0
        self.told = math.inf  # the cost of the last design that was given
        self._price_like(first)
        self._start_at(first)

    @property
    def has_design(self) -> bool:
        """Whether any layout since the last start has had one."""
        return math.isfinite(self.best.cost)

    def turn(self, best: BuildSolution) -> BuildSolution | None:
        """Try some more layouts. `best` is the best design of all who search.

        Gives a design if it is the cheapest since the last start. It may be beyond the reach.
        """
        if self.steps - self.last_gain >= _PATIENCE or not self.prices.hold_for(best):
            self._start_again(best)
        for _ in range(_STEPS):
            self.steps += 1
            layout = self._changed_layout()
            if layout is None:
                self.steps += _STEPS  # so that the changes are soon due again
                break
            self._consider(self.program.solve(layout))
        self.work.add("layouts")
        self.work.seconds += self.program.take_work()
        if self.best.cost >= self.told:
            return None
        self.told = self.best.cost
        design = self._design(self.best)
        return None if design.faults(self.problem) else design

    def _price_like(self, design: BuildSolution) -> None:
        self.prices = JointPrices(self.problem, design)
        self.program = JointProgram(self.prices)
        self.moves = LayoutMoves(self.prices, self.rng)

    def _start_at(self, design: BuildSolution) -> None:
        self.current = self._outcome_like(design)
        self.flows = design.flows  # of the current layout
        self.best = self.current
        self.told = math.inf
        self.last_gain = self.steps
        self.due.clear()

    def _start_again(self, design: BuildSolution) -> None:
        """A design that is news to this search is first searched as it is."""
        known = self.best.cost
        if not self.prices.hold_for(design):
            self._price_like(design)
            known = math.inf
        self._start_at(design)
        if self.best.cost >= known:
            self.forced_steps = _FORCED_STEPS

    def _consider(self, outcome: Outcome) -> None:
        rise = outcome.cost - self.current.cost
        if math.isinf(outcome.cost):
            return
        if rise > _HEAT * self.moves.edge_price * self.rng.expovariate(1):
            if not self.forced_steps:
                return
            self.forced_steps -= 1
        self.current = outcome
        self.flows = self.program.flows(outcome)
        if outcome.cost < self.best.cost:
            self.best = outcome
            self.last_gain = self.steps

    def _changed_layout(self) -> Layout | None:
        for _ in range(_DRAWS):
            if layout := self.moves.neighbour(self.current.layout, self.flows):
                change = layout.features ^ self.current.layout.features
                if change and self.steps >= self.due.get(change, 0):
                    self.due[change] = self.steps + self.rng.uniform(*_REST)
                    return layout
        return None

    def _outcome_like(self, design: BuildSolution) -> Outcome:
        """On a tree of the design's fullest edges, with its other fibers held and its other drops led."""
        laying = np.array(self.moves.laying)
        rank = 2 * design.fibers + (design.drops > 0)
        forest = spanning_forest(self.problem, laying / (1 + laying.max()) - rank, every_olt=True)
        tree = frozenset(forest.edge[forest.parent >= 0].tolist())
        off_tree = set(np.flatnonzero(design.fibers).tolist()) - tree
        flows = {edge: tuple(design.flows[:, edge].tolist()) for edge in sorted(off_tree)}
        paths = design.paths
        routed = np.flatnonzero(self.prices.is_routed).tolist()
        leads = {client: _lead(paths[client], tree) for client in routed}
        outcome = self.program.solve(Layout(self.prices.ducts, tree, flows, leads))
        if math.isfinite(outcome.cost):
            return outcome
        # Drops that cross each other fit only if they are led all their way.
        leads = {client: tuple(paths[client]) for client in routed}
        return self.program.solve(Layout(self.prices.ducts, tree, flows, leads))

    def _design(self, outcome: Outcome) -> BuildSolution:
        problem = self.problem
        layout = outcome.layout
        flows = self.program.flows(outcome)
        place = self.program.places(outcome)
        paths: list[list[int]] = [[] for _ in place]
        for client in np.flatnonzero(place >= 0).tolist():
            paths[client] = layout.drop_path(client, int(place[client]))
        place = np.where(self.prices.is_routed, place, self.prices.held_place)
        unfed = BuildSolution.of(problem, np.zeros((2, problem.node_count), np.int64), flows, place, paths)
        return with_fibers(problem, unfed, flows)


def _lead(path: list[int], tree: frozenset[int]) -> tuple[int, ...]:
    """Up to its last edge off the tree."""
    last = max((step + 1 for step, edge in enumerate(path) if edge not in tree), default=0)
    return tuple(path[:last])
