"""Runs that take an earlier one as built."""

import shutil
import sqlite3
from pathlib import Path

import pytest
from ftth_designer.plugin.sample_town import sample_town
from osgeo import gdal
from qgis import processing
from qgis.core import QgsVectorLayer
from support.layers import Run, clients, ducts, points, refusal
from support.replanning import (
    HOMES,
    STREETS,
    bill,
    box,
    check_accounts,
    check_extension,
    each_architecture,
    place,
    stored,
    village,
)  # fmt: skip

RELEASED = Path(__file__).with_name("sample_town_west_1.0.gpkg")
NEW_STREET, ON_IT = "600 0, 600 300", [(f"607 {y}", 3) for y in (200, 230, 260, 290)]


@pytest.fixture(scope="module")
def first(qapp, tmp_path_factory):
    """By architecture: a first run and its file."""
    folder, runs = tmp_path_factory.mktemp("first"), {}

    def run(architecture):
        if architecture not in runs:
            path = str(folder / f"first_{architecture}.gpkg")
            runs[architecture] = stored(path, village(architecture)), path
        return runs[architecture]

    return run


def codes(run):
    return {code for code, _ in run.problems()}


@each_architecture
def test_a_rerun_with_nothing_new_costs_nothing(first, architecture, tmp_path):
    before, path = first(architecture)
    assert set(before.column("FIBERS", "state")) == set(before.column("SPLITTERS", "state")) == {"new"}
    after = Run(village(architecture), BUILT=path, REPORT=str(tmp_path / "report.html"))
    assert (after["STATUS"], after["COST"], after["LOWER_BOUND"], after["NEW_DEMAND"]) == ("optimal", 0, 0, 0)
    assert (after["SERVED_DEMAND"], after.problems(), after.log.warnings) == (14, [], [])
    for name in ("SPLITTERS", "FIBERS", "TERMINALS", "DROPS", "ASSIGNMENTS", "SPLITTER_SITES"):
        for old, new in zip(before.rows(name), after.rows(name), strict=True):
            assert new.pop("state") == "built"
            assert new.pop("shape").asWkt(3) == old["shape"].asWkt(3)
            assert new == pytest.approx({field: old[field] for field in new})
    assert "Built and new" in Path(after["REPORT"]).read_text("utf-8")


@each_architecture
def test_edited_sorted_and_reprojected_layers_are_matched_by_place(first, architecture):
    before, path = first(architecture)
    streets = ("300 200, 300 0", "600 0, 200 0", "0 0, 130 0, 200 0")
    layers = village(architecture, [("60.5 8.5", 1), *HOMES[:0:-1]], streets)
    for name, crs in (("DUCTS", "EPSG:4326"), ("CLIENTS", "EPSG:3857")):
        options = {"INPUT": layers[name], "TARGET_CRS": crs, "OUTPUT": "memory:"}
        layers[name] = processing.run("native:reprojectlayer", options)["OUTPUT"]
    after = Run(layers, BUILT=path)
    assert (after["COST"], after.problems()) == (0, [("built_home_changed", 1)])
    check_extension(before, after, same_crs=False)
    assert after.column("CONNECTIONS", "splitters")[:0:-1] == before.column("CONNECTIONS", "splitters")[1:]


@pytest.mark.parametrize(("architecture", "cost"), [(0, 0.03 * 8), (1, 0.7 * 8), (2, 0.7 * 8)])
def test_free_ports_and_spare_fibers_go_first(architecture, cost, tmp_path):
    """A home across the street from a built one needs only its own 8 m, though the terminal was to keep ports spare."""
    parameters = {**village(architecture, [("100 8", 1)]), "TARGET_GAP": 0, "SPARE_PORTS": 7}
    before = stored(tmp_path / "first.gpkg", parameters, MAX_DROP_CABLE=8)
    both = clients(("100 8", 1), ("100 -8", 1))
    after = Run(parameters, CLIENTS=both, BUILT=str(tmp_path / "first.gpkg"))
    assert after["COST"] == after["COST_PER_HOME"] == pytest.approx(cost) == after["LOWER_BOUND"]
    check_extension(before, after)
    assert after["SPLITTERS_2"] == 1
    assert not any(bill(after)[code] for code in ("splitter_2", "terminals", "cable_laid", "olt_ports"))


