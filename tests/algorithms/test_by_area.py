import pytest
from support.layers import Log, Run, clients, ducts, layer, points, refusal


def box(west, east):
    return f"Polygon(({west} -50, {east} -50, {east} 50, {west} 50, {west} -50))"


@pytest.fixture
def valley():
    """Three villages along one duct. Only the outer two have an OLT."""
    villages = [(box(0, 300), "West"), (box(300, 600), "Mitte é"), (box(600, 1000), "Ost")]
    return {
        "DUCTS": ducts(("0 0, 1000 0", 9), fields="room:integer"),
        "CLIENTS": clients(("280 0", 64), ("400 0", 64), ("900 0", 128)),
        "OLT": points("olt", "0 0", "1000 0"),
        "AREAS": layer("villages", villages, "name:string"),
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
