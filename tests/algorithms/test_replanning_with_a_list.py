"""Earlier designs, pins and client values, with a buyer's price list."""

from pathlib import Path

import pytest
from osgeo import gdal
from support.layers import Run, points
from support.replanning import HOMES, bill, check_accounts, check_extension, place, village

# The village's cascade with its construction pack, as release 1.1 wrote it.
RELEASED = str(Path(__file__).with_name("village_1.1.gpkg"))
LISTED = {"PRICE_LIST": "example", "TIME_LIMIT": 0}
MORE_HOMES = [*HOMES, ("70 -8", 1), ("590 -8", 3), ("310 60", 14)]


def errors(run):
    return [row["message"] for row in run.rows("PROBLEMS") if row["severity"] == "error"]


def test_a_design_of_release_1_1_is_extended_with_a_list(tmp_path):
    assert Run(village(1) | LISTED, BUILT=RELEASED)["TOTAL_COST"] == 0
    run = Run(village(1, MORE_HOMES) | LISTED, BUILT=RELEASED, DESIGN=str(tmp_path / "after.gpkg"))
    check_accounts(run)
    assert (run["NEW_DEMAND"], run["COST"], errors(run)) == (18, run["TOTAL_COST"], [])
    assert "built_pack_assumed" not in run.column("PROBLEMS", "code")
    new = [row for row in run.rows("ENCLOSURES") if row["state"] == "new"]
    assert all(bill(run)[row["item"]] for row in new)
    assert [place(row) for row in new if row["kind"] == "building_box"] == [(310, 60)]

    comparison = Run({"BEFORE": RELEASED, "AFTER": run["DESIGN"]}, "comparedesigns")
    assert (comparison["COST_CHANGE"], comparison["MOVED_CLIENTS"]) == (None, 0)
    assert not [row for row in comparison.rows("CHANGES") if row["change"] in ("gone", "moved")]


def test_so_is_one_that_was_saved_without_its_pack(tmp_path):
    file = str(tmp_path / "few.gpkg")
    gdal.VectorTranslate(file, RELEASED, layers=["splitters", "fibers", "connections", "terminals", "drops"])
    run = Run(village(1, MORE_HOMES) | LISTED, BUILT=file)
    check_accounts(run)
    assert (run["NEW_DEMAND"], errors(run)) == (18, [])
    assert "built_pack_assumed" in run.column("PROBLEMS", "code")


def test_a_design_of_release_1_1_is_repriced_with_a_list_and_keeps_its_names(tmp_path):
    run = Run(village(1) | LISTED, BUILT=RELEASED, BUILT_AS=2, DESIGN=str(tmp_path / "after.gpkg"))
    comparison = Run({"BEFORE": RELEASED, "AFTER": run["DESIGN"]}, "comparedesigns")
    assert (comparison["MOVED_CLIENTS"], errors(run)) == (0, [])
    assert all(row["item"] for row in run.rows("ENCLOSURES") if row["kind"] != "olt")


@pytest.mark.parametrize("architecture", [1, 2])
def test_an_extension_keeps_its_pin_and_leaves_out_what_does_not_pay(architecture, tmp_path):
    before = Run(village(architecture) | LISTED, DESIGN=str(tmp_path / "before.gpkg"))
    wishes = {
        "PINNED": points("pins", "580 0"),
        "PINNED_KIND": "'terminal'",
        "CLIENT_VALUE": 'if("demand" = 14, 1, NULL)',
    }
    after = Run(
        village(architecture, MORE_HOMES) | LISTED | wishes, BUILT=before["DESIGN"], TIME_LIMIT=5, TARGET_GAP=60
    )
    check_extension(before, after)
    assert (after["NEW_DEMAND"], after["VALUE_FORGONE"], errors(after)) == (4, 1, [])
    assert (580, 0) in map(place, after.rows("TERMINALS"))
    assert after["LOWER_BOUND"] <= after["TOTAL_COST"] + 1
