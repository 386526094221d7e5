"""Areas on one graph: their parts, the ducts that they share, and what each pays."""

import math
from dataclasses import fields, replace
from functools import partial

import highspy
import numpy as np
import pytest
from ftth_designer.solver import Build, Equipment, InputError, Problem, Settings, read_price_list, solve, solve_areas
from ftth_designer.solver.model.cut import Cut
from ftth_designer.solver.model.stock import Stock
from ftth_designer.solver.planning.areas.division import Area, Posed
from ftth_designer.solver.planning.areas.outcome import AreaResult, joint_bound
from ftth_designer.solver.planning.areas.quotas import proportional
from ftth_designer.solver.planning.areas.region import Region
from ftth_designer.solver.planning.areas.scheduling import Listener, design_areas
from support.regions import small_region, towns

EXACT = Settings(time_limit=20, target_gap=0, cores=1)


def alone(problem, nodes):
    """An area's problem on the whole graph."""
    mine = np.isin(np.arange(problem.node_count), nodes)
    problem = replace(problem, demand=problem.demand * mine, direct_demand=problem.direct_demand * mine)
    return problem.serving(mine[problem.client_node]) if hasattr(problem, "build") else problem


def load(problem, results):
    return sum(result.solution(problem).load for result in results.values())


def can_fit(problem, areas):
    """Whether any designs of the paper's model fit the ducts together, by a plain integer model."""
    highs, edges = highspy.Highs(), range(problem.edge_count)
    highs.silent()
    highs.setOptionValue("threads", 1)
    laid = [0] * problem.edge_count
    for own in (alone(problem, nodes) for nodes in areas.values()):
        fibers = [[[highs.addIntegral(0, 50) for _ in range(2)] for _ in edges] for _ in range(3)]
        laid = [laid[edge] + sum(way for level in fibers for way in level[edge]) for edge in edges]
        for node in range(problem.node_count):
            first, second = (highs.addIntegral(0, 50 * int(hosts[node])) for hosts in problem.hosts)
            sign = ((problem.head == node).astype(int) - (problem.tail == node)).tolist()
            gained = [sum(sign[e] * (level[e][0] - level[e][1]) for e in edges if sign[e]) for level in fibers]
            if not problem.is_olt[node]:
                highs.addConstr(gained[0] - first == int(own.direct_demand[node]))
            highs.addConstr(gained[1] + problem.equipment.split_1 * first - second >= 0)
            highs.addConstr(gained[2] + problem.equipment.split_2 * second >= int(own.demand[node]))
    for edge in np.flatnonzero(np.isfinite(problem.capacity)):
        highs.addConstr(laid[edge] <= problem.capacity[edge])
    highs.run()
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


@pytest.mark.parametrize("seed", range(12))
def test_areas_fit_together_if_any_designs_do_and_otherwise_the_lack_is_proven(seed):
    problem, areas = small_region(seed)
    results = solve_areas(problem, areas, EXACT)
    statuses, fits = {result.status for result in results.values()}, (load(problem, results) <= problem.capacity).all()
    assert fits == can_fit(problem, areas)
    assert statuses <= {"optimal", "feasible"} if fits else "over_capacity" in statuses
    for name, result in results.items():
        own, design = alone(problem, areas[name]), result.solution(problem)
        assert not design.faults(own)
        assert result.bound <= result.cost == pytest.approx(design.cost(own))


@pytest.mark.parametrize("seed", range(4))
def test_at_build_cost_each_route_and_cable_is_paid_once(seed):
    problem, areas = small_region(seed, priced=True)
    results = solve_areas(problem, areas, EXACT)
    designs = {name: result.solution(problem) for name, result in results.items()}
    own = 0.0
    for name, design in designs.items():
        assert not design.faults(alone(problem, areas[name]))
        costs = design.costs(alone(problem, areas[name]))
        assert results[name].cost_alone == pytest.approx(sum(costs.values()))
        own += sum(costs.values()) - costs["routes"] - costs["cables"]
    routes, cabled = load(problem, results) > 0, sum(design.fibers for design in designs.values()) > 0
    once = problem.route_prices[routes].sum() + problem.cable_prices[cabled].sum()
    assert sum(result.cost for result in results.values()) == pytest.approx(own + once)
    fits = (load(problem, results) <= problem.capacity).all()
    assert fits == ({result.status for result in results.values()} <= {"optimal", "feasible"})


def trunk(room, *more, build=None, homes=(64, 64)):
    """Two villages behind one duct."""
    edges = [(0, 1, 1000, room), (1, 2, 100, None), (1, 3, 100, None), *more]
    return Problem.from_edges(edges, {2: homes[0], 3: homes[1]}, [0], build=build), {"a": [2], "b": [3]}


