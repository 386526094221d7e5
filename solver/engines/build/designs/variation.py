"""Varies the terminals and cables of a design all over the network, and keeps what pays.

A *design* is complete and has a true cost. A *plan* has only each client's place and the edges with cables, and is
judged by an *estimate* with a price for each terminal's fiber. A *sweep* improves a plan on one tree. A variation goes:

1. Take the design's tree, or make a new one.
2. Shake the design's plan up all over the network, and sweep it a few times.
3. Where the two plans differ, keep just the patches that pay by the estimate.
4. Feed the result with splitters and fibers, and compare its true cost.
"""

from __future__ import annotations

from dataclasses import replace

from ....core.arrays import Floats, Ints
from ....model.build_solution import BuildSolution
from .crossover import cross
from .drafting import Drafter, Rank
from .drafts import Drafts
from .estimate import Estimate, Plan
from .sweeps import draft_places, sweep
from .trees import Advice, Trial

_SWEEPS = 4  # in one move
_LOOSE = (0.0, 0.1, 0.3)  # shares of the places whose clients are shaken up before the sweeps
_FIBER_FACTORS = (1.0, 1.0, 0.5, 2.0)  # on the price of a terminal's fiber, so that their number varies
_WORST_RESTART = 1.05  # of the best cost
_PRICE_NOISE = 0.15  # the most by which the price of a terminal varies from place to place in a fresh draft
_DETOURS = (0.0, 100.0, 200.0, 400.0)  # metres: guesses at how far round a fiber must go that loses its cable


class Variation:
    def __init__(self, drafter: Drafter, drafts: Drafts) -> None:
        self.drafter = drafter
        self.drafts = drafts
        self.problem = drafter.problem
        self.rng = drafter.rng
        self.advice: Advice | None = None

    def vary(self, design: BuildSolution, trial: Trial) -> None:
        """Make another plan on the trial's forest, and offer the design with the patches of it that pay."""
        drafter = self.drafter
        forest = trial.forest
        if drafter.shortcuts:
            forest = drafter.shortcuts.for_clients(forest, drafter.reach_on(forest), drafter.laying)
        estimate = drafter.estimate(forest, design)
        estimate = replace(estimate, fiber=estimate.fiber * self.rng.choice(_FIBER_FACTORS))
        place = self._shaken(estimate, design, Trial(forest, trial.made_for))
        for _ in range(_SWEEPS):
            place = sweep(drafter, estimate, forest, place, self.advised_places)

        # The estimate knows nothing of room in the ducts, nor of the routes that only drops need. Where those matter,
        # it may misjudge the patches, so the whole plan gets its chance too.
        is_stalled = self.drafts.is_stalled
        # Tolls are fading prices on drops in overfull ducts.
        if is_stalled or drafter.digs or self.drafts.best.rank.overload or drafter.tolls.any():
            whole = drafter.complete(forest, place)
            drafter.raise_tolls(whole)
            self.drafts.offer(whole)
            draft = self.drafts.offer(drafter.rerouted(whole))
            best = self.drafts.best.rank
            if is_stalled and draft.rank < Rank(best.overload, _WORST_RESTART * best.cost):
                self.drafts.current = draft
                return
        self._cross(estimate, design, estimate.plan(forest, place))

    def _shaken(self, estimate: Estimate, design: BuildSolution, trial: Trial) -> Ints:
        """Places that may be worse than the design's, from which sweeps can come to something new."""
        size = self.problem.node_count
        if trial.made_for is None:
            loose = self.rng.random(size) < self.rng.choice(_LOOSE)
            return sweep(self.drafter, estimate, trial.forest, design.place, self.advised_places, loose)
        spread = self.rng.uniform(0, _PRICE_NOISE) * min(kit.cost for kit in self.problem.tariff.kits.street)
        noisy = replace(estimate, rebate=estimate.rebate + self.rng.normal(0, spread, size))
        return draft_places(self.drafter, noisy, trial.forest, trial.made_for, design.place)

    @property
    def advised_places(self) -> Floats | None:
        return self.advice.terminals if self.advice else None

    def cross_designs(self, base: BuildSolution, other: BuildSolution) -> None:
        forest = self.drafter.forest_of(base)
        estimate = self.drafter.estimate(forest, base)
        self._cross(estimate, base, estimate.plan_of(other))

    def _cross(self, estimate: Estimate, design: BuildSolution, other: Plan) -> None:
        """Offer the design with those patches of the plan that pay."""
        drafter = self.drafter
        base = estimate.plan_of(design)
        detour = self.rng.choice(_DETOURS) * self.problem.fiber_costs[1 if self.problem.cascade else 2]
        child = cross(estimate, base, other, design.fibers, detour)
        drafter.work.add("cross")
        if child is base:
            return
        fed = drafter.complete(drafter.forest_around(child.edges, design), child.place)
        drafter.raise_tolls(fed)
        if self.drafts.offer(fed) is not self.drafts.current and (child.edges != base.edges).any():
            self.drafts.offer(drafter.rerouted(fed))
