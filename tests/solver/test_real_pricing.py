"""With a buyer's list, a solve is about the real bill and the real paths."""

from dataclasses import replace

import pytest
from ftth_designer.solver import Build, InputError, Problem, Settings, evaluate, read_price_list, solve
from ftth_designer.solver.model.optics import Optics
from ftth_designer.solver.planning.replanning.budget import within_budget

PRICES = read_price_list("example")
OPTICS = Optics(28, 3, 20_000, 0.4, 4, 0.5, 6, 0.15)


def village(road, houses=48, optics=None):
    """A road from the OLT to a street with a house every 20 m, on lead-ins of 8 m."""
    street = [(0, 1, road, None), *((node, node + 1, 20, None) for node in range(1, houses))]
    lead_ins = [(node, houses + node, 8, None) for node in range(1, houses + 1)]
    problem = Problem.from_edges(
        street + lead_ins,
        demand={houses + node: 1 for node in range(1, houses + 1)},
        olts=[0],
        build=Build(price_list=PRICES, optics=optics),
        lead_ins=list(range(houses, 2 * houses)),
    )
    return within_budget(problem, optics) if optics else problem


def test_the_cost_is_that_of_the_cabled_design_and_the_workers_take_the_list():
    problem = village(500, optics=OPTICS)
    result = solve(problem, Settings(time_limit=60, target_gap=12))
    assert (result.failures, result.status, result.ending) == ((), "optimal", "gap")
    assert result.cost == pytest.approx(evaluate(problem, result.solution).total)
    assert result.bound <= result.solution.cost(problem) <= result.cost * (1 + 1e-9)
    assert result.history[-1].cost == pytest.approx(result.cost)
    assert solve(problem, Settings(time_limit=60, target_gap=12)).cost == result.cost


def test_a_path_that_only_its_real_joints_put_over_the_budget_gets_a_smaller_splitter():
    """Behind two 1:8 with the fewest joints light goes 5,500 m. A drum ends on the way, and costs a splice more."""
    loose = village(5200, houses=8, optics=OPTICS)
    unaware = solve(replace(loose, build=replace(loose.build, optics=None)), Settings(time_limit=30))
    assert evaluate(loose, unaware.solution).margins.min() < 0

    result = solve(loose, Settings(time_limit=30))
    evaluation = evaluate(loose, result.solution)
    assert evaluation.margins.min() >= 0
    assert {row.ratio for row in evaluation.assets.splitters if row.level == 2} == {4}
    assert result.bound <= unaware.cost < result.cost


def test_evaluate_says_what_it_needs():
    plain = Problem.from_edges([(0, 1, 10, None)], {1: 8}, [0])
    with pytest.raises(InputError, match="build=Build"):
        evaluate(plain, solve(plain).solution)
