"""A region that is cabled and tabled group by group gets the design that it would get as a whole."""

import random
import re
import weakref
import zipfile
from collections import Counter
from functools import cache
from types import SimpleNamespace

import pytest
import shapely
from ftth_designer.algorithms.runs.delivery import Delivery
from ftth_designer.solver.planning.areas import grouping
from headless import ROOT
from qgis import processing
from support.checker import faults, read_written
from support.geopackage import read_tables
from support.layers import Log, Run, clients, ducts, layer, points, refusal
from support.report import Page

EXAMPLE = str(next((ROOT / "solver").rglob("*.csv")))
FIELDS = {"DEMAND": "demand", "DIRECT_DEMAND": "direct", "CAPACITY": "room", "AREA_NAME": "name"}
CASES = {
    "paper": {},
    "cascade": {"ARCHITECTURE": 1, "ROUTE_COST": 5, "CLIENT_VALUE": "worth"},
    "list": {"ARCHITECTURE": 2, "SPLIT_1": 1, "SPLIT_2": 16, "PRICE_LIST": EXAMPLE, "ROUTE_CLASS": "'verge'"},
}
WEST_ENDS = {"c": 1000, "a": 0, "empty": 9000, "d": 1230, "b": 230, "e": 3000}  # of the areas, in the layer's order
GROUPS = [{"c", None}, {"a", "b"}, {"empty", "d"}, {"e"}]
# What depends on the order in which the groups are numbered.
NUMBERED = {"fid", "shape", "geom", "name", "site", "terminal", "splitters", "from_encl", "to_encl", "drum"}


def valley():
    """Five streets on one duct. `b` is fed through `a`, and `c` and `d` border on each other but share nothing."""
    rng = random.Random(0)
    wests = [west for name, west in WEST_ENDS.items() if name != "empty"]
    lines = [("0 0, 3300 0", 200), *((f"{west + 100} 0, {west + 100} {rng.uniform(150, 190)}", 90) for west in wests)]
    homes = []
    for nth in range(7):  # so that each group's clients are spread over the layer
        for west in wests:
            place = (
                (west + 112, 40 + 18 * nth) if nth % 2 else (west + 10 + 34 * nth + rng.random(), -rng.uniform(5, 20))
            )
            worth = 1 + west // 200 if nth == 5 else 10**6
            homes.append(("{} {}".format(*place), rng.choice([1, 2, 3]), int(nth == 2), worth))
    homes.append(("2000 10", 1, 0, 10**6))  # in no area
    areas = [(shapely.box(west, -50, west + 230, 200).wkt, name) for name, west in WEST_ENDS.items()]
    return [
        ducts(*lines, fields="room:integer"),
        clients(*homes, fields="demand:integer,direct:integer,worth:integer"),
        points("olt", "5 0", "1005 0", "1450 0", "3005 0"),
        layer("areas", areas, "name:string"),
    ]


@pytest.fixture(scope="module")
def designed(qapp, tmp_path_factory):
    """A function from a case to its run. The work folder gives all runs of a case the same solutions."""
    folder = tmp_path_factory.mktemp("groups")
    network = folder / "valley.gpkg"
    processing.run("native:package", {"LAYERS": valley(), "OUTPUT": str(network)})
    layers = {"DUCTS": "ducts", "CLIENTS": "clients", "OLT": "olt", "AREAS": "areas"}
    given = {name: f"{network}|layername={table}" for name, table in layers.items()}
    given |= FIELDS | {"TARGET_GAP": 100, "WORK_FOLDER": str(folder / "work")}

    @cache
    def design(case, in_groups, with_kmz=False):
        stem = folder / f"{case}_{in_groups}_{with_kmz}"
        outputs = {"DESIGN": f"{stem}.gpkg", "REPORT": f"{stem}.html"} | ({"KMZ": f"{stem}.kmz"} if with_kmz else {})
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(grouping, "FEWEST_HOMES", 1 if in_groups else 1000)
            values = processing.run("ftth:designbyarea", given | CASES[case] | outputs)
        return SimpleNamespace(values=values, tables=read_tables(values["DESIGN"]), network=network)

    design.given = given
    return design


def contents(rows):
    """Each row with its place, and without its numbers and names."""
    found = Counter()
    for row in rows:
        kept = [value for field, value in row.items() if field not in NUMBERED and not is_numbered_id(field)]
        place = row["shape"].centroid.coords[0] if row.get("shape") else ()
        found[tuple(round(value, 3) if isinstance(value, float) else value for value in (*kept, *place))] += 1
    return found


def is_numbered_id(field):
    return field.endswith("_id") and field not in ("node_id", "conn_id", "area_id")


def figures(run):
    return {name: value for name, value in run.values.items() if isinstance(value, int | float) or name == "STATUS"}


@pytest.mark.parametrize("case", ["paper", "cascade"])
def test_groups_give_the_values_and_the_rows_of_the_whole(designed, case):
    whole = designed(case, in_groups=False)
    grouped = designed(case, in_groups=True)
    assert figures(grouped) == pytest.approx(figures(whole))
    assert grouped.tables.keys() == whole.tables.keys()
    for name in whole.tables.keys() - {"terms", "layer_styles", "service_areas"}:
        assert contents(grouped.tables[name]) == contents(whole.tables[name]), name


