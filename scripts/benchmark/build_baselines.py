"""What the search at build cost is measured against. Each tells its (cost, bound) whenever either improves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from ftth_designer.solver.core.arrays import Bools
from ftth_designer.solver.core.graphs.forest import Forest
from ftth_designer.solver.core.graphs.steiner import forest_around
from ftth_designer.solver.engines.build.bounds.whole_model import WholeModel
from ftth_designer.solver.engines.build.designs.drafting import Drafter
from ftth_designer.solver.engines.build.designs.feeding import plain_design
from ftth_designer.solver.engines.build.designs.route_search import RouteSearch
from ftth_designer.solver.engines.build.designs.sweeps import draft_places
from ftth_designer.solver.engines.build.reduction import reduce
from ftth_designer.solver.engines.search.highs import Highs
from ftth_designer.solver.model.build_problem import BuildProblem
from ftth_designer.solver.model.build_solution import ports_used

from .paper_baselines import branch
from .running import Tell

_TREES = 10


def plain(problem: BuildProblem, deadline: float, tell: Tell) -> None:
    """The Pyomo model on HiGHS alone, after the exact reductions."""
    reduction = reduce(problem)
    model = WholeModel(reduction.problem)
    branch(Highs(*model.arrays), len(model.arrays[0]), reduction.settled_cost + model.constant, deadline, tell)


def planner(problem: BuildProblem, deadline: float, tell: Tell) -> None:
    """Terminals for their own and the drops' cost, then a Steiner tree, then hubs, each by the plugin's own method.

    Where routes cost, they are fixed first.
    """
    reduction = reduce(problem)
    rng = np.random.default_rng(0)
    reduced = reduction.problem
    drafter = Drafter(reduced, rng)
    size = reduced.node_count

    def tree_to(wanted: Bools) -> Forest:
        search = RouteSearch(reduced, wanted | reduced.anchors, drafter.laying, rng, drafter.work)
        for _ in range(_TREES):
            search.step(None)
        return forest_around(reduced, np.asarray(search.best), drafter.laying)

    forest = tree_to(reduced.demand > 0)
    estimate = drafter.estimate(forest, plain_design(reduced))
    estimate = replace(estimate, cable=0 * estimate.cable, fiber=np.full(size, estimate.fiber.min()))
    place = draft_places(drafter, estimate, forest, reduced.demand > 0, reduced.nearest[0])
    forest = forest if drafter.digs else tree_to(ports_used(reduced, place) > 0)
    design = reduction.expand(drafter.complete(forest, place))
    if not design.faults(problem):
        tell(cost=design.cost(problem), overload=int(design.overload(problem).sum()))