@each_architecture
def test_an_extension_is_built_for_the_next(first, architecture, tmp_path):
    before, path = first(architecture)
    streets, homes = (*STREETS, NEW_STREET), [*HOMES[:-1], ("290 190", 9)]
    for step, more in enumerate((ON_IT[:2], ON_IT[2:], [])):
        homes, output = homes + more, str(tmp_path / f"{step}.gpkg")
        after = stored(output, village(architecture, homes, streets), BUILT=path, ROUTE_COST=50)
        check_extension(before, after)
        assert (after["SERVED_DEMAND"], after["UNSERVED_DEMAND"]) == (sum(demand for _, demand in homes), 0)
        assert after["NEW_DEMAND"] == after["SERVED_DEMAND"] - before["SERVED_DEMAND"]
        assert not architecture or bill(after)["route"] == pytest.approx((270, 60, 0)[step])
        assert not after.problems()
        before, path = after, output
    assert after["COST"] == 0
    styled = QgsVectorLayer(after["SPLITTERS"])
    labels = [rule.label() for rule in styled.renderer().rootRule().children()]
    assert labels == ["Level 1, built", "Level 2, built", "Level 1, new", "Level 2, new"]


@each_architecture
def test_what_no_longer_matches_stays_and_is_reported(first, architecture, tmp_path):
    before, path = first(architecture)
    layers = village(architecture, [*HOMES[1:], ("500 -9", 1)], STREETS[:2]) | {"OLT": points("olt", "20 0")}
    after = stored(tmp_path / "next.gpkg", layers, BUILT=path, MAX_DROP=50, REPORT=str(tmp_path / "report.html"))
    check_extension(before, after)
    assert codes(after) == {"built_off_duct", "built_home_gone", "built_olt_gone"}
    assert [place(row) for row in after.rows("CONNECTIONS") if row["status"] == "gone"] == [(60, 8)]
    assert (after["SERVED_DEMAND"], after["NEW_DEMAND"], after["UNSERVED_DEMAND"]) == (14, 1, 0)
    assert "needs attention" in after.log.warnings[-1]
    restored = Run(village(architecture, [*HOMES, ("500 -9", 1)]), BUILT=str(tmp_path / "next.gpkg"))
    assert (restored["COST"], restored["SERVED_DEMAND"]) == (0, 15)


def test_a_built_home_keeps_its_lead_in_beside_a_new_street(first):
    before, path = first(1)
    after = Run(village(1, HOMES, (*STREETS, "30 0, 30 10, 130 10")), BUILT=path)
    assert (after["COST"], after.problems()) == (0, [])
    check_extension(before, after)


def test_built_fibers_take_room_in_the_ducts(tmp_path):
    def street(capacity, *homes):
        layers = village(0, [("100 0", 1), *homes]) | {"CAPACITY": "capacity", "DIRECT_DEMAND": "demand", "DEMAND": "0"}
        return layers | {"DUCTS": ducts(("0 0, 200 0", capacity), fields="capacity:integer"), "TARGET_GAP": 0}

    path = str(tmp_path / "first.gpkg")
    stored(path, street(2))
    assert Run(street(2, ("200 0", 1)), BUILT=path)["COST"] == pytest.approx(3)  # a spare fiber for half of the way
    overfull = Run(street(2, ("200 0", 2)), BUILT=path)
    assert (overfull["STATUS"], overfull.column("PROBLEMS", "missing")) == ("over_capacity", [1])


def test_flats_at_one_point_keep_their_own_ports(tmp_path):
    flats = [("100 8", 1, name) for name in "ABCDEFGHIJ"]
    fields = "demand:integer,flat:string"
    before = stored(tmp_path / "first.gpkg", village(1), CLIENTS=clients(*flats, fields=fields))
    after = Run(village(1), CLIENTS=clients(*flats[::-1], fields=fields), BUILT=str(tmp_path / "first.gpkg"))
    assert after.column("CONNECTIONS", "splitters")[::-1] == before.column("CONNECTIONS", "splitters")


def test_phases_by_area_end_with_all_served(tmp_path):
    one, two = str(tmp_path / "phase_1.gpkg"), str(tmp_path / "phase_2.gpkg")
    layers = village(1) | {"STRAIGHT_DROPS": True}
    before = stored(one, layers, AREA=box((0, -50, 200, 50)))
    after = stored(two, layers, AREA=box((400, -50, 600, 50)), BUILT=one)
    check_extension(before, after)
    assert (after.column("CONNECTIONS", "client_fid"), after.problems()) == ([1, 2, 3, 4, 5, 6], [])
    last = Run(layers, "designbyarea", AREAS=box((250, 100, 350, 170), (250, 171, 350, 250)), BUILT=two)
    check_extension(after, last)
    assert (last["SERVED_DEMAND"], last["NEW_DEMAND"], last.problems()) == (14, 8, [])


