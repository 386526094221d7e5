"""DESIGN, and what a GeoPackage holds after a run that fails, is cancelled or is killed."""

import os
import shutil
import signal
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from ftth_designer.algorithms.writing import feature_sinks
from ftth_designer.algorithms.writing.columns import chunks_of
from ftth_designer.algorithms.writing.geopackage.connection import Connection
from ftth_designer.solver import CancelledError
from ftth_designer.solver.model.price_file import EXAMPLE_FILE
from osgeo import gdal, ogr
from qgis import processing
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from support.layers import CRS, Log, Run, clients, ducts, points, refusal, street

QUICK = {"TARGET_GAP": 100}


def design(parameters, log=None, **more):
    """Unlike `Run`, it asks for no further output."""
    return processing.run("ftth:design", {**parameters, **QUICK, **more}, feedback=log or Log())


def larger():
    return {**street(), "CLIENTS": clients(("100 50", 64), ("100 0", 64))}


def contents(file):
    """All rows by table, as a program that only reads would find them."""
    with closing(sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute("PRAGMA foreign_key_check").fetchall() == []
        for (table,) in database.execute("SELECT table_name FROM gpkg_geometry_columns").fetchall():
            assert database.execute("SELECT rtreecheck(?)", [f"rtree_{table}_geom"]).fetchall() == [("ok",)]
        names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
        return {name: database.execute(f'SELECT * FROM "{name}"').fetchall() for name in names}


def without_styles(file):
    return {name: rows for name, rows in contents(file).items() if name != "layer_styles"}


@pytest.fixture(scope="module")
def first(qapp, tmp_path_factory):
    file = tmp_path_factory.mktemp("first") / "design.gpkg"
    design(street(), DESIGN=str(file))
    return file


@pytest.fixture
def saved(first, tmp_path):
    return shutil.copy(first, tmp_path / first.name)


def test_one_file_holds_every_layer_and_serves_as_built(tmp_path):
    file = tmp_path / "a|b\\c's.gpkg" if os.name == "posix" else tmp_path / "c's.gpkg"
    run = Run(street(), ARCHITECTURE=1, **QUICK, DESIGN=str(file.with_suffix("")))
    assert (run["DESIGN"], list(tmp_path.iterdir())) == (str(file), [file])
    stored = contents(file)
    for name in ("SPLITTERS", "CONNECTIONS", "BOM", "TERMINALS", "ENCLOSURES", "CABLES", "SPLICE_PLAN"):
        assert len(stored[name.lower()]) == len(run.rows(name)) > 0
    assert design(larger(), ARCHITECTURE=1, BUILT=str(file))["NEW_DEMAND"] == 64


def test_its_layers_load_once_styled_and_in_order(tmp_path):
    outputs = {"DESIGN": str(tmp_path / "design.gpkg"), "FIBERS": "TEMPORARY_OUTPUT"}
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    processing.runAndLoadResults("ftth:design", {**street(), **QUICK, **outputs}, feedback=Log(), context=context)
    loaded = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    names = [layer.name() for layer in loaded]
    assert len(set(names)) == len(names) and "Terminals" not in names
    assert names.index("Problems") < names.index("Cables") < names.index("Fibers") < names.index("Bill of materials")
    assert loaded[names.index("Fibers")].providerType() == "memory"
    assert loaded[names.index("Cables")].renderer().type() == "RuleRenderer"


def test_a_cancel_at_any_step_of_a_rerun_leaves_the_old_design(saved, monkeypatch):
    before = contents(saved)
    run = Connection.run
    for step in ("Writing: Connections", 'INSERT INTO main."connections"', "DELETE FROM main.layer_styles"):
        log = Log()

        def listen(text, log=log, step=step):
            if text.startswith(step):
                log.cancel()

        log.setProgressText = listen
        monkeypatch.setattr(Connection, "run", lambda self, sql, listen=listen: listen(sql) or run(self, sql))
        assert design(larger(), log, DESIGN=str(saved)) == {}
        assert contents(saved) == before
    assert list(saved.parent.iterdir()) == [saved]


def test_a_kill_leaves_the_old_design_or_the_new_one(saved, tmp_path_factory, monkeypatch):
    """What is on the disk after each statement is what a kill would leave."""
    states = [contents(saved)]
    run = Connection.run

    def run_and_look(self, statement):
        rows = run(self, statement)
        if statement.startswith(("DROP", "COMMIT", "UPDATE")):
            copy = shutil.copytree(saved.parent, tmp_path_factory.mktemp("killed"), dirs_exist_ok=True)
            states.append(contents(copy / saved.name))
        return rows

    monkeypatch.setattr(Connection, "run", run_and_look)
    design(larger(), DESIGN=str(saved))
    assert len(states) > 10 and all(state == states[0] for state in states[:-1])
    assert states[-1] == contents(saved) and len(states[-1]["connections"]) == 2


def test_a_design_whose_saving_was_killed_during_the_commit_serves_as_built(saved, tmp_path_factory):
    with closing(sqlite3.connect(saved)) as database:
        database.executescript("PRAGMA synchronous = OFF; PRAGMA cache_size = 1; BEGIN; DELETE FROM connections")
        database.execute("CREATE TABLE filler AS SELECT zeroblob(1000000)")
        killed = shutil.copytree(saved.parent, tmp_path_factory.mktemp("killed"), dirs_exist_ok=True)
    assert (killed / "design.gpkg-journal").exists()
    assert design(larger(), BUILT=str(killed / saved.name))["NEW_DEMAND"] == 64


def test_without_room_for_temporary_files_the_design_is_made_beside_its_place(tmp_path, monkeypatch):
    file = tmp_path / "design.gpkg"
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    assert design(street(), SPLITTERS=str(file), FIBERS=str(file))["FIBERS"] == f"{file}|layername=fibers"
    assert (list(tmp_path.iterdir()), len(contents(file)["splitters"])) == ([file], 9)


def test_layers_that_no_database_takes_are_rescued_into_one_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    results = design(street(), **{name: f"nodriver://table={name}" for name in ("FIBERS", "SPLITTERS")})
    (file,) = tmp_path.glob("ftth_*/*")
    assert (set(without_styles(file)), results["FIBERS"]) == ({"fibers", "splitters"}, f"{file}|layername=fibers")


@pytest.mark.skipif(not hasattr(signal, "SIGXFSZ"), reason="a limit on the size of files stands for the full disk")
def test_on_a_full_disk_the_old_design_stays_and_the_new_one_is_rescued_whole(saved):
    import resource

    with closing(sqlite3.connect(saved)) as database, database:
        database.execute("CREATE TABLE photos AS SELECT zeroblob(5000000)")
    before = contents(saved)
    crowd = {**street(), "CLIENTS": clients(*[("100 50", 8)] * 200)}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (saved.stat().st_size, limits[1]))
    try:
        results = design(crowd, log := Log(), DESIGN=str(saved))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    rescued = saved.with_stem("design_2")
    assert contents(saved) == before and sorted(saved.parent.iterdir()) == [saved, rescued]
    assert (results["DESIGN"], set(contents(rescued))) == (str(rescued), set(before))
    assert len(contents(rescued)["connections"]) == 200
    assert [line for line in log.warnings if str(rescued) in line]


