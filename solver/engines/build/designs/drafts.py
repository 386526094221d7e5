"""The two designs that a designer keeps.

Level-1 splitters are bought whole, so a plan that is better in every street may cost more for one terminal too many.
The search therefore moves on from a *current* design that is judged as if idle outputs were free, and beside it keeps
the *best* by the true cost.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from .drafting import Rank, rank_of

_PATIENCE = 25  # moves without a gain, after which the search restarts from a worse design


@dataclass(frozen=True, eq=False)
class Draft:
    design: BuildSolution
    rank: Rank  # its overload of the ducts and then its cost. The lower is the better
    smooth_rank: Rank  # without what its idle level-1 outputs cost


class Drafts:
    def __init__(self, problem: BuildProblem, first: BuildSolution) -> None:
        self.problem = problem
        self.best = self._ranked(first)
        self.current = self.best
        self.fruitless = 0  # moves since the current design last changed
        self.on_offer: Callable[[BuildSolution], None] = lambda design: None

    @property
    def is_stalled(self) -> bool:
        return self.fruitless >= _PATIENCE

    @property
    def has_restarted(self) -> bool:
        """Whether the search goes on from a design that is worse than the best, even with free outputs."""
        return self.current.smooth_rank > self.best.smooth_rank

    def offer(self, design: BuildSolution) -> Draft:
        draft = self._ranked(design)
        if draft.rank < self.best.rank:
            self.best = draft
        if draft.smooth_rank < self.current.smooth_rank:
            self.current = draft
        self.on_offer(design)
        return draft

    def _ranked(self, design: BuildSolution) -> Draft:
        problem = self.problem
        rank = rank_of(problem, design)
        first, second = design.splitters.sum(axis=1)
        idle_splitters = max(first - second / problem.equipment.split_1, 0.0)
        return Draft(design, rank, Rank(rank.overload, rank.cost - idle_splitters * problem.splitter_prices[0]))
