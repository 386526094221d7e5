"""The paper's model with stock, pins, a reach and a start, against the optimum of the unreduced Pyomo model."""

import math
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ftth_designer.solver import InputError, Problem, Settings, solve
from ftth_designer.solver.core.graphs.forest import distance_from_olts
from ftth_designer.solver.engines.paper.bounds.lower_bound import LowerBound
from ftth_designer.solver.engines.paper.designs.designer import Designer
from ftth_designer.solver.engines.paper.matrix import compile_model, solution_of
from ftth_designer.solver.engines.paper.model import PaperModel
from ftth_designer.solver.engines.paper.reduction import reduce
from ftth_designer.solver.engines.search.highs import Highs
from ftth_designer.solver.model.stock import Stock
from support.problems import plain_optimum, small_problem, town


def with_extras(problem, seed, kinds):
    rng, nodes = np.random.default_rng(seed), problem.node_count
    distance = distance_from_olts(problem)
    stages = np.array([[not problem.equipment.one_stage], [True]])
    if "stock" in kinds:
        outputs = rng.integers(1, 5, (2, nodes)) * (rng.random((2, nodes)) < 0.25) * stages
        fibers = rng.choice([0, 0, 2, 2, 6], problem.edge_count)
        stock = replace(Stock.none(nodes, 0), outputs=outputs, metres=distance + rng.choice([0, 200], (2, nodes)))
        problem = replace(problem, stock=replace(stock, fibers=fibers))
    if "pins" in kinds:
        pins = np.zeros((3, nodes), np.int64)
        pins[:2] = rng.integers(1, 3, (2, nodes)) * (rng.random((2, nodes)) < 1.5 / nodes) * stages
        problem = problem.pinned(pins)
    if "reach" in kinds:
        problem = replace(problem, reach=distance + rng.choice([0, 10, 100, np.inf], (2, nodes)))
    return problem


@cache
def case(seed):
    """A problem, its least cost and a design of that cost; or inf and None."""
    kinds = ["stock", "pins", "reach", "stock pins", "stock pins reach"][seed % 5]
    problem = with_extras(small_problem(seed), seed, kinds)
    return problem, *stated_optimum(problem)


def stated_optimum(problem):
    matrix = compile_model(problem)
    highs = Highs(matrix.cost, matrix.upper, matrix.rows, matrix.row_lower, matrix.row_upper)
    highs.make_integer(np.concatenate([matrix.fibers.ravel(), matrix.splitters.ravel(), matrix.switches]))
    highs.set(mip_rel_gap=0.0, mip_feasibility_tolerance=1e-9)
    highs.run()
    return (highs.objective, solution_of(matrix, highs.values)) if highs.has_solution else (math.inf, None)


SEEDS = range(40)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_solver_proves_the_optimum(seed):
    problem, optimum, design = case(seed)
    result = solve(problem, Settings(target_gap=0))
    assert not result.failures
    if design is None:
        assert result.status == "over_capacity"
        return
    assert design.cost(problem) == pytest.approx(optimum, abs=1e-6)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, abs=1e-6))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_bound_is_true_and_every_design_valid(seed):
    problem, optimum, _ = case(seed)
    model, rng = PaperModel(reduce(problem)), np.random.default_rng(seed)
    bounds = [model.plain_bound()]
    if model.problem.edge_count:
        lower, designer = LowerBound(model.problem, rng), Designer(model.problem, rng)
        for _ in range(4):
            lower.step(0.005, math.inf)
            designer.improve()
        lower.circuit.reprice(lower.prices)
        lower.circuit.sweep()
        bounds += [lower.bound, lower.circuit.bound()]
        design = model.expand(designer.best)
        assert not design.faults(problem)
        assert design.within_reach(problem)
    assert max(bounds) + model.settled_cost <= optimum + 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_an_adopted_design_is_no_dearer(seed):
    plain = small_problem(seed)
    starts = [(plain, plain_optimum(plain, random.Random(seed))[1]), case(seed)[::2]]
    for problem, start in starts:
        if start is not None:
            model = PaperModel(reduce(problem))
            adopted = model.adopt(start)
            assert not adopted.overload(model.problem).any()
            assert adopted.cost(model.problem) + model.settled_cost <= start.cost(problem) + 1e-9


def test_free_outputs_and_spare_fibers_are_used_before_anything_is_bought():
    problem = Problem.from_edges([(0, 1, 100, None), (1, 2, 50, None)], {2: 3}, [0])
    stock = replace(Stock.none(3, 2), outputs=np.array([[0, 0, 0], [0, 3, 0]]), fibers=np.array([0, 2]))
    assert solve(replace(problem, stock=stock)).cost == pytest.approx(50 * 0.03)


def test_a_client_beyond_reach_by_the_shortest_way_is_refused():
    problem = Problem.from_edges([(0, 1, 100, None), (1, 2, 50, None)], {2: 1}, [0])
    with pytest.raises(InputError, match=r"Node 2 is 10\.0 m beyond"):
        solve(replace(problem, reach=np.full((2, 3), 140.0)))


def test_drafts_stay_within_a_reach_that_binds():
    free = town(9)
    tight = replace(free, reach=np.tile(distance_from_olts(free) + 60, (2, 1)))
    designers = [Designer(problem, np.random.default_rng(0)) for problem in (free, tight)]
    for designer in designers * 12:
        designer.improve()
    assert [designer.best.within_reach(tight) for designer in designers] == [False, True]
    assert designers[1].best.cost(tight) < designers[1].quick.cost(tight)
