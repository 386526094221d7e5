"""The bound of a network that is divided into regions."""

import math

import numpy as np
import pytest
from ftth_designer.solver import Build, Problem, evaluate
from ftth_designer.solver.core.graphs.forest import pieces
from ftth_designer.solver.engines.build.bounds import division, lower_bound
from ftth_designer.solver.engines.build.bounds.lower_bound import LowerBound
from ftth_designer.solver.engines.build.designs.first import first_design
from ftth_designer.solver.engines.build.reduction import reduce
from support.builds import REPLANNED, build_optimum, built_town, listed_build, small_build, towns_in_a_row

SEEDS = [*range(36), *(seed for seed in range(REPLANNED, REPLANNED + 36) if not small_build(seed).stock)]


def raised(problem, rounds, like=None):
    lower = LowerBound(problem, np.random.default_rng(0), like)
    while lower.rounds < rounds:
        lower.step()
    return lower


def divide_anywhere(monkeypatch, seed):
    """Even where no sensible division would: through lead-ins, beside OLTs and between a client and its places."""

    def labels(problem):
        kept = np.random.default_rng(seed).random(problem.edge_count) < 0.7
        return pieces(problem.node_count, problem.tail[kept], problem.head[kept])

    monkeypatch.setattr(lower_bound, "region_labels", labels)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_division_lifts_the_bound_above_the_optimum(monkeypatch, seed):
    divide_anywhere(monkeypatch, seed)
    optimum, design = build_optimum(seed)
    reduction = reduce(small_build(seed))
    if design is not None and not design.within_reach(small_build(seed)):  # the model knows only a part of the reach
        optimum = reduction.expand(first_design(reduction.problem)).cost(small_build(seed))
    assert raised(reduction.problem, 5).bound + reduction.settled_cost <= optimum * (1 + 1e-9) + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_no_division_lifts_the_bound_above_a_real_bill(monkeypatch, seed):
    divide_anywhere(monkeypatch, seed)
    reduction = reduce(listed_build(seed))
    design = first_design(reduction.problem)
    bill = evaluate(listed_build(seed), reduction.expand(design)).objective
    assert raised(reduction.problem, 5, design).bound + reduction.settled_cost <= bill + 1e-6


@pytest.fixture
def small_regions(monkeypatch):
    monkeypatch.setattr(division, "_LARGEST_WHOLE", 0)
    monkeypatch.setattr(division, "_FEWEST_CLIENTS", 0)
    monkeypatch.setattr(division, "_SMALLEST_REGION", 20)


@pytest.mark.usefixtures("small_regions")
@pytest.mark.parametrize("own_olts", [False, True])
@pytest.mark.parametrize("architecture", [1, 2])
def test_towns_along_a_trunk_are_regions_and_the_bound_loses_little(monkeypatch, own_olts, architecture):
    problem = reduce(towns_in_a_row(3, 6, own_olts=own_olts, architecture=architecture)).problem
    divided = raised(problem, 12)
    monkeypatch.setattr(division, "_LARGEST_WHOLE", math.inf)
    whole = raised(problem, 12)
    assert len(divided.bounds) == 3
    assert problem.length[divided.borders.is_crossing].tolist() == [3000, 3000]
    assert divided.bound == pytest.approx(whole.bound, rel=0.015)
    assert not any(np.isnan(values).any() for values in divided.advice.values())


@pytest.mark.usefixtures("small_regions")
def test_a_town_is_cut_only_when_it_is_too_large(monkeypatch):
    problem = reduce(built_town(12)).problem
    assert not division.region_labels(problem).any()
    monkeypatch.setattr(division, "_LARGEST_REGION", problem.node_count // 2)
    label = division.region_labels(problem)
    inside = label[problem.tail] == label[problem.head]
    assert 20 <= np.bincount(label).min() <= np.bincount(label).max() < 0.7 * problem.node_count
    assert pieces(problem.node_count, problem.tail[inside], problem.head[inside]).max() == label.max()


@pytest.mark.usefixtures("small_regions")
def test_one_region_is_held_at_a_time_where_all_would_not_fit(monkeypatch):
    problem = reduce(towns_in_a_row(3, 6, own_olts=True)).problem
    with_all = raised(problem, 7)
    monkeypatch.setattr(lower_bound, "_MOST_NODES_HELD", 0)
    lower = LowerBound(problem, np.random.default_rng(0))
    bounds = [lower.bound]
    while lower.rounds < 7:
        lower.step()
        bounds.append(lower.bound)
        assert len(lower.held) <= 1
    assert bounds == sorted(bounds)
    assert lower.bound == pytest.approx(with_all.bound, rel=0.01)


@pytest.mark.usefixtures("small_regions")
def test_a_star_is_merged_in_a_few_rounds(monkeypatch):
    rounds = []
    monkeypatch.setattr(division, "checkpoint", lambda: rounds.append(1))
    leaves = range(1, 2000)
    star = Problem.from_edges([(0, leaf, 200, None) for leaf in leaves], dict.fromkeys(leaves, 8), [0], build=Build())
    assert not division.region_labels(reduce(star).problem).any()
    assert len(rounds) < 40
