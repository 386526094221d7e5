"""The evaluator on assets that are written out by hand, so that no search or cabling has a say."""

from dataclasses import replace

import pytest
from ftth_designer.solver import Item, PriceList
from ftth_designer.solver.assets import records
from ftth_designer.solver.assets.checks import review
from ftth_designer.solver.assets.design import Assets
from ftth_designer.solver.assets.evaluator import Evaluation
from ftth_designer.solver.assets.figures import figures
from ftth_designer.solver.assets.overview import Overview
from ftth_designer.solver.assets.terms import Proof, Terms, as_rows, from_rows
from ftth_designer.solver.assets.verdict import judge
from ftth_designer.solver.model.optics import Optics
from shapely import LineString, Point

PRICES = PriceList(
    (
        Item("olt_port", "PON", "Port", 200),
        Item("splitter", "S4", "Splitter", 30, size=4),
        Item("terminal", "T4", "Terminal", 50, 40, size=4, splices=2, cables=1),
        Item("cable", "F12", "Cable", 1, size=12),
        Item("laying", "LAY", "Laying", 0, 2),
        Item("splice", "SPL", "Splice", 1, 9),
        Item("route", "WALK", "Trench", 20, 30, route_class="sidewalk"),
        Item("route", "PIT", "Chamber", 400, route_class="sidewalk", every=60),
        Item("drop", "D1", "Drop", 0.5, size=1),
        Item("connection", "CON", "Connection", 40, 60),
    )
)
TERMS = Terms(1, (1, 4), PRICES, Optics(28, 3, 20_000, 0.4, 4, 0.5, 6, 0.15), max_drop_cable=50)
PASSING = 200 + 30 + 90 + 120 * 1 + 100 * 2 + 10 + 100 * 50 + 2 * 400


def street():
    """100 m of sidewalk from an OLT to a terminal, and straight drops of 10 and 30 m to two homes."""
    end = Point(100, 0)
    line = LineString([(0, 0), end])
    ends = [(1, "olt", 1, 1, "cable", 1, 1, "connector"), (2, "cable", 1, 1, "splitter", 1, 0, "splice")]
    clients, drops = [], []
    for number, metres in ((1, 10), (2, 30)):
        home = Point(100 + metres, 0)
        own = {"client_fid": number, "client_lyr": "homes"}
        ends.append((2, "splitter", 1, number, "terminal", 1, number, "connector"))
        ends.append((2, "terminal", 1, number, "client", number, 1, "connector"))
        served = {"demand": 1, "direct": 0, "status": "served", "node_id": 2 + number, "path_m": 100 + metres}
        clients.append(records.Client(conn_id=number, shape=home, **served, **own))
        cable = {"cables": 1, "length_m": metres, "item": "D1", "shape": LineString([end, home])}
        drops.append(records.Drop(drop_id=number, term_id=1, **cable, **own))
    names = ("encl_id", "from_kind", "from_id", "from_no", "to_kind", "to_id", "to_no", "joint")
    joints = [records.Joint(joint_id=nth, **dict(zip(names, row, strict=True))) for nth, row in enumerate(ends, 1)]
    for joint in joints:
        joint.conn_id = joint.to_id if joint.to_kind == "client" else None
    here = {"node_id": 2, "encl_id": 2, "ports_used": 2, "shape": end}
    flows = {"fibers_1": 0, "fibers_2": 1, "fibers_3": 0, "dir_1": 0, "dir_2": 1, "dir_3": 0}
    route = {"kind": "duct", "from_node": 1, "to_node": 2, "length_m": 100, "route_cls": "sidewalk", "shape": line}
    piece = {"from_encl": 1, "to_encl": 2, "length_m": 100, "order_m": 120, "item": "F12", "shape": line}
    return Assets(
        clients=clients,
        drops=drops,
        joints=joints,
        boxes=[
            records.Box(encl_id=1, name="OLT1", kind="olt", node_id=1, shape=Point(0, 0)),
            records.Box(encl_id=2, name="T1", kind="terminal", node_id=2, item="T4", shape=end),
        ],
        splitters=[records.Splitter(split_id=1, level=2, ratio=4, pon_port=1, path_m=100, item="S4", **here)],
        terminals=[records.Terminal(term_id=1, ports=4, split_id=1, **here)],
        cables=[records.Cable(cable_id=1, name="C1", size=12, used=1, **piece)],
        stretches=[records.Stretch(fiber_id=1, cables="1 x 12", cable_fib=12, drops=0, **flows, **route)],
    )