@each_architecture
def test_areas_do_not_take_the_same_free_port(first, architecture):
    before, path = first(architecture)
    homes = [*HOMES, *((f"{x} -8", 4) for x in (80, 100, 110, 130))]
    areas = box((0, -50, 105, 250), (105, -50, 700, 250))
    after = Run(village(architecture, homes), "designbyarea", AREAS=areas, BUILT=path)
    check_extension(before, after)
    assert after["SERVED_DEMAND"] == 30
    stretches = {}
    for row in after.rows("FIBERS"):
        key = row["from_node"], row["to_node"]
        stretches[key] = stretches.get(key, 0) + row["cable_fib"] - row["fibers"]
    assert min(stretches.values()) >= 0


def test_a_file_of_the_first_release_is_extended(tmp_path):
    """It holds the sample town west of x = 499800, designed with the defaults from an OLT in the town's middle."""
    path = shutil.copy(RELEASED, tmp_path)
    town = {
        **sample_town(),
        "OLT": None,
        "OLT_POINT": "500012,5999986 [EPSG:32631]",
        "DEMAND": "homes",
        "TARGET_GAP": 100,
    }
    after = Run(town, BUILT=path)
    check_accounts(after)
    with sqlite3.connect(path) as file:
        splitters = file.execute("SELECT split_id, parent_id, pon_port FROM splitters").fetchall()
        (served,) = file.execute("SELECT sum(demand) FROM connections WHERE status = 'served'").fetchone()
    built = [row for row in after.rows("SPLITTERS") if row["state"] == "built"]
    assert [(row["split_id"], row["parent_id"], row["pon_port"]) for row in built] == splitters
    assert after["NEW_DEMAND"] == after["SERVED_DEMAND"] - served > 0
    assert {code for code in codes(after) if code.startswith("built")} == {"built_pack_assumed"}
    assert Path(path).read_bytes() == RELEASED.read_bytes()

    gdal.VectorTranslate(
        str(tmp_path / "few.gpkg"), path, layers=["splitters", "fibers", "connections"], dstSRS="EPSG:4326"
    )
    assert Run(town, BUILT=str(tmp_path / "few.gpkg"))["NEW_DEMAND"] == after["NEW_DEMAND"]
    assert "Set ARCHITECTURE to 0" in refusal(town, BUILT=path, ARCHITECTURE=1)


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("DELETE FROM splitters WHERE split_id = 1", "split_id 1 is missing"),
        ("DELETE FROM fibers WHERE fibers_2 > 0", "level-2 fibers at node"),
        ("DELETE FROM drops WHERE drop_id = 1", "do not agree with its drop cables"),
        ("UPDATE terminals SET ports = NULL", "has NULL as ports"),
        ("UPDATE fibers SET geom = NULL WHERE fiber_id = 2", "fiber_id 2 of 'fibers'"),
        ("DELLAYER:terminals", "lacks the layer 'Terminals'"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(first, tmp_path, statement, expected):
    path = shutil.copy(first(1)[1], tmp_path)
    gdal.OpenEx(path, gdal.OF_UPDATE).ExecuteSQL(statement)
    assert expected in refusal(village(1), BUILT=path)


def test_a_file_that_cannot_be_extended_is_refused_with_the_remedy(first, tmp_path):
    path = first(1)[1]
    (tmp_path / "text.gpkg").write_text("no GeoPackage")
    for name in ("text.gpkg", "missing.gpkg"):
        assert "no GeoPackage that can be opened" in refusal(village(1), BUILT=str(tmp_path / name))
    assert "Set SPLIT_2 to 8" in refusal(village(1), BUILT=path, SPLIT_2=16)
    assert "would overwrite" in refusal(village(1), BUILT=path, FIBERS=path, SPLITTERS=path)
    elsewhere = village(1, [("100 5008", 1)], ["0 5000, 200 5000"]) | {"OLT": points("olt", "0 5000")}
    assert "Nothing in 'first_1.gpkg' lies on the ducts" in refusal(elsewhere, BUILT=path)
