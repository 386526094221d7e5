"""Runs with a start, with pins, with the budget enforced and with values of clients."""

from pathlib import Path

import pytest
from support.layers import Run, clients, ducts, points, refusal
from support.replanning import HOMES, STREETS, box, check_accounts, each_architecture, place, stored, village


def pins(*rows):
    return {"PINNED": points("pins", *rows, fields="what:string"), "PINNED_KIND": "what"}


def start_cost(run):
    (line,) = (line for line in run.log.lines if "The result will cost no more" in line)
    return float(line.split("costs ")[1].split(". ")[0].replace(",", ""))


@each_architecture
def test_a_start_is_never_beaten_by_its_result_and_is_completed(architecture, tmp_path):
    path = str(tmp_path / "first.gpkg")
    with_own_area = clients(*((*home, 120.5) for home in HOMES), fields="demand:integer,area:double")
    before = stored(path, village(architecture), CLIENTS=with_own_area, TARGET_GAP=10, TIME_LIMIT=2)
    again = Run(village(architecture, HOMES[::-1], STREETS[::-1]), BUILT=path, BUILT_AS=1, TIME_LIMIT=0)
    assert again["COST"] <= before["COST"] + 1e-6
    assert start_cost(again) == pytest.approx(before["COST"], abs=0.01)
    assert set(again.column("SPLITTERS", "state")) == {"new"}

    streets = (*STREETS[:2], "300 0, 330 100, 300 200", "600 0, 600 300")
    changed = Run(village(architecture, [*HOMES[1:], ("95 -8", 1), ("607 280", 9)], streets), BUILT=path, BUILT_AS=1)
    assert changed["COST"] <= start_cost(changed) + 0.01
    assert (changed["SERVED_DEMAND"], {code for code, _ in changed.problems()}) == (23, {"start_unmatched"})
    other = Run(village((architecture + 1) % 3), "designbyarea", AREAS=box((0, -50, 700, 250)), BUILT=path, BUILT_AS=1)
    assert other["SERVED_DEMAND"] == 14


@each_architecture
def test_a_rerun_fits_once_the_missing_fibers_are_added(architecture, tmp_path):
    """Opening the full ducts would draw a client back to a side street that has no room for it."""
    lines = ["0 0, 100 0", "100 0, 100 300", "0 0, 0 100, 80 100"]
    homes = [("95 100", 3), ("100 300", 2)]

    def layers(capacities):
        rows = ducts(*zip(lines, capacities, strict=True), fields="capacity:integer")
        return village(architecture, homes) | {"DUCTS": rows, "CAPACITY": "capacity", "DIRECT_DEMAND": "demand"}

    capacities, path = [0, 50, 50], str(tmp_path / "first.gpkg")
    before = stored(path, layers(capacities), TARGET_GAP=1)
    assert before["STATUS"] == "over_capacity"
    for row in before.rows("PROBLEMS"):
        if row["code"] == "overload":
            capacities[row["source_fid"] - 1] += row["missing"]
    after = Run(layers(capacities), BUILT=path, BUILT_AS=1, TIME_LIMIT=0)
    assert after["STATUS"] in ("optimal", "feasible")
    assert ("kept_lead_in", 1) in after.problems()


@each_architecture
def test_equipment_stands_at_the_pins(architecture):
    rows = [("200 3", "Terminal "), ("300 100", "cabinet"), ("150 0", "hub"), ("0 900", "hub"), ("10 0", "pole")]
    run = Run(village(architecture), **pins(*rows), SPLIT_1=4)
    check_accounts(run)
    splitters = {(row["level"], place(row)) for row in run.rows("SPLITTERS")}
    assert splitters >= {(1, (150, 0)), (2, (300, 100))}
    assert (200, 3) in ({place(row) for row in run.rows("TERMINALS")} if architecture else {xy for _, xy in splitters})
    assert {fid for code, fid in run.problems() if code == "bad_pin"} == {4, 5}


def test_a_dragged_copy_of_an_output_layer_pins(tmp_path):
    path = str(tmp_path / "first.gpkg")
    before = stored(path, village(1))
    rows = [(f"{x} {y}", nth) for nth, (x, y) in enumerate(map(place, before.rows("TERMINALS")))]
    rows[0] = ("75 -4", 0)
    copy = points("copy", *rows, fields="term_id:integer")
    for algorithm, more in (("design", {}), ("designbyarea", {"AREAS": box((0, 0, 200, 50), (200, 0, 700, 250))})):
        after = Run(village(1), algorithm, PINNED=copy, BUILT=path, BUILT_AS=1, **more)
        assert {"{:g} {:g}".format(*place(row)) for row in after.rows("TERMINALS")} >= {
            "{:g} {:g}".format(*map(float, xy.split())) for xy, _ in rows
        }
    for name in ("TERMINALS", "SPLITTERS", "SPLITTER_SITES", "ENCLOSURES"):
        assert Run(village(1), PINNED=before.layer(name), BUILT=path)["COST"] == 0