def test_the_bill_has_each_item_once_with_its_labour_and_its_stage():
    evaluation = Evaluation(street(), TERMS)
    bill = {line.item.code: (line.quantity, line.labor, line.stage) for line in evaluation.bill}
    assert bill == {
        "PON": (1, 0, "pass"),
        "S4": (1, 0, "pass"),
        "T4": (1, 40, "pass"),
        "F12": (120, 0, "pass"),
        "LAY": (100, 200, "pass"),
        "SPL": (1, 9, "pass"),
        "WALK": (100, 3000, "pass"),
        "PIT": (2, 0, "pass"),  # 100 m at one in 60 m, rounded up
        "D1": (40, 0, "connect"),
        "CON": (2, 120, "connect"),
    }
    values = figures(evaluation, None)
    assert (values["PASS_COST"], values["CONNECT_COST"]) == (PASSING, 220)
    assert values["TOTAL_COST"] == values["COST"] == values["EXPECTED_COST"] == PASSING + 220
    assert evaluation.shares(evaluation.is_paid) == pytest.approx([PASSING / 2 + 105, PASSING / 2 + 115])
    assert evaluation.real_losses == pytest.approx([7.3 + 1.5 + 0.15 + 0.4 * km for km in (0.13, 0.15)])
    assert review(evaluation) == []


def test_only_a_home_s_own_part_of_connecting_counts_at_its_take_rate():
    assets = street()
    assets.clients[1].take_pct = 20
    values = figures(Evaluation(assets, TERMS), None)
    assert values["EXPECTED_COST"] == values["OBJECTIVE"] == pytest.approx(PASSING + 105 + 0.2 * 115)
    assert values["TOTAL_COST"] == PASSING + 220


def test_what_is_built_costs_nothing():
    assets = street()
    for rows in (assets.boxes, assets.splitters, assets.cables, assets.stretches, assets.joints[:4], assets.drops[:1]):
        for row in rows:
            row.state = records.BUILT
    evaluation = Evaluation(assets, TERMS)
    assert evaluation.shares(evaluation.is_paid) == pytest.approx([0, 115])


def with_item(code, **changes):
    items = tuple(replace(item, **changes) if item.code == code else item for item in PRICES.items)
    return replace(TERMS, prices=PriceList(items))


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (with_item("T4", size=1), [("overfull_box", 2)]),
        (with_item("T4", splices=0), [("overfull_box", 2)]),
        (with_item("T4", cables=0), [("overfull_box", 2)]),
        (replace(TERMS, max_drop_cable=20), [("long_drop", 2)]),
        (replace(TERMS, optics=replace(TERMS.optics, budget=12.005)), [("over_budget", 2)]),
        (replace(TERMS, optics=replace(TERMS.optics, reach=120)), [("over_reach", 2)]),
        (replace(TERMS, optics=replace(TERMS.optics, least_loss=9.005)), [("too_little_loss", 1)]),
    ],
)
def test_a_broken_rule_is_listed_and_the_verdict_is_not_valid(terms, expected):
    evaluation = Evaluation(street(), terms)
    findings = review(evaluation)
    assert [(found.code, found.source_fid) for found in findings] == expected
    assert judge(Overview.of(evaluation), None, figures(evaluation, None), findings).grade == "caution"


def test_a_missing_splice_leaves_the_homes_dark():
    assets = street()
    del assets.joints[1]
    assert [found.code for found in review(Evaluation(assets, TERMS))] == ["dark_client"] * 2


@pytest.mark.parametrize(("share", "grade"), [(0.95, "valid"), (0.5, "caution")])
def test_a_verdict_over_a_wide_gap_says_what_to_do(share, grade):
    evaluation = Evaluation(street(), TERMS)
    proof = Proof("feasible", evaluation.objective, share * evaluation.objective)
    verdict = judge(Overview.of(evaluation), proof, figures(evaluation, proof), [])
    assert verdict.grade == grade
    assert any("Raise the time limit" in remark for remark in verdict.remarks) == (grade == "caution")


def test_stored_terms_come_back_whole_and_pass_over_what_a_later_release_adds():
    proof = Proof("optimal", 10.0, 9.0)
    assert from_rows(as_rows(TERMS, proof) | {"later": "1"}) == (TERMS, proof)
