"""ftth:comparedesigns: what has changed, and when a bound may grade another design."""

import re
from collections import Counter
from html import unescape
from pathlib import Path

import pytest
from support.drawings import drawn_street, small_list
from support.layers import Run, clients, ducts, points, refusal

OLD_FILE = str(Path(__file__).with_name("sample_town_west_1.0.gpkg"))
GRADED = "at least"


def compared(before, after, folder):
    run = Run({"BEFORE": before, "AFTER": after}, "comparedesigns", REPORT=str(folder / "comparison.html"))
    run.text = unescape(re.sub(r"<[^>]+>", " ", (folder / "comparison.html").read_text("utf-8")))
    return run


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """The inputs of a drawn street, a way to import it, and the design that the search makes for it."""
    folder = tmp_path_factory.mktemp("street")
    inputs = drawn_street() | {"PRICE_LIST": small_list(folder), "DUCTS": ducts("0 0, 150 0, 300 0", "150 0, 150 100")}

    def imported(name, **changes):
        return Run(inputs | changes, "importdesign", DESIGN=str(folder / name))

    return imported, Run(inputs, TIME_LIMIT=0, DESIGN=str(folder / "ours.gpkg"))


def test_a_drawn_design_is_graded_by_the_bound_of_ours(street, tmp_path):
    imported, ours = street
    drawn = imported("drawn.gpkg")
    run = compared(drawn["DESIGN"], ours["DESIGN"], tmp_path)
    least = drawn["TOTAL_COST"] - ours["TOTAL_COST"]
    most = drawn["TOTAL_COST"] - ours["LOWER_BOUND"]
    assert run["COST_CHANGE"] == pytest.approx(-least)
    assert re.search(rf"'drawn.gpkg' is at least {least:,.0f} \S+ and at most {most:,.0f} ", run.text)
    assert not run.log.warnings


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda: {"DUCTS": ducts("0 0, 150 0, 300 0", "150 0, 150 100", "0 0, 150 100")}, "differ in the routes"),
        (lambda: {"PRICE_LIST": "example"}, "differ in the prices or sizes of"),
        (lambda: {"MAX_DROP_CABLE": 300}, "differ in the longest drop cable"),
        (lambda: {"CLIENTS": clients(("50 20", 1), ("300 20", 2))}, "differ in the clients: 4 are in only one"),
        (
            lambda: {"DRAWN_CABLES": ducts(("0 0, 300 0", 2), ("150 0, 150 100", 0), fields="fibers:integer")},
            "It has cables with too few fibers (1)",
        ),
        (
            lambda: {"DRAWN_CABLES": ducts(("0 0, 300 0", 24), ("100 0, 120 90, 150 100", 0), fields="fibers:integer")},
            "drawn cables where no duct runs (1)",
        ),
    ],
)
def test_no_grade_is_given_for_another_question_or_a_broken_rule(street, tmp_path, change, reason):
    imported, ours = street
    run = compared(imported("other.gpkg", **change())["DESIGN"], ours["DESIGN"], tmp_path)
    assert reason in run.text
    assert GRADED not in run.text


def test_the_layer_lists_what_is_new_gone_moved_and_fed_differently(street, tmp_path):
    imported, _ = street
    before = imported("before.gpkg")
    after = imported(
        "after.gpkg",
        DRAWN_CABLES=ducts(("0 0, 300 0", 12), fields="fibers:integer"),
        DRAWN_TERMINALS=points("terminals", ("60 0", "A"), ("100 0", "B"), ("300 0", "C"), fields="name:string"),
        CLIENTS=clients(*((xy, 1) for xy in ("50 20", "50 -20", "100 20", "300 20", "290 20"))),
    )
    run = compared(before["DESIGN"], after["DESIGN"], tmp_path)
    assert Counter((row["kind"], row["change"]) for row in run.rows("CHANGES")) == {
        **{("terminal", "moved"): 1, ("terminal", "gone"): 1, ("closure", "gone"): 1},
        **{("cable", "resized"): 1, ("cable", "gone"): 1},
        **{("home", "refed"): 2, ("home", "new"): 1, ("home", "gone"): 1},
    }
    assert (run["MOVED_CLIENTS"], run["COST_CHANGE"]) == (2, pytest.approx(after["TOTAL_COST"] - before["TOTAL_COST"]))
    assert sorted(round(row["shape"].length()) for row in run.rows("CHANGED_LINES")) == [10, 100, 300]


def test_a_file_of_an_earlier_release_is_compared_as_far_as_it_can_be(tmp_path):
    run = compared(OLD_FILE, OLD_FILE, tmp_path)
    assert (run["COST_CHANGE"], run["MOVED_CLIENTS"], run.rows("CHANGES")) == (0, 0, [])
    assert "keeps no record of its rules and prices" in run.text


def test_a_file_that_is_no_design_is_refused(tmp_path):
    (tmp_path / "notes.gpkg").write_text("no design")
    assert "'Design after' is" in refusal({"BEFORE": OLD_FILE, "AFTER": str(tmp_path / "notes.gpkg")}, "comparedesigns")
