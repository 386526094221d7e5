"""The prices that stand in for hubs, cabinets and their fibers, against every choice of a few boxes."""

from itertools import combinations

import numpy as np
import pytest
from ftth_designer.solver import Equipment
from ftth_designer.solver.core.graphs.forest import length_matrix, shortest_forest
from ftth_designer.solver.engines.build.bounds import environs
from ftth_designer.solver.engines.build.bounds.lower_bound import LowerBound
from ftth_designer.solver.engines.build.bounds.sets import best_of_each
from ftth_designer.solver.engines.build.bounds.units import Units
from ftth_designer.solver.engines.build.designs.designer import Designer
from ftth_designer.solver.engines.build.designs.drafting import Drafter
from ftth_designer.solver.engines.build.designs.first import first_design
from ftth_designer.solver.engines.build.reduction import reduce
from scipy.sparse import csgraph
from support.builds import built_town

FIBER = 0.3
CABINET = 5000  # so dear that three are enough
SPLIT = 32


@pytest.mark.parametrize(("searched", "proven_share"), [(3000, 0.9), (24, 0.3)])
def test_no_choice_of_cabinets_and_places_costs_less_than_its_prices(monkeypatch, searched, proven_share):
    """With 24 nodes searched at a time, the town is divided into neighbourhoods as a whole country would be."""
    monkeypatch.setattr(environs, "_SEARCHED", searched)
    monkeypatch.setattr(environs, "_NEIGHBOURHOOD", 12)
    equipment = Equipment(1, SPLIT, fiber_costs=(FIBER,) * 3)
    problem = built_town(7, equipment=equipment, architecture=2, cabinet_cost=CABINET)
    lower = LowerBound(problem, np.random.default_rng(0))
    for _ in range(5):
        lower.step()
    relaxation = lower.relaxation
    options = relaxation.options
    prices = (relaxation.program.cost - relaxation.plain_cost)[: len(options)]
    metres = csgraph.dijkstra(length_matrix(problem))
    from_site = FIBER * (metres + problem.olt_metres[:, None] / SPLIT)  # for one home, by site and place
    homes = options.homes(np.arange(len(options)))
    served = options.favourites(relaxation.program.x[: len(options)])

    costs = []
    for count in range(4):
        for cabinets in combinations(np.flatnonzero(~problem.is_olt), count):
            fibers = homes * from_site[[*cabinets, *np.flatnonzero(problem.is_olt)]].min(axis=0)[options.node]
            assert options.least(fibers - prices).sum() + CABINET * count >= -1e-6  # wherever the clients are served
            costs.append(fibers[served].sum() + CABINET * count)
    assert prices[served].sum() > proven_share * min(costs)
    assert min(costs) < 0.8 * costs[0], "cabinets must matter here"


def any_design(problem, rng):
    """On a random tree, with each client at a random one of its places or at the best for that tree."""
    drafter = Drafter(problem, rng)
    weight = problem.length * rng.lognormal(0, rng.choice([0.1, 1]), problem.edge_count)
    forest = shortest_forest(problem, weight, np.where(problem.is_olt, 0.0, np.inf))[1]
    around = drafter.reach_on(forest).surroundings
    drawn = best_of_each(around.client, rng.random(len(around.client)) - around.metres * rng.choice([0, 0.02]))
    return drafter.complete(forest, around.node[drawn])


@pytest.mark.parametrize(("architecture", "fiber"), [(1, 0.5), (2, 0.1)])
def test_no_design_is_fed_for_less_than_its_prices_with_tolls(architecture, fiber):
    """Fibers are dear here and cables dearer, so that fibers go far out of their way."""
    equipment = Equipment(4, 8, fiber_costs=(fiber,) * 3)
    problem = reduce(built_town(9, equipment=equipment, architecture=architecture, cable_cost=10)).problem
    rng = np.random.default_rng(0)
    lower = LowerBound(problem, rng)
    designer = Designer(problem, rng, first_design(problem))
    designs = []
    for _ in range(18):
        lower.step()
        designer.improve()
        designs += [designer.drafts.current.design, any_design(problem, rng)]
    relaxation = lower.relaxation
    options = relaxation.options
    prices = relaxation.program.cost - relaxation.plain_cost
    rebates = -prices[relaxation.cables.arcs[: problem.edge_count]]

    shares = []
    for design in designs:
        priced = prices[np.flatnonzero(options.node == design.place[options.client])].sum()
        priced += prices[relaxation.terminals[0]] @ design.terminals(problem) - rebates[design.fibers > 0].sum()
        costs = design.costs(problem)
        shares.append(priced / (costs["fibers"] + costs["hubs"] + costs["cabinets"]))
    assert 0.8 < max(shares) <= 1 + 1e-9
    assert rebates.max() > 0 and (relaxation.program.cost >= 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_parts_of_any_clients_at_a_place_add_up_to_no_more_than_its_fibers(seed):
    rng = np.random.default_rng(seed)
    relaxation = LowerBound(reduce(built_town(5, seed)).problem, rng).relaxation
    options = relaxation.options
    units = Units(relaxation)
    weights = relaxation.problem.client_demand * rng.uniform(1 / 8, 1, len(options.start) - 1)
    parts = units.parts(weights, rng.random(len(options)) ** 4)
    assert (parts <= weights[options.client] + 1e-12).all() and (parts > units.least).any()
    for place in np.unique(options.node):
        here = np.flatnonzero(options.node == place)
        chosen = rng.random((500, len(here))) < rng.random((500, 1))
        assert (chosen @ parts[here] <= np.ceil(chosen @ options.homes(here) / 8) + 1e-9).all()
