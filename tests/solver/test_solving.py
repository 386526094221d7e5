import math
from dataclasses import replace

import pytest
from ftth_designer.solver import Equipment, InputError, Problem, Settings, solve
from support.problems import optimum, small_problem

EXACT = Settings(target_gap=0)


@pytest.mark.parametrize("capacity", [None, 1])
def test_all_splitters_stand_in_a_building_of_64_homes(capacity):
    result = solve(Problem.from_edges([(0, 1, 100, None), (1, 2, 50, capacity)], {2: 64}, [0]), EXACT)
    assert result.cost == pytest.approx(9 * 40 + 150 * 0.03) == 364.5
    assert result.solution.splitters.tolist() == [[0, 0, 1], [0, 0, 8]]
    assert (result.status, result.bound) == ("optimal", pytest.approx(364.5))


def test_one_stage_pays_for_no_first_splitter():
    result = solve(Problem.from_edges([(0, 1, 100, None)], {1: 33}, [0], Equipment(1, 32)), EXACT)
    assert result.cost == pytest.approx(2 * 40 + 2 * 100 * 0.03)


def test_each_client_is_fed_from_its_own_olt():
    edges = [(0, 1, 10, None), (1, 2, 9000, None), (2, 3, 20, None)]
    result = solve(Problem.from_edges(edges, {1: 8, 2: 8}, [0, 3]), EXACT)
    assert result.cost == pytest.approx(4 * 40 + (10 + 20) * 0.03)


def test_a_splitter_stays_between_two_ducts_when_fiber_costs_are_uneven():
    # Level 3 is cheap, but the ducts past the middle have room for it alone. The paper's rule would remove node 1.
    edges = [(0, 1, 100, 1), (1, 2, 100, None)]
    result = solve(Problem.from_edges(edges, {2: 4}, [0], Equipment(1, 4, (0, 10), (1, 1, 0.01))), EXACT)
    assert result.cost == pytest.approx(10 + 100 * 1 + 4 * 100 * 0.01)


@pytest.mark.parametrize("seed", range(40))
def test_the_pipeline_equals_the_plain_model(seed):
    problem, (cost, _) = small_problem(seed), optimum(seed)
    result = solve(problem, EXACT)
    assert not result.failures
    assert not result.solution.faults(problem)
    if math.isinf(cost):
        assert result.status == "over_capacity"
        widened = replace(problem, capacity=problem.capacity + result.solution.overload(problem))
        assert solve(widened, EXACT).status == "optimal"
    else:
        assert (result.status, result.cost, result.bound) == ("optimal", pytest.approx(cost), pytest.approx(cost))
        assert not result.solution.overload(problem).any()


def test_the_seeds_cover_binding_and_impossible_capacities():
    costs = [optimum(seed)[0] for seed in range(300)]
    full = [
        (optimum(seed)[1].load == small_problem(seed).capacity).any() for seed in range(300) if costs[seed] < math.inf
    ]
    assert 10 < costs.count(math.inf) < 100
    assert sum(full) > 30


def test_no_demand_costs_nothing():
    result = solve(Problem.from_edges([(0, 1, 5, None), (2, 3, 5, None)], {}, [0]))
    assert (result.status, result.cost, result.gap) == ("optimal", 0, 0)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: solve(Problem.from_edges([(0, 1, 5, None)], {2: 1}, [0])), "Node 2 has demand but no way"),
        (lambda: Problem.from_edges([(0, 1, -5, None)], {}, [0]), "0 or more"),
        (lambda: Problem.from_edges([(0, 1, 5, None)], {1: 1.5}, [0]), "whole numbers"),
        (lambda: Problem.from_edges([(0, 1, 5, None)], {1: 1}, []), "at least one OLT"),
        (lambda: Equipment(8, 1), "from 2 to 128"),
        (lambda: Equipment(fiber_costs=(1, math.nan, 1)), "costs nan"),
        (lambda: Settings(time_limit=-1), "0 or more"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
