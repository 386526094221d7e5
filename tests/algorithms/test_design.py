"""What a planner orders and builds from."""

import gc
import traceback
from collections import Counter

import pytest
from qgis.core import QgsProject, QgsVectorLayer
from support.layers import SHARED, Log, Run, check_design, clients, ducts, files, needs_shared, points, real, street


@pytest.fixture
def hamlet():
    """Two buildings, 2 km and 4 km down one duct. Level 1 may stand at the first, level 2 at either."""
    return {
        "DUCTS": ducts(("0 0, 2000 0", 4), ("2000 0, 4000 0", 10), fields="room:integer"),
        "CLIENTS": clients(("2000 0", 16, 2), ("4000 30", 7, None), fields="demand:integer,direct:integer"),
        "OLT": points("olt", "0 0"),
        "SITES": points("sites", ("2000 0", None), ("4000 0", 2), fields="level:integer"),
        "SITE_LEVEL": "level", "CAPACITY": "room", "DEMAND": "demand", "DIRECT_DEMAND": "direct",
        "CABLE_SIZES": "2, 6", "DROP_CABLE_SIZES": "", "SPARE_PERCENT": 50, "TARGET_GAP": 0,
    }  # fmt: skip


def test_the_bill_and_the_cables(hamlet):
    run = Run(hamlet)
    assert {row["code"]: row["quantity"] for row in run.rows("BOM")} == pytest.approx({
        "splitter_1": 1, "splitter_2": 3, "fiber_1": 3 * 2000, "fiber_2": 2000, "fiber_3": 7 * 30,
        "cable_2": 3 * 2020, "cable_6": 2 * 50, "closures": 1, "splices": 12, "drops": 1, "drop_length": 30,
        "sites": 2, "olt_ports": 1, "direct_ports": 2,
    })  # fmt: skip
    assert run["COST"] == pytest.approx(4 * 40 + 0.03 * (6000 + 2000 + 210))
    assert sum(filter(None, run.column("BOM", "cost"))) == pytest.approx(run["COST"])
    fibers = [
        (row["fibers_1"], row["fibers_2"], row["fibers_3"], row["cables"], row["fill_pct"])
        for row in run.rows("FIBERS")
    ]
    # A cable of 6 would not fit the first duct, which has room for 4.
    assert fibers == [(3, 0, 0, "2 x 2", 75), (0, 1, 0, "1 x 2", 10), (0, 0, 7, "2 x 6", None)]
    sites = [(row["count_1"], row["count_2"], row["spare_1"], row["spare_2"]) for row in run.rows("SPLITTER_SITES")]
    assert sites == [(1, 2, 5, 0), (0, 1, 0, 1)]
    assert (run["SERVED_DEMAND"], run["SERVED_DIRECT"], run["SPLITTERS_1"], run["SPLITTERS_2"]) == (23, 2, 1, 3)


def test_the_drop_of_the_olt_is_not_among_the_clients():
    run = Run(street(), CLIENTS=clients(("110 50", 64)), OLT=points("olt", "0 -30"))
    bill = {row["code"]: row["quantity"] for row in run.rows("BOM")}
    assert (bill["drops"], bill["drop_length"]) == (1, pytest.approx(10))


def test_splitters_know_their_parent_and_port(hamlet):
    run = Run(hamlet)
    rows = [
        (row["level"], row["parent_id"], row["ports_used"], row["olt_fid"], row["pon_port"])
        for row in run.rows("SPLITTERS")
    ]
    assert rows == [(1, None, 3, 1, 1), (2, 1, 8, 1, 1), (2, 1, 8, 1, 1), (2, 1, 7, 1, 1)]
    assert run.column("CONNECTIONS", "splitters") == ["2, 3", "4"]


def test_losses(hamlet):
    run, fixed = Run(hamlet), 2 * 10.5 + 4 * 0.5 + 6 * 0.15
    assert run.column("ASSIGNMENTS", "path_m") == pytest.approx([2000, 2000, 4030])
    assert run.column("ASSIGNMENTS", "loss_db") == pytest.approx([fixed + 0.8, fixed + 0.8, fixed + 1.612])
    assert run.column("CONNECTIONS", "margin_db") == pytest.approx([28 - 3 - fixed - 0.8, 28 - 3 - fixed - 1.612])
    assert (run["OVER_BUDGET"], run.problems()) == (1, [("over_budget", 2)])
    assert any(line.startswith("1 × over_budget") for line in run.log.warnings)


@pytest.mark.parametrize(
    ("options", "problems"),
    [
        ({"OPTICAL_CLASS": 1}, []),
        ({"OPTICAL_CLASS": 1, "MAX_REACH": 4}, [("over_reach", 2)]),
        ({"OPTICAL_CLASS": 6, "CUSTOM_BUDGET": 27}, [("over_budget", 2), ("over_budget", 1)]),
        ({"SPLITTER_LOSS_1": 9.9}, []),
        ({"SAFETY_MARGIN": 2}, []),
    ],
)
def test_the_budget_is_editable(hamlet, options, problems):
    run = Run(hamlet, **options)
    assert (run.problems(), run["OVER_BUDGET"]) == (problems, len(problems))


