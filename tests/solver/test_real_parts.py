"""Cabling with a buyer's list: every box is an item within its limits, and the program chooses by the real prices."""

import random
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest
from ftth_designer.solver import Build, CableRules, Equipment, PriceList, read_price_list
from ftth_designer.solver.assets.checks import review
from ftth_designer.solver.assets.colors import coding_of
from ftth_designer.solver.model.build_solution import BuildSolution, outfits_for, ports_used, splitters_in
from ftth_designer.solver.model.cable_rules import ALL_PORTS, PORTS_IN_USE, WHOLE_TUBES
from ftth_designer.solver.model.price_list import Item
from ftth_designer.solver.tracing.part import Part
from support.designs import evaluation_of, network_of, random_design

BROKEN = ("overfull_box", "thin_cable", "dark_client", "mixed_feed")
BASICS = (
    Item("splitter", "S4", "", 20, size=4),
    Item("splitter", "S8", "", 30, size=8),
    Item("splice", "SP", "", 10),
    Item("patch", "PA", "", 5),
    Item("drop", "D1", "", 1, size=1),
    Item("drop", "D4", "", 1.5, size=4),
    Item("hub", "H", "", 300),
    *(Item("cable", f"F{size}", "", 1.8 + size / 60, size=size) for size in (12, 24, 48, 96, 288)),
)
T8 = Item("terminal", "T8", "", 100, size=8, splices=24, cables=2)
CLOSURE = Item("closure", "J", "", 200)
CABINET = Item("cabinet", "C", "", 1000)


