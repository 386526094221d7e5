"""The designers of the build model by themselves: their first design, their programs, and real parts."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from ftth_designer.solver import Build, Equipment, Problem, Settings, solve
from ftth_designer.solver.core.graphs.balls import BallSearch
from ftth_designer.solver.core.graphs.forest import length_matrix, spanning_forest
from ftth_designer.solver.engines.build.designs import parts
from ftth_designer.solver.engines.build.designs.designer import Designer
from ftth_designer.solver.engines.build.designs.drafting import Drafter
from ftth_designer.solver.engines.build.designs.feeding import feed, mixes_sites, plain_design, unfed
from ftth_designer.solver.engines.build.designs.first import first_design
from ftth_designer.solver.engines.build.designs.large_designer import LargeDesigner
from ftth_designer.solver.engines.build.designs.sweeps import sweep
from ftth_designer.solver.engines.build.reduction import reduce
from ftth_designer.solver.model.build_problem import BuildProblem
from ftth_designer.solver.model.stock import Stock
from ftth_designer.solver.model.straight import StraightDrops
from ftth_designer.solver.planning.solving import cost_of
from scipy.sparse import csgraph
from support.builds import REPLANNED, small_build
from support.counted import counted_search
from support.parts import PARTS
from support.problems import town
from support.street_plans import suburb


def improved(problem, moves, seed=0):
    """A checked design for the unreduced problem."""
    reduction = reduce(problem)
    designer = Designer(reduction.problem, np.random.default_rng(seed), first_design(reduction.problem))
    for _ in range(moves):
        designer.improve()
    design = reduction.expand(designer.best.design)
    assert design.faults(problem) == [] and design.within_reach(problem)
    assert design.cost(problem) == pytest.approx(designer.best.rank.cost + reduction.settled_cost)
    return design


def street_of_homes(homes, build, first=20):
    """A home every 20 m, each 10 m from the street."""
    edges = [(node, node + 1, 20 if node else first, None) for node in range(homes)]
    edges += [(node, homes + node, 10, None) for node in range(1, homes + 1)]
    demand = dict.fromkeys(range(homes + 1, 2 * homes + 1), 1)
    return Problem.from_edges(edges, demand, [0], build=build, lead_ins=range(homes, 2 * homes))


@pytest.mark.parametrize("architecture", [1, 2])
def test_the_very_first_design_fills_its_terminals(architecture):
    problem = street_of_homes(48, Build(architecture))
    first = solve(problem, Settings(0))
    assert first.solution.terminals(problem).sum() <= 7
    assert first.cost <= 1.01 * improved(problem, 8).cost(problem)


def test_far_homes_get_smaller_splitters_and_near_ones_keep_the_largest():
    problem = street_of_homes(32, Build(price_list=PARTS), first=1000)
    gain = np.array([0, 0, 6000, 3000, 3000, 0, 0, 0, 0], float)
    problem = problem.with_reach(np.full((2, problem.node_count), 1400.0), gain)
    design = improved(problem, 4)
    ratios = {node: {kit.ratio for kit in kits} for node, kits in design.kits(problem).items()}
    assert (design.place >= 0).all()
    assert max(map(max, ratios.values())) == 8 and max(ratios[design.place[-1]]) <= 4
    assert not replace(design, largest_ratio=None).within_reach(problem)


@pytest.mark.parametrize("rules", [{}, {"architecture": 2}, {"straight_drops": True, "max_drop_cable": 60}])
def test_no_sweep_makes_a_plan_dearer_and_some_make_it_cheaper(rules):
    problem = reduce(suburb().problem(build=Build(**rules))).problem
    drafter = Drafter(problem, np.random.default_rng(0))
    design = plain_design(problem)
    forest = drafter.forest_of(design)
    estimate = drafter.estimate(forest, design)
    place, costs = design.place, []
    for _ in range(15):
        plan = estimate.plan(forest, place)
        terminals = estimate.terminal_costs(np.arange(problem.node_count), estimate.street_ports(place))
        costs.append(terminals.sum() + plan.client_costs.sum() + estimate.cable @ plan.edges)
        place = sweep(drafter, estimate, forest, place, None)
    assert (np.diff(costs) < 1e-6).all() and costs[-1] < costs[1] < costs[0]


def with_real_parts(seed):
    """A small problem with a buyer's list, take rates, and at times poles with some straight drops barred."""
    old = small_build(seed)
    rng = np.random.default_rng(seed)
    size = old.node_count
    plain = Problem(**{name: getattr(old, name) for name in Problem.__annotations__ if name in vars(old)})
    plain = replace(plain, equipment=Equipment(int(rng.choice([1, 4, 8])), 8), pins=None, reach=None)
    details = {"client_node": old.client_node, "client_demand": old.client_demand, "xy": old.xy}
    details["take_rates"] = rng.choice([0.3, 1], len(old.client_node))
    if seed % 2:
        client, node = np.nonzero(rng.random((len(old.client_node), size)) < 0.6)
        table = StraightDrops(client, node, np.hypot(*(old.xy[node] - old.client_xy[client]).T))
        details |= {"aerial_sites": rng.random(size) < 0.5, "straight": table}
    build = replace(old.build, price_list=PARTS)
    problem = BuildProblem.of(plain, build, lead_ins=old.route_class == "lead_in", **details)
    problem = problem.serving(~problem.stranded).with_values(old.client_value)
    problem = problem if old.pins is None else problem.pinned(old.pins * np.array([[0], [1], [1]]))
    problem = problem.serving(~problem.stranded)
    if old.reach is not None:
        longest = problem.least_paths[problem.client_demand > 0].max(initial=0)
        reach = np.array([problem.olt_metres, np.full(size, longest - 50.0 * (problem.cascade and not problem.stock))])
        problem = problem.with_reach(reach, np.array([0, 0, 60, 30, 30, 0, 0, 0, 0], float))
    return problem


