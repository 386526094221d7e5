"""The search for hubs and fibers on all loops of a cramped network."""

from dataclasses import replace

import numpy as np
import pytest
from ftth_designer.solver import Build, Equipment, Problem
from ftth_designer.solver.engines.build.designs.blocking_drops import without_blocking_drops
from ftth_designer.solver.engines.build.designs.designer import Designer
from ftth_designer.solver.engines.build.designs.drafting import Drafter, rank_of
from ftth_designer.solver.engines.build.designs.feeding import plain_design
from ftth_designer.solver.engines.build.designs.first import first_design
from ftth_designer.solver.engines.build.designs.loop_patches import Patches
from ftth_designer.solver.engines.build.designs.loop_search import LoopSearch, has_hubs_on_loops
from ftth_designer.solver.engines.build.designs.work import Work
from ftth_designer.solver.engines.build.reduction import reduce
from support.builds import REPLANNED, built_town, small_build


def search_on(problem, seed=0):
    return LoopSearch(problem, np.random.default_rng(seed), Work(problem.node_count))


def cramped_town():
    return reduce(built_town(12, capacity=10, equipment=Equipment(8, 8))).problem


def test_designs_stay_valid_under_every_rule():
    changed = 0
    for seed in [*range(150), *range(REPLANNED, REPLANNED + 250)]:
        problem = small_build(seed)
        if not has_hubs_on_loops(problem):
            continue
        problem = reduce(problem).problem
        if not problem.edge_count:
            continue
        search = search_on(problem, seed)
        search.proposals.append(first_design(problem))
        start = plain_design(problem)
        for move in (search.rebuilt, search.polished):
            design = move(start)
            assert design.faults(problem) == [], seed
            changed += rank_of(problem, design) < rank_of(problem, start)
    assert changed > 20


def test_fibers_go_both_ways_round_a_loop_to_spare_a_hub():
    edges = [(0, 1, 10, 5), (1, 2, 10, 5), (2, 3, 10, 5), (3, 0, 10, 5)]
    problem = Problem.from_edges(edges, {2: 64}, [0], build=Build())
    plain = plain_design(problem)
    drafter = Drafter(problem, np.random.default_rng(0), may_detour=False)
    on_tree = drafter.fed(drafter.forest_of(plain), plain)
    assert on_tree.hubs(problem).sum() == 1

    design = search_on(problem).rebuilt(on_tree)

    assert design.faults(problem) == []
    assert design.hubs(problem).sum() == 0
    assert sorted(design.fibers) == [3, 3, 5, 5]


def test_patches_add_up_to_the_other_design():
    problem = cramped_town()
    plain = plain_design(problem)
    other = first_design(problem)
    patches = Patches(problem, plain, other)
    patched = patches.applied(np.ones(patches.count, bool))
    assert patches.count > 1
    assert patched.paths == other.paths
    assert (patched.splitters[1] == other.splitters[1]).all()
    more = patched.cost(problem) - plain.cost(problem)
    assert patches.cost.sum() == pytest.approx(more)


def test_a_cramped_town_gets_cheaper_and_the_search_repeats():
    problem = cramped_town()
    ranks = []
    for _ in range(2):
        designer = Designer(problem, np.random.default_rng(0), first_design(problem))
        designer.improve()
        before = designer.best
        for _ in range(3):
            designer.offer(designer.loops.rebuilt(designer.best.design))
            designer.offer(designer.loops.polished(designer.best.design))
        ranks.append(designer.best.rank)
    design = designer.best.design
    assert ranks[0] == ranks[1] < before.rank
    assert design.faults(problem) == []
    assert not design.overload(problem).any()
    assert design.hubs(problem).sum() < before.design.hubs(problem).sum()


def test_roomy_ducts_get_no_window():
    problem = cramped_town()
    problem = replace(problem, capacity=np.full(problem.edge_count, 1000.0))
    designer = Designer(problem, np.random.default_rng(0), first_design(problem))
    for _ in range(len(designer.turns.shares) + 1):
        designer.improve()
    assert designer.has_loops
    assert not designer.loops.visits.any()


def test_drops_leave_a_bridge_that_they_overfill():
    edges = [(0, 1, 50, None), (1, 2, 1, 4), (2, 3, 1, None)]
    problem = Problem.from_edges(edges, {1: 4, 2: 4, 3: 8}, [0], build=Build(in_building_from=100))
    drafter = Drafter(problem, np.random.default_rng(0))
    forest = drafter.forest_of(plain_design(problem))
    pooled = drafter.complete(forest, np.array([1, 1, 3]))
    assert pooled.overload(problem).any()

    design = without_blocking_drops(drafter, pooled)

    assert not design.overload(problem).any()
    assert design.faults(problem) == []
