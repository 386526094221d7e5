"""What the build model makes of a price list, against calculations by hand."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from ftth_designer.solver import Build, CableRules, Equipment, PriceList, Problem, Settings, evaluate, solve
from ftth_designer.solver.engines.build.reduction import reduce
from ftth_designer.solver.model.cable_rules import ALL_PORTS, WHOLE_TUBES
from ftth_designer.solver.model.cover import Cover
from ftth_designer.solver.model.straight import StraightDrops
from support.parts import PARTS, item


def lane(homes, architecture=1, **details):
    """An OLT, 1,000 m of duct, and a client 20 m from its end."""
    build = Build(architecture, price_list=PARTS)
    return Problem.from_edges(
        [(0, 1, 1000, None), (1, 2, 20, None)], {2: homes}, [0], build=build, lead_ins=[1], **details
    )


def designed(problem):
    return solve(problem, Settings(0)).solution


def described(kits):
    return [(kit.box.code, *kit.ratios) for kit in kits]


@pytest.mark.parametrize("seed", range(5))
def test_a_cover_is_the_cheapest_of_all_sets(seed):
    rng = np.random.default_rng(seed)
    sizes, prices = rng.integers(1, 6, 3), rng.integers(0, 20, 3)
    sets = np.array(list(itertools.product(range(41), repeat=3)))
    cover = Cover(zip(sizes, prices, strict=True))
    for amount in range(41):
        parts = cover.parts(amount)
        assert sizes[parts].sum() >= amount
        assert prices[parts].sum() == cover.cost(np.array(amount)) == (sets @ prices)[sets @ sizes >= amount].min()


@pytest.mark.parametrize(
    ("needs", "kits"),
    [
        ({"ports": 3, "ratio": 8}, [("T4", 4)]),
        ({"ports": 12, "ratio": 8}, [("T16", 8, 4)]),
        ({"ports": 16, "ratio": 8}, [("T16", 8, 8)]),
        ({"ports": 7, "ratio": 4}, [("T8", 4, 4)]),
        ({"ports": 16, "ratio": 8, "pinned": 2}, [("T8", 8), ("T8", 8)]),
        ({"ports": 0, "ratio": 8, "homes": 10}, [("B12", 8, 2)]),
        ({"ports": 1, "ratio": 8, "homes": 51}, [("B48", *[8] * 6), ("B12", 4), ("T4", 2)]),
    ],
)
def test_a_node_gets_the_cheapest_kits(needs, kits):
    assert described(lane(1).tariff.kits.outfit(**needs).kits) == kits


def test_a_cascade_costs_what_a_hand_calculation_says():
    problem = lane(3, route_classes=["verge", ""])
    design = designed(problem)
    assert described(design.kits(problem)[1]) == [("T4", 4)]
    # A port, two splitters, a terminal with one slack, two splices, the cable with its trench, a drop and connections.
    total = 200 + 35 + 25 + 100 + 10 * 1 + 2 * 8 + 1000 * (1 + 1.5 + 30) + 20 * 0.9 + 3 * 120
    assert design.cost(problem) == pytest.approx(total)


def test_a_block_of_flats_gets_its_own_box_and_no_drop():
    problem = lane(11, architecture=2)
    design = designed(problem)
    assert {node: described(kits) for node, kits in design.kits(problem).items()} == {2: [("B12",)]}
    # Eleven fibers and their spares need the second size of cable. Each home has a patch, a splice and a riser.
    total = 200 + 35 + 2 * (35 + 8) + 140 + 10 * 1 + 1020 * (1.6 + 1.5) + 11 * (4 + 8 + 30 + 120)
    assert design.cost(problem) == pytest.approx(total)
    assert "a building box elsewhere" in " ".join(replace(design, place=np.array([1])).faults(problem))


@pytest.mark.parametrize(("architecture", "for_customers"), [(1, 0), (2, 200 + 35 + 35 + 3 * 4)])
def test_a_take_rate_lowers_what_is_bought_for_customers(architecture, for_customers):
    full, half = lane(3, architecture), lane(3, architecture, take_rates=[0.5])
    design = designed(full)
    assert design.cost(full) - design.cost(half) == pytest.approx((for_customers + 20 * 0.9 + 3 * 120) / 2)


@pytest.mark.parametrize(("homes", "box", "splices"), [(3, "T4", 4), (5, "T8", 6), (7, "T8", 8), (9, "T16", 12)])
def test_a_terminal_pays_the_splices_of_its_whole_tubes(homes, box, splices):
    def posed(**rules):
        build = Build(2, price_list=PARTS, in_building_from=99, cable_rules=CableRules(fibers_per_tube=6, **rules))
        return Problem.from_edges([(0, 1, 1000, None)], {1: homes}, [0], build=build)

    wired = posed(wired_ports=WHOLE_TUBES)
    design = designed(wired)
    assert described(design.kits(wired)[1]) == [(box,)]
    assert design.cost(wired) - design.cost(posed()) == pytest.approx(8 * (splices - homes))


@pytest.mark.parametrize("seed", range(24))
def test_the_floor_with_wired_ports_is_not_above_the_real_total(seed):
    """With one cable that holds all and no fork, the floor has little room to hide a splice too many."""
    rng = np.random.default_rng(seed)
    others = [one for one in PARTS.items if one.kind not in ("terminal", "cable", "closure")]
    terminals = [
        item("terminal", f"T{size}", 80 + 7 * size, size, splices=int(rng.choice([size - 1, 99])))
        for size in rng.choice([4, 5, 8, 10, 16], 2, replace=False).tolist()
    ]
    rules = CableRules(
        fibers_per_tube=int(rng.choice([2, 4, 6, 12])), wired_ports=WHOLE_TUBES if seed % 4 else ALL_PORTS
    )
    prices = PriceList((*others, *terminals, item("cable", "F288", 0.1, 288), item("closure", "J", 0)))
    block = 99 if seed % 5 else 11
    build = Build(2, price_list=prices, spare_ports=seed % 3, in_building_from=block, cable_rules=rules)
    edges = [(node, node + 1, float(rng.uniform(20, 120)), None) for node in range(4)]
    demand = {node: int(rng.choice([1, 2, 5, 9, 14])) for node in range(1, 5)}
    problem = Problem.from_edges(edges, demand, [0], build=build)
    design = designed(problem)
    assert design.cost(problem) <= evaluate(problem, design).objective + 1e-6


def test_the_line_of_the_engines_is_nowhere_above_the_steps_of_the_cables():
    tariff = lane(1).tariff
    fibers = np.arange(1, 2000)
    below = tariff.cables.cost(fibers) - tariff.sheath_cost - tariff.fiber_costs[1] * fibers
    assert below.min() == pytest.approx(0, abs=1e-9) and tariff.fiber_costs[1] > 0


@pytest.mark.parametrize(("metres", "place", "drop"), [(25.0, 3, 25), (math.inf, 1, 50)])
def test_a_drop_goes_straight_from_a_pole_and_along_its_duct_from_a_chamber(metres, place, drop):
    """The home, node 2, is 50 m of duct from a chamber. The pole, node 3, stands at the chamber."""
    edges = [(0, 1, 100, None), (1, 2, 50, None), (1, 3, 0, None)]
    table = StraightDrops(np.array([0]), np.array([3]), np.array([metres])).only(np.isfinite([metres]))
    details = {"terminal_sites": [1, 3], "aerial_sites": [3], "straight": table, "xy": np.zeros((4, 2))}
    problem = Problem.from_edges(edges, {2: 1}, [0], Equipment(), build=Build(), lead_ins=[1], **details)
    design = designed(problem)
    assert (design.place.tolist(), design.drop_lengths(problem).tolist()) == ([place], [drop])
    assert design.paths == [[1] * (place == 1)]
    assert len(reduce(problem).problem.client_node) == 1
