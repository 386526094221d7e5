import shutil
from pathlib import Path

import pytest
from support.layers import Log, Run, clients, ducts, layer, points, refusal
from support.regions import villages


def box(west, east):
    return f"Polygon(({west} -50, {east} -50, {east} 50, {west} 50, {west} -50))"


@pytest.fixture
def valley():
    """Three villages along one duct. Only the outer two have an OLT."""
    polygons = [(box(0, 300), "West"), (box(300, 600), "Mitte é"), (box(600, 1000), "Ost")]
    return {
        "DUCTS": ducts(("0 0, 1000 0", 9), fields="room:integer"),
        "CLIENTS": clients(("280 0", 64), ("400 0", 64), ("900 0", 128)),
        "OLT": points("olt", "0 0", "1000 0"),
        "AREAS": layer("villages", polygons, "name:string"),
        "AREA_NAME": "name", "DEMAND": "demand", "CAPACITY": "room",
    }  # fmt: skip


def test_each_area_gets_a_design_and_the_layers_add_up(valley, tmp_path):
    run = Run(valley, "designbyarea", REPORT=str(tmp_path / "report.html"))
    costs = {"West": 360 + 280 * 0.03, "Mitte é": 360 + 400 * 0.03, "Ost": 720 + 200 * 0.03}
    assert {row["area"]: row["cost"] for row in run.rows("SUMMARY")} == pytest.approx(costs)
    assert (run["STATUS"], run["COST"], run["SERVED_DEMAND"]) == ("optimal", pytest.approx(sum(costs.values())), 256)
    for area, cost in costs.items():
        fibers = sum(row["fibers"] * row["length_m"] for row in run.rows("FIBERS") if row["area"] == area)
        assert 40 * run.column("SPLITTERS", "area").count(area) + 0.03 * fibers == pytest.approx(cost)
        assert sum(row["cost"] or 0 for row in run.rows("BOM") if row["area"] == area) == pytest.approx(cost)
    assert run.column("SPLITTERS", "split_id") == list(range(1, 37))
    assert [(row["olt_fid"], row["pon_port"]) for row in run.rows("SPLITTERS") if row["level"] == 1] == [
        (1, 1),
        (1, 2),
        (2, 1),
        (2, 2),
    ]
    assert "Mitte é" in (tmp_path / "report.html").read_text("utf-8")


def test_an_area_keeps_to_its_own_olt_even_if_another_is_nearer(valley):
    run = Run(
        valley,
        "designbyarea",
        AREAS=layer("all", [(box(100, 1000), "East")], "name:string"),
        CLIENTS=clients(("280 0", 64)),
    )
    assert run["COST"] == pytest.approx(360 + 720 * 0.03)


def test_each_client_is_in_one_area_or_listed(valley):
    areas = layer("villages", [(box(0, 300), "A"), (box(300, 600), "A"), (box(440, 460), None)], "name:string")
    run = Run(
        valley, "designbyarea", AREAS=areas, CLIENTS=clients(("300 0", 1), ("450 0", 2), ("500 0", 4), ("900 0", 8))
    )
    assert run.column("CONNECTIONS", "area") == ["A", "3", "A (2)", None]
    assert (run.column("SUMMARY", "served"), run["UNSERVED_DEMAND"]) == ([1, 4, 2], 8)
    assert run.problems() == [("no_area", 4), ("cable_too_large", 1)]


def test_areas_that_overfill_a_duct_together_and_have_no_way_round_are_proven_to_lack_room(valley):
    narrow = {
        **valley,
        "DUCTS": ducts(("0 0, 300 0", 1), ("300 0, 1000 0", 9), fields="room:integer"),
        "OLT": points("olt", "0 0", "1000 0"),
    }
    run = Run(narrow, "designbyarea")
    assert [(row["code"], row["source_fid"], row["missing"]) for row in run.rows("PROBLEMS")] == [
        ("overload", 1, 1),
        ("cable_too_large", 2, None),
    ]
    assert (run["STATUS"], run.column("SUMMARY", "status")) == ("over_capacity", ["over_capacity"] * 2 + ["optimal"])
    assert "lacks 1 fibers" in refusal(narrow, "designbyarea", STRICT=True)


def test_a_failing_area_is_reported_and_the_rest_go_on(valley, monkeypatch):
    monkeypatch.setattr("ftth_designer.algorithms.reading.points.MAX_CLIENTS", 1)
    run = Run(valley, "designbyarea", CLIENTS=clients(("100 0", 3), ("200 0", 4), ("900 0", 128)))
    assert run.column("SUMMARY", "status") == ["failed", "optimal", "optimal"]
    assert "has 2 clients" in run.rows("SUMMARY")[0]["message"]
    assert run.column("CONNECTIONS", "status") == ["area_failed", "area_failed", "served"]
    assert (run["STATUS"], run["SERVED_DEMAND"], run["UNSERVED_DEMAND"]) == ("failed", 128, 7)


