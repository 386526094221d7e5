"""The search that chooses terminals, drops, boxes and fibers together, against the Pyomo model."""

import math

import numpy as np
import pytest
from ftth_designer.solver import Build, Equipment, Problem
from ftth_designer.solver.engines.build.designs.first import first_design
from ftth_designer.solver.engines.build.designs.joint_search import JointSearch, suits
from ftth_designer.solver.engines.build.designs.work import Work
from ftth_designer.solver.engines.build.reduction import reduce
from support.builds import REPLANNED, build_optimum, model_optimum, small_build


def search_from(problem, design):
    return JointSearch(problem, np.random.default_rng(0), Work(problem.node_count), design)


def searched(problem, turns):
    def rank(design):
        return design.overload(problem).sum(), design.cost(problem)

    best = first_design(problem)
    search = search_from(problem, best)
    for _ in range(turns):
        best = min(best, search.turn(best) or best, key=rank)
    return best


@pytest.mark.parametrize("seed", [*range(16), *range(REPLANNED, REPLANNED + 16)])
def test_the_layout_of_an_optimum_gives_a_sound_design_of_that_cost(seed):
    problem = small_build(seed)
    optimum, design = build_optimum(seed)
    reduction = reduce(problem)
    if design is None or not suits(reduction.problem):
        pytest.skip("nothing fits, or nothing is left to choose")
    search = search_from(reduction.problem, reduction.shrink(design))
    found = reduction.expand(search.turn(reduction.shrink(design)))
    assert not found.faults(problem)
    assert not found.overload(problem).any()
    if problem.reach is None:
        assert found.cost(problem) == pytest.approx(optimum, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("architecture", [1, 2])
def test_it_nears_the_optimum_where_drops_and_fibers_vie_for_thin_ducts(architecture):
    """Two streets with three rungs between them."""
    streets = [(node, node + 1, 60, 4) for node in (0, 1, 2, 3, 5, 6, 7)]
    rungs = [(0, 5, 70, 3), (2, 6, 45, 2), (4, 8, 50, 3)]
    homes = {1: 2, 2: 1, 3: 3, 4: 4, 5: 1, 6: 3, 7: 2, 8: 4}
    build = Build(architecture, hub_cost=150, hub_size=1, cabinet_cost=600, cabinet_size=1, terminal_ports=4)
    equipment = Equipment(2, 4) if architecture == 1 else Equipment(1, 8)
    problem = Problem.from_edges(streets + rungs, homes, [0], equipment, build=build)
    optimum, _ = model_optimum(problem)
    assert math.isfinite(optimum)
    assert first_design(problem).cost(problem) > 1.02 * optimum
    design = searched(problem, turns=8)
    assert not design.overload(problem).any()
    assert optimum - 1e-6 <= design.cost(problem) <= 1.01 * optimum
