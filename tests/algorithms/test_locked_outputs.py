"""A solve is never lost to an output that cannot be written. Windows' locks are faked, since Linux has none."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from subprocess import PIPE

import pytest
from qgis import processing
from qgis.core import QgsProject
from support.layers import Log, Run, refusal, street


def deny(monkeypatch, method, pattern):
    allowed = getattr(Path, method)

    def guarded(path, *arguments, **options):
        if path.match(pattern):
            raise PermissionError(13, "The process cannot access the file")
        return allowed(path, *arguments, **options)

    monkeypatch.setattr(Path, method, guarded)


@pytest.mark.parametrize(
    ("output", "file", "method", "pattern"),
    [
        ("BOM", "bill.csv", "open", "bill.csv"),  # open in Excel
        ("FIBERS", "fibers.shp", "open", "fibers.dbf"),
        ("FIBERS", "fibers.geojson", "rename", "fibers.geojson"),  # on the map: it can be written to, but not replaced
        ("REPORT", "report.html", "touch", "ftth_part_*"),  # a protected folder
    ],
)
def test_a_locked_output_stops_the_run_before_it_solves(tmp_path, monkeypatch, output, file, method, pattern):
    parameters, log = {**street(), output: str(tmp_path / file)}, Log()
    Run(parameters)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with monkeypatch.context() as patch:
        deny(patch, method, pattern)
        message = refusal(parameters, log=log)
    assert all(words in message for words in (file, "cannot access the file", "close it in other programs"))
    assert not [line for line in log.lines if line.startswith("Ducts:")]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_geopackage_that_another_program_is_editing_stops_the_run(tmp_path):
    package = Run(street(), FIBERS=str(tmp_path / "design.gpkg"))["FIBERS"]
    editing = "import sqlite3, sys; held = sqlite3.connect(sys.argv[1]).execute('BEGIN IMMEDIATE'); input('\\n')"
    with subprocess.Popen([sys.executable, "-uc", editing, package], stdin=PIPE, stdout=PIPE) as editor:
        editor.stdout.readline()
        assert "(database is locked)" in refusal(street(), FIBERS=package, BOM=package)
        editor.communicate(b"\n")


def test_a_file_that_is_no_geopackage_is_left_alone(tmp_path):
    notes = tmp_path / "notes.gpkg"
    notes.write_text("Dig on Monday.")
    assert "cannot be written" in refusal(street(), FIBERS=str(notes), BOM=str(notes))
    assert notes.read_text() == "Dig on Monday."


class Spoiler(Log):
    """Does its harm once the outputs have been checked."""

    def __init__(self, harm):
        super().__init__()
        self.harm = harm

    def setProgressText(self, text):
        if text.startswith("Optimizing"):
            self.harm()


def test_what_cannot_be_written_after_the_solve_goes_beside_it(tmp_path):
    files = {"FIBERS": "all.gpkg", "BOM": "all.gpkg", "SPLITTERS": "all_2.gpkg", "REPORT": "report.html"}
    log = Spoiler(lambda: [(tmp_path / name / "full").mkdir(parents=True) for name in ("all.gpkg", "report.html")])
    run = Run(street(), log=log, **{output: str(tmp_path / file) for output, file in files.items()})
    assert [os.path.relpath(run[output], tmp_path) for output in files] == [
        "all_3.gpkg|layername=fibers", "all_3.gpkg|layername=bom", "all_2.gpkg", "report_2.html",
    ]  # fmt: skip
    assert (len(run.rows("FIBERS")), len(run.rows("SPLITTERS"))) == (2, 9)
    assert "364.50" in Path(run["REPORT"]).read_text("utf-8")
    rescued = [line.split()[-1] for line in log.warnings]
    assert rescued == [f"{tmp_path / name}." for name in ("all_3.gpkg", "report_2.html")]


def test_without_its_folder_an_output_goes_to_a_scratch_file_and_loads_from_there(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    drive = tmp_path / "drive"
    log = Spoiler(lambda: (drive.rmdir(), drive.touch()))
    processing.runAndLoadResults("ftth:design", {**street(), "FIBERS": str(drive / "fibers.shp")}, feedback=log)
    (file,) = tmp_path.glob("ftth_design_*/fibers.shp")
    (loaded,) = QgsProject.instance().mapLayers().values()
    assert (loaded.source(), loaded.featureCount(), loaded.renderer().type()) == (str(file), 2, "RuleRenderer")
    assert str(file) in log.warnings[0]