def skipped(run):
    return {line.split(":")[0] for line in run.log.lines if "taken from the work folder" in line}


def test_a_rerun_skips_what_is_finished_and_unchanged(valley, tmp_path):
    class Canceller(Log):
        def pushInfo(self, text):
            if ": optimal" in text:
                self.lines.append(text.split(":")[0])
                self.cancel()

    valley["WORK_FOLDER"] = str(tmp_path / "work")
    cancelled = Run(valley, "designbyarea", log=Canceller())
    assert "COST" not in cancelled
    assert skipped(Run(valley, "designbyarea")) >= set(cancelled.log.lines) != set()
    changed = {**valley, "CLIENTS": clients(("280 0", 64), ("400 0", 64), ("900 0", 128), ("850 10", 3))}
    run = Run(changed, "designbyarea")
    assert skipped(run) == {"West", "Mitte é"}
    assert run["COST"] == pytest.approx(Run(changed, "designbyarea", WORK_FOLDER=None)["COST"])
    assert not skipped(Run(changed, "designbyarea", SPLITTER_COST_2=41))


def test_a_work_folder_that_version_1_wrote_is_reused_whole(tmp_path):
    """It searched the whole network for each area."""
    folder = shutil.copytree(Path(__file__).with_name("work_folder_1"), tmp_path / "work")
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    run = Run(villages(), "designbyarea", WORK_FOLDER=str(folder))
    assert skipped(run) == {"Ried", "Mühle", "Tobel", "Alp"}
    assert run.column("SUMMARY", "cost") == pytest.approx([278.07, 362.46, 281.31, 271.8, 0])
    assert run.column("SUMMARY", "bound") == pytest.approx([277.865, 362.438, 281.2, 271.8, 0], abs=1e-3)
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before
    fresh = tmp_path / "fresh"
    Run(villages(), "designbyarea", WORK_FOLDER=str(fresh))
    assert len({file.name for file in fresh.iterdir()} - set(before)) == 4  # none of the parts has an old digest


@pytest.fixture
def two_behind_one():
    """64 homes in each of two areas, 1,000 m and 1,200 m along one trench, and a loop of 3,000 m round its start."""
    lines = ("0 0, 800 0", 1), ("800 0, 1200 0", 99), ("0 0, 0 1100, 800 1100, 800 0", 99)
    return {
        "DUCTS": ducts(*lines, fields="room:integer"),
        "CLIENTS": clients(("1000 0", 64), ("1200 0", 64)), "OLT": points("olt", "0 0"), "DEMAND": "demand",
        "AREAS": layer("areas", [(box(1100, 1300), "Far <b>"), (box(900, 1100), "Near")], "name:string"),
        "AREA_NAME": "name",
    }  # fmt: skip


def test_a_duct_that_areas_overfill_together_is_shared_out(two_behind_one):
    run = Run(two_behind_one, "designbyarea", CAPACITY="room", STRICT=True)
    assert (run["STATUS"], run["COST"]) == ("feasible", pytest.approx(720 + 0.03 * (1000 + 1200 + 2200)))
    assert run["LOWER_BOUND"] == pytest.approx(720 + 0.03 * (1000 + 1200), rel=1e-3)
    assert max(run.column("FIBERS", "fill_pct")) == 100
    assert "overload" not in run.column("PROBLEMS", "code")


@pytest.mark.parametrize("architecture", [1, 2])
def test_a_common_trench_and_cable_are_paid_once_in_all_outputs(two_behind_one, architecture, tmp_path):
    report = tmp_path / "report.html"
    run = Run(two_behind_one, "designbyarea", ARCHITECTURE=architecture, ROUTE_COST="50", REPORT=str(report))
    far, near = summary = run.rows("SUMMARY")
    assert (run["ROUTE_LENGTH"], run["CABLE_LENGTH"]) == pytest.approx((1200, 1200))
    assert (far["route_m"], near["route_m"]) == pytest.approx((700, 500))
    for row in summary:
        assert (row["shared"], row["cost_alone"] - row["cost"]) == pytest.approx((500 * 52, 500 * 52))
        for name in ("BOM", "CONNECTIONS"):
            costs = [one["cost"] or 0 for one in run.rows(name) if one["area"] == row["area"]]
            assert sum(costs) == pytest.approx(row["cost"])
    assert run["COST"] == pytest.approx(far["cost"] + near["cost"])
    assert run["LOWER_BOUND"] <= run["COST"]

    page = report.read_text("utf-8")
    section = page[page.index("Areas by cost per home") :]
    assert (far["cost_rank"], near["cost_rank"]) == (2, 1)
    assert section.index(">1 Near</text>") < section.index(">Near</td>") < section.index(">Far &lt;b&gt;</td>")
    assert "saves 52,000" in section
    assert "each on its part of the network" in page