def test_a_pin_that_serves_nobody_is_paid_and_listed():
    layers = village(1, HOMES[:2]) | {"TARGET_GAP": 0}
    run = Run(layers, **pins(("600 0", "terminal")))
    check_accounts(run)
    assert run.problems() == [("idle_pin", None)]
    assert run["LOWER_BOUND"] > Run(layers)["COST"] + 150 + 40


def test_pins_without_a_kind_are_refused():
    assert "does not say what is pinned" in refusal(village(1), PINNED=points("pins", "10 0"))
    assert "Write terminal, hub or cabinet" in refusal(village(1), **pins(("10 0", None)))
    assert "one stage has no level-1 splitters" in refusal(village(2), **pins(("10 0", "hub")))


@each_architecture
def test_only_hopeless_clients_are_over_an_enforced_budget(architecture, tmp_path):
    """Two 1:8 stages reach 2,750 m. The cheapest way to the third client is 2,808 m long, and its shortest 2,008 m."""
    streets = ["0 0, 1400 0", "1400 0, 1400 1400", "0 0, 1400 1400", "1400 0, 3000 0"]
    homes = [("1400 8", 1), ("1408 1300", 1), ("1408 1400", 1), ("3000 8", 2)]
    layers = village(architecture, homes, streets) | {"SPLIT_1": 8, "SPLIT_2": 8, "TARGET_GAP": 5, "TIME_LIMIT": 2}
    run = Run(layers, ENFORCE_BUDGET=True, REPORT=str(tmp_path / "report.html"))
    check_accounts(run)
    assert run.column("CONNECTIONS", "status") == ["served"] * 3 + ["over_budget"]
    assert min(run.column("ASSIGNMENTS", "margin_db")) >= 0
    assert (run["OVER_BUDGET"], run["UNSERVED_DEMAND"]) == (1, 2)
    (row,) = (row for row in run.rows("PROBLEMS") if row["code"] == "over_budget")
    assert row["lacks_db"] == pytest.approx(0.4 * (3.008 - 2.75), abs=1e-4)
    assert "lacks 0.11 dB" in row["message"]
    assert "Beyond the optical budget" in Path(run["REPORT"]).read_text("utf-8")


def test_the_reach_is_enforced_and_every_hopeless_client_is_listed():
    layers = village(0, [("50 0", 1), *((f"{x} 0", 1) for x in range(200, 320))]) | {"MAX_REACH": 0.1}
    run = Run(layers, "designbyarea", AREAS=box((0, -50, 700, 250)), ENFORCE_BUDGET=True)
    assert sorted(run.problems()) == [("over_reach", fid) for fid in range(2, 122)]
    assert "no path can serve" in refusal(layers, ENFORCE_BUDGET=True, STRICT=True)
    assert "NO CLIENT IS SERVED" in Run(layers, ENFORCE_BUDGET=True, SAFETY_MARGIN=20).log.warnings[-1]


@pytest.mark.parametrize("architecture", [1, 2])
def test_clients_that_do_not_pay_are_left_out(architecture, tmp_path):
    rows = [("60 8", 1, None), ("70 8", 1, "100"), ("590 8", 2, "300"), ("80 8", 1, "much"), ("310 190", 1, "-5")]
    layers = village(architecture) | {"CLIENTS": clients(*rows, fields="demand:integer,worth:string"), "TARGET_GAP": 0}
    run = Run(layers, CLIENT_VALUE="worth", REPORT=str(tmp_path / "report.html"), STRICT=True)
    check_accounts(run)
    assert run.column("CONNECTIONS", "status") == ["served", "served", "not_worth_it", "served", "not_worth_it"]
    assert (run["VALUE_FORGONE"], run["SERVED_DEMAND"], run["UNSERVED_DEMAND"]) == (300, 3, 3)
    assert run["LOWER_BOUND"] == pytest.approx(run["COST"] + 300, rel=1e-5)
    assert sorted(run.problems()) == [("bad_value", 4), ("bad_value", 5), ("not_worth_it", 3), ("not_worth_it", 5)]
    assert "These are worth the most" in Path(run["REPORT"]).read_text("utf-8")
    by_area = Run(layers, "designbyarea", AREAS=box((0, -50, 200, 50), (200, -50, 700, 250)), CLIENT_VALUE="worth")
    assert [by_area[name] for name in ("COST", "OBJECTIVE")] == pytest.approx([run["COST"], run["OBJECTIVE"]])


def test_values_need_an_architecture_with_terminals_and_may_leave_nobody():
    assert "needs architecture 1 or 2" in refusal(village(0), CLIENT_VALUE="500")
    run = Run(village(1), CLIENT_VALUE="1", TARGET_GAP=0)
    assert (run["COST"], run["VALUE_FORGONE"]) == (0, 8)
    assert "NO CLIENT IS WORTH SERVING" in run.log.warnings[-1]