def test_a_rerun_reaches_a_file_that_is_on_the_map_and_keeps_the_planners_own_styles(saved):
    uri = f"{saved}|layername=connections"
    shown = QgsVectorLayer(uri)
    shown.saveStyleToDatabase("Mine", "", True, "")
    assert len(list(shown.getFeatures())) == 1
    homes = clients(("100 50", 64, "a"), ("100 0", 64, "b"), fields="demand:integer,note:string")
    assert design(street(), CLIENTS=homes, DESIGN=str(saved))["DESIGN"] == str(saved)
    assert len(list(shown.getFeatures())) == 2
    fresh = QgsVectorLayer(uri)
    assert (fresh.featureCount(), [row["note"] for row in fresh.getFeatures()]) == (2, ["a", "b"])
    count, _, names, *_ = fresh.listStylesInDatabase()
    assert "Mine" in names[:count] and len(set(names[:count])) == count > 1


def test_a_file_with_another_crs_of_its_own_gets_a_sound_layer(tmp_path):
    file = tmp_path / "town.gpkg"
    theirs = points("poles", "1 2", crs=CRS.replace("lon_0=9", "lon_0=3"))
    processing.run("native:package", {"LAYERS": [theirs], "OUTPUT": str(file), "SAVE_STYLES": False})
    fibers = QgsVectorLayer(design(street(), DESIGN=str(file))["FIBERS"])
    assert "+lon_0=9 " in fibers.crs().toProj()
    assert "+lon_0=3 " in QgsVectorLayer(f"{file}|layername=poles").crs().toProj()
    assert fibers.extent().buffered(-0.01).toString(1) == "0.0,0.0 : 100.0,50.0"
    assert [row["duct_fid"] for row in fibers.getFeatures(QgsRectangle(99, 20, 101, 30))] == [2]
    dataset = gdal.OpenEx(str(file), gdal.OF_UPDATE)
    query = "SELECT DISTINCT ST_SRID(geom) = srs_id FROM fibers, gpkg_contents WHERE table_name = 'fibers'"
    found = dataset.ExecuteSQL(query)
    assert [row.GetField(0) for row in found] == [1]
    dataset.ReleaseResultSet(found)
    # The triggers keep the index and the count when a planner edits the layer.
    edited = dataset.GetLayer("fibers")
    feature = ogr.Feature(edited.GetLayerDefn())
    feature.SetGeometry(ogr.CreateGeometryFromWkt("LINESTRING(500 500, 501 501)"))
    edited.CreateFeature(feature)
    assert edited.GetFeatureCount() == 3
    edited.SetSpatialFilterRect(499, 499, 502, 502)
    assert [row.GetFID() for row in edited] == [3]


