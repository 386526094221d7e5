"""With an earlier design, names last; and with BUILT_AS=2 a change stays in its surroundings."""

import re

import pytest
from support.drawings import HOMES, STREETS, town
from support.layers import Run, points
from support.replanning import box, place

CASCADE = {"ARCHITECTURE": 1, "SPLIT_1": 4, "HUB_COST": 0, "TIME_LIMIT": 0}
CABINETS = {"ARCHITECTURE": 2, "SPLIT_1": 1, "SPLIT_2": 32, "PRICE_LIST": "example", "TIME_LIMIT": 0}
NEW_HOMES = [("405 100", 1), ("505 -9", 1), ("995 60", 2)]


def names(run):
    return {row["name"]: (place(row), row["kind"]) for row in run.rows("ENCLOSURES")}


def check_names(before, after):
    """What has not moved keeps its name, and no name passes to another box or cable."""
    old = names(before)
    new = names(after)
    assert len(new) == len(after.rows("ENCLOSURES"))
    assert all(old[name] == new[name] for name in old.keys() & new.keys())
    assert not {old[name] for name in old.keys() - new.keys()} & {new[name] for name in new.keys() - old.keys()}
    assert len(set(after.column("CABLES", "name"))) == len(after.rows("CABLES"))
    assert len(set(after.column("TERMINALS", "name"))) == len(after.rows("TERMINALS"))


def replanned(before, inputs, folder, algorithm="design", **more):
    after = Run(inputs, algorithm, **{"BUILT_AS": 2} | more, BUILT=before["DESIGN"], DESIGN=str(folder / "after.gpkg"))
    check_names(before, after)
    assert after["UNSERVED_DEMAND"] == 0
    assert not any("cannot be fitted" in line for line in after.log.warnings)
    return after, Run({"BEFORE": before["DESIGN"], "AFTER": after["DESIGN"]}, "comparedesigns")


@pytest.fixture(scope="module", params=[CASCADE, CABINETS], ids=["cascade", "cabinets"])
def plan(request, tmp_path_factory):
    """It has a hub or cabinet that is pinned where no search would put one."""
    rules = request.param
    kind = "'hub'" if rules is CASCADE else "'cabinet'"
    pins = {"PINNED": points("pins", "850 0"), "PINNED_KIND": kind}
    return rules | pins, Run(town() | rules | pins, DESIGN=str(tmp_path_factory.mktemp("plan") / "before.gpkg"))


def test_new_homes_move_no_other_and_the_log_prices_that(plan, tmp_path):
    rules, before = plan
    after, comparison = replanned(before, town([*NEW_HOMES, *HOMES]) | rules, tmp_path)
    assert comparison["MOVED_CLIENTS"] == 0
    assert names(before).keys() <= names(after).keys() | {name for name in names(before) if "-J" in name}
    line = next(line for line in after.log.lines if line.startswith("Staying close"))
    most = float(re.search(r"at most ([\d,.]+) ", line)[1].replace(",", ""))
    assert most == pytest.approx(after["COST"] - after["LOWER_BOUND"], abs=0.01)


def test_a_closed_duct_is_gone_round(plan, tmp_path):
    rules, before = plan
    crossing = max((row for row in before.rows("FIBERS") if (row["duct_fid"] or 0) > 5), key=lambda row: row["fibers"])
    closed = crossing["duct_fid"]
    after, comparison = replanned(before, town() | rules, tmp_path, CAPACITY=f"if($id = {closed}, 0, 1000)")
    assert closed not in after.column("FIBERS", "duct_fid")
    assert comparison["MOVED_CLIENTS"] <= 2


def test_a_moved_pin_moves_its_box_and_no_terminal(plan, tmp_path):
    rules, before = plan
    _, comparison = replanned(before, town() | rules, tmp_path, PINNED=points("pins", "780 0"))
    sites = [row for row in comparison.rows("CHANGES") if row["kind"] in ("hub", "cabinet")]
    assert [(row["change"], round(row["moved_m"])) for row in sites] == [("moved", 70)]
    assert comparison["MOVED_CLIENTS"] == 0


def test_a_start_that_is_improved_on_keeps_the_names_of_what_stays(plan, tmp_path):
    rules, before = plan
    inputs = town([*NEW_HOMES, *HOMES], STREETS[::-1]) | rules | {"PINNED": None, "PINNED_KIND": None}
    after, _ = replanned(before, inputs, tmp_path, BUILT_AS=1)
    assert names(before).keys() & names(after).keys()


def test_areas_stay_close_too(tmp_path):
    areas = {"AREAS": box((300, -50, 700, 250), (700, -50, 1100, 250))} | CASCADE
    before = Run(town() | areas, "designbyarea", DESIGN=str(tmp_path / "before.gpkg"))
    after, comparison = replanned(before, town([*HOMES, *NEW_HOMES]) | areas, tmp_path, "designbyarea")
    assert comparison["MOVED_CLIENTS"] == 0
    assert sum(after.column("SUMMARY", "cost")) == pytest.approx(after["COST"])
    assert any(line.startswith("Staying close") for line in after.log.lines)