def test_with_a_price_list_two_areas_each_pay_half_of_a_common_trench():
    prices = read_price_list("example")
    edges = [(0, 1, 1000, None), (1, 2, 100, None), (1, 3, 100, None)]
    problem = Problem.from_edges(edges, {2: 3, 3: 4}, [0], build=Build(price_list=prices), route_classes=["verge"] * 3)
    trench = 1000 * sum(item.cost / (item.every or 1) for item in prices.routes("verge"))
    laying = 1000 * sum(item.cost for item in prices.layings("verge"))
    thinnest_cable = 1000 * min(item.cost for item in prices.of("cable"))
    for result in solve_areas(problem, {"a": [2], "b": [3]}, Settings(5, 10, cores=1)).values():
        saved = result.cost_alone - result.cost
        assert (trench + laying) / 2 <= saved + 1e-6 <= (trench + laying + thinnest_cable) / 2 + 1e-3
        assert result.shared == pytest.approx(saved)
        assert 0.8 * result.cost < result.bound <= result.cost


@pytest.mark.parametrize("build", [None, Build()])
def test_one_area_goes_round_by_a_way_far_outside_its_part(build):
    problem, areas = trunk(1, (0, 4, 9000, None), (4, 5, 9000, 1), (5, 1, 9000, None), build=build)
    results = solve_areas(problem, areas, EXACT)
    assert load(problem, results).tolist() == [1, 1, 1, 1, 1, 1]
    stays, goes = sorted(results.values(), key=lambda result: result.cost)
    assert (stays.status, goes.status) == ("optimal", "feasible")
    assert goes.bound == pytest.approx(stays.bound)  # the other might have gone round instead


def test_an_area_makes_room_by_moving_its_splitters_behind_the_duct():
    """Level-2 fibers are so cheap that each would run eight of them from the OLT."""
    problem, areas = trunk(9)
    problem = replace(problem, equipment=Equipment(fiber_costs=(0.5, 0.001, 0.5)))
    assert load(problem, solve_areas(replace(problem, capacity=problem.capacity + 9), areas, EXACT))[0] == 16
    assert load(problem, solve_areas(problem, areas, EXACT))[0] <= 9


def test_a_lack_is_proven_and_is_the_least_there_can_be():
    problem, areas = trunk(2, homes=(64, 129))
    problem = replace(problem, equipment=Equipment(fiber_costs=(0.5, 0.001, 0.5)))
    results = solve_areas(problem, areas, EXACT)
    assert ([result.status for result in results.values()], load(problem, results)[0]) == (["over_capacity"] * 2, 4)


def test_a_lack_on_the_part_alone_is_no_proof():
    problem, _ = trunk(1, (0, 4, 9000, None), (4, 1, 9000, None))
    (result,) = solve_areas(problem, {"both": [2, 3]}, EXACT).values()
    assert (result.status, result.cost) == ("optimal", pytest.approx(solve(problem, EXACT).cost))


def test_without_time_an_overload_that_might_be_avoided_stays_unresolved():
    problem, areas = trunk(1, (0, 4, 9000, None), (4, 1, 9000, None))
    assert {result.status for result in solve_areas(problem, areas, Settings(time_limit=0)).values()} == {"unresolved"}


def test_a_rerun_takes_the_redesigns_from_the_work_folder_too(tmp_path):
    problem, areas = trunk(1, (0, 4, 9000, None), (4, 1, 9000, None))
    first, again = (solve_areas(problem, areas, EXACT, work_folder=tmp_path) for _ in range(2))
    assert [(one.draft.reused, one.cost) for one in again.values()] == [(True, one.cost) for one in first.values()]


@pytest.mark.parametrize("build", [None, Build()])
def test_a_part_does_not_grow_with_the_region(build):
    sizes = []
    for count in (2, 12):
        results = solve_areas(*towns([3] * count, build=build), Settings(time_limit=0))
        sizes.append({len(result.draft.cut.nodes) for result in results.values()})
    assert sizes == [{9}, {9}]


def test_a_part_has_the_cheapest_way_and_the_nearest_site_however_far():
    edges = [(0, 1, 1000, None), (0, 2, 2000, None), (2, 1, 2000, None), (1, 3, 900, None), (3, 4, 900, None)]
    dug = Problem.from_edges(edges, {1: 8}, [0], build=Build(), route_costs=[50, 0, 0, 0, 0])
    remote_site = Problem.from_edges(edges, {1: 8}, [0], build=Build(), terminal_sites=[4])
    for problem in (dug, remote_site):
        assert solve_areas(problem, {"a": [1]}, EXACT)["a"].cost == pytest.approx(solve(problem, EXACT).cost)


