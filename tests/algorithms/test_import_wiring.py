"""An import calls a cable or a box too small only if no wiring fits, and still does if none does."""

from collections import Counter

import pytest
from support.drawings import drawn_street, small_list
from support.layers import Run, clients, ducts, points

TOO_FULL = ("thin_cable", "overfull_box", "few_spares")


def imported(parameters, **more):
    return Run(parameters, "importdesign", **more)


def too_full(run):
    return Counter(code for code in run.column("PROBLEMS", "code") if code in TOO_FULL)


def cables(*rows):
    return ducts(*rows, fields="fibers:integer")


def drawing(terminals, *lines, homes=1):
    """Each terminal has its homes on its own point, and the OLT is at the origin."""
    return drawn_street() | {
        "DRAWN_CABLES": cables(*lines),
        "DRAWN_TERMINALS": points("terminals", *terminals),
        "CLIENTS": clients(*((xy, homes) for xy in terminals)),
    }


def with_rows(folder, *rows):
    """The small list with further items."""
    file = small_list(folder)
    with open(file, "a") as stream:
        stream.writelines(f"{row}\n" for row in rows)
    return file


@pytest.mark.parametrize(("closures", "faults"), [(1, {"overfull_box": 1}), (2, {})])
def test_closures_on_one_point_share_its_cables(tmp_path, closures, faults):
    """A trunk passes four tails, and a closure takes four cable ends: the trunk's two, and two tails."""
    tips = ["60 50", "140 50", "60 -50", "140 -50"]
    street = drawing([*tips, "200 0"], ("0 0, 200 0", 24), *((f"100 0, {tip}", 12) for tip in tips))
    run = imported(street, PRICE_LIST=small_list(tmp_path), DRAWN_CLOSURES=points("closures", *["100 0"] * closures))
    assert too_full(run) == faults
    assert run.column("CABLES", "opened") == [closures, 0, 0, 0, 0]


def test_hubs_on_one_point_share_its_cables(tmp_path):
    """Six tails need two splitters, and these hubs take five cable ends: the feeder's one or two, and three tails."""
    file = tmp_path / "prices.csv"
    small_list(tmp_path)
    file.write_text(file.read_text().replace("hub,H,8,400,,", "hub,H,8,400,,5"))
    tips = [f"{x} {y}" for x in (60, 100, 140) for y in (50, -50)]
    street = drawing(tips, ("0 0, 100 0", 3), *((f"100 0, {tip}", 12) for tip in tips))
    run = imported(street, PRICE_LIST=str(file), DRAWN_SITES=points("hubs", "100 0", "100 0"))
    assert not too_full(run)
    assert len({row["encl_id"] for row in run.rows("SPLITTERS") if row["level"] == 1}) == 2


def test_a_closure_opens_a_passing_cable_where_its_own_is_too_thin(tmp_path):
    """Three terminals lie behind the closure. Its own cable from the OLT has one fiber, and the trunk passes it."""
    tips = ["100 50", "100 100", "100 150"]
    lines = [("0 0, 200 0", 24), ("0 0, 50 -30, 100 0", 1), ("100 0, 100 150", 12)]
    street = drawing([*tips, "200 0"], *lines) | {"DRAWN_CLOSURES": points("closures", "100 0")}
    run = imported(street, PRICE_LIST=small_list(tmp_path))
    assert not too_full(run)
    assert run.column("CABLES", "opened")[0] == 1


def test_the_fibers_of_one_terminal_may_take_two_parallel_cables(tmp_path):
    street = drawing(["100 0"], ("0 0, 100 0", 2), ("0 0, 100 0", 2), homes=4)
    run = imported(street, PRICE_LIST=with_rows(tmp_path, "cabinet,C,16,500,,"), ARCHITECTURE=2, SPARE_PERCENT=0)
    assert not too_full(run)
    assert run.column("CABLES", "used") == [2, 2]


@pytest.mark.parametrize(("room", "faults"), [(23, {}), (24, {"few_spares": 1})])
def test_a_cable_needs_no_spares_in_a_duct_without_room_for_a_larger_one(tmp_path, room, faults):
    """Its last terminal is one of two on a point, at the end of a cable without length."""
    terminals = [*(f"{22 * nth} 0" for nth in range(1, 11)), "220 0"]
    street = drawing(terminals, ("0 0, 220 0", 12), ("220 0, 220 0", 12)) | {"SPARE_PORTS": 3}
    routes = ducts(("0 0, 10 0", room), ("10 0, 220 0", 99), fields="room:integer")
    run = imported(street, PRICE_LIST=small_list(tmp_path), DUCTS=routes, CAPACITY="room")
    assert run.column("CABLES", "used") == [11, 1]
    assert too_full(run) == faults


@pytest.mark.parametrize(("fibers", "ratios"), [(12, [2, 2]), (1, [4])])
def test_smaller_splitters_are_assumed_only_if_the_cable_holds_their_fibers(tmp_path, fibers, ratios):
    """The budget lies between the losses with a 1:2 and with a 1:4 in the terminal."""
    street = drawing(["100 0"], ("0 0, 100 0", fibers), homes=4)
    budget = {"OPTICAL_CLASS": 6, "CUSTOM_BUDGET": 17}
    run = imported(street | budget, PRICE_LIST=with_rows(tmp_path, "splitter,S2,2,20,,"))
    assert [row["ratio"] for row in run.rows("SPLITTERS") if row["level"] == 2] == ratios
    assert not too_full(run)
    assert ("over_budget" in run.column("PROBLEMS", "code")) == (ratios == [4])


def test_a_block_takes_the_building_boxes_that_are_drawn_side_by_side(tmp_path):
    street = drawing(["100 1", "102 0"], ("0 0, 102 0", 24)) | {"CLIENTS": clients(("100 2", 20))}
    run = imported(street, PRICE_LIST=with_rows(tmp_path, "building_box,B12,12,100,,"))
    assert not too_full(run)
    assert sorted(run.column("TERMINALS", "ports_used")) == [8, 12]


def test_without_a_list_one_point_in_a_block_stands_for_all_its_terminals():
    """One block has a terminal drawn in it, and the other a hub."""
    street = drawing(["100 0"], ("0 0, 200 0", 24)) | {"CLIENTS": clients(("100 0", 20), ("200 0", 16))}
    run = imported(street, DRAWN_SITES=points("hubs", "200 0"), TERMINAL_PORTS=4)
    assert not too_full(run)
    assert Counter(round(row["shape"].asPoint().x()) for row in run.rows("TERMINALS")) == {100: 5, 200: 4}
    assert not any(run.column("DROPS", "length_m"))