@pytest.mark.parametrize("case", ["paper", "cascade"])
def test_the_report_is_that_of_the_whole(designed, case):
    def words(run):
        """The sites and the trees come in the order of their numbers."""
        text = Page(run.values["REPORT"]).text.split("Parameter")[0]
        return Counter(re.sub(r"(OLT|HUB|Splitter |Terminal )\d+", r"\1", text).split())

    assert words(designed(case, in_groups=True)) == words(designed(case, in_groups=False))


def test_what_stands_at_intervals_is_rounded_up_once_for_all_groups(designed):
    whole = designed("list", in_groups=False)
    grouped = designed("list", in_groups=True)
    handholes = [row["quantity"] for row in grouped.tables["bom"] if row["code"] == "SOFT-HH"]
    assert len(handholes) >= len(GROUPS)
    assert sum(handholes) == pytest.approx(round(sum(handholes)))
    assert figures(grouped) == pytest.approx(figures(whole))
    assert contents(grouped.tables["cabling_bom"]) == contents(whole.tables["cabling_bom"])
    shares = sum(row["cost_total"] or 0 for row in grouped.tables["connections"])
    assert shares == pytest.approx(grouped.values["TOTAL_COST"])


@pytest.mark.parametrize("case", CASES)
def test_groups_pass_the_independent_checker_with_ids_and_names_that_run_on(designed, case):
    run = designed(case, in_groups=True)
    assert faults(read_written(run.network, run.values["DESIGN"], FIELDS | CASES[case], run.values, None)) == []
    for table, identity in (("enclosures", "encl_id"), ("cables", "cable_id"), ("splice_plan", "joint_id")):
        rows = run.tables[table]
        assert [row[identity] for row in rows] == list(range(1, len(rows) + 1))
    names = [row["name"] for table in ("enclosures", "cables") for row in run.tables[table]]
    assert len(set(names)) == len(names)


def test_the_service_areas_of_neighbouring_groups_do_not_overlap(designed):
    rows = [row for row in designed("cascade", in_groups=True).tables["service_areas"] if row["level"] == "site"]
    west, east = (shapely.union_all([row["shape"] for row in rows if row["area"] == area]) for area in "cd")
    assert west.distance(east) < 0.01
    assert west.intersection(east).area < 0.01


def test_names_and_ids_do_not_depend_on_whether_the_kmz_is_asked_for(designed):
    without = designed("cascade", in_groups=True)
    with_kmz = designed("cascade", in_groups=True, with_kmz=True)
    for table in ("enclosures", "cables", "splice_plan", "splitters"):
        assert with_kmz.tables[table] == without.tables[table]
    assert contents(with_kmz.tables["connections"]) == contents(without.tables["connections"])
    with zipfile.ZipFile(with_kmz.values["KMZ"]) as kmz:
        text = kmz.read("doc.kml").decode()
    assert all(row["name"] in text for row in without.tables["enclosures"])


def test_only_one_group_is_in_memory_and_a_cancel_between_two_leaves_the_file(designed, monkeypatch, tmp_path):
    groups = []
    earlier = []
    log = Log()
    add = Delivery.add

    def watched(delivery, evaluation):
        assert [assets() for assets in earlier] == [None] * len(earlier)
        earlier.append(weakref.ref(evaluation.assets))
        groups.append({row.area for row in evaluation.assets.clients})
        add(delivery, evaluation)
        if len(groups) == 3:
            log.cancel()

    monkeypatch.setattr(grouping, "FEWEST_HOMES", 1)
    monkeypatch.setattr(Delivery, "add", watched)
    file = tmp_path / "design.gpkg"
    processing.run("native:package", {"LAYERS": [points("mine", "0 0")], "OUTPUT": str(file)})
    before = file.read_bytes()
    Run(designed.given, "designbyarea", log, DESIGN=str(file), **CASES["cascade"])
    assert groups == [group - {"empty"} for group in GROUPS[:3]]
    assert file.read_bytes() == before


def test_a_duct_that_two_groups_overfill_is_listed_once_and_the_strict_mode_counts_all_groups(monkeypatch):
    monkeypatch.setattr(grouping, "FEWEST_HOMES", 1)
    region = {
        "DUCTS": ducts(("0 0, 1000 0", 1), fields="room:integer"),
        "CLIENTS": clients(("200 0", 128), ("800 0", 192), ("100 900", 1), ("900 900", 1)),
        "OLT": points("olt", "0 0", "1000 0"),
        "AREAS": layer("halves", [shapely.box(west, -50, west + 500, 950).wkt for west in (0, 500)]),
        "DEMAND": "demand",
        "CAPACITY": "room",
    }
    run = Run(region, "designbyarea")
    assert [(row["source_fid"], row["missing"]) for row in run.rows("PROBLEMS") if row["code"] == "overload"] == [
        (1, 2)
    ]
    assert {row["client_fid"]: row["src_demand"] for row in run.rows("CONNECTIONS")} == {1: 128, 2: 192, 3: 1, 4: 1}
    reachable = region | {"CLIENTS": clients(("200 0", 128), ("800 0", 192))}
    assert "lacks 2 fibers" in refusal(reachable, "designbyarea", STRICT=True)
