"""A change must not make designs dearer or bounds weaker for the same counted work.

The figures are those of release 1.1 over three seeds. After a change that improves on them, tighten them.
"""

from typing import NamedTuple

import pytest
from ftth_designer.solver import Build, Equipment
from support.counted import counted_search
from support.shared import SHARED
from support.street_plans import shared_plan, suburb

ROUNDS = 4
BUDGET = 0.15  # nominal seconds for each worker in each round
LUCK = 0.002  # by which other random numbers, or another numpy or HiGHS, may move a figure

KINDS = {
    "paper": {},
    "cascade": {"build": Build()},
    "cabinets": {"build": Build(architecture=2), "equipment": Equipment(1, 32, splitter_costs=(40, 90))},
    "trenches": {"build": Build(route_cost=50, lead_in_cost=20)},
    "straight drops": {"build": Build(straight_drops=True, max_drop_cable=60)},
}


class Known(NamedTuple):
    weakest_bound: float
    best_bound: float
    best_cost: float
    worst_cost: float


KNOWN = {
    ("suburb", "paper"): Known(1_558.9, 1_558.9, 1_567.5, 1_567.5),
    ("suburb", "cascade"): Known(15_928, 15_942, 16_161, 16_188),
    ("suburb", "cabinets"): Known(17_859, 17_872, 18_013, 18_020),
    ("suburb", "trenches"): Known(206_990, 207_011, 207_227, 207_326),
    ("suburb", "straight drops"): Known(15_498, 15_502, 15_623, 15_691),
    ("data/planken", "cascade"): Known(22_342, 22_342, 22_417, 22_459),
    ("data/planken", "cabinets"): Known(24_275, 24_277, 24_299, 24_299),
    ("benchmarks/moderate_13", "paper"): Known(8_831, 8_831, 8_839, 8_840),
}


@pytest.mark.parametrize(("network", "kind"), KNOWN)
def test_counted_work_gives_the_known_cost_and_bound(network, kind):
    if network != "suburb" and not SHARED.is_dir():
        pytest.skip("the real networks are not beside the checkout")
    plan = suburb() if network == "suburb" else shared_plan(network)
    known = KNOWN[network, kind]

    cost, bound = counted_search(plan.problem(**KINDS[kind]), ROUNDS, BUDGET)

    assert cost <= known.worst_cost * (1 + LUCK), "the design has become dearer"
    assert bound >= known.weakest_bound * (1 - LUCK), "the bound has become weaker"
    assert cost >= known.best_bound, "the cost lies below a proven bound"
    assert bound <= known.best_cost, "the bound lies above a known design"