@pytest.mark.parametrize("seed", [*range(12), *range(REPLANNED, REPLANNED + 16)])
def test_designs_with_real_parts_pass_their_check_and_cost_no_more_than_their_bill(seed):
    problem = with_real_parts(seed)
    design = improved(problem, 6, seed)
    assert np.isfinite(problem.capacity).any() or not mixes_sites(problem, design)
    if not (problem.stock or design.overload(problem).any()):
        assert design.cost(problem) <= cost_of(problem, design) + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_the_hubs_on_a_tree_are_the_cheapest_of_all(seed):
    """Against every choice of a hub for each terminal, of which the sites' nodes may overlap or may not."""
    rng = random.Random(seed)
    edges = [(rng.randrange(max(node - 2, 0), node), node, rng.choice([30, 300, 2000]), None) for node in range(1, 6)]
    demand = {node: rng.choice([8, 8, 24]) for node in rng.sample(range(1, 6), 4)}
    build = Build(hub_cost=rng.choice([5, 50]), hub_size=rng.choice([None, 1]), port_cost=10)
    problem = Problem.from_edges(edges, demand, [0], Equipment(4, 8), build=build)
    forest = spanning_forest(problem, problem.length)
    terminals = unfed(problem, problem.client_node, [[]] * len(demand))
    need = terminals.splitters[1]

    costs = []
    for hubs in itertools.product(range(6), repeat=len(demand)):
        given = problem.at_nodes(np.array(hubs), need[problem.client_node])
        first = -(-given // 4)
        flows = [forest.carry(amounts, 5)[0] for amounts in (first, need - given, 0 * need)]
        costs.append(replace(terminals, splitters=np.array([first, need]), flows=np.array(flows)).cost(problem))
    found = feed(problem, forest, terminals)
    assert found.faults(problem) == []
    assert found.cost(problem) <= min(costs) + 1e-6


@pytest.mark.parametrize("rules", [{}, {"straight_drops": True}, {"architecture": 2, "price_list": PARTS}])
def test_a_large_network_is_designed_in_parts_and_two_designers_share_their_gains(rules, monkeypatch):
    monkeypatch.setattr(parts, "LARGEST_WHOLE", 50)
    monkeypatch.setattr(parts, "PART_SIZE", 20)
    plain = town(12, 0, None, None)
    plain = replace(plain, is_olt=np.isin(np.arange(plain.node_count), [0, 11, 132, 143]))
    xy = 60.0 * np.column_stack(np.divmod(np.arange(plain.node_count), 12))
    problem = reduce(BuildProblem.of(plain, Build(**rules), xy=xy)).problem
    first = first_design(problem)
    assert len(parts.divide(problem, [first], np.random.default_rng(0))) > 1
    hasty = first_design(problem, is_late=lambda: True)
    assert hasty.faults(problem) == [] and hasty.cost(problem) > first.cost(problem)
    designers = [LargeDesigner(problem, np.random.default_rng(seed), first) for seed in (0, 1)]
    for designer in designers * 3:
        designer.improve()
    least = min(designer.best.rank for designer in designers)
    designers[0].merge(designers[1].best.design)
    assert designers[0].best.design.faults(problem) == []
    assert designers[0].best.rank <= least and least.cost < first.cost(problem)


@pytest.mark.parametrize("radius", [0, 90, 900, np.inf])
def test_balls_hold_the_nodes_within_their_radius_and_the_ways_there(radius):
    network = town(12, 0, None, None)
    size = network.node_count
    search = BallSearch(network, np.ones(network.edge_count, bool), np.zeros(size, bool))
    balls = search.around(np.arange(size), np.full(size, float(radius)))
    found = np.full((size, size), np.inf)
    found[balls.centre, balls.node] = balls.along(network.length)
    metres = csgraph.dijkstra(length_matrix(network), limit=radius)
    assert found == pytest.approx(metres) and balls.metres == pytest.approx(metres[balls.centre, balls.node])


def test_a_large_extension_is_designed_where_its_clients_need_only_built_ports(monkeypatch):
    monkeypatch.setattr(parts, "LARGEST_WHOLE", 50)
    monkeypatch.setattr(parts, "PART_SIZE", 20)
    homes = dict.fromkeys(range(10, 200, 20), 1)
    street = Problem.from_edges([(node, node + 1, 50, None) for node in range(200)], homes, [0, 200], build=Build())
    stock = Stock.none(street.node_count, street.edge_count)
    stock.ports[[node + 1 for node in homes]] = 2
    stock.outputs[1] = stock.ports
    cost, bound = counted_search(replace(street, stock=stock), rounds=6, budget=0.05)
    assert (cost, bound) == pytest.approx((10 * 50 * 0.7,) * 2, rel=1e-3)