def test_large_buildings_may_house_splitters():
    sites = points("sites", ("100 0", "both"), ("100 0", "2"), ("100 900", None), fields="level:string")
    run = Run(street(), SITES=sites, SITE_LEVEL="level", IN_BUILDING_FROM=65)
    assert run["COST"] == pytest.approx(360 + 0.03 * (8 * 100 + 64 * 50))
    assert run.problems() == [("bad_site_level", 1), ("site_too_far", 3)]
    assert Run(street(), SITES=sites, SITE_LEVEL="level", IN_BUILDING_FROM=64)["COST"] == pytest.approx(364.5)


def test_one_stage():
    run = Run(street(), SPLIT_1=1, SPLIT_2=32)
    assert (run["COST"], run["SPLITTERS_1"]) == (pytest.approx(2 * 40 + 2 * 150 * 0.03), 0)
    assert [(row["level"], row["parent_id"], row["pon_port"]) for row in run.rows("SPLITTERS")] == [
        (2, None, 1),
        (2, None, 2),
    ]
    assert run.column("ASSIGNMENTS", "loss_db") == pytest.approx([17.1 + 2.9 + 0.06] * 2)


@pytest.mark.parametrize("stage", ["Reading", "Joining", "Optimizing", "Tracing", "Writing"])
def test_cancel_at_each_stage(stage):
    class Canceller(Log):
        def setProgressText(self, text):
            self.lines.append(text)
            if text.startswith(stage):
                self.cancel()

    run = Run(street(), log=Canceller())
    assert "COST" not in run
    assert gc.isenabled()
    assert next(line for line in reversed(run.log.lines) if not line.startswith("Results")).startswith(stage)


@pytest.mark.parametrize("module", ["evaluator.py", "columns.py", "forest.py"])
def test_cancel_is_heard_inside_steps_that_take_seconds_on_a_region(module):
    class Canceller(Log):
        def isCanceled(self):
            if any(frame.f_code.co_filename.endswith(module) for frame, _ in traceback.walk_stack(None)):
                self.cancel()
            return super().isCanceled()

    assert "COST" not in Run(street(), log=Canceller())


def test_layers_load_named_and_styled(hamlet):
    from qgis import processing

    outputs = dict.fromkeys(("FIBERS", "PROBLEMS", "SPLITTER_SITES", "CONNECTIONS", "BOM"), "TEMPORARY_OUTPUT")
    processing.runAndLoadResults("ftth:design", {**hamlet, **outputs})
    loaded = {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}
    assert set(loaded) == {"Problems", "Splitter sites", "Connections", "Fibers", "Bill of materials"}
    assert [rule.label() for rule in loaded["Fibers"].renderer().rootRule().children()] == [
        "Level 1",
        "Level 2",
        "Level 3",
    ]
    assert set(loaded["Fibers"].styleManager().styles()) == {"Fibers by level", "Duct fill"}
    assert loaded["Bill of materials"].fields().field("unit_cost").alias() == "Unit cost"


def test_a_geopackage_keeps_its_styles(hamlet, tmp_path):
    for _ in range(2):
        fibers = QgsVectorLayer(
            Run(hamlet, **dict.fromkeys(("FIBERS", "SPLITTERS"), str(tmp_path / "all.gpkg")))["FIBERS"]
        )
    assert fibers.renderer().rootRule().children()[0].label() == "Level 1"
    assert fibers.fields().field("fibers_1").alias() == "Level-1 fibers"
    count, _, names, *_ = fibers.listStylesInDatabase()
    assert sorted(names[:count]) == ["Duct fill", "Fibers by level"]


@needs_shared
@pytest.mark.parametrize(
    ("name", "folder", "served", "cost", "gap"),
    [
        ("planken", "data", 211, 1825, 1),
        ("fourques", "data", 469, 3623, 1),
        ("olemps", "data", 1424, 12500, 5.2),
        ("dense_02", "benchmarks", 41605, 246491, 0.3),
        ("tight_10", "benchmarks", 6897, 43977, 1),
    ],
)
def test_real_networks(tmp_path, name, folder, served, cost, gap):
    run = Run(real(name, folder), **files(tmp_path), TARGET_GAP=gap, TIME_LIMIT=120)
    assert run["STATUS"] == "optimal"
    assert run["SERVED_DEMAND"] >= served
    assert run["LOWER_BOUND"] < run["COST"] < 1.02 * cost
    check_design(
        SHARED / folder / f"{name}.gpkg", tmp_path, run["COST"], *(["--capacity", "capacity"] * (folder != "data"))
    )

    splitters = {row["split_id"]: row for row in run.rows("SPLITTERS")}
    by_client, by_splitter, metres = Counter(), Counter(), Counter()
    for row in run.rows("ASSIGNMENTS"):
        by_client[row["client_fid"]] += row["fibers"]
        by_splitter[row["split_id"]] += row["fibers"]
        metres["fiber_3"] += row["fibers"] * (row["path_m"] - splitters[row["split_id"]]["path_m"])
    for row in splitters.values():
        metres[f"fiber_{row['level']}"] += row["path_m"] - (
            splitters[row["parent_id"]]["path_m"] if row["parent_id"] else 0
        )
    assert by_client == {
        row["client_fid"]: row["demand"] for row in run.rows("CONNECTIONS") if row["status"] == "served"
    }
    assert by_splitter == {key: row["ports_used"] for key, row in splitters.items() if row["level"] == 2}
    assert dict(metres) == pytest.approx(
        {row["code"]: row["quantity"] for row in run.rows("BOM") if row["code"] in metres}
    )
