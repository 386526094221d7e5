"""Cables, enclosures and the splice plan, without QGIS."""

import itertools
import random
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest
import shapely
from ftth_designer.solver import CableRules, Equipment, InputError, Solution, SolverError
from ftth_designer.solver.assets.checks import review
from ftth_designer.solver.assets.colors import CODES, ColorCode
from ftth_designer.solver.cabling.packing import make_pack
from ftth_designer.solver.cabling.rules import PackRules
from ftth_designer.solver.cabling.verification import verify
from ftth_designer.solver.tracing.assembly import Part
from ftth_designer.solver.tracing.cables import Cabling
from support.designs import CABLING, design_of, evaluation_of, network_of, random_design

TIGHT = ("overload", "cable_too_large")


def pack_of(design, cut_at_branches=False, cabling=CABLING, **rules):
    return make_pack(design, PackRules(cabling, **rules), cut_at_branches=cut_at_branches)


def star_design(lines, clients, capacities=None):
    """A tree with the OLT at (0, 0), which houses all splitters. `clients` are (x, y, demand)."""
    network = network_of(lines, [(*client, 0) for client in clients], [(0, 0)], Equipment(1, 128), capacities)
    problem = network.problem
    arriving = problem.demand - problem.is_olt * problem.demand.sum()
    flow = np.rint(np.linalg.lstsq(problem.incidence.toarray(), arriving, rcond=None)[0]).astype(np.int64)
    splitters = np.tile(problem.is_olt * -(-problem.demand.sum() // 128), (2, 1))
    solution = Solution(splitters, np.array([0 * flow, 0 * flow, flow]))
    return design_of(network, Part(0, problem, solution, np.ones(len(clients), bool)))


@pytest.mark.parametrize("seed", range(24))
def test_random_plans_build_their_design(seed):
    rng = random.Random(seed)
    cabling = rng.choice([CABLING, Cabling((6, 12), (), 0), Cabling((12, 36, 144), (1,), 15)])
    rules = {
        "cabling": cabling, "splice_cost": rng.choice([0, 10, 300]), "closure_cost": rng.choice([0, 200, 5000]),
        "drum_length": rng.choice([300, 4000]), "slack": rng.choice([0, 10]), "fibers_per_tube": rng.choice([6, 12]),
    }  # fmt: skip
    design = random_design(seed, cabling)[0]
    pack, problem = pack_of(design, **rules), design.network.problem
    assert pack.cost <= pack_of(design, True, **rules).cost + 1e-6
    names = [one.name for one in pack.enclosures + pack.cables]
    assert len(set(names)) == len(names)
    assert all(len(name) <= 10 for name in names)

    ends = defaultdict(list)
    for joint in pack.joints:
        for end in (joint.source, joint.target):
            if end.kind == "cable":
                ends[end.number, end.port].append(pack.cables[end.number].stops.index(joint.enclosure))
    assert all(len(set(stops)) == len(stops) == 2 for stops in ends.values())
    lit = sum(abs(np.diff(np.take(pack.cables[cable].marks, stops))[0]) for (cable, _), stops in ends.items())
    assert lit == pytest.approx(sum(sum(map(abs, one.flows)) * problem.length[one.edge] for one in design.stretches))

    for number, cable in enumerate(pack.cables):
        assert cable.order == pytest.approx(cable.shape.length + rules["slack"] * len(cable.stops))
        assert cable.order <= rules["drum_length"] + 1e-6
        boxes = shapely.points([pack.enclosures[stop].xy for stop in cable.stops])
        assert shapely.distance(boxes, shapely.line_interpolate_point(cable.shape, cable.marks)).max() < 1e-6
        assert cable.size in cabling.on_offer(True)
        assert pack.used[number] <= (cable.size if seed % 4 == 0 else cabling.usable(cable.size))

    fibers, drops = Counter(), Counter()
    listed = {one.source_fid for one in review(evaluation_of(design, pack.rules)) if one.code in TIGHT}
    for stretch in design.stretches:
        fibers[stretch.edge] += sum(map(abs, stretch.flows))
        drops[stretch.edge] += stretch.drops
    for edge in +fibers:
        point = shapely.line_interpolate_point(design.network.shapes(np.array([edge]))[0], 0.37, normalized=True)
        laid, room = sum(one.size for one in pack.cables if one.shape.distance(point) < 1e-6), problem.capacity[edge]
        assert fibers[edge] <= laid
        if laid + drops[edge] > room:  # then no cable with these fibers would fit, and the duct is listed
            assert _ceiling(fibers[edge], cabling) + drops[edge] > room or fibers[edge] > max(cabling.sizes)
            assert design.network.ducts.fid[design.network.feature[edge]] in listed


def _ceiling(fibers, cabling):
    return min((size for size in cabling.sizes if size >= fibers), default=0)


def test_the_random_designs_have_cycles_and_opposed_fibers():
    designs = [random_design(seed)[0] for seed in range(20)]
    cabled = [(design.network.problem, {one.edge for one in design.stretches if any(one.flows)}) for design in designs]
    assert any(len(edges) >= len({*p.tail[list(edges)], *p.head[list(edges)]}) > 0 for p, edges in cabled)
    assert any(min(one.flows) < 0 < max(one.flows) for design in designs for one in design.stretches)


@pytest.mark.parametrize("seed", range(25))
def test_the_program_finds_the_cheapest_of_all_choices(seed):
    rng = random.Random(seed)
    parent = {node: rng.randrange(max(0, node - 2), node) for node in range(1, 9)}
    xy = [(0, 0), *((100 * node + rng.choice([0, 90]), rng.uniform(-60, 60)) for node in parent)]
    children = {node: [child for child in parent if parent[child] == node] for node in range(9)}
    demand = {node: rng.choice([1, 4, 15]) * (len(children[node]) < 2 or rng.random() < 0.3) for node in parent}
    rules = PackRules(Cabling((12, 24, 48, 144), (), 0), splice_cost=rng.choice([2, 30]), closure_cost=300)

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
            total += rules.price(_ceiling(fibers(top), rules.cabling)) * (metres + 10 * (top == node))
            spliced = fibers(node) - demand[node] - (fibers(uncut[node]) if uncut[node] else 0)
            total += rules.splice_cost * spliced
        return total

    def above(node, opened):
        return parent[node] if parent[node] in (0, *opened) else above(parent[node], opened)

    def choices():
        for extra in itertools.product(*([(), (node,)] for node in parent if not demand[node])):
            opened = [node for node in parent if demand[node] or (node,) in extra]
            below = [[None, *(lower for lower in opened if above(lower, opened) == node)] for node in opened]
            yield from (cost(opened, dict(zip(opened, uncut, strict=True))) for uncut in itertools.product(*below))

    design = star_design([(xy[parent[node]], xy[node]) for node in parent], [(*xy[n], demand[n]) for n in parent])
    assert make_pack(design, rules).cost == pytest.approx(min(choices()) + rules.splice_cost * sum(demand.values()))


def test_a_cable_passes_its_boxes_uncut_with_a_tube_for_each():
    pack = pack_of(
        star_design([((0, 0), (90, 0))], [(30, 0, 7), (60, 0, 7), (90, 0, 7)]), cabling=Cabling((48,), (), 0)
    )
    assert [(one.name, one.size, one.length, one.order) for one in pack.cables] == [("OLT1-C01", 48, 90, 130)]
    assert [one.name for one in pack.enclosures] == ["OLT1", "OLT1-J01", "OLT1-J02", "OLT1-W01"]
    fibers = [joint.source.port for joint in pack.joints if joint.target.kind == "client"]
    assert fibers == [*range(1, 8), *range(13, 20), *range(25, 32)]
    assert pack.cost == pytest.approx(130 * 2.6 + 2 * 200 + 21 * 10)
    assert pack.losses[2] == pytest.approx(23.9 + 2 * 0.5 + 0.15 + 0.4 * 0.130)


@pytest.mark.parametrize(("node", "end", "nodes"), [(100, 9000, [None, None]), (3900, 7000, [1])])
def test_a_drum_ends_at_a_node_if_one_will_do(node, end, nodes):
    pack = pack_of(star_design([((0, 0), (node, 0)), ((node, 0), (end, 0))], [(end, 0, 1)]))
    assert [one.node for one in pack.enclosures[1:-1]] == nodes


@pytest.mark.parametrize(("room", "size", "codes"), [(24, 24, []), (20, 12, []), (11, 12, ["cable_too_large"])])
def test_spares_give_way_to_a_small_duct(room, size, codes):
    design = star_design([((0, 0), (90, 0))], [(90, 0, 11)], [room])
    pack = pack_of(design)
    assert [cable.size for cable in pack.cables] == [size]
    assert [found.code for found in review(evaluation_of(design)) if "cable" in found.code] == codes


def test_a_real_path_over_the_budget_is_listed():
    design = star_design([((0, 0), (900, 0))], [(900, 0, 1)])
    design = replace(design, optics=replace(design.optics, budget=29.5))
    design.assignments[0] = replace(design.assignments[0], loss=26.4)
    assert not review(evaluation_of(design))
    assert [found.code for found in review(evaluation_of(design, PackRules(CABLING, drum_length=100)))] == [
        "over_real_loss"
    ]


def test_the_check_refuses_any_one_wrong_joint():
    pack = pack_of(random_design(2)[0])
    for nth, joint in list(enumerate(pack.joints))[::3]:
        others = pack.joints[:nth] + pack.joints[nth + 1 :]
        elsewhere = joint._replace(enclosure=(joint.enclosure + 1) % len(pack.enclosures))
        wrong = [[], [joint, joint], [joint._replace(source=others[nth // 2].source)]]
        wrong += [[joint._replace(source=joint.source._replace(port=999))]] * (joint.target.kind != "client")
        for changed in wrong + [[elsewhere]] * (joint.source.kind != "cable" or joint.target.kind != "cable"):
            with pytest.raises(SolverError, match="failed its check"):
                verify(replace(pack, joints=others + changed))


def test_colors():
    tia = PackRules(CABLING, fibers_per_tube=6).coding
    assert [[color.name for color in tia.colors_of(fiber)] for fiber in (1, 8, 78)] == [
        ["blue", "blue"], ["orange", "orange"], ["blue/2", "white"]
    ]  # fmt: skip
    assert all(len({color.shade for color in ColorCode.parse(code).colors} - {None}) == 12 for code in CODES.values())
    own = ColorCode.parse("rot #ff0000; Green, natur").colors
    assert [(one.name, one.shade) for one in own] == [("rot", "#FF0000"), ("Green", "#1E9A46"), ("natur", None)]
    assert ColorCode(own).text == "rot #FF0000, Green, natur"


def test_a_drum_must_hold_its_slack():
    with pytest.raises(InputError, match="at least 110 m"):
        CableRules(drum_length=100, slack=30)
