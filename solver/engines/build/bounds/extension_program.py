"""The linear program for a few new clients on a built network: the relaxation with `FiberFlows`, and cuts on both.

It can be solved again and again with limits on *sums* of columns, such as that of the boxes in a subtree of the
network. Those are whole numbers in every design, like the columns themselves.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.graphs.forest import shortest_forest
from ....model.build_problem import BuildProblem
from ...search.highs import INFEASIBLE, OPTIMAL
from ...search.rows import Rows
from ..equipment import output_price
from .branching import linear_program
from .feeding_cuts import FeedingCuts
from .region import Region
from .region_bound import RegionBound
from .spare_fibers import FiberFlows

_RELAXATION_ROUNDS = 20  # for the cuts with which the program starts
_IDLE_ROUNDS = 8  # of cuts, after which one without a multiplier goes
_NOISE = 0.01  # a sum that is so near to a whole number counts as whole
_TERMINAL_STAKE = 0.5  # of its price: clients can mostly move to another terminal for less
_SLIVER_STAKE = 0.6  # of its price, for less than half a cable: it carries whole fibers, which have to go elsewhere
_FOR_SIZE = 0.01  # a subtree's stake rises by up to so much with its size, so that of equal sums the widest is taken

Limits = dict[int, tuple[float, float]]  # by the column of a sum: the least and the most


class _Candidate(NamedTuple):
    stake: float  # the money that its distance from a whole number is worth
    columns: Ints


class ExtensionProgram:
    def __init__(self, problem: BuildProblem, cost: float, rng: np.random.Generator) -> None:
        """It holds the designs below this cost."""
        self.problem = problem
        self.lower = RegionBound(Region.whole(problem, None), rng)
        while self.lower.rounds < _RELAXATION_ROUNDS and self.lower.promises(cost):
            self.lower.step()
        self.relaxation = relaxation = self.lower.relaxation
        self.highs = linear_program(relaxation, relaxation.plain_cost, relaxation.program.upper)
        self.highs.set(simplex_dual_edge_weight_strategy=1)  # Devex: steepest edge is slow to restart after cuts
        self.flows = FiberFlows(self.highs, relaxation, cost, self.lower.bound)
        self.feeding_cuts = FeedingCuts(self.flows, rng)
        weight = problem.fresh_cable_prices + problem.fiber_prices[1] + problem.route_prices
        self.forest = shortest_forest(problem, weight, np.where(problem.is_olt, 0.0, np.inf))[1]

        self.lasting_rows = self.highs.native.getNumRow()
        self.idle_rounds = np.zeros(0)  # by further row, since it had a multiplier; -inf if it defines a sum
        self.sums: dict[bytes, int] = {}  # the column that stands for the sum of some columns
        self.limits: Limits = {}  # those in force
        self.x = np.zeros(0)  # the last solution

    def solve(self, limits: Limits) -> float | None:
        """A bound for the designs within these limits: inf if there are none, and None if HiGHS gives up."""
        self.set_limits(limits)
        status = self.highs.run()
        if status != OPTIMAL:
            return math.inf if status in INFEASIBLE else None
        self.x = self.highs.values
        has_multiplier = self.highs.duals[self.lasting_rows :] != 0
        self.idle_rounds[has_multiplier & (self.idle_rounds > 0)] = 0
        return self.highs.objective + self.relaxation.constant

    def set_limits(self, limits: Limits) -> None:
        changed = dict.fromkeys(self.limits, (0.0, np.inf)) | limits
        columns = sorted(changed)
        least, most = np.array([changed[column] for column in columns]).reshape(-1, 2).T
        self.highs.bound_columns(np.array(columns, np.int64), least, most)
        self.limits = limits

    def cut(self) -> bool:
        """Swap idle cuts for those that the last solution breaks. They hold in any limits. False if there are none."""
        self.idle_rounds += 1
        stale = self.idle_rounds > _IDLE_ROUNDS
        self.highs.delete_rows(self.lasting_rows + np.flatnonzero(stale))
        rows = Rows(self.flows.width)
        self.feeding_cuts.separate(self.x, rows)
        for cuts in self.lower.connection_cuts:
            cuts.separate(self.x[: self.relaxation.width], rows)
        self.lower.rounding_cuts.separate(self.x[: self.relaxation.width], rows)
        self.flows.add(rows)
        self.idle_rounds = np.append(self.idle_rounds[~stale], np.zeros(rows.count))
        return rows.count > 0

    def divided(self) -> list[Limits]:
        """Two halves of the limits in force, neither of which holds the last solution; none if its sums are whole."""
        stake, columns = max(self._candidates(), key=lambda candidate: candidate.stake)
        if stake <= 0:
            return []
        total = float(self.x[columns].sum())
        if columns.tobytes() not in self.sums:
            self.sums[columns.tobytes()] = self.highs.add_sum(columns)
            self.idle_rounds = np.append(self.idle_rounds, -np.inf)
        column = self.sums[columns.tobytes()]
        least, most = self.limits.get(column, (0, np.inf))
        return [self.limits | {column: (least, math.floor(total))}, self.limits | {column: (math.ceil(total), most)}]

    def _candidates(self) -> Iterator[_Candidate]:
        """The most promising sum of boxes, of their splitters and of terminals, and the most promising cable."""
        problem = self.problem
        relaxation = self.relaxation
        flows = self.flows
        yield self._in_a_subtree(flows.sites, flows.boxes, min(flows.sizes.prices))
        splitter_price = problem.splitter_prices[flows.level] + (0 if problem.cascade else output_price(problem))
        yield self._in_a_subtree(flows.sites, flows.splitters[None], splitter_price)
        terminal_price = _TERMINAL_STAKE * min(kit.cost for kit in relaxation.kits)
        yield self._in_a_subtree(relaxation.places, relaxation.terminals[:, relaxation.places], terminal_price)
        if problem.edge_count:
            laid = flows.has_cable(self.x)
            is_sliver = (laid > _NOISE / 10) & (laid < 0.5)
            stakes = np.where(is_sliver, _SLIVER_STAKE, _fraction(laid)) * problem.cable_prices
            terms = flows.cables_in(np.array([stakes.argmax()]))
            yield _Candidate(float(stakes.max()), np.concatenate([columns for _, columns in terms]))

    def _in_a_subtree(self, nodes: Ints, columns: Ints, price: float) -> _Candidate:
        """`columns` has a row for each size, and a column for each of the nodes. The whole network comes first."""
        if _fraction(self.x[columns].sum()) > 5 * _NOISE:
            return _Candidate(price / 2, columns.ravel())
        count = self.problem.node_count
        amounts = np.bincount(nodes, self.x[columns].sum(axis=0), count).astype(float)
        fractions = _fraction(self.forest.below(amounts))
        top = int((fractions * (1 + _FOR_SIZE * self.forest.below(np.ones(count)) / count)).argmax())
        inside = self.forest.above((np.arange(count) == top).astype(np.int64)) > 0
        return _Candidate(float(price * fractions[top]), columns[:, inside[nodes]].ravel())


def _fraction(values: Floats) -> Floats:
    """The distance to the nearest whole number, or 0 if that is just the solver's noise."""
    distance = np.abs(values - np.rint(values))
    return np.where(distance > _NOISE, distance, 0.0)
