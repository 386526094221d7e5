"""The design that stands before any search has begun."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core.graphs.balls import ways_back
from ....core.graphs.forest import shortest_forest
from ....core.graphs.steiner import forest_around, steiner_tree
from ....core.stopping import checkpoint
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from ....model.reach import shortest_service
from .drafting import Drafter
from .feeding import feed, unfed_along
from .ratios import with_ratios
from .sweeps import draft_places

_USUAL_RUN = 1000.0  # metres. A fiber from a hub or cabinet costs about as much as one of this length from an OLT


def first_design(problem: BuildProblem) -> BuildSolution:
    """A cheap tree to all clients, the best terminals on it, and the best boxes for those. It is within the reach."""
    plain = plain_design(problem)
    if not len(problem.client_node):
        return plain
    drafter = Drafter(problem, np.random.default_rng(0))
    wanted = (problem.demand > 0) | problem.anchors
    forest = forest_around(problem, steiner_tree(problem, drafter.laying, wanted), drafter.laying)
    if drafter.shortcuts:
        forest = drafter.shortcuts.for_clients(forest, drafter.reach_on(forest), drafter.laying)
    checkpoint()
    estimate = drafter.estimate(forest, plain)
    run = problem.fiber_costs[1 if problem.cascade else 2] * _USUAL_RUN
    estimate = replace(estimate, fiber=np.minimum(estimate.fiber, estimate.fiber[problem.is_olt].max() + run))
    place = draft_places(drafter, estimate, forest, wanted, plain.place)
    return min(plain, drafter.complete(forest, place, detours=False), key=drafter.rank)


def plain_design(problem: BuildProblem) -> BuildSolution:
    """Each client at its nearest place, fed along the cheapest ways; or by the shortest paths, if there is a reach."""
    if problem.reach is None:
        place = problem.nearest[0]
        routed = problem.may_route & ~problem.is_aerial[place]
        ways = problem.ways_to_places[1]
        drops = ways_back(np.where(routed, problem.client_node, -1), ways.parent, ways.edge)
        weight = problem.fresh_cable_prices + problem.route_prices + problem.fiber_prices[1]
    else:
        reach, place, _ = shortest_service(problem)
        drops = reach.paths(place)
        weight = problem.length
    forest = shortest_forest(problem, weight, np.where(problem.is_olt, 0.0, np.inf))[1]
    checkpoint()
    design = with_ratios(problem, forest, unfed_along(problem, place, *drops))
    return feed(problem, forest, design, boxes=False)
