"""ftth:importdesign, on a street that is drawn by hand and on designs of our own."""

import random
from collections import Counter

import pytest
from ftth_designer.algorithms.reading.drawing import fibers_in
from qgis.core import QgsGeometry
from support.drawings import bare, drawn_street, small_list, town
from support.layers import SHARED, Run, clients, ducts, layer, needs_shared, points, real, refusal
from support.replanning import bill, check_extension, place


def imported(parameters=None, **more):
    return Run(parameters or drawn_street(), "importdesign", **more)


def boxes(run, *fields):
    return Counter((place(row), *(row[field] for field in fields)) for row in run.rows("ENCLOSURES"))


def codes(run):
    return Counter(row["code"] for row in run.rows("PROBLEMS") if row["severity"] != "info")


def test_a_drawn_street_has_the_bill_that_is_worked_out_by_hand(tmp_path):
    """The trunk is opened at two terminals and at an assumed closure, and the tail gets the smallest cable."""
    run = imported(PRICE_LIST=small_list(tmp_path))
    assert bill(run) == pytest.approx(
        {
            **{"PON": 1, "S4": 1 + 4, "T4": 4, "J": 1, "SPL": 2 * 4 + 1},
            **{"F24": 300 + 5 * 10, "F12": 100 + 2 * 10, "D1": 5 * 20},
        },
        abs=0.01,
    )
    assert run["TOTAL_COST"] == pytest.approx(250 + 5 * 30 + 4 * 100 + 150 + 9 * 10 + 350 * 2 + 120 * 1 + 100 * 0.5)
    assert (run["LOWER_BOUND"], run["GAP"], run["SERVED_DEMAND"]) == (None, None, 5)
    assert {key[1:] for key in boxes(run, "kind", "origin")} == {
        ("olt", "drawn"),
        ("terminal", "drawn"),
        ("closure", "assumed"),
    }
    assert set(run.column("SPLITTERS", "origin")) == set(run.column("DROPS", "origin")) == {"assumed"}
    assert sorted(run.column("TERMINALS", "name")) == ["A", "B", "C", "D"]
    assert not codes(run)


def test_it_does_not_matter_how_the_lines_are_drawn(tmp_path):
    """Backwards, in pieces, and a metre or two beside their boxes."""
    neat = imported(PRICE_LIST=small_list(tmp_path))
    cables = [("299 1, 240 1", "24 FO"), ("1 1, 240.5 1.2", "24"), ("150 99, 150 2", None)]
    sloppy = imported(PRICE_LIST=small_list(tmp_path), DRAWN_CABLES=ducts(*cables, fields="fibers:string"))
    assert Counter(sloppy.column("ENCLOSURES", "item")) == Counter(neat.column("ENCLOSURES", "item"))
    assert sorted(sloppy.column("CABLES", "size")) == [12, 24]
    assert sloppy["TOTAL_COST"] == pytest.approx(neat["TOTAL_COST"], rel=0.01)
    assert not codes(sloppy)


def test_what_breaks_a_rule_is_listed_and_not_mended(tmp_path):
    street = drawn_street()
    homes = [("50 20", 1)] * 5 + [("100 20", 1), ("300 20", 1), ("150 280", 1), ("400 220", 1), ("900 0", 1)]
    drops = [*["50 0, 50 20"] * 5, "150 280, 150 100", "400 200, 400 220"]
    terminals = points("terminals", "50 0", "100 0", "300 0", "150 100", "400 200")
    run = imported(
        street,
        PRICE_LIST=small_list(tmp_path),
        CLIENTS=clients(*homes),
        DRAWN_CABLES=ducts(("0 0, 300 0", 2), ("150 0, 150 100", 0), fields="fibers:integer"),
        DRAWN_TERMINALS=terminals,
        DRAWN_DROPS=layer("drops", [f"LineString({one})" for one in drops]),
        OPTICAL_CLASS=6,
        CUSTOM_BUDGET=15,
    )
    found = codes(run)
    assert [found[code] for code in ("thin_cable", "overfull_box", "long_drop", "unreached_terminal")] == [1] * 4
    assert found["over_budget"] == 8
    assert run.column("CONNECTIONS", "status")[-2:] == ["detached", "no_terminal_site"]
    assert (run["TERMINAL_COUNT"], run.column("CABLES", "size")[0], len(run.rows("DROPS"))) == (5, 2, 9)


