"""Raises the lower bound by three methods in turn, each while it promises to gain.

Residues are quick and mostly the strongest. Cuts see capacities, stock and sparse sites, and their linear program gives
tolls for the residues. Where ducts are cramped, tolls are also searched for the residues themselves. Each gives a true
bound alone, so the highest stands. Work is counted in nominal seconds, not measured, so that runs repeat.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ....core.arrays import Floats
from ....core.stopping import checkpoint
from ....model.problem import Problem
from ..model import LARGEST_PROGRAM
from ..prices import Prices
from ..residues import Residues
from .loop_clusters import loop_clusters
from .residue_bound import ResidueBound
from .tolls import TollSearch

if TYPE_CHECKING:
    from .relaxation import Relaxation

_LARGEST_NEEDLESS_PROGRAM = 2_000  # nodes: beyond this, cuts do not catch up with the residues on a roomy network
_LARGEST_CLUSTER = 1_000  # nodes: it limits the work of copying the sets as they grow
_PLAIN_SWEEPS = 20  # before clusters are added, which make a sweep twice as long
_FEWEST_SWEEPS = 4  # in one turn, since each turn also pays for working out the bound
_FEWEST_TOLL_STEPS = 4  # in one turn, since one step alone may lower the bound
_WIDE_GAP = 0.01  # of the bound: only then are tolls worth a search of their own
_WORTHWHILE = 0.02  # of the gap, or of a wide gap if that is less: a method goes on while it promises this much
_WORTHWHILE_FOR_TOLLS = 10  # times that: cuts that are behind the residues go on while their tolls may still improve
_ITERATION_LEEWAY = 3  # times the budget, that one solve may take: one that is broken off gives no bound


class _Course:
    """A method's bound against the work that it has had."""

    def __init__(self, exhausted: bool = False) -> None:
        self.exhausted = exhausted
        self._works = [0.0]
        self._bounds = [-np.inf]

    def record(self, work: float, bound: float) -> None:
        self._works.append(self.work + work)
        self._bounds.append(bound)

    @property
    def work(self) -> float:
        return self._works[-1]

    @property
    def bound(self) -> float:
        return self._bounds[-1]

    @property
    def prospect(self) -> float:
        """Where it may get if it gains once more what the second half of its work brought."""
        if self.exhausted:
            return -np.inf
        if not self.work:
            return np.inf
        halfway = self._bounds[bisect_right(self._works, self.work / 2) - 1]
        return 2 * self.bound - halfway


