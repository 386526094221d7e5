"""Cables, enclosures and the splice plan at the released prices, without QGIS."""

import itertools
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import shapely
from ftth_designer.solver import CableRules, Equipment, InputError, Solution, SolverError
from ftth_designer.solver.assets.bill import total
from ftth_designer.solver.assets.checks import review
from ftth_designer.solver.assets.colors import CODES, ColorCode, coding_of
from ftth_designer.solver.assets.light import Light
from ftth_designer.solver.cabling.rules import PackRules
from ftth_designer.solver.cabling.sizing import Load, Sizer
from ftth_designer.solver.cabling.verification import verify
from ftth_designer.solver.model.released_prices import CablingPrices, released_prices
from ftth_designer.solver.tracing.part import Part
from support.designs import CABLING, OPTICS, evaluation_of, network_of, random_design

TIGHT = ("overload", "cable_too_large")


def star_design(lines, clients, capacities=None):
    """The network and the part of a tree with the OLT at (0, 0), which houses all splitters.

    `clients` are (x, y, demand).
    """
    network = network_of(lines, [(*client, 0) for client in clients], [(0, 0)], Equipment(1, 128), capacities)
    problem = network.problem
    arriving = problem.demand - problem.is_olt * problem.demand.sum()
    flow = np.rint(np.linalg.lstsq(problem.incidence.toarray(), arriving, rcond=None)[0]).astype(np.int64)
    splitters = np.tile(problem.is_olt * -(-problem.demand.sum() // 128), (2, 1))
    solution = Solution(splitters, np.array([0 * flow, 0 * flow, flow]))
    return network, Part(0, problem, solution, np.ones(len(clients), bool))


def cabling_cost(evaluation):
    return total(line for line in evaluation.bill if line.is_cabling)


@pytest.mark.parametrize("seed", range(24))
def test_random_plans_build_their_design(seed):
    rng = random.Random(seed)
    sizes = rng.choice([(CABLING.sizes, CABLING.building_sizes), ((6, 12), ()), ((12, 36, 144), (1,))])
    prices = CablingPrices(*sizes, splice_cost=rng.choice([0, 10, 300]), closure_cost=rng.choice([0, 200, 5000]))
    rules = CableRules(rng.choice([0, 20]), rng.choice([0, 10]), rng.choice([300, 4000]), rng.choice([6, 12]))
    network, parts = random_design(seed)
    evaluation = evaluation_of(network, *parts, cabling=prices, **vars(rules))
    assets = evaluation.assets
    names = [row.name for row in assets.boxes + assets.cables]
    assert len(set(names)) == len(names)

    _, first, last = evaluation.light.rides
    lit = evaluation.light.stop_mark[last] - evaluation.light.stop_mark[first]
    assert lit.sum() == pytest.approx(sum(row.fibers * row.length_m for row in assets.stretches))

    for cable in assets.cables:
        stops = assets.stops[cable.cable_id]
        assert cable.name.split("/")[0] == f"C-{assets.box[cable.to_encl].name}"
        assert cable.order_m == pytest.approx(cable.shape.length + rules.slack * len(stops))
        assert cable.order_m <= rules.drum_length + 1e-6
        along = shapely.line_interpolate_point(cable.shape, list(stops.values()))
        assert shapely.distance([assets.box[stop].shape for stop in stops], along).max() < 1e-6
        assert cable.size in prices.sizes + prices.building_sizes
        assert cable.used <= (cable.size if seed % 4 == 0 else rules.usable(cable.size))

    fibers = Counter()
    drops = Counter()
    for row in assets.stretches:
        fibers[row.route] += row.fibers
        drops[row.route] += row.drops or 0
    listed = {one.source_fid for one in review(evaluation) if one.code in TIGHT}
    for row in assets.stretches:
        point = row.shape.interpolate(0.37, normalized=True)
        laid = sum(one.size for one in assets.cables if one.shape.distance(point) < 1e-6)
        needed = fibers[row.route]
        assert needed <= laid
        if needed and row.capacity is not None and laid + drops[row.route] > row.capacity:
            # Then no cable with these fibers would fit, and the duct is listed.
            assert _ceiling(needed, prices) + drops[row.route] > row.capacity or needed > max(prices.sizes)
            assert row.duct_fid in listed


def _ceiling(fibers, prices):
    return min((size for size in prices.sizes if size >= fibers), default=0)


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 7, 11])
def test_the_courses_that_are_handed_over_are_those_of_the_shapes(seed):
    network, parts = random_design(seed)
    exact = evaluation_of(network, *parts).assets
    drawn = replace(exact, courses=None)
    for cable, stops in exact.stops.items():
        assert drawn.stops[cable] == pytest.approx(stops)
    assert set(zip(*exact.cable_passages[:2], strict=True)) == set(zip(*drawn.cable_passages[:2], strict=True))
    if not (network.problem.rules and network.problem.rules.straight_drops):
        assert set(zip(*exact.drop_passages, strict=True)) == set(zip(*drawn.drop_passages, strict=True))


