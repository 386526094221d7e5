"""The bound for new clients on a built network, against the Pyomo model."""

import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from ftth_designer.solver import Build, Equipment, Problem, Settings, solve
from ftth_designer.solver.engines.build.bounds.branching import Branching
from ftth_designer.solver.engines.build.bounds.essentials import Essentials
from ftth_designer.solver.engines.build.bounds.extension_search import ExtensionSearch
from ftth_designer.solver.engines.build.bounds.spare_fibers import spare_fibers_matter
from ftth_designer.solver.engines.build.reduction import reduce
from ftth_designer.solver.model.stock import Stock
from support.builds import REPLANNED, build_optimum, model_optimum, small_build


def outskirts(seed):
    """Long streets with a loop and few spare fibers, some free outputs, and new homes at three nodes."""
    rng = random.Random(seed)
    count = 14
    pairs = [(rng.choice([node - 1] * 3 + [rng.randrange(node)]), node) for node in range(1, count)]
    pairs.append(rng.sample(range(count), 2))
    edges = [(*pair, rng.uniform(60, 300), rng.choice([None, None, 9])) for pair in pairs]
    cascade = seed % 2 == 0
    build = Build(
        architecture=1 if cascade else 2,
        hub_cost=rng.choice([30, 400]),
        hub_size=rng.choice([None, 1]),
        cabinet_cost=rng.choice([50, 800]),
        cabinet_size=rng.choice([None, 1]),
        port_cost=rng.choice([0, 250]),
        max_drop_cable=70,
    )
    splits = rng.choice([(2, 2), (4, 2)] if cascade else [(1, 4), (1, 8), (2, 4)])
    homes = {node: rng.randint(1, 4) for node in rng.sample(range(4, count), 3)}
    problem = Problem.from_edges(edges, homes, [0], Equipment(*splits, (10, 20), (0.03, 0.1, 0.3)), build=build)
    stock = Stock.none(count, len(edges))
    stock.fibers[:9] = np.repeat(rng.choices([0, 1, 2, 4], k=3), 3)
    level = 0 if cascade else 1
    stock.outputs[level, rng.randrange(1, count)] = rng.randint(0, 2)
    stock.room[: level + 1, rng.randrange(1, count)] = rng.randint(0, 1)
    stock.ports[rng.sample(range(1, count), 3)] = 1
    if cascade:
        stock.outputs[1] = stock.ports
    return replace(problem, stock=stock)


def bounds_of(problem, optimum):
    """By both kinds of branching. They are told of a much dearer design, so that its cost does not cap them."""
    reduction = reduce(problem)
    search = ExtensionSearch(reduction.problem, lambda: 1.5 * optimum + 1, lambda *_: None, np.random.default_rng(0))
    heard = []
    branching = Branching(60, 0, heard.append)
    heard += [search.branch_on_sums(branching), search.branch_by_highs(branching)]
    return np.array(heard) + reduction.settled_cost


@pytest.mark.parametrize("seed", range(5))
def test_it_is_true_and_near_the_optimum(seed):
    problem = outskirts(seed)
    optimum, _ = model_optimum(problem)
    bound = bounds_of(problem, optimum).max()
    assert bound <= optimum + 1e-4
    if problem.cascade or problem.equipment.one_stage:  # otherwise it leaves the level-1 fibers out
        assert bound >= 0.97 * optimum


def test_it_is_true_with_any_mix_of_stock_pins_values_and_reach():
    seeds = [seed for seed in range(REPLANNED, REPLANNED + 14) if spare_fibers_matter(small_build(seed))]
    seeds = [seed for seed in seeds if build_optimum(seed)[1] is not None]
    assert len(seeds) >= 3
    for seed in seeds:
        optimum, _ = build_optimum(seed)
        assert bounds_of(small_build(seed), optimum).max() <= optimum + 1e-4, seed


@pytest.mark.parametrize("seed", [1, 2])
def test_the_essentials_have_fewer_nodes_and_no_dearer_optimum(seed):
    problem = reduce(outskirts(seed)).problem
    essentials = Essentials.of(problem).problem
    assert essentials.node_count < problem.node_count
    assert model_optimum(essentials)[0] <= model_optimum(problem)[0] + 1e-4


def test_two_districts_behind_too_few_spare_fibers_are_proven_to_need_a_hub_each():
    """Each lies 2 km out along its own street of 50 ducts, whose cable has one fiber to spare."""
    edges = []
    homes = {}
    for start in (1, 54):
        nodes = [0, *range(start, start + 53)]
        edges += [(tail, head, 40 if head < start + 50 else 200, None) for tail, head in pairwise(nodes)]
        homes |= dict.fromkeys(nodes[-3:], 2)
    problem = Problem.from_edges(edges, homes, [0], build=Build())
    stock = Stock.none(problem.node_count, problem.edge_count)
    stock.fibers[problem.length == 40] = 1
    problem = replace(problem, stock=stock)
    result = solve(problem, Settings(60, 0.1))
    assert result.solution.hubs(problem).sum() == 2
    assert result.status == "optimal"