class LowerBound:
    def __init__(self, problem: Problem, rng: np.random.Generator, *, search_tolls: bool = False) -> None:
        self.problem = problem
        self.rng = rng
        self.prices = Prices.of(problem)
        self.bound = self.prices.bound
        self.work = 0.0
        self.has_advice = False  # whether the relaxation has been solved, and so has flows and tolls

        # Ducts are cramped if the fractional flows leave no room for what one splitter of each level gives out.
        load = np.abs(self.prices.flows()).sum(axis=0)
        is_cramped = bool((load + sum(problem.equipment.splits) > problem.capacity).any())
        has_stock = bool(problem.has_outputs.any() or problem.free.fibers.any())
        needs_program = is_cramped or has_stock or not self.prices.splits_everywhere
        largest_program = LARGEST_PROGRAM if needs_program else _LARGEST_NEEDLESS_PROGRAM
        tolls_matter = search_tolls and is_cramped and self.prices.splits_everywhere and not has_stock

        self._by_residues = _Course()
        self._by_cuts = _Course(exhausted=problem.node_count > largest_program)
        self._by_tolls = _Course(exhausted=not tolls_matter)
        self._cuts_wait = not needs_program  # until the residues have done what they can
        self._stock_is_unpriced = has_stock
        self._is_solved = False  # whether the relaxation is solved with the cuts that it has
        self._plain_sweeps_left = _PLAIN_SWEEPS if self.prices.splits_near_clients else np.inf

    @cached_property
    def relaxation(self) -> Relaxation:
        from .relaxation import Relaxation  # Pyomo is slow to import

        return Relaxation(self.problem, self.rng)

    @cached_property
    def circuit(self) -> ResidueBound:
        return ResidueBound(Residues(self.prices), self.prices)

    @cached_property
    def toll_search(self) -> TollSearch:
        return TollSearch(self.problem, self.rng)

    @property
    def tolls(self) -> Floats:
        """Those that have proven most."""
        return self.toll_search.best.tolls if self._by_tolls.bound >= self.bound else self.relaxation.tolls

    def step(self, budget: float, cost: float) -> bool:
        """Work for about `budget` nominal seconds. False when no method promises to near `cost` any more."""
        self.work += budget
        if self.work > _work_before_branching(self.problem):
            return False
        method = self._next_method(cost)
        if method is None:
            return False
        method(budget)
        return self.bound < np.inf

    def _next_method(self, cost: float) -> Callable[[float], None] | None:
        """Of those that promise a gain, the one that has had less work."""
        gain = _WORTHWHILE * min(cost - self.bound, _WIDE_GAP * self.bound)
        goal = self.bound + gain
        cuts = self._by_cuts
        tolls_may_improve = self.prices.tolls.any() and cuts.prospect - cuts.bound > _WORTHWHILE_FOR_TOLLS * gain
        cuts_promise = cuts.prospect > goal or tolls_may_improve
        residues_promise = self._by_residues.prospect > goal
        if not (residues_promise or cuts_promise) and self.circuit.prices is not self.prices:
            self._by_residues = _Course()  # with the cuts' last tolls they start afresh
            residues_promise = True
        tolls_promise = cost > (1 + _WIDE_GAP) * self.bound and self._by_tolls.prospect > goal

        if tolls_promise and (self._by_tolls.work < cuts.work or not (cuts_promise or residues_promise)):
            return self._search_tolls
        cuts_are_behind = not self._cuts_wait and cuts.work < self._by_residues.work + 1e-9
        if cuts_promise and (cuts_are_behind or not residues_promise):
            return self._cut
        return self._sweep if residues_promise else None

    def _sweep(self, budget: float) -> None:
        if self.circuit.prices is not self.prices:
            self.circuit.reprice(self.prices)
        if self._plain_sweeps_left <= 0:
            self._add_clusters()
        circuit = self.circuit
        affordable = max(_FEWEST_SWEEPS, round(budget / circuit.sweep_work))
        useful = 2 * len(circuit.factors.schedule)  # a small circuit has settled by then
        sweeps = int(min(affordable, useful, self._plain_sweeps_left))
        for _ in range(sweeps):
            checkpoint()
            circuit.sweep()
        self._plain_sweeps_left -= sweeps
        bound = circuit.bound()
        self.bound = max(self.bound, bound)
        if self._plain_sweeps_left:
            self._by_residues.record(budget, bound)
        else:
            self._by_residues = _Course()  # so that the clusters get their turn

    def _add_clusters(self) -> None:
        plain = self.circuit
        self._plain_sweeps_left = np.inf
        if clusters := loop_clusters(self.problem, plain.residues.core, _LARGEST_CLUSTER):
            self.circuit = ResidueBound(plain.residues, self.prices, clusters)
            self.circuit.learn_from(plain)

    def _search_tolls(self, budget: float) -> None:
        search = self.toll_search
        before = search.work
        steps = 0
        while steps < _FEWEST_TOLL_STEPS or search.work < before + budget:
            search.step()
            steps += 1
        self._by_tolls.record(search.work - before, search.bound)
        self.bound = max(self.bound, search.bound)

    def _cut(self, budget: float) -> None:
        relaxation = self.relaxation
        # Nominal seconds, which estimate the real ones.
        per_iteration = 5e-5 + 2e-7 * self.problem.node_count
        per_round = 2e-3 + 5e-5 * self.problem.node_count
        work = 0.0
        while work < budget and relaxation.bound < np.inf:
            # Separation is random, so it gets a second chance.
            if self._is_solved and not (relaxation.cut() or relaxation.cut()):
                self._by_cuts.exhausted = True
                break
            before = relaxation.iterations
            self._is_solved = relaxation.solve(round(_ITERATION_LEEWAY * budget / per_iteration) + 100)
            self.has_advice |= self._is_solved
            if self._is_solved and self._stock_is_unpriced:  # before any cut has taken a share of its worth
                self.prices = Prices.of(self.problem, relaxation.tolls, relaxation.worth)
                self._stock_is_unpriced = False
            work += per_round + per_iteration * (relaxation.iterations - before)
        self._by_cuts.record(max(work, budget), relaxation.bound)
        self.bound = max(self.bound, relaxation.bound)
        if not np.allclose(relaxation.tolls, self.prices.tolls):
            self.prices = Prices.of(self.problem, relaxation.tolls, self.prices.worth)


def _work_before_branching(problem: Problem) -> float:
    """Nominal seconds: half a second for 40 nodes, and 75 for 500. The smaller a problem, the sooner branching wins."""
    return 0.05 + 3e-4 * problem.node_count**2