@pytest.mark.parametrize("seed", [1, 2, 6])
def test_a_design_needs_no_geometry(seed):
    network, parts = random_design(seed)
    flat = replace(network, xy=0 * network.xy, shapes=lambda edges: shapely.linestrings(np.zeros((len(edges), 2, 2))))
    placed, bare = (evaluation_of(one, *parts, drum_length=300) for one in (network, flat))
    assert bare.shares(bare.is_paid) == pytest.approx(placed.shares(placed.is_paid))
    assert bare.real_losses == pytest.approx(placed.real_losses, nan_ok=True)


def test_the_random_designs_have_cycles_and_opposed_fibers():
    parts = [part for seed in range(20) for part in random_design(seed)[1]]
    cabled = [(part.problem, np.flatnonzero(part.solution.flows.any(axis=0))) for part in parts]
    assert any(len(edges) >= len({*p.tail[edges], *p.head[edges]}) > 0 for p, edges in cabled)
    assert any(min(flows) < 0 < max(flows) for part in parts for flows in part.solution.flows.T)


@pytest.mark.parametrize("seed", range(25))
def test_the_program_finds_the_cheapest_of_all_choices(seed):
    rng = random.Random(seed)
    parent = {node: rng.randrange(max(0, node - 2), node) for node in range(1, 9)}
    xy = [(0, 0), *((100 * node + rng.choice([0, 90]), rng.uniform(-60, 60)) for node in parent)]
    children = {node: [child for child in parent if parent[child] == node] for node in range(9)}
    demand = {node: rng.choice([1, 4, 15]) * (len(children[node]) < 2 or rng.random() < 0.3) for node in parent}
    prices = CablingPrices((12, 24, 48, 144), (), splice_cost=rng.choice([2, 30]), closure_cost=300)

    def fibers(node):
        return demand[node] + sum(map(fibers, children[node]))

    def cost(opened, uncut):
        """`uncut` gives for an opened node the one below, whose cable passes it."""
        total = sum(300 for node in opened if children[node])
        for node in opened:
            last, metres = node, np.hypot(*np.subtract(xy[node], xy[parent[node]])) + 10
            while parent[last] and parent[last] not in opened:
                last = parent[last]
                metres += np.hypot(*np.subtract(xy[last], xy[parent[last]]))
            top = node
            while top in uncut.values():
                top = above(top, opened)
            total += prices.metre_price(_ceiling(fibers(top), prices)) * (metres + 10 * (top == node))
            spliced = fibers(node) - demand[node] - (fibers(uncut[node]) if uncut[node] else 0)
            total += prices.splice_cost * spliced
        return total

    def above(node, opened):
        return parent[node] if parent[node] in (0, *opened) else above(parent[node], opened)

    def choices():
        for extra in itertools.product(*([(), (node,)] for node in parent if not demand[node])):
            opened = [node for node in parent if demand[node] or (node,) in extra]
            below = [[None, *(lower for lower in opened if above(lower, opened) == node)] for node in opened]
            yield from (cost(opened, dict(zip(opened, uncut, strict=True))) for uncut in itertools.product(*below))

    design = star_design([(xy[parent[node]], xy[node]) for node in parent], [(*xy[n], demand[n]) for n in parent])
    cabled = evaluation_of(*design, cabling=prices, spare_percent=0)
    assert cabling_cost(cabled) == pytest.approx(min(choices()) + prices.splice_cost * sum(demand.values()))


def test_a_cable_passes_its_boxes_uncut_with_a_tube_for_each():
    design = star_design([((0, 0), (90, 0))], [(30, 0, 7), (60, 0, 7), (90, 0, 7)])
    evaluation = evaluation_of(*design, cabling=CablingPrices((48,), ()))
    assets = evaluation.assets
    assert [(one.name, one.size, one.length_m, one.order_m) for one in assets.cables] == [("C-OLT1-W01", 48, 90, 130)]
    assert [one.name for one in assets.boxes] == ["OLT1", "OLT1-J01", "OLT1-J02", "OLT1-W01"]
    fibers = [joint.from_no for joint in assets.joints if joint.to_kind == "client"]
    assert fibers == [*range(1, 8), *range(13, 20), *range(25, 32)]
    assert cabling_cost(evaluation) == pytest.approx(130 * 2.6 + 2 * 200 + 21 * 10)
    assert evaluation.real_losses[2] == pytest.approx(23.9 + 2 * 0.5 + 0.15 + 0.4 * 0.130)


