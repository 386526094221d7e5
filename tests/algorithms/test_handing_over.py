"""Service areas, the bills of sites, the roll-out, and the formulas of the workbook."""

import random
import re
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import openpyxl
import pytest
import shapely
from ftth_designer.algorithms.runs import design
from ftth_designer.solver.assets.rollout import rollout, spent_along
from qgis.core import QgsVectorLayer
from support.layers import Run, clients, ducts, layer, points
from support.report import Page


def town(seed=0, far=True):
    """Three districts far apart, with a block of flats that takes several boxes."""
    rng = random.Random(seed)
    districts = (0, 1500, 3000) if far else (0, 1500)
    streets = [
        f"{west + 90 * step} -200, {west + 90 * step} 0, {west + 90 * step} 200"
        for west in districts
        for step in (1, 2)
    ]
    homes = [
        (f"{west + rng.uniform(60, 210):.1f} {rng.uniform(-200, 200):.1f}", rng.choice([1, 1, 2]))
        for west in (0, 1500, 3000)
        for _ in range(20)
    ]
    return {
        "DUCTS": ducts("0 0, 3300 0", *streets),
        "CLIENTS": clients(("120 30", 170), *homes[: 20 * len(districts)]),
        "OLT": points("olt", "0 0"),
        "DEMAND": "demand",
        "SPLIT_1": 4,
        "TIME_LIMIT": 0.3,
    }


def halves():
    return layer(
        "areas", [f"Polygon(({w} -300, {e} -300, {e} 300, {w} 300, {w} -300))" for w, e in ((-9, 1640), (1640, 3400))]
    )


def shape_of(row):
    return shapely.from_wkb(bytes(row["shape"].asWkb()))


def check_areas(run):
    homes = [row for row in run.rows("CONNECTIONS") if row["terminal"]]
    for level in ("site", "terminal"):
        areas = [row for row in run.rows("SERVICE_AREAS") if row["level"] == level]
        shapes = {row["name"]: shape_of(row) for row in areas}
        assert all(shape.is_valid for shape in shapes.values())
        for home in homes:
            assert [name for name, shape in shapes.items() if shape.intersects(shape_of(home))] == [home[level]]
        assert all(one.intersection(other).area < 1e-3 for one, other in combinations(shapes.values(), 2))
        assert sum(row["homes"] for row in areas) == run["SERVED_DEMAND"]
        assert sum(row["cost"] for row in areas) == pytest.approx(run["TOTAL_COST"])
    streets = shapely.union_all(
        [shape_of(row) for name in ("FIBERS", "DROPS") for row in run.rows(name) if row["shape"]]
    )
    assert streets.buffer(60).covers(shapely.union_all(list(shapes.values())))
    last = max((row for row in homes if row["cover_pct"]), key=lambda row: row["cover_pct"])
    assert (last["cover_pct"], last["spent_pct"]) == pytest.approx((100, 100))


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("priced")
    files = {"WORKBOOK": "a.xlsx", "REPORT": "a.html", "DESIGN": "a.gpkg"}
    rules = {
        "ARCHITECTURE": 2,
        "PRICE_LIST": "example",
        "WIRED_PORTS": 1,
        "TAKE_RATE": "if($id % 2, 30, 60)",
        "SPLIT_1": 1,
        "SPLIT_2": 32,
    }
    return Run(town() | rules, **{name: str(folder / file) for name, file in files.items()})


def test_areas_with_a_price_list(priced):
    check_areas(priced)
    assert priced.column("SERVICE_AREAS", "level").count("site") > 1


def test_areas_by_area_with_straight_drops():
    check_areas(Run(town(1), "designbyarea", ARCHITECTURE=1, STRAIGHT_DROPS=True, AREAS=halves()))


def test_areas_of_an_extension_hold_the_built_homes_and_cost_what_is_new(tmp_path):
    first = Run(town(2, far=False), ARCHITECTURE=1, DESIGN=str(tmp_path / "a.gpkg"))
    run = Run(town(2), ARCHITECTURE=1, BUILT=first["DESIGN"], DESIGN=str(tmp_path / "b.gpkg"))
    check_areas(run)
    assert all((row["cover_pct"] is None) == bool(row["built_fib"]) for row in run.rows("CONNECTIONS"))
    files = {"DXF": str(tmp_path / "b.dxf"), "PDF": str(tmp_path / "b.pdf")}
    assert Run({"DESIGN": run["DESIGN"], "SCALE": 10_000, **files}, "printplans")["SHEET_COUNT"] > 1
    assert {"FTTH_TERMINAL", "FTTH_TERMINAL_BUILT"} <= set((tmp_path / "b.dxf").read_text("cp1252").split())


def calculated(book, sheet, cell):
    """The value of a cell, by the few functions that the workbook uses."""
    value = book[sheet][cell].value
    if book[sheet][cell].data_type != "f":
        return value or 0

    def values(match):
        name = (match[1] or sheet).strip("'")
        cells = book[name][f"{match[2]}:{match[3] or match[2]}"]
        return ",".join(repr(calculated(book, name, row[0].coordinate)) for row in cells)

    text = re.sub(r"(?:('[^']+'|\w+)!)?([A-Z]\d+)(?::([A-Z]\d+))?", values, value[1:])
    return eval(text, {"SUM": lambda *numbers: sum(numbers), "IF": lambda test, yes, no: yes if test else no})


