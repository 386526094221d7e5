"""Improves a network that is too large for one `Designer`, by giving its parts to one in turn."""

from __future__ import annotations

import numpy as np

from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from .designer import Designer
from .drafting import rank_of
from .drafts import Draft
from .parts import LARGEST_WHOLE, Part, divide, spliced
from .trees import Advice

_WORK_FOR_A_PART = 3e-4  # nominal seconds for each of its nodes, in one visit
_WORK_BETWEEN_SPLICES = 2e-5  # for each node of the whole network: ten times what it takes to splice and price it


class LargeDesigner:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator, first: BuildSolution) -> None:
        self.problem = problem
        self.rng = rng
        self.best = self._ranked(first)
        self.advice: Advice | None = None
        self.waiting: list[Part] = []  # the parts of the best design that this round has yet to visit
        self.work = 0.0

    def improve(self) -> None:
        """Visit the next few parts."""
        self.waiting = self.waiting or divide(self.problem, [self.best.design], self.rng)
        until = self.work + _WORK_BETWEEN_SPLICES * self.problem.node_count
        changes = []
        while self.waiting and self.work < until:
            part = self.waiting.pop()
            changes.append((part, self._improved(part)))
        self._offer(spliced(self.problem, self.best.design, changes))

    def merge(self, design: BuildSolution) -> None:
        """Take each part from the design that is better there."""
        ours = self.best.design
        if np.array_equal(design.place, ours.place) and np.array_equal(design.flows, ours.flows):
            return
        self._offer(design)
        best = self.best.design
        other = ours if best is design else design
        self.waiting = []
        better = []
        for part in divide(self.problem, [best, other], self.rng):
            problem = part.problem(self.problem, best)
            theirs = part.design(problem, other)
            if rank_of(problem, theirs) < rank_of(problem, part.design(problem, best)) and not theirs.faults(problem):
                better.append((part, theirs))
        self._offer(spliced(self.problem, best, better))

    def _improved(self, part: Part) -> BuildSolution:
        best = self.best.design
        problem = part.problem(self.problem, best)
        designer = Designer(problem, self.rng, part.design(problem, best))
        if advice := self.advice:
            own = Advice(advice.cables[part.edges], advice.routes[part.edges], advice.terminals[part.nodes])
            designer.advice = own.if_known()
        while designer.work < _WORK_FOR_A_PART * min(problem.node_count, LARGEST_WHOLE):
            designer.improve()
        self.work += designer.work
        return designer.best.design

    def _offer(self, design: BuildSolution) -> None:
        self.best = min(self.best, self._ranked(design), key=lambda draft: draft.rank)

    def _ranked(self, design: BuildSolution) -> Draft:
        rank = rank_of(self.problem, design)
        return Draft(design, rank, rank)