@pytest.mark.parametrize(("node", "end", "node_ids"), [(100, 9000, [None, None]), (3900, 7000, [2])])
def test_a_drum_ends_at_a_node_if_one_will_do(node, end, node_ids):
    design = star_design([((0, 0), (node, 0)), ((node, 0), (end, 0))], [(end, 0, 1)])
    assert [one.node_id for one in evaluation_of(*design).assets.boxes[1:-1]] == node_ids


@pytest.mark.parametrize(("room", "size", "codes"), [(24, 24, []), (20, 12, []), (11, 12, ["cable_too_large"])])
def test_spares_give_way_to_a_small_duct(room, size, codes):
    evaluation = evaluation_of(*star_design([((0, 0), (90, 0))], [(90, 0, 11)], [room]))
    assert [cable.size for cable in evaluation.assets.cables] == [size]
    assert [found.code for found in review(evaluation) if "cable" in found.code] == codes


@pytest.mark.parametrize(
    ("load", "room", "near_building", "sizes"),
    [
        (Load(10), np.inf, False, (12,)),
        (Load(11), np.inf, False, (24,)),
        (Load(1), np.inf, True, (2,)),
        (Load(50), np.inf, False, (48, 12)),
        (Load(75), np.inf, True, (48, 48)),
        (Load(11), 23, False, (12,)),
        (Load(30), 40, False, (24, 12)),
        (Load(5, feeders=1), np.inf, False, (24,)),
        (Load(16, idle=20), np.inf, False, (48,)),
    ],
)
def test_cable_sizes(load, room, near_building, sizes):
    prices = released_prices(Equipment(), None, CablingPrices((12, 24, 48), (2,)))
    assert Sizer(PackRules(prices)).sheaf(load, room, near_building).sizes == sizes


def test_a_real_path_over_the_budget_is_listed():
    design = star_design([((0, 0), (900, 0))], [(900, 0, 1)])
    optics = replace(OPTICS, budget=29.5, connectors=2, splices=2)
    assert not review(evaluation_of(*design, optics=optics))
    findings = review(evaluation_of(*design, optics=optics, drum_length=100))
    assert [found.code for found in findings] == ["over_real_loss"]


def test_the_check_refuses_any_one_wrong_joint():
    network, parts = random_design(2)
    assets = evaluation_of(network, *parts).assets
    direct = +Counter(dict(enumerate(network.wanted[1].tolist())))
    verify(Light(assets), direct)
    for nth, joint in list(enumerate(assets.joints))[::3]:
        others = assets.joints[:nth] + assets.joints[nth + 1 :]
        other = others[nth // 2]
        wrong = [[], [joint, joint]]
        if other.from_kind != "olt":
            wrong.append([replace(joint, from_kind=other.from_kind, from_id=other.from_id, from_no=other.from_no)])
        if joint.to_kind != "client":
            wrong.append([replace(joint, from_no=999)])
        if (joint.from_kind, joint.to_kind) != ("cable", "cable"):
            wrong.append([replace(joint, encl_id=joint.encl_id % len(assets.boxes) + 1)])
        for changed in wrong:
            with pytest.raises(SolverError, match="failed its check"):
                verify(Light(replace(assets, joints=others + changed)), direct)


def test_colors():
    design = star_design([((0, 0), (90, 0))], [(90, 0, 1)])
    cable = evaluation_of(*design, fibers_per_tube=6).assets.cables[0]

    def names(cable):
        return [tuple(color.name for color in coding_of(cable).colors_of(fiber)) for fiber in (1, 8, 78)]

    assert names(cable) == [("blue", "blue"), ("orange", "orange"), ("blue/2", "white")]
    assert names(replace(cable, tube_cols="red, green")) == [("red", "blue"), ("green", "orange"), ("red/7", "white")]
    assert all(len({color.shade for color in ColorCode.parse(code).colors} - {None}) == 12 for code in CODES.values())
    own = ColorCode.parse("rot #ff0000; Green, natur").colors
    assert [(one.name, one.shade) for one in own] == [("rot", "#FF0000"), ("Green", "#1E9A46"), ("natur", None)]
    assert ColorCode(own).text == "rot #FF0000, Green, natur"


def test_a_drum_must_hold_its_slack():
    with pytest.raises(InputError, match="at least 110 m"):
        CableRules(drum_length=100, slack=30)
