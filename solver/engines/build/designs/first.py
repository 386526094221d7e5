"""The design that stands before any search has begun."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.graphs.steiner import forest_around, steiner_tree
from ....core.stopping import checkpoint
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from .drafting import Drafter, rank_of
from .feeding import plain_design
from .parts import divide, has_parts, spliced
from .sweeps import draft_places

_USUAL_RUN = 1000.0  # metres. A fiber from a hub or cabinet costs about as much as one of this length from an OLT


def first_design(problem: BuildProblem, is_late: Callable[[], bool] = lambda: False) -> BuildSolution:
    """A cheap tree to all clients, the best terminals on it, and the best boxes for those. It is within the reach.

    Once it `is_late`, the remaining parts of a large network keep a plain design, with a terminal at each door.
    """
    plain = plain_design(problem)
    if not has_parts(problem):
        return _drafted(problem, plain)
    drafts = []
    for part in divide(problem, [plain], np.random.default_rng(0)):
        if is_late():
            break
        own = part.problem(problem, plain)
        drafts.append((part, _drafted(own, part.design(own, plain))))
    return spliced(problem, plain, drafts)


def _drafted(problem: BuildProblem, plain: BuildSolution) -> BuildSolution:
    if not len(problem.client_node):
        return plain
    drafter = Drafter(problem, np.random.default_rng(0), may_detour=False)
    wanted = (problem.demand > 0) | problem.anchors
    forest = forest_around(problem, steiner_tree(problem, drafter.laying, wanted), drafter.laying)
    if drafter.shortcuts:
        forest = drafter.shortcuts.for_clients(forest, drafter.reach_on(forest), drafter.laying)
    checkpoint()
    estimate = drafter.estimate(forest, plain)
    run = problem.fiber_costs[1 if problem.cascade else 2] * _USUAL_RUN
    fiber = np.minimum(estimate.fiber, estimate.fiber[problem.is_olt].max() + run)
    estimate = replace(estimate, fiber=fiber, rebate=np.zeros(problem.node_count))
    place = draft_places(drafter, estimate, forest, wanted, plain.place)
    design = drafter.complete(forest, place)
    return min(plain, design, key=partial(rank_of, problem))
