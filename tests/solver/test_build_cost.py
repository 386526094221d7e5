"""The build-cost search against the optimum of its Pyomo model, on the unreduced problem."""

import math
from dataclasses import replace

import numpy as np
import pytest
from ftth_designer.solver import Build, Equipment, InputError, Problem, Settings, solve
from ftth_designer.solver.engines.build.bounds.lower_bound import LowerBound
from ftth_designer.solver.engines.build.designs.designer import Advice, Designer
from ftth_designer.solver.engines.build.designs.first import first_design
from ftth_designer.solver.engines.build.reduction import reduce
from ftth_designer.solver.planning.store import Store
from support.builds import REPLANNED, build_optimum, built_town, small_build

SEEDS = [*range(36), *range(REPLANNED, REPLANNED + 36), REPLANNED + 131]


def street(build, **details):
    """An OLT, 1,000 m of duct, and two homes 10 m and 20 m from its last two nodes, which are 100 m apart."""
    edges = [(0, 1, 900, None), (1, 2, 100, None), (1, 3, 10, None), (2, 4, 20, None)]
    return Problem.from_edges(edges, {3: 1, 4: 1}, [0], build=build, lead_ins=[2, 3], **details)


@pytest.mark.parametrize(
    ("build", "cost"),
    [
        # A port, two splitters, a terminal, 900 m of cable with one fiber, and 130 m of drops.
        (Build(), 250 + 80 + 150 + 900 * 2.03 + 130 * 0.7),
        # Two fibers from the splitters at the OLT.
        (Build(architecture=2), 250 + 80 + 150 + 900 * 2.06 + 130 * 0.7),
        # The second home is out of reach, and the first is 110 m from the last node.
        (Build(max_drop_cable=115), 250 + 80 + 150 + 1000 * 2.03 + 130 * 0.7),
        (Build(max_drop_cable=5), 250 + 120 + 300 + 1000 * 2.03 + 900 * 0.03 + 30 * 0.7),
        (Build(route_cost=50, lead_in_cost=20), 250 + 80 + 150 + 900 * 2.03 + 130 * 0.7 + 50_000 + 600),
    ],
)
def test_a_street_costs_what_a_hand_calculation_says(build, cost):
    result = solve(street(build), Settings(10, 0))
    assert (result.status, result.cost, result.bound) == ("optimal", pytest.approx(cost), pytest.approx(cost))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_model_prices_its_optimum_as_a_design_is_priced(seed):
    problem, (cost, design) = small_build(seed), build_optimum(seed)
    if design is None:
        assert first_design(reduce(problem).problem).overload(reduce(problem).problem).any()
    else:
        assert (design.faults(problem), design.overload(problem).sum()) == ([], 0)
        assert design.cost(problem) == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_ends_at_the_optimum_and_no_bound_on_the_way_is_above_it(seed):
    problem, (optimum, design) = small_build(seed), build_optimum(seed)
    relaxed = design is not None and not design.within_reach(problem)  # the model knows only a part of the reach
    result = solve(problem, Settings(1 if relaxed else 60, 0))
    ceiling = result.history[-1].cost if relaxed else optimum  # infinite while no design fits
    assert all(step.bound <= ceiling * (1 + 1e-7) + 1e-4 for step in result.history)
    if math.isinf(optimum):
        assert result.status == "over_capacity"
    elif relaxed:
        assert result.solution.within_reach(problem)
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, abs=1e-3))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_relaxation_and_the_designer_stay_on_their_sides_of_the_optimum(seed):
    """Small problems are settled by branching, so the methods for large ones are run here by themselves."""
    problem, optimum, rng = small_build(seed), build_optimum(seed)[0], np.random.default_rng(seed)
    reduction = reduce(problem)
    designer = Designer(reduction.problem, rng, first_design(reduction.problem))
    lower = LowerBound(reduction.problem, rng)
    for _ in range(9):
        lower.step()
        designer.advice = Advice(**lower.advice).if_known()
        designer.improve()
    design = reduction.expand(designer.best.design)
    assert design.faults(problem) == [] and design.within_reach(problem)
    assert design.cost(problem) == pytest.approx(designer.best.rank[1] + reduction.settled_cost)
    if problem.reach is not None and not design.overload(problem).any():
        best = build_optimum(seed)[1]
        optimum = optimum if best.within_reach(problem) else design.cost(problem)
    assert lower.bound + reduction.settled_cost <= optimum * (1 + 1e-9) + 1e-6
    assert design.overload(problem).any() or design.cost(problem) >= optimum - 1e-4