def test_a_cut_leaves_no_array_at_the_size_of_the_network():
    problem, _ = towns([3, 3], build=Build())
    nodes, edges, clients = problem.node_count, problem.edge_count, len(problem.client_node)
    problem = replace(
        problem, stock=Stock.none(nodes, edges), pins=np.zeros((3, nodes), np.int64), reach=np.ones((2, nodes)),
        client_value=np.ones(clients), client_reach=np.ones(clients),
    )  # fmt: skip
    part = Cut(np.arange(9), np.arange(12), np.arange(9)).problem(problem)
    for record in (part, part.stock):
        for name, value in ((one.name, getattr(record, one.name)) for one in fields(record)):
            assert not {nodes, edges} & set(np.shape(value)), name


def test_the_joint_bound_falls_by_what_a_common_cable_saves_and_never_rises():
    results = [AreaResult("a", "feasible", cost=100, bound=98), AreaResult("b", "feasible", cost=50, bound=49)]
    assert [joint_bound(results, objective) for objective in (140, 150, 160)] == [137, 147, 147]


def test_proportional_quotas_fill_the_room_and_leave_nobody_out():
    rng = np.random.default_rng(0)
    loads, room = rng.integers(0, 30, (4, 200)), rng.integers(0, 90, 200).astype(float)
    quotas = proportional(loads, room)
    assert ((quotas >= 0) & (quotas <= loads)).all()
    assert (quotas.sum(axis=0) == np.minimum(room, loads.sum(axis=0))).all()
    assert ((quotas > 0) == (loads > 0))[:, room >= 4].all()


def test_bad_areas_are_named_and_an_area_without_a_way_fails_alone():
    problem, _ = trunk(None)
    for areas, words in (({"a": [2]}, "Node 3 has demand"), ({"a": [2, 3, 9]}, "'a' has a node")):
        with pytest.raises(InputError, match=words):
            solve_areas(problem, areas)
    problem = Problem.from_edges([(0, 1, 10, None), (2, 3, 10, None)], {1: 1, 3: 1}, [0])
    results = solve_areas(problem, {"fed": [1], "detached": [3], "empty": []})
    assert [result.status for result in results.values()] == ["optimal", "failed", "optimal"]
    assert "no way to an OLT" in results["detached"].message
    assert math.isclose(results["fed"].cost, 80.3)


def test_a_part_has_the_way_along_spare_fibers_however_far():
    edges = [(0, 1, 1000, None), (0, 2, 2000, None), (2, 1, 2000, None), (1, 3, 900, None)]
    problem = Problem.from_edges(edges, {1: 8}, [0], build=Build())
    built = replace(problem, stock=replace(problem.free, fibers=np.array([0, 4, 4, 0])))
    nothing = np.zeros(0, np.int64)
    assert [Region(problem).cut(one, nothing, nothing).nodes.tolist() for one in (problem, built)] == [
        [0, 1],
        [0, 1, 2],
    ]


@pytest.mark.parametrize("only_the_pole_is_aerial", [False, True])
@pytest.mark.parametrize(("pole", "statuses"), [(900, {"over_capacity"}), (960, {"optimal", "feasible"})])
def test_a_straight_drop_may_pass_a_full_duct(pole, statuses, only_the_pole_is_aerial):
    """One fiber fits from the pole on. Both homes stand 1,100 m from the OLT."""
    edges = [(0, 1, pole, None), (1, 2, 1090 - pole, 1), (2, 3, 10, None), (2, 4, 10, None)]
    xy = [(0, 0), (pole, 0), (1090, 0), (1100, 1), (1100, -1)]
    build = Build(straight_drops=not only_the_pole_is_aerial, drop_cost=5)
    aerial = [1] if only_the_pole_is_aerial else None
    problem = Problem.from_edges(edges, {3: 1, 4: 1}, [0], build=build, lead_ins=[2, 3], xy=xy, aerial_sites=aerial)
    assert {result.status for result in solve_areas(problem, {"a": [3], "b": [4]}, EXACT).values()} == statuses


def test_starts_that_share_a_trench_are_kept_where_the_areas_own_optima_cost_more_together():
    edges = [(0, 1, 1000, None), (1, 2, 100, None), (1, 3, 100, None), (0, 2, 1050, None), (0, 3, 1050, None)]
    problem = Problem.from_edges(edges, {2: 8, 3: 8}, [0], build=Build(route_cost=50))
    by_the_trench = replace(problem, capacity=np.array([9, 9, 9, 0, 0.0]))
    starts = solve_areas(by_the_trench, {"a": [2], "b": [3]}, EXACT)
    areas = [
        Area(name, 1, partial(Posed, alone(problem, [node]), np.array([node]), starts[name].solution(problem)))
        for name, node in (("a", 2), ("b", 3))
    ]
    shared = sum(result.cost for result in starts.values())
    assert sum(result.cost for result in solve_areas(problem, {"a": [2], "b": [3]}, EXACT).values()) > shared
    results = design_areas(Region(problem), areas, EXACT, Listener())
    assert sum(result.cost for result in results) == pytest.approx(shared)
