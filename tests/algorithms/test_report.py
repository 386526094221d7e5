"""The verdict and the report."""

from datetime import date

import numpy as np
import pytest
from ftth_designer.algorithms import palette
from ftth_designer.algorithms.report.charts import histogram
from qgis.core import QgsProject, QgsVectorLayer
from support.layers import Run, clients, ducts, layer, street
from support.report import Page


@pytest.fixture
def reported(tmp_path):
    def run_and_read(*arguments, **options):
        run = Run(*arguments, **options, REPORT=str(tmp_path / "report.html"))
        return run, Page(run["REPORT"])

    return run_and_read


def verdict(run):
    return next(line for line in reversed(run.log.lines) if not line.startswith("Results"))


def test_the_report_stands_alone_and_shows_text_as_text(reported):
    town = {**street(), "DUCTS": ducts(("0 0, 100 0, 100 50", 4), fields="room:integer"), "CAPACITY": "room"}
    town["CLIENTS"].setName("<script>alert(1)</script>")
    _, page = reported(town, CURRENCY="<b>")
    assert not [name for name, attributes in page.tags if name == "script" or {"src", "href"} & set(attributes)]
    assert {"364.50", "5.70 <b>", "25%", "<script>alert(1)</script>", "GPON B+ (28 dB)"} <= set(page.words)


def test_the_report_names_the_project_the_day_the_currency_and_what_a_home_costs(reported):
    QgsProject.instance().setTitle("Vallée {nord}")
    today = date.today()
    run, page = reported(street(), CURRENCY="CHF")
    assert "Vallée {nord} – FTTH network design" in page.words
    assert {today.isoformat(), date.today().isoformat()} & set(page.words)
    assert "5.70 CHF Per home, for splitters and fibers only" in page.text
    assert verdict(run).startswith("The design is valid and costs 364.50 CHF.")
    assert page.grades == ["valid"]


@pytest.mark.parametrize(
    ("options", "grade", "words"),
    [
        ({"SPLIT_1": 128, "SPLIT_2": 128}, "fault", "no client gets enough light"),
        ({"MAX_REACH": 0.12}, "caution", "Clients over the optical budget or reach: 1."),
        ({"CLIENTS": [("100 50", 64), ("0 900", 3)]}, "caution", "Clients not served: 1, with a demand of 3."),
    ],
)
def test_one_verdict_weighs_all_that_is_wrong(reported, options, grade, words):
    homes = clients(*options.get("CLIENTS", [("100 50", 64), ("50 0", 8)]))
    run, page = reported({**street(), **options, "CLIENTS": homes})
    assert page.grades == [grade]
    for text in (verdict(run), page.text):
        assert words in text
        assert "is valid" not in text


def test_the_verdict_counts_the_clients_of_a_branch_that_ends_short_of_the_trunk(reported):
    lines, homes = ducts("0 0, 200 0", "100 1, 100 150"), clients(("105 60", 1), ("105 149", 1), ("50 5", 1))
    run, page = reported(street(), DUCTS=lines, CLIENTS=homes)
    assert page.grades == ["caution"]
    assert ": 2. The longest drop is 149.0 m." in verdict(run)
    assert next(row["message"] for row in run.rows("PROBLEMS") if row["code"] == "detached_piece") in verdict(run)


def test_the_verdict_says_that_no_duct_has_a_capacity(reported):
    run, page = reported(street(), DUCTS=ducts(("0 0, 100 0, 100 50", None), fields="room:integer"), CAPACITY="room")
    assert (page.grades, run.column("PROBLEMS", "code")) == (["caution"], ["no_capacities"])
    assert run.column("PROBLEMS", "message")[0] in verdict(run)


def test_the_verdict_says_that_rows_were_lost_and_names_garbled(reported, tmp_path):
    file = tmp_path / "homes.csv"
    file.write_bytes("name,x,y,demand\nZoé,100,50,64\nLost,1oo,50,3\n".encode("cp1252"))
    town = street()
    town["CLIENTS"] = QgsVectorLayer(f"{file.as_uri()}?delimiter=,&xField=x&yField=y", "homes", "delimitedtext")
    town["CLIENTS"].setCrs(town["OLT"].crs())
    run, page = reported(town)
    assert (page.grades, run.column("PROBLEMS", "code")) == (["caution"], ["lost_rows", "garbled_text"])
    assert all(message in verdict(run) for message in run.column("PROBLEMS", "message"))


def test_by_area_the_bound_is_said_to_hold_for_that_division(reported):
    areas = layer("areas", ["Polygon((0 -9, 200 -9, 200 90, 0 90, 0 -9))"])
    run, page = reported(street(), "designbyarea", AREAS=areas)
    for text in (verdict(run), page.text):
        assert "For this division into areas" in text
        assert "No design can cost less" not in text


def test_each_colour_has_one_meaning(reported):
    _, page = reported(street(), MAX_REACH=0.1, CUSTOM_BUDGET=20, OPTICAL_CLASS=6)
    meanings = [*palette.LEVELS, palette.FINE, palette.ALERT, palette.FAULT, palette.MONEY]
    assert len(set(meanings)) == len(meanings)
    bars = [values["style"].rpartition(":")[2] for _, values in page.tags if "background" in values.get("style", "")]
    assert [color for color in bars if color in palette.LEVELS] == list(palette.LEVELS[:2])  # the use of their ports


def test_a_histogram_counts_a_value_at_the_limit_as_within_it(tmp_path):
    (tmp_path / "chart.html").write_text(histogram(np.array([0, 3, 150, 150.01, 400]), 150, 0, ("in", "out"), ""))
    tags = Page(tmp_path / "chart.html").tags
    counts = [int(values["title"]) for _, values in tags if "title" in values]
    beyond = [values["style"].endswith("out") for name, values in tags if name == "i"]
    assert (sum(counts), int(np.dot(counts, beyond))) == (5, 2)


@pytest.mark.parametrize("algorithm", ["design", "designbyarea"])
def test_why_the_worker_processes_did_not_start_is_told_once(reported, monkeypatch, tmp_path, algorithm):
    monkeypatch.setattr(
        "ftth_designer.solver.engines.search.worker.python_executable", lambda: str(tmp_path / "python")
    )
    homes = clients(*((f"{3 * step} {5 + step % 7}", 1 + step % 3) for step in range(140)))
    boxes = [f"Polygon(({west} 0, {west + 210} 0, {west + 210} 20, {west} 20, {west} 0))" for west in (0, 210)]
    town = {**street(), "DUCTS": ducts("0 0, 500 0"), "CLIENTS": homes, "AREAS": layer("areas", boxes)}
    run, page = reported(town, algorithm, TARGET_GAP=0, TIME_LIMIT=0.3)
    (warning,) = run.log.warnings
    assert "No such file" in warning
    assert warning in page.words
