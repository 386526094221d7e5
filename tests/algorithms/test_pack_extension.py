"""The construction pack of a run that adds to what is built."""

import random
import sqlite3
from functools import partial

import openpyxl
import pytest
from ftth_designer.algorithms.parameters import PACK_LAYERS
from support.layers import Run, clients, points
from support.plans import check_written_plan, random_town
from support.replanning import HOMES, STREETS, stored, village

KEPT = {
    "ENCLOSURES": ("encl_id", "name", "kind", "site"),
    "CABLES": ("cable_id", "name", "size", "from_encl", "to_encl", "length_m", "order_m"),
    "SPLICE_PLAN": (
        "joint_id",
        "encl_id",
        "from_kind",
        "from_id",
        "from_no",
        "from_color",
        "to_kind",
        "to_no",
        "to_tube",
    ),
}


def rows_in(run, name, state):
    return [row for row in run.rows(name) if row["state"] == state]


def check_pack_extends(before, after, parameters):
    """All of the first pack stands as it was, and only the rest is priced."""
    check_written_plan(after, parameters)
    for name, fields in KEPT.items():
        old, kept = (
            [([row[field] for field in fields], row["shape"].asWkt(2)) for row in rows]
            for rows in (before.rows(name), rows_in(after, name, "built"))
        )
        assert kept == old
    bill = {row["code"]: row["quantity"] for row in after.rows("CABLING_BOM")}
    assert bill["splices"] == sum(row["joint"] == "splice" for row in rows_in(after, "SPLICE_PLAN", "new"))
    assert bill["closures"] == sum(
        row["kind"] == "closure" and not row["wall_box"] for row in rows_in(after, "ENCLOSURES", "new")
    )
    ordered = sum(metres for code, metres in bill.items() if code.startswith("cable_"))
    assert ordered == pytest.approx(sum(row["order_m"] for row in rows_in(after, "CABLES", "new")))
    assert "built_pack_assumed" not in after.column("PROBLEMS", "code")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_random_town_is_built_in_three_phases(seed, tmp_path):
    town, before = random_town(seed), None
    algorithm, everyone = "designbyarea" if "AREAS" in town else "design", list(town["CLIENTS"].getFeatures())
    for phase in (1, 2, 3):
        homes = [(one.geometry().asWkt(), *one.attributes()) for one in everyone[: len(everyone) * phase // 3]]
        random.Random(phase).shuffle(homes)
        parameters = {**town, "CLIENTS": clients(*homes, fields="demand:integer,unsplit:integer")}
        built = str(tmp_path / f"{phase - 1}.gpkg") if before else None
        run = partial(stored, tmp_path / f"{phase}.gpkg") if phase < 3 else Run
        after = run(parameters, algorithm, BUILT=built)
        if before:
            check_pack_extends(before, after, parameters)
        before = after


def test_a_new_street_is_fed_through_spare_fibers_across_a_drum_end(tmp_path):
    """The built cables are 1,500 m each, and meet in a closure between two nodes."""
    rules = {"DRUM_LENGTH": 2000, "TERMINAL_SITES": points("poles", "3000 0", "2800 400")}
    streets = ("0 0, 3000 0", "2800 0, 2800 400")
    before = stored(tmp_path / "first.gpkg", village(1, [("3000 8", 1)], streets[:1]), **rules)
    other_rules = {"COLOR_CODE": 1, "FIBERS_PER_TUBE": 6, "CABLE_SLACK": 3, "BUILT": str(tmp_path / "first.gpkg")}
    same = Run(village(1, [("3000 8", 1)], streets[:1]), **rules, **other_rules)
    check_pack_extends(before, same, rules)
    assert same["CABLING_COST"] == 0
    assert same.column("CONNECTIONS", "real_db") == pytest.approx(before.column("CONNECTIONS", "real_db"))

    files = {"WORKBOOK": str(tmp_path / "next.xlsx"), "KMZ": str(tmp_path / "next.kmz")}
    parameters = {**village(1, [("3000 8", 1), ("2808 400", 1)], streets), **rules, **files}
    after = Run(parameters, BUILT=str(tmp_path / "first.gpkg"))
    check_pack_extends(before, after, parameters)
    assert [(row["name"], row["used"], round(row["length_m"])) for row in after.rows("CABLES")] == [
        ("C-OLT1-J01", 2, 1500), ("C-OLT1-T01", 2, 1500), ("C-OLT1-T02", 1, 400)
    ]  # fmt: skip
    assert [row["name"] for row in rows_in(after, "ENCLOSURES", "new")] == ["OLT1-J02", "OLT1-T02"]
    assert after["CABLING_COST"] == pytest.approx(420 * 2 + 200 + 4 * 10)
    lines = list(openpyxl.load_workbook(after["WORKBOOK"])["Splices"].values)
    top = next(nth for nth, line in enumerate(lines) if str(line[0]).startswith("OLT1-J01"))
    assert lines[top][0].endswith("built, with new joints")
    assert [(line[1], line[5]) for line in lines[top + 3 : top + 5]] == [("1", "built"), ("2", "splice")]


def test_where_the_spares_run_out_a_cable_is_laid_beside_them(tmp_path):
    def street(fibers):
        return village(0, [("200 0", fibers)], STREETS[:1]) | {"DEMAND": "0", "DIRECT_DEMAND": "demand"}

    before = stored(tmp_path / "first.gpkg", street(9))
    after = Run(street(14), BUILT=str(tmp_path / "first.gpkg"))
    check_pack_extends(before, after, {})
    assert [(row["state"], row["size"], row["used"]) for row in after.rows("CABLES")] == [
        ("built", 12, 12),
        ("new", 12, 2),
    ]


@pytest.mark.parametrize(("architecture", "fault"), [(0, "joint deleted"), (2, "written over")])
def test_without_a_sound_pack_the_built_cables_are_assumed_and_that_is_said(architecture, fault, tmp_path):
    path = tmp_path / "first.gpkg"
    before = stored(path, village(architecture))
    if fault == "written over":
        layers = [name for name in before if name not in PACK_LAYERS and str(path) in str(before[name])]
        Run(village(architecture), **dict.fromkeys(layers, str(path)), **dict.fromkeys(PACK_LAYERS))
    else:
        with sqlite3.connect(path) as database:
            database.execute("DELETE FROM splice_plan WHERE joint_id = 3")
    after = Run(village(architecture, [*HOMES, ("590 -8", 9)]), BUILT=str(path))
    check_written_plan(after, {})
    assert after.column("PROBLEMS", "code") == ["built_pack_assumed"]
    assert [row["name"] for row in rows_in(after, "ENCLOSURES", "built")] == before.column("ENCLOSURES", "name")
