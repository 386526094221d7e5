"""The prices that stand in for hubs, cabinets and their fibers, against every choice of a few boxes."""

from itertools import combinations

import numpy as np
import pytest
from ftth_designer.solver import Equipment
from ftth_designer.solver.core.graphs.forest import length_matrix
from ftth_designer.solver.engines.build.bounds import site_table
from ftth_designer.solver.engines.build.bounds.lower_bound import LowerBound
from scipy.sparse import csgraph
from support.builds import built_town

FIBER = 0.3
CABINET = 5000  # so dear that three are enough
SPLIT = 32


@pytest.mark.parametrize(("searched", "proven_share"), [(3000, 0.9), (24, 0.5)])
def test_no_choice_of_cabinets_and_places_costs_less_than_its_prices(monkeypatch, searched, proven_share):
    """With 24 nodes searched at a time, the town is divided into regions as a whole country would be."""
    monkeypatch.setattr(site_table, "_SEARCHED", searched)
    monkeypatch.setattr(site_table, "_REGION", 12)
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