def test_dates_and_flags_of_the_clients_keep_their_types(tmp_path):
    values = [QDate(2024, 2, 29), QDateTime(QDate(2024, 1, 2), QTime(3, 4, 5), Qt.TimeSpec.UTC), True, 2**40]
    fields = 'demand:integer,a:date,b:datetime,c:boolean,d"e:long'
    homes = clients(("100 50", 64, *values), ("100 0", 1, None, None, None, None), fields=fields)
    rows = Run(street(), CLIENTS=homes, CONNECTIONS=str(tmp_path / "homes.gpkg")).rows("CONNECTIONS")
    assert [[row[name] for name in ("a", "c", 'd"e')] for row in rows] == [[values[0], *values[2:]], [None] * 3]
    assert rows[0]["b"].time() == QTime(3, 4, 5)


def test_one_output_alone_removes_no_other_table(saved):
    before = without_styles(saved)
    results = design(larger(), log := Log(), BOM=str(saved))
    after = without_styles(saved)
    assert results["BOM"] == f"{saved}|layername=bom" and after.pop("bom") != before.pop("bom")
    assert after == before
    assert "keeps layers that this run has not written" in log.warnings[-1]


def test_a_design_of_the_first_release_is_replaced(tmp_path):
    file = shutil.copy(Path(__file__).with_name("sample_town_west_1.0.gpkg"), tmp_path / "design.gpkg")
    assert design(street(), DESIGN=str(file))["DESIGN"] == str(file)
    assert len(contents(file)["connections"]) == 1


def test_a_planners_table_with_the_name_of_a_layer_is_spared(tmp_path):
    file = tmp_path / "town.gpkg"
    theirs = ducts(("0 0, 5 5", 1, "C1"), fields="cable_id:integer,name:string")
    theirs.setName("Cables")
    processing.run("native:package", {"LAYERS": [theirs], "OUTPUT": str(file)})
    assert design(street(), log := Log(), DESIGN=str(file))["DESIGN"] == str(tmp_path / "town_2.gpkg")
    assert list(without_styles(file)) == ["Cables"] and "'cables' that is no part of a design" in log.warnings[-1]
    assert "would overwrite" in refusal(street(), MORE_DUCTS=[f"{file}|layername=Cables"], DESIGN=str(file))


@pytest.mark.parametrize(
    ("parameter", "name", "output"),
    [("PRESET", "own.html", "REPORT"), ("PRICE_LIST", "own.xlsx", "WORKBOOK"), ("PRICE_LIST", "own.csv", "BOM")],
)
def test_no_output_overwrites_an_input_file(tmp_path, parameter, name, output):
    file = tmp_path / name
    content = '{"SPLIT_1": 4}' if parameter == "PRESET" else EXAMPLE_FILE.read_text("utf-8")
    file.write_text(content)
    assert "would overwrite" in refusal(street(), ARCHITECTURE=1, **{parameter: str(file), output: str(file)})
    assert file.read_text() == content


def test_no_output_overwrites_the_design_or_what_is_built(saved):
    assert "would overwrite" in refusal(street(), BUILT=str(saved), DESIGN=str(saved))
    assert "would overwrite" in refusal(street(), REPORT=str(saved), DESIGN=str(saved))


@pytest.mark.parametrize(
    ("output", "name"),
    [("DESIGN", "n" * 300), ("FIBERS", "n" * 300), ("REPORT", "n" * 300 + ".html"), ("FIBERS", "a\\b.shp")],
    ids=range(4),
)
def test_a_name_that_no_file_can_have_is_refused_before_the_solve(tmp_path, output, name):
    log = Log()
    assert "Choose another name" in refusal(street(), log=log, **{output: str(tmp_path / name)})
    assert not [line for line in log.lines if line.startswith("Ducts:")]


@pytest.mark.parametrize("suffix", ["shp", "geojson", "xlsx"])
def test_a_cancel_leaves_a_layer_in_another_format_as_it_was(tmp_path, monkeypatch, suffix):
    def cancelled_half_way(table, ground):
        yield from chunks_of(table, ground)
        raise CancelledError

    file = str(tmp_path / f"homes.{suffix}")
    design(street(), CONNECTIONS=file)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with monkeypatch.context() as patch:
        patch.setattr(feature_sinks, "chunks_of", cancelled_half_way)
        assert design(larger(), CONNECTIONS=file) == {}
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert QgsVectorLayer(design(larger(), CONNECTIONS=file)["CONNECTIONS"]).featureCount() == 2


def test_a_report_that_cannot_be_finished_leaves_the_old_one(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    report = tmp_path / "report.html"
    report.write_text("The old report")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(QgsProcessingException, match="No space left"):
        design(street(), REPORT=str(report))
    assert (list(tmp_path.iterdir()), report.read_text()) == ([report], "The old report")
