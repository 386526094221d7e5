"""Seeded build-cost problems, and their optima by the Pyomo model alone."""

import math
import random
from functools import cache

import numpy as np
from ftth_designer.solver import Build, Equipment, Problem
from ftth_designer.solver.build_cost.bounds.branching import WholeModel
from ftth_designer.solver.search.highs import OPTIMAL, Highs

from .problems import town


@cache
def small_build(seed):
    """Streets with loops and lead-ins, under a random choice of every price and rule."""
    rng = random.Random(seed)
    streets, homes = rng.randint(3, 7), rng.randint(2, 5)
    xy = [(rng.uniform(0, 150), rng.uniform(0, 150)) for _ in range(streets + homes)]
    pairs = [(rng.randrange(max(0, node - 2), node), node) for node in range(1, streets)]
    pairs += [(rng.randrange(streets), rng.randrange(streets)) for _ in range(rng.randint(0, 2))]
    limited = rng.choice([0, 0, 0.5, 1])
    edges = [
        (
            *rng.sample(pair, 2),
            rng.choice([0, 30, 80, 80, 400]) * rng.random(),
            rng.randint(0, 9) if rng.random() < limited else None,
        )
        for pair in pairs
    ]
    lead_ins = list(range(len(edges), len(edges) + homes))
    edges += [(rng.randrange(streets), streets + home, rng.uniform(2, 40), None) for home in range(homes)]
    clients = [*range(streets, streets + homes), *rng.choices(range(len(xy)), k=rng.randint(0, 2))]
    demands = rng.choices([1, 1, 1, 2, 3, 6], k=len(clients))
    split_1, split_2 = rng.choice([(8, 8), (2, 2), (2, 4), (4, 2), (3, 5), (1, 4), (1, 8)])
    build = Build(
        architecture=rng.choice([1, 2]),
        port_cost=rng.choice([0, 250]),
        hub_cost=rng.choice([0, 20, 400]),
        hub_size=rng.choice([None, 1, 2]),
        cabinet_cost=rng.choice([0, 10, 100, 2000]),
        cabinet_size=rng.choice([None, 1, 2]),
        terminal_cost=rng.choice([0, 20, 150]),
        terminal_ports=rng.choice([2, 4, 8]),
        spare_ports=rng.choice([0, 0, 1]),
        drop_cost=rng.choice([0, 0.7, 0.7, 3]),
        max_drop_cable=rng.choice([0, 40, 90, 150, math.inf]),
        in_building_from=rng.choice([2, 5]),
        cable_cost=rng.choice([0, 2, 2]),
        route_cost=rng.choice([0, 0, 50]),
        lead_in_cost=rng.choice([0, 20]),
        straight_drops=seed % 5 == 0,
    )
    equipment = Equipment(
        split_1, split_2, tuple(rng.choices([0, 40, 90], k=2)), tuple(rng.choices([0, 0.03, 0.5], k=3))
    )
    sites = tuple(rng.sample(range(streets), rng.randint(0, 3)) for _ in range(2)) if seed % 3 == 0 else None
    plain = Problem.from_edges(
        edges,
        {node: sum(amount for one, amount in zip(clients, demands, strict=True) if one == node) for node in clients},
        rng.sample(range(streets), rng.choice([1, 1, 2])),
        equipment,
        direct_demand={rng.randrange(len(xy)): rng.randint(1, 2)} if seed % 4 == 0 else None,
        sites=sites,
    )
    problem = build.problem_on(
        plain,
        route_costs=rng.choices([0, 5, 50], k=len(edges)) if rng.random() < 0.3 else None,
        cable_costs=rng.choices([0, 2, 6], k=len(edges)) if rng.random() < 0.3 else None,
        lead_ins=lead_ins,
        client_node=np.array(clients),
        client_demand=np.array(demands),
        has_sites=sites is not None,
        terminal_sites=rng.sample(range(streets), 2) if seed % 7 < 2 else None,
        xy=xy,
    )
    return problem.serving(~problem.stranded)


def model_optimum(problem):
    """The least cost and a design, or inf and None."""
    model = WholeModel(problem)
    highs = Highs(*model.arrays)
    highs.make_integer(np.arange(len(model.arrays[0])))
    highs.set(mip_rel_gap=0.0, mip_feasibility_tolerance=1e-8)
    if highs.run() != OPTIMAL:
        return math.inf, None
    return highs.objective + model.constant, model.design(highs.values)


@cache
def build_optimum(seed):
    return model_optimum(small_build(seed))


def built_town(side, seed=0, capacity=None, equipment=None, **prices):
    return Build(**prices).problem_on(town(side, seed, capacity, equipment))
