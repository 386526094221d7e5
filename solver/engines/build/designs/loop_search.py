"""Improves the hubs and fibers of a cascade whose ducts are full, in one window of the network after another.

The other moves place hubs along one tree, and so need one wherever a duct of that tree runs full. Here the fibers of
both levels may take every way round the loops, which spares many hubs at the price of a few more cables.

Any other move would feed such a design on a tree again, and lose that gain. So the terminals of their drafts are
*proposed* to this search, which takes the patches of them that pay.
"""

from __future__ import annotations

from collections import deque
from functools import cached_property

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.graphs.forest import shortest_forest
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from .feeding import plain_design
from .loop_patches import Patches
from .loop_program import LoopProgram, Outcome
from .loop_trials import Trials
from .work import Work

_WIDE_WINDOW = 180  # nodes. In a wider one each run takes longer, and in a narrower one few loops close
_NARROW_WINDOW = 90
_PROPOSALS = 3  # the latest are kept
_OVERLOAD_FIRST = 4.0  # times as many visits go to an overfull duct as to a full one
_ASIDE = 10  # times its length: what an edge without level-1 fibers weighs on the way from a window to the OLT


def has_hubs_on_loops(problem: BuildProblem) -> bool:
    """Whether the search applies. With a buyer's list it does not, since it feeds some terminals from two sites."""
    has_hubs = problem.cascade and not problem.equipment.one_stage and not problem.prices.real_parts
    return has_hubs and bool(np.isfinite(problem.capacity).any() and problem.on_loops.any())


class LoopSearch:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator, work: Work) -> None:
        self.problem = problem
        self.rng = rng
        self.work = work
        self.proposals: deque[BuildSolution] = deque(maxlen=_PROPOSALS)
        self.visits = np.zeros((2, problem.node_count))  # by each of the two moves

    def crampedness(self, design: BuildSolution) -> float:
        """From 0 where all ducts on loops have room, to 1 where as many are full as there are hubs."""
        full = np.count_nonzero(self._is_full(design) & self.problem.on_loops)
        return min(full / max(np.count_nonzero(design.splitters[0]), 1), 1.0)

    def rebuilt(self, design: BuildSolution) -> BuildSolution:
        """Many changes with fractions of splitters, and then one rounding. The result may be worse."""
        trials = self._trials(design, _WIDE_WINDOW, self.visits[0])
        trials.relax()
        trials.take_patches()
        trials.close_hubs()
        trials.move_hubs()
        return self._design_of(trials, trials.round())

    def polished(self, design: BuildSolution) -> BuildSolution:
        """Single changes in whole numbers. While ducts overflow, nearly every change would be rounded in vain."""
        if design.overload(self.problem).any():
            return self.rebuilt(design)
        trials = self._trials(design, _NARROW_WINDOW, self.visits[1])
        trials.take_patches()
        trials.close_cables()
        trials.move_hubs()
        trials.close_hubs()
        return self._design_of(trials, trials.now)

    def _design_of(self, trials: Trials, outcome: Outcome | None) -> BuildSolution:
        return trials.program.design_of(outcome) if outcome else trials.program.design

    def _is_full(self, design: BuildSolution) -> Bools:
        """By edge: whether it carries fibers, and lacks the room for those of one more splitter."""
        problem = self.problem
        return np.asarray((design.fibers > 0) & (design.load + problem.equipment.split_1 > problem.capacity))

    @cached_property
    def _plain(self) -> BuildSolution:
        """Its drops take the least room."""
        return plain_design(self.problem)

    def _trials(self, design: BuildSolution, size: int, visits: Floats) -> Trials:
        others = [self._plain, *([] if design.overload(self.problem).any() else self.proposals)]
        patches = Patches(self.problem, design, others[self.rng.integers(len(others))])
        self.work.add("loops")
        return Trials(LoopProgram(patches, self._window(patches, size, visits), self.work), self.rng)

    def _window(self, patches: Patches, size: int, visits: Floats) -> Bools:
        """So many nodes around a full duct that has had few visits, and their ways to the OLT for further feeders."""
        problem = self.problem
        design = patches.design
        noise = self.rng.uniform(0.5, 1.5, problem.edge_count)
        weight = noise * problem.length / np.clip(problem.capacity, 1, design.load.max() + 1)
        weight[design.flows[0] == 0] *= _ASIDE
        feeders = shortest_forest(problem, weight, np.where(problem.is_olt, 0.0, np.inf))[1]

        # The fibers of a dead end have no choice, unless it has a hub or a patch.
        is_overloaded = design.overload(problem) > 0
        has_choice = (design.splitters[0] > 0) | (patches.of_node >= 0)
        edges = problem.on_loops | is_overloaded
        has_choice[problem.tail[edges]] = True
        has_choice[problem.head[edges]] = True
        candidates = np.flatnonzero(feeders.any_below(has_choice))

        urgency = (
            self._is_full(design) * np.where(is_overloaded, _OVERLOAD_FIRST, 1.0) * noise / (1 + visits[problem.tail])
        )
        start = np.full(problem.node_count, np.inf)
        start[problem.tail[urgency.argmax()]] = 0
        steps = shortest_forest(problem, noise, start)[0]
        near = candidates[np.argsort(steps[candidates], kind="stable")[:size]]
        visits[near] += np.linspace(2, 0, len(near))  # little changes at the rim
        return feeders.any_below(np.isin(np.arange(problem.node_count), near))
