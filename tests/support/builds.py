"""Seeded build-cost problems, and their optima by the Pyomo model alone."""

import math
import random
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from ftth_designer.solver import Build, CableRules, Equipment, Item, PriceList, Problem
from ftth_designer.solver.core.graphs.forest import distance_from_olts
from ftth_designer.solver.engines.build.bounds.whole_model import WholeModel
from ftth_designer.solver.engines.search.highs import OPTIMAL, Highs
from ftth_designer.solver.model.stock import Stock

from .problems import town

REPLANNED = 1000  # seeds from here on add stock, pins, clients' values or a reach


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
    problem = problem.serving(~problem.stranded)
    return replanned(problem, streets, rng) if seed >= REPLANNED else problem


def replanned(problem, streets, rng):
    extras = rng.sample(["stock", "pins", "value", "reach"], rng.choice([1, 1, 2, 3]))
    split_levels = [1] if problem.equipment.one_stage else [0, 1]
    if "stock" in extras:
        stock = Stock.none(problem.node_count, problem.edge_count)
        for level in (*split_levels, 2):
            for node in rng.sample(range(streets), rng.randint(0, 2)):
                (stock.ports if level == 2 else stock.outputs[level])[node] = rng.randint(1, 5)
                if level == 0 or (level == 1 and not problem.cascade):
                    stock.room[level, node] = rng.choice([0, 1, math.inf])
        stock.room[0, stock.room[1] > 0] = math.inf
        if problem.cascade:
            stock.outputs[1] = stock.ports
        stock.metres[:] = distance_from_olts(problem) + rng.choice([0, 50]) * ~problem.is_olt
        stock.fibers[:] = rng.choices([0, 0, 1, 2, 10], k=problem.edge_count)
        problem = replace(problem, stock=stock)
    if "pins" in extras:
        pins = np.zeros((3, problem.node_count), np.int64)
        for _ in range(rng.randint(1, 2)):
            pins[rng.choice([*split_levels, 2]), rng.randrange(streets)] += 1
        problem = problem.pinned(pins)
    if "value" in extras:
        values = rng.choices([0, 30, 200, 200, 800, 5000, math.inf], k=len(problem.client_node))
        problem = replace(problem, client_value=np.array(values, float))
    if "reach" in extras:
        least = problem.least_paths[problem.client_demand > 0]
        reach = np.array([distance_from_olts(problem), np.full(problem.node_count, least.max(initial=0))])
        problem = replace(problem, reach=reach + rng.choice([0, 0, 20]))
    return problem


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


def towns_in_a_row(count, side, *, own_olts, **prices):
    """Different towns whose centres are joined by trunks of 3,000 m. The first centre is an OLT, or all are."""
    size = side * side
    centres = [number * size + side * (side // 2) + side // 2 for number in range(count)]
    edges = [(*pair, 3000, None) for pair in pairwise(centres)]
    demand = {}
    for number in range(count):
        one = town(side, number)
        ends = (number * size + one.tail).tolist(), (number * size + one.head).tolist()
        edges += [(*edge, None) for edge in zip(*ends, one.length.tolist(), strict=True)]
        demand |= dict(enumerate(one.demand.tolist(), number * size))
    return Problem.from_edges(edges, demand, centres if own_olts else centres[:1], build=Build(**prices))


def price_list(*rows):
    return PriceList(
        tuple(Item(kind, f"{kind}{nth}", kind, price, size=size) for nth, (kind, size, price) in enumerate(rows))
    )


def random_list(rng):
    def sizes(kind, choices, base, each):
        return [(kind, size, base * rng.uniform(0.5, 1.5) + each * size) for size in rng.sample(choices, 2)]

    return price_list(
        ("olt_port", None, rng.choice([0, 250])),
        *(("splitter", size, 15 + 4 * size) for size in (2, 4, 8)),
        *sizes("terminal", [2, 4, 8, 12], 60, 8),
        *(sizes("building_box", [4, 12, 24], 80, 5) if rng.random() < 0.5 else []),
        *sizes("hub", [1, 2, 8], rng.choice([10, 200]), 5),
        *sizes("cabinet", [8, 16, 64], rng.choice([10, 200]), 2),
        *sizes("cable", [2, 4, 12, 24], 0.8, rng.choice([0.02, 0.3])),
        ("closure", None, rng.choice([0, 60, 200])),
        ("laying", None, rng.choice([0, 1.2])),
        ("route", None, rng.choice([0, 0, 20])),
        ("splice", None, 10),
        ("drop", 1, 0.7),
        ("drop", 4, 1.1),
        ("connection", None, 40),
        ("riser", None, 15),
    )


@cache
def listed_build(seed):
    """Branching streets with a loop, under a random list, and with take rates, values or aerial sites now and then."""
    rng = random.Random(seed)
    streets = rng.randint(5, 7)
    homes = rng.randint(3, 5)
    edges = [(rng.randrange(node), node, rng.uniform(20, 200), None) for node in range(1, streets)]
    edges.append((*rng.sample(range(streets), 2), rng.uniform(20, 200), rng.choice([None, None, 12])))
    edges += [(rng.randrange(1, streets), streets + home, rng.uniform(2, 30), None) for home in range(homes)]
    build = Build(
        architecture=1 + seed % 2,
        max_drop_cable=rng.choice([40, 150]),
        price_list=random_list(rng),
        cable_rules=CableRules(spare_percent=rng.choice([0, 20])),
    )
    demand = {streets + home: rng.choice([1, 1, 2, 3, 6, 11]) for home in range(homes)}
    problem = build.problem_on(
        Problem.from_edges(edges, demand, [0], Equipment(*rng.choice([(2, 4), (4, 8), (1, 8)]))),
        lead_ins=list(range(streets, len(edges))),
        take_rates=rng.choices([0.3, 0.6, 1], k=homes) if seed % 3 == 0 else None,
        aerial_sites=rng.sample(range(streets), 2) if seed % 5 == 0 else None,
        xy=[(rng.uniform(0, 80), rng.uniform(0, 80)) for _ in range(streets + homes)],
    )
    if seed % 7 == 0:
        problem = replace(problem, client_value=np.array(rng.choices([300, 900, math.inf], k=homes), float))
    return problem