def test_the_workbook_follows_its_prices_and_take_rate(priced):
    book = openpyxl.load_workbook(priced["WORKBOOK"])
    stored = openpyxl.load_workbook(priced["WORKBOOK"], data_only=True)
    for sheet in book:
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            assert calculated(book, sheet.title, cell.coordinate) == pytest.approx(
                stored[sheet.title][cell.coordinate].value, abs=1e-6
            )
    cells = {row[0].value: row[1].coordinate for row in book["Summary"].iter_rows()}
    of_sites = next(row[5].coordinate for row in book["Sites"].iter_rows() if row[0].value == "Total")

    def figures():
        return [
            *(calculated(book, "Summary", cells[name]) for name in ("Total", "Expected cost")),
            calculated(book, "Sites", of_sites),
        ]

    total = priced["TOTAL_COST"]
    assert figures() == pytest.approx([total, priced["EXPECTED_COST"], total])
    book["Summary"][cells["Take rate (change it here)"]] = 0.1
    splices = next(row for row in book["Bill"].iter_rows() if row[1].value == "Splices")
    splices[8].value += 2
    more = 2 * splices[5].value
    expected = priced["PASS_COST"] + more + 0.1 * priced["CONNECT_COST"]
    assert figures() == pytest.approx([total + more, expected, total + more])


def test_the_bill_is_in_the_buyers_codes_everywhere(priced):
    bill = {(row["code"], row["stage"]): row["total"] for row in priced.rows("BOM")}
    sheet = openpyxl.load_workbook(priced["WORKBOOK"], data_only=True)["Bill"]
    assert {
        (row[2], row[0].lower()): row[11] for row in sheet.values if row[0] in ("Pass", "Connect")
    } == pytest.approx(bill)
    page = Page(priced["REPORT"])
    assert {code for code, _ in bill} | {"What does 90% cost?", "Cost of each site's area"} <= set(page.words)
    assert "it is not proven" in page.text
    assert "not add" not in page.text


def test_dark_fibers_are_marked_for_the_splicer_and_charged_to_their_terminal(priced):
    lines = list(openpyxl.load_workbook(priced["WORKBOOK"])["Splices"].values)
    assert "patch" in {line[5] for line in lines}
    assert any("(dark)" in str(line[-1]) for line in lines)
    assert any("stored here" in str(line[1]) for line in lines)
    # With one stage of splitters no fiber serves two sites, so each has a whole number of splices.
    sheet = openpyxl.load_workbook(priced["WORKBOOK"], data_only=True)["Site bills"]
    code = next(row["code"] for row in priced.rows("BOM") if row["kind"] == "splice")
    splices = [row[4] for row in sheet.values if row[2] == code]
    assert splices == pytest.approx([round(count) for count in splices])


def test_styles_show_the_roll_out_and_parallel_cables_apart(priced):
    stored = {name: QgsVectorLayer(f"{priced['DESIGN']}|layername={name}") for name in ("connections", "cables")}
    assert "Roll-out" in stored["connections"].listStylesInDatabase()[2]
    assert "Cables side by side" in stored["cables"].listStylesInDatabase()[2]
    pairs = combinations(priced.rows("CABLES"), 2)
    parallel = [(a, b) for a, b in pairs if shape_of(a).intersection(shape_of(b).buffer(0.01)).length > 1]
    assert parallel
    assert all(one["lane"] != other["lane"] for one, other in parallel)


def test_the_roll_out_of_a_small_fork_is_the_best_of_all_orders(monkeypatch, tmp_path):
    """The far pair is worth its trench together, though neither is alone. A drawn design has no proof or network."""
    delivered = []

    class AsIfDrawn(design.Delivery):
        def add(self, evaluation):
            delivered.append(evaluation)
            super().add(evaluation)

        def write(self, facts):
            return super().write(replace(facts, proof=None, network=None))

    monkeypatch.setattr(design, "Delivery", AsIfDrawn)
    homes = clients(("50 5", 1), ("600 5", 3), ("610 5", 3), ("5 400", 1))
    fork = {"DUCTS": ducts("0 0, 620 0", "0 0, 0 410"), "CLIENTS": homes, "OLT": points("olt", "0 0")}
    run = Run(fork, DEMAND="demand", ARCHITECTURE=1, ROUTE_COST="50", REPORT=str(tmp_path / "a.html"))
    assert "No gap is proven" in Page(run["REPORT"]).text
    assert run.column("CONNECTIONS", "cover_pct") == pytest.approx([12.5, 50, 87.5, 100])

    (evaluation,) = delivered
    steps = rollout(evaluation)
    assert np.diff(steps.spent)[-1] == pytest.approx(400 * 50, rel=0.1)
    assert steps.spent[-1] == pytest.approx(run["TOTAL_COST"])
    demand = np.array([1, 3, 3, 1])
    best = min(spent_along(evaluation, np.array(order)) @ demand[list(order)] for order in permutations(range(4)))
    assert steps.spent @ demand[steps.clients] == pytest.approx(best)
