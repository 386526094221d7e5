"""The bound with a buyer's list, against the Pyomo model and against the real totals of cabled designs."""

import math
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ftth_designer.solver import Build, CableRules, Equipment, Item, PriceList, Problem, Settings, evaluate, solve
from ftth_designer.solver.engines.build.bounds.branching import Branching, branch_relaxation
from ftth_designer.solver.engines.build.bounds.lower_bound import LowerBound
from ftth_designer.solver.engines.build.designs.designer import Designer
from ftth_designer.solver.engines.build.designs.first import first_design
from ftth_designer.solver.engines.build.reduction import reduce
from support.builds import model_optimum

SEEDS = range(12)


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


def raised_bound(problem, like, rng):
    """After cuts and branching, neither of which is told the cost of any design."""
    lower = LowerBound(problem, rng, like)
    for _ in range(12):
        lower.step()
    branched = branch_relaxation(lower.relaxation, 1e9, Branching(60, 0, lambda _: None), lambda *_: None)
    return max(lower.bound, branched)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_design_is_cabled_for_less_than_the_bound_or_the_optimum_of_the_model(seed):
    problem = listed_build(seed)
    rng = np.random.default_rng(seed)
    reduction = reduce(problem)
    designer = Designer(reduction.problem, rng, first_design(reduction.problem))
    for _ in range(4):
        designer.improve()
    optimum, modelled = model_optimum(problem)
    designs = [reduction.expand(designer.best.design), *([] if modelled.faults(problem) else [modelled])]
    bound = raised_bound(reduction.problem, designer.best.design, rng) + reduction.settled_cost

    for design in designs:
        if not design.overload(problem).any():
            forks = design.costs(problem)["forks"]
            assert optimum <= design.cost(problem) - forks + 1e-4
            assert bound <= design.cost(problem) + 1e-4
            assert max(optimum, bound) <= evaluate(problem, design).objective + 1e-2
    assert bound >= 0.8 * optimum


@pytest.mark.parametrize(("arm", "fork"), [(30, 20 + 30 * 2), (400, 20 + 200 + 20)])
def test_the_bound_pays_for_a_fork(arm, fork):
    """Two streets part at a node without a terminal: a second cable runs from the nearest box, or a closure is put."""
    rows = [("splitter", 8, 40), ("terminal", 8, 150), ("hub", None, 400), ("cable", 12, 2), ("closure", None, 200)]
    edges = [(0, 1, 500, None), (1, 2, arm, None), (1, 3, arm, None)]
    build = Build(price_list=price_list(*rows), max_drop_cable=0)
    problem = Problem.from_edges(edges, {2: 1, 3: 1}, [0], build=build, terminal_sites=[2, 3])
    design = first_design(problem)
    plain = 40 + 2 * (150 + 40 + 20) + 2 * (500 + 2 * arm)  # splitters, terminals with their slack, and cables
    assert design.cost(problem) == pytest.approx(plain + fork)
    assert raised_bound(problem, design, np.random.default_rng(0)) == pytest.approx(plain + fork)


def test_a_small_search_ends_once_its_model_is_solved_though_the_cabling_leaves_a_gap():
    result = solve(listed_build(1), Settings(600, 0))
    assert result.ending in ("stalled", "gap")
    assert result.bound > 0.8 * result.cost
