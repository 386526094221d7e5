"""What a later phase finds of an earlier one: its spare fibers, names, ports, items and colours."""

import pytest
from ftth_designer.algorithms.parameters import BUILD_LAYERS, DESIGN_LAYERS, PACK_LAYERS
from support.layers import Run, clients, layer, points
from support.replanning import HOMES, STREETS, stored, village

BROKEN = {"overfull_box", "thin_cable", "dark_client", "built_pack_assumed"}


def rows_in(run, name, state):
    return [row for row in run.rows(name) if row["state"] == state]


def test_areas_share_one_trunk_whether_or_not_the_pack_is_written(tmp_path):
    homes = [(f"{x} 8", 1) for x in (1050, 1150, 1250)]
    rings = [f"Polygon(({x} -50, {x + 100} -50, {x + 100} 50, {x} 50, {x} -50))" for x in (1000, 1100, 1200)]
    areas = layer("areas", rings)

    def town(homes):
        return village(0, homes, ["0 0, 1300 0"]) | {"DEMAND": "0", "DIRECT_DEMAND": "demand"}

    costs = []
    for name, layers in (("pack", DESIGN_LAYERS + BUILD_LAYERS + PACK_LAYERS), ("bare", DESIGN_LAYERS + BUILD_LAYERS)):
        path = str(tmp_path / f"{name}.gpkg")
        outputs = dict.fromkeys(PACK_LAYERS) | dict.fromkeys(layers, path)
        first = Run(town(homes), "designbyarea", AREAS=areas, **outputs)
        trunk = [row["cables"] for row in first.rows("FIBERS") if row["length_m"] > 1000]
        assert sorted(trunk, key=str) == ["1 x 12", None, None]
        costs.append(Run(town([*homes, ("1280 8", 20)]), BUILT=path)["COST"])
    assert costs[0] == pytest.approx(costs[1])


def test_the_bill_orders_the_cables_that_are_laid_and_counts_a_dearer_duct():
    plain = Run(village(1))
    ordered = {row["code"]: row["quantity"] for row in plain.rows("BOM") if row["kind"] == "cable"}
    assert ordered == {"cable_12": pytest.approx(sum(plain.column("CABLES", "order_m")))}
    dearer = Run(village(1), CABLE_COST="5")
    (extra,) = (row for row in dearer.rows("BOM") if row["code"] == "laying_extra")
    assert extra["total"] == pytest.approx(3 * dearer["CABLE_LENGTH"])


def test_a_built_terminal_keeps_its_name_beside_a_second(tmp_path):
    path = tmp_path / "first.gpkg"
    stored(path, village(1, [("100 0", 8)], STREETS[:1]))
    after = Run(village(1, [("100 0", 16)], STREETS[:1]), BUILT=str(path))
    assert after.column("TERMINALS", "name") == ["OLT1-T01", "OLT1-T01/B"]


def test_phases_take_the_pon_ports_without_a_gap(tmp_path):
    built = None
    for phase in (1, 2, 3, 4):
        homes = clients(("100 0", 32 * phase, 0), ("200 0", 0, 5), fields="demand:integer,direct:integer")
        path = tmp_path / f"{phase}.gpkg"
        run = stored(path, village(1) | {"CLIENTS": homes, "DIRECT_DEMAND": "direct"}, BUILT=built)
        built = str(path)
    assert sorted(row["from_no"] for row in run.rows("SPLICE_PLAN") if row["from_kind"] == "olt") == [*range(1, 10)]


def test_a_new_home_on_a_wired_port_needs_only_a_patch(tmp_path):
    path = tmp_path / "first.gpkg"
    rules = {"PRICE_LIST": "example", "WIRED_PORTS": 1, "SPARE_PORTS": 2}
    stored(path, village(2, HOMES[:3]), **rules)
    after = Run(village(2, [*HOMES[:3], ("100 -8", 1)]), BUILT=str(path), **rules)
    assert [row["joint"] for row in rows_in(after, "SPLICE_PLAN", "new")] == ["patch", "connector"]
    assert not rows_in(after, "CABLES", "new")
    assert not BROKEN.intersection(after.column("PROBLEMS", "code"))


@pytest.mark.parametrize("architecture", [1, 2])
def test_built_boxes_keep_their_items_and_limits(architecture, tmp_path):
    path = tmp_path / "first.gpkg"
    before = stored(path, village(architecture, HOMES[:6]), PRICE_LIST="example")
    after = Run(village(architecture, [*HOMES, ("590 -8", 30)]), BUILT=str(path), PRICE_LIST="example")
    for name in ("ENCLOSURES", "CABLES", "SPLITTERS", "DROPS"):
        assert [row["item"] for row in rows_in(after, name, "built")] == before.column(name, "item")
    assert not BROKEN.intersection(after.column("PROBLEMS", "code"))


@pytest.mark.parametrize(
    ("parameters", "colors"),
    [
        ({"PRESET": "france"}, ("red", "red")),
        ({"PRESET": "brazil"}, ("green", "green")),
        ({"PRESET": "uk"}, ("blue", "blue")),
        ({"ARCHITECTURE": 1, "COLOR_CODE": 1, "TUBE_COLORS": "white, white"}, ("white", "red")),
    ],
)
def test_the_first_fiber_has_the_colors_of_its_country(parameters, colors):
    layers = {name: village(1)[name] for name in ("DUCTS", "CLIENTS", "OLT", "DEMAND", "TARGET_GAP")}
    joints = Run(layers, **parameters).rows("SPLICE_PLAN")
    firsts = {(row["to_tube"], row["to_color"]) for row in joints if (row["to_kind"], row["to_no"]) == ("cable", 1)}
    assert firsts == {colors}


@pytest.mark.parametrize(("split", "is_listed"), [(4, True), (16, False)])
def test_too_little_loss_for_the_class_is_listed(split, is_listed):
    run = Run(village(1), SPLIT_1=1, SPLIT_2=split)
    assert ("too_little_loss" in run.column("PROBLEMS", "code")) == is_listed


def test_a_terminal_that_takes_no_further_cable_is_entered_by_a_spare_fiber(tmp_path):
    """Its cable has spares. The trunk before that has none, so a new cable comes up to a closure beside it."""
    prices = tmp_path / "prices.csv"
    rows = ["splitter,32,90,", "cabinet,,900,", "terminal,8,90,1", "closure,,50,", "cable,4,1,", "cable,8,1.5,"]
    prices.write_text("\n".join(["kind,size,price,cables", *rows]))
    rules = {"PRICE_LIST": str(prices), "SPARE_PERCENT": 0, "TERMINAL_SITES": points("poles", "300 0", "600 0")}
    path = tmp_path / "first.gpkg"
    homes = [("300 8", 3), ("600 8", 1)]
    stored(path, village(2, homes, STREETS[:2]), **rules)
    after = Run(village(2, [*homes, ("600 -8", 2)], STREETS[:2]), BUILT=str(path), **rules)
    assert not rows_in(after, "TERMINALS", "new")
    assert not BROKEN.intersection(after.column("PROBLEMS", "code"))