@pytest.mark.parametrize("prices", [{}, {"architecture": 2}, {"route_cost": 50}, {"max_drop_cable": math.inf}])
def test_a_town_is_proven_within_a_tenth_without_branching(prices):
    problem, rng = reduce(built_town(11, **prices)).problem, np.random.default_rng(0)
    designer = Designer(problem, rng, first_design(problem))
    designer.improve()
    lower = LowerBound(problem, rng)
    for _ in range(10):
        lower.step()
        designer.improve()
    assert 0.9 * designer.best.rank[1] < lower.bound <= designer.best.rank[1]


def test_the_bound_knows_a_hub_that_a_thin_duct_forces():
    """Three terminals stand behind a duct for two fibers."""
    problem = Problem.from_edges([(0, 1, 100, 2), (1, 2, 10, None)], {1: 12, 2: 12}, [0], build=Build())
    lower, result = LowerBound(problem, np.random.default_rng(0)), solve(problem, Settings(10, 0))
    for _ in range(5):
        lower.step()
    assert result.solution.hubs(problem).sum() == 1
    assert result.cost - 100 < lower.bound <= result.cost


def test_a_start_is_carried_into_the_search_and_never_made_dearer():
    problem = built_town(9)
    start = solve(problem, Settings(60, 8))
    again = solve(problem, Settings(0), start=start.solution)
    assert [again.cost, again.history[0].cost] == pytest.approx([start.cost] * 2)
    assert solve(problem, Settings(0)).cost > start.cost


def test_four_workers_give_a_checked_design_and_a_bound():
    result = solve(built_town(9), Settings(60, 10, cores=4))
    assert (result.ending, result.failures) == ("gap", ())
    assert 0.9 * result.cost <= result.bound <= result.cost


def test_the_check_finds_each_kind_of_fault():
    problem = street(Build())
    good = solve(problem).solution
    faults = {
        "misses its terminal": replace(good, path_edges=good.path_edges[::-1]),
        "without the other": replace(good, place=np.array([1, -1])),
        "not those of the clients": replace(good, drops=0 * good.drops),
        "without their own splitter": replace(good, splitters=2 * good.splitters),
        "too few level-2 fibers": replace(good, flows=0 * good.flows),
    }
    for words, design in faults.items():
        assert words in " ".join(design.faults(problem))
    assert "too long a drop" in good.faults(street(Build(max_drop_cable=115)))[0]
    assert "where none may stand" in good.faults(street(Build(), terminal_sites=[2]))[0]


def test_a_run_with_a_target_gap_repeats_and_a_work_folder_keeps_it(tmp_path):
    problem, settings = built_town(9, architecture=2), Settings(60, 8)
    first, second = solve(problem, settings), solve(problem, settings, store=Store(tmp_path))
    kept = solve(problem, settings, store=Store(tmp_path))
    assert first.ending == "gap" and not kept.history
    for other in (second, kept):
        assert (other.cost, other.bound, other.solution.paths) == (first.cost, first.bound, first.solution.paths)
    assert solve(built_town(9, architecture=2, hub_cost=1), Settings(0), store=Store(tmp_path)).history


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Build(hub_cost=-1), "HUB_COST is -1"),
        (lambda: Build(drop_cost=math.nan), "DROP_COST is nan"),
        (lambda: Build(hub_size=0), "HUB_SIZE is 0"),
        (lambda: street(Build(spare_ports=8)), "Lower SPARE_PORTS"),
        (lambda: street(Build(), route_costs=[1, -1, 0, 0]), "for each edge"),
        (lambda: street(Build(straight_drops=True)), "need `xy`"),
        (lambda: street(None), "build=Build"),
        (lambda: solve(street(Build(), terminal_sites=[])), "where a terminal may stand"),
    ],
)
def test_bad_prices_and_rules_are_named(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_network_with_direct_demand_alone_needs_no_terminal():
    problem = Problem.from_edges([(0, 1, 100, None)], {}, [0], Equipment(), direct_demand={1: 2}, build=Build())
    result = solve(problem)
    assert (result.status, result.cost) == ("optimal", pytest.approx(2 * 250 + 100 * 2.06))