def cabled(lines, homes, items, cabinet=None, **rules):
    """A tree with the OLT at (0, 0) and a terminal at each of the `homes`, which are (x, y, demand).

    The splitters stand in the terminals, or in a cabinet at the given point.
    """
    network = network_of(lines, [(*home, 0) for home in homes], [(0, 0)], Equipment(1, 8))
    build = Build(2 if cabinet else 1, price_list=PriceList((*BASICS, *items)), cable_rules=CableRules(**rules))
    problem = build.problem_on(network.problem, client_node=network.client_node, client_demand=network.clients.demand)
    place = network.client_node
    ports = ports_used(problem, place)
    if cabinet:
        splitters = (network.xy == cabinet).all(axis=1) * -(-ports.sum() // 8)
    else:
        splitters = splitters_in(problem, outfits_for(problem, place))

    def flow(sinks, sources):
        arriving = sinks - (sources > 0) * sinks.sum()
        return np.rint(np.linalg.lstsq(problem.incidence.toarray(), arriving, rcond=None)[0]).astype(np.int64)

    feeders = flow(splitters, problem.is_olt)
    flows = np.array([0 * feeders, feeders, flow(ports, splitters) if cabinet else 0 * feeders])
    hosted = np.array([problem.is_olt * splitters.sum(), splitters])
    solution = BuildSolution.of(problem, hosted, flows, place, [[]] * len(place))
    return evaluation_of(replace(network, problem=problem), Part(0, problem, solution, place >= 0))


def items_of(evaluation):
    return Counter(box.item for box in evaluation.assets.boxes if box.kind != "olt")


def broken(evaluation):
    return [found.code for found in review(evaluation) if found.code in BROKEN]


@pytest.mark.parametrize("seed", [seed for seed in range(45) if seed % 3])
def test_random_designs_keep_every_limit_and_cost_no_less_than_the_floor(seed):
    rng = random.Random(seed)
    rules = CableRules(20, rng.choice([0, 10]), rng.choice([300, 4000]), rng.choice([6, 12]), rng.randrange(3))
    network, parts = random_design(seed, price_list=read_price_list("example"), cable_rules=rules)
    evaluation = evaluation_of(network, *parts)
    assets = evaluation.assets
    assert set(broken(evaluation)) <= {"mixed_feed"}  # these solutions mix their sites at random
    for box in assets.boxes:
        assert box.kind == "olt" or evaluation.terms.prices.by_code[box.item].kind == box.kind
    if len(parts) == 1:
        assert evaluation.total >= parts[0].solution.cost(parts[0].problem) - 1e-6

    light = evaluation.light
    leads_to_terminal = light.below(light.ends_at("terminal") & (light.parent >= 0) | ~light.is_lit) > 0
    is_feeder = (light.below(light.ends_at("splitter")) > 0) | ~leads_to_terminal
    in_tube = defaultdict(set)
    for joint, feeds in zip(assets.joints, is_feeder, strict=True):
        if joint.from_kind == "cable":
            in_tube[joint.from_id, coding_of(assets.cable[joint.from_id]).tube_of(joint.from_no)].add(feeds)
    assert network.problem.cascade or all(len(uses) == 1 for uses in in_tube.values())


FORK = [((0, 0), (1000, 0)), ((1000, 0), (1100, 0)), ((1000, 0), (1000, 100))]
AT_THE_FORK = [(1000, 0, 4), (1100, 0, 4), (1000, 100, 4)]


@pytest.mark.parametrize(
    ("larger_price", "items", "jumpers"),
    [(150, {"T8": 2, "T12": 1}, 0), (500, {"T8": 3, "J": 1}, 0)],
)
def test_a_joint_goes_into_a_larger_terminal_or_a_closure_whichever_is_cheaper(larger_price, items, jumpers):
    larger = Item("terminal", "T12", "", larger_price, size=12, cables=4)
    evaluation = cabled(FORK, AT_THE_FORK, [T8, larger, CLOSURE])
    assert items_of(evaluation) == items
    assert sum(cable.length_m == 0 for cable in evaluation.assets.cables) == jumpers
    assert not broken(evaluation)


def test_a_second_cable_passes_a_full_terminal_where_that_is_cheaper():
    lines = [((0, 0), (30, 0)), ((30, 0), (130, 0)), ((30, 0), (30, 100))]
    evaluation = cabled(lines, [(30, 0, 4), (130, 0, 4), (30, 100, 4)], [T8, CLOSURE])
    assert items_of(evaluation) == {"T8": 3}
    assert sorted(cable.order_m for cable in evaluation.assets.cables) == [150, 160]


def test_a_joint_that_no_item_holds_is_listed():
    one_entry = [replace(T8, cables=1), replace(CLOSURE, cables=1)]
    evaluation = cabled([((0, 0), (900, 0))], [(900, 0, 4)], one_entry, drum_length=500)
    assert broken(evaluation) == ["overfull_box"]


def test_splices_beyond_one_closure_go_into_a_second():
    street = [((0, 0), (10, 0)), ((10, 0), (810, 0))]
    terminal = Item("terminal", "T", "", 100, size=48)
    homes = [(810, 0, 4)] * 10
    evaluation = cabled(street, homes, [terminal, CABINET, replace(CLOSURE, splices=24)], (10, 0), drum_length=500)
    assert items_of(evaluation) == {"C": 1, "T": 1, "J": 2}
    assert not broken(evaluation)


def test_a_terminal_holds_splitters_of_two_ratios_and_a_client_has_one_drop():
    terminal = Item("terminal", "T12", "", 100, size=12)
    assets = cabled([((0, 0), (90, 0))], [(90, 0, 4), (90, 0, 4), (90, 0, 3)], [terminal, CLOSURE]).assets
    assert [(row.item, row.ports_used) for row in assets.splitters] == [("S8", 8), ("S4", 3)]
    assert [(row.item, row.cables, row.fibers) for row in assets.drops] == [("D4", 1, 4), ("D4", 1, 4), ("D4", 1, 3)]


def test_one_cable_feeds_the_boxes_of_a_building():
    box = Item("building_box", "B24", "", 100, size=24, cables=2)
    evaluation = cabled([((0, 0), (90, 0))], [(90, 0, 40)], [T8, box, CLOSURE])
    assert [(row.name, row.item) for row in evaluation.assets.boxes[1:]] == [("OLT1-B01", "B24"), ("OLT1-B02", "B24")]
    assert [(row.length_m, row.order_m) for row in evaluation.assets.cables] == [(90, 120)]


@pytest.mark.parametrize("demands", [[3] * 9, [4, 4, 4, 3, 3, 3, 3, 4, 4]])
def test_two_cabinets_on_one_node_feed_whole_terminals(demands):
    lines = [((0, 0), (50, 0)), ((50, 0), (600, 0))]
    homes = [(100 + 50 * nth, 0, demand) for nth, demand in enumerate(demands)]
    evaluation = cabled(lines, homes, [T8, replace(CABINET, size=16), CLOSURE], (50, 0))
    assert items_of(evaluation)["C"] == 2
    assert not broken(evaluation)


def test_cables_fan_out_from_a_cabinet_towards_the_olt_too():
    """Seen from the OLT, the side street's fibers would turn at the fork, and need a closure there."""
    lines = [((0, 0), (500, 0)), ((500, 0), (980, 0)), ((980, 0), (1000, 0)), ((980, 0), (980, 100))]
    homes = [(500, 0, 4), (980, 100, 4), (980, 100, 4)]
    evaluation = cabled(lines, homes, [T8, CABINET, CLOSURE], (1000, 0))
    assert items_of(evaluation) == {"C": 1, "T8": 2}


@pytest.mark.parametrize(("wired_ports", "ports"), [(PORTS_IN_USE, [3, 7]), (ALL_PORTS, [8, 8]), (WHOLE_TUBES, [6, 8])])
def test_unused_ports_are_wired_and_end_dark_in_the_cabinet(wired_ports, ports):
    lines = [((0, 0), (50, 0)), ((50, 0), (200, 0))]
    homes = [(100, 0, 3), (200, 0, 4), (200, 0, 3)]
    rules = {"wired_ports": wired_ports, "fibers_per_tube": 6}
    assets = cabled(lines, homes, [T8, CABINET, CLOSURE], (50, 0), **rules).assets
    inputs = [row for row in assets.joints if row.to_kind == "terminal"]
    assert sorted(Counter(row.to_id for row in inputs).values()) == ports
    assert sum(row.joint == "patch" for row in assets.joints) == 10
    tubes = {(row.from_id, (row.from_no - 1) // 6, row.to_id) for row in inputs}
    if wired_ports == WHOLE_TUBES:
        assert len(tubes) == len({tube[:2] for tube in tubes}) == 3


def test_fibers_of_two_cabinets_that_meet_are_listed():
    """The first cabinet feeds a terminal beyond the second, which feeds the same one."""
    network = network_of(
        [((0, 0), (50, 0)), ((50, 0), (90, 0)), ((90, 0), (200, 0))], [(200, 0, 4, 0)], [(0, 0)], Equipment(1, 4)
    )
    build = Build(2, price_list=PriceList((*BASICS, T8, CABINET, CLOSURE)))
    problem = build.problem_on(network.problem, client_node=network.client_node, client_demand=network.clients.demand)
    problem = problem.pinned(np.array([[0, 0, 0, 0], [0, 1, 1, 0], [0, 0, 0, 0]]))
    splitters = np.array([[2, 0, 0, 0], [0, 1, 1, 0]])
    flows = np.array([[0, 0, 0], [2, 1, 0], [0, 1, 4]])
    solution = BuildSolution.of(problem, splitters, flows, network.client_node, [[]])
    findings = review(evaluation_of(replace(network, problem=problem), Part(0, problem, solution, np.ones(1, bool))))
    assert [(found.code, found.layer) for found in findings] == [("mixed_feed", "ENCLOSURES"), ("mixed_feed", "FIBERS")]