def test_it_refuses_a_drawing_that_no_olt_feeds():
    message = refusal(drawn_street(), "importdesign", OLT=points("olt", "0 400"))
    assert "No drawn cable connects to an OLT" in message
    assert "passes 335.4 m from feature 1 of 'olt'" in message


@pytest.mark.parametrize(
    ("value", "fibers"),
    [
        (48, 48),
        ("48 CT FIBER", 48),
        ("G.652 96FO", 96),
        ("FO8", 8),
        ("ADSS 24", 24),
        ("Tail 7", 0),
        (None, 0),
        ("12 or 24", None),
        (-1, None),
    ],
)
def test_a_size_is_read_from_numbers_and_from_text(value, fibers):
    assert fibers_in(value) == fibers


@pytest.mark.parametrize(
    "rules",
    [
        {"ARCHITECTURE": 1, "SPLIT_1": 4, "ROUTE_COST": 5},
        {"ARCHITECTURE": 2, "SPLIT_1": 1, "SPLIT_2": 32, "CABINET_COST": 100, "PRICE_LIST": "example"},
    ],
)
def test_a_design_of_ours_comes_back_from_its_bare_lines_and_points(rules):
    layers = town() | rules
    ours = Run(layers, TIME_LIMIT=0)
    again = imported(layers, **bare(ours))
    assert boxes(again, "kind", "item") == boxes(ours, "kind", "item")
    assert sorted(again.column("CABLES", "size")) == sorted(ours.column("CABLES", "size"))
    assert again["TOTAL_COST"] == pytest.approx(ours["TOTAL_COST"], rel=0.01)

    rng = random.Random(1)

    def shaken(shape):
        moved = QgsGeometry(shape)
        moved.translate(rng.uniform(-1, 1), rng.uniform(-1, 1))
        return moved

    unsnapped = imported(layers, **bare(ours, shaken) | {"DRAWN_DROPS": None})
    assert unsnapped["SERVED_DEMAND"] == ours["SERVED_DEMAND"]
    assert len(unsnapped.rows("ENCLOSURES")) == len(ours.rows("ENCLOSURES"))
    assert not {"thin_cable", "unreached_terminal", "off_duct"} & set(codes(unsnapped))
    assert unsnapped["ROUTE_LENGTH"] == pytest.approx(ours["ROUTE_LENGTH"], rel=0.05)


def test_an_imported_design_is_extended_under_its_own_names(tmp_path):
    """Even with a cable that is too thin, and a terminal that none reaches."""
    street = drawn_street() | {"PRICE_LIST": small_list(tmp_path)}
    cables = ducts(("0 0, 300 0", 2), ("150 0, 150 100", 0), fields="fibers:integer")
    terminals = points(
        "terminals", ("50 2", "A"), ("300 0", "C"), ("150 100", "D"), ("0 90", "E"), fields="name:string"
    )
    file = str(tmp_path / "drawn.gpkg")
    before = imported(street, DRAWN_CABLES=cables, DRAWN_TERMINALS=terminals, DESIGN=file)
    homes = [feature.geometry().asWkt() for feature in street["CLIENTS"].getFeatures()]
    more = {
        "CLIENTS": clients(*((home, 1) for home in [*homes, "290 20"])),
        "DUCTS": ducts("0 0, 300 0", "150 0, 150 100"),
    }
    rules = {name: value for name, value in street.items() if not name.startswith("DRAWN_")}
    after = Run(rules | more, BUILT=file, TIME_LIMIT=0)
    check_extension(before, after)
    assert "built_pack_assumed" not in codes(after)
    assert set(before.column("ENCLOSURES", "name")) <= set(after.column("ENCLOSURES", "name"))
    assert (after["NEW_DEMAND"], after["TERMINAL_COUNT"]) == (1, 4)


@needs_shared
def test_savannah_comes_in_with_each_home_on_its_drawn_drop():
    file = SHARED / "data" / "savannah.gpkg"
    drawn = {
        f"DRAWN_{name.upper()}": f"{file}|layername=human_{name}"
        for name in ("cables", "terminals", "closures", "drops")
    }
    run = imported(real("savannah") | drawn, DRAWN_SIZE="fibers", STRAIGHT_DROPS=True)
    assert (run["TERMINAL_COUNT"], run["SERVED_DEMAND"], len(run.rows("CABLES"))) == (194, 652, 83)
    assert run.column("DROPS", "origin") == ["drawn"] * 652
    assert Counter(run.column("ENCLOSURES", "kind")) == {"olt": 1, "terminal": 194, "closure": 49}
