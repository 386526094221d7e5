"""Raises the lower bound: by residues, by cuts and by better tolls in turn, each while it promises to gain."""

from __future__ import annotations

from bisect import bisect_right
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
_LARGEST_CLUSTER = 1_000  # nodes
_PLAIN_SWEEPS = 20  # before clusters are added, which make a sweep twice as long
_WIDE_GAP = 0.01  # of the bound: only then are tolls worth a search of their own
_TOLL_STEPS = 4  # in one turn, at the least
_WORTHWHILE = 0.02  # of the gap


class _Course:
    """A method's bound against the work that it has had."""

    def __init__(self) -> None:
        self.work = [0.0]
        self.bounds = [-np.inf]
        self.exhausted = False

    def record(self, work: float, bound: float) -> None:
        self.work.append(self.work[-1] + work)
        self.bounds.append(bound)

    @property
    def prospect(self) -> float:
        """Where it may get if it gains once more what the second half of its work brought."""
        if self.exhausted:
            return -np.inf
        return (
            2 * self.bounds[-1] - self.bounds[bisect_right(self.work, self.work[-1] / 2) - 1]
            if self.work[-1]
            else np.inf
        )


class LowerBound:
    def __init__(self, problem: Problem, rng: np.random.Generator, *, search_tolls: bool = False) -> None:
        self.problem = problem
        self.rng = rng
        self.prices = Prices.of(problem)
        self.bound = self.prices.bound
        self.by_residues = _Course()
        self.by_cuts = _Course()
        self.by_tolls = _Course()
        flows = self.prices.flows()
        self.cramped = bool((np.abs(flows).sum(axis=0) + sum(problem.equipment.splits) > problem.capacity).any())
        self.needs_worth = bool(problem.has_outputs.any() or problem.free.fibers.any())
        self.by_tolls.exhausted = self.needs_worth or not (
            search_tolls and self.cramped and self.prices.splits_everywhere
        )
        needs_program = self.cramped or self.needs_worth or not self.prices.splits_everywhere
        self.by_cuts.exhausted = problem.node_count > (LARGEST_PROGRAM if needs_program else _LARGEST_NEEDLESS_PROGRAM)
        self.solved = False  # whether the relaxation is solved with the cuts that it has
        self.has_advice = False
        self.work = 0.0
        self.plain_sweeps = _PLAIN_SWEEPS if self.prices.splits_near_clients else np.inf  # that are still to come
        self.cuts_wait = not needs_program  # until the residues have done what they can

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
        searched = self.by_tolls.bounds[-1] >= self.bound
        return self.toll_search.best.tolls if searched else self.relaxation.tolls

    def step(self, budget: float, cost: float) -> bool:
        """Work for about `budget` nominal seconds. False when no method promises to near `cost` any more."""
        self.work += budget
        if self.work > 0.05 + 3e-4 * self.problem.node_count**2:  # the smaller a problem, the sooner branching wins
            return False
        gain = _WORTHWHILE * min(cost - self.bound, 0.01 * self.bound)
        cuts = self.by_cuts
        residues = self.by_residues
        # Even behind the residues, cuts are of use while they improve the tolls.
        tolls_may_improve = self.prices.tolls.any() and cuts.prospect - cuts.bounds[-1] > 10 * gain
        cuts_due = cuts.prospect > self.bound + gain or tolls_may_improve
        residues_due = residues.prospect > self.bound + gain
        if not (residues_due or cuts_due) and self.circuit.prices is not self.prices:
            self.by_residues = _Course()
            residues_due = True
        behind = not self.cuts_wait and cuts.work[-1] < self.by_residues.work[-1] + 1e-9
        tolls_due = cost > (1 + _WIDE_GAP) * self.bound and self.by_tolls.prospect > self.bound + gain
        if tolls_due and (self.by_tolls.work[-1] < cuts.work[-1] or not (cuts_due or residues_due)):
            self._search_tolls(budget)
        elif cuts_due and (behind or not residues_due):
            self._cut(budget)
        elif residues_due:
            self._sweep(budget)
        else:
            return False
        return self.bound < np.inf

    def _sweep(self, budget: float) -> None:
        if self.circuit.prices is not self.prices:
            self.circuit.reprice(self.prices)
        if self.plain_sweeps <= 0:
            self._add_clusters()
        circuit = self.circuit
        sweeps = min(max(4, round(budget / circuit.sweep_work)), 2 * len(circuit.factors.schedule), self.plain_sweeps)
        for _ in range(int(sweeps)):
            checkpoint()
            circuit.sweep()
        self.plain_sweeps -= sweeps
        self.bound = max(self.bound, bound := circuit.bound())
        if self.plain_sweeps:
            self.by_residues.record(budget, bound)
        else:
            self.by_residues = _Course()

    def _add_clusters(self) -> None:
        plain = self.circuit
        self.plain_sweeps = np.inf
        if clusters := loop_clusters(self.problem, plain.residues.core, _LARGEST_CLUSTER):
            self.circuit = ResidueBound(plain.residues, self.prices, clusters)
            self.circuit.learn_from(plain)

    def _search_tolls(self, budget: float) -> None:
        search = self.toll_search
        before = search.work
        steps = 0
        while steps < _TOLL_STEPS or search.work < before + budget:
            search.step()
            steps += 1
        self.by_tolls.record(search.work - before, search.bound)
        self.bound = max(self.bound, search.bound)

    def _cut(self, budget: float) -> None:
        relaxation = self.relaxation
        nodes = self.problem.node_count
        work = 0.0
        per_iteration = 5e-5 + 2e-7 * nodes
        while work < budget and relaxation.bound < np.inf:
            if self.solved and not (relaxation.cut() or relaxation.cut()):
                self.by_cuts.exhausted = True
                break
            before = relaxation.iterations
            self.solved = relaxation.solve(round(3 * budget / per_iteration) + 100)
            self.has_advice |= self.solved
            if self.solved and self.needs_worth:  # before any cut has taken a share of it
                self.prices = Prices.of(self.problem, relaxation.tolls, relaxation.worth)
                self.needs_worth = False
            work += 2e-3 + 5e-5 * nodes + per_iteration * (relaxation.iterations - before)
        self.by_cuts.record(max(work, budget), relaxation.bound)
        self.bound = max(self.bound, relaxation.bound)
        if not np.allclose(relaxation.tolls, self.prices.tolls):
            self.prices = Prices.of(self.problem, relaxation.tolls, self.prices.worth)
