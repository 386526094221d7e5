"""What a design at build cost writes, held against sums by hand, against itself and against an independent checker."""

import random
from collections import Counter

import pytest
from ftth_designer.plugin.sample_town import SAMPLE_PARAMETERS, sample_town
from qgis import processing
from qgis.core import QgsProject, QgsRenderContext, QgsVectorLayer
from support.layers import SHARED, Run, check_design, clients, ducts, files, layer, needs_shared, points, real, street
from support.report import Page

CASCADE = {"ARCHITECTURE": 1}
CABINETS = {"ARCHITECTURE": 2, "SPLIT_1": 1, "SPLIT_2": 32, "SPLITTER_COST_2": 90}
QUICK = {"TIME_LIMIT": 0}
WRITTEN = ("SPLITTERS", "FIBERS", "CONNECTIONS", "TERMINALS", "DROPS")


def lane():
    """Three homes 10 m beside the end of a 400 m duct, and eight flats 20 m beside its middle."""
    return {
        "DUCTS": ducts("0 0, 400 0"),
        "CLIENTS": clients(("400 10", 2), ("400 -10", 1), ("200 20", 8)),
        "OLT": points("olt", "0 0"),
        "DEMAND": "demand", "MAX_DROP_CABLE": 10, "TARGET_GAP": 0, "TIME_LIMIT": 0.5,
    }  # fmt: skip


def estate():
    """A grid of streets with room for 30, houses and a few blocks beside them, and an OLT at two corners."""
    chance, ends = random.Random(1), (0, 150, 300, 450)
    lines = [f"0 {at}, 150 {at}, 300 {at}, 450 {at}" for at in ends[:3]] + [
        f"{at} 0, {at} 150, {at} 300" for at in ends
    ]
    homes = [
        (f"{east + chance.uniform(-4, 4)} {north + chance.choice((-12, 9, 15))}", chance.choice((1, 1, 1, 2, 3, 11)))
        for north in ends[:3]
        for east in range(22, 450, 37)
    ]
    return {
        "DUCTS": ducts(*((line, 30) for line in lines), fields="room:integer"),
        "CLIENTS": clients(*homes),
        "OLT": points("olt", "-8 -6", "450 300"),
        "DEMAND": "demand", "CAPACITY": "room", **QUICK,
    }  # fmt: skip


def halves():
    return layer("halves", [f"Polygon(({x} -50, {x + 280} -50, {x + 280} 350, {x} 350, {x} -50))" for x in (-50, 230)])


def assert_consistent(run):
    """Each figure that two outputs give is the same in both."""
    bill, fibers, drops, terminals = Counter(), run.rows("FIBERS"), run.rows("DROPS"), run.rows("TERMINALS")
    for row in run.rows("BOM"):
        bill[row["code"]] += row["quantity"]
    served = [row for row in run.rows("CONNECTIONS") if row["status"] == "served"]
    assert sum(filter(None, run.column("BOM", "cost"))) == pytest.approx(run["COST"])
    assert sum(row["cost"] for row in served) == pytest.approx(run["COST"])
    assert run["COST_PER_HOME"] == pytest.approx(run["COST"] / run["SERVED_DEMAND"])
    assert run["TERMINAL_COUNT"] == len(terminals) == bill["terminals"]
    assert [bill["hubs"], bill["cabinets"]] == [sum(run.column("SPLITTER_SITES", box)) for box in ("hubs", "cabinets")]
    assert run["CABLE_LENGTH"] == pytest.approx(sum(row["length_m"] for row in fibers if row["fibers"]))
    assert run["ROUTE_LENGTH"] == pytest.approx(sum(row["length_m"] for row in fibers if row["kind"] != "drop"))
    assert bill["drop_length"] == pytest.approx(sum(row["cables"] * row["length_m"] for row in drops))

    by_client, by_terminal, homes = Counter(), Counter(), {row["client_fid"]: row for row in served}
    for row in drops:
        by_client[row["client_fid"]] += row["cables"]
        by_terminal[row["term_id"]] += row["cables"]
        ends = [one["shape"].asPoint() for one in (terminals[row["term_id"] - 1], homes[row["client_fid"]])]
        line = row["shape"].asPolyline() if row["length_m"] else ends[:1]
        assert max(ends[0].distance(line[0]), ends[1].distance(line[-1])) < 0.01
        assert row["shape"].isNull() or row["shape"].length() == pytest.approx(row["length_m"])
    assert by_client == Counter({fid: row["demand"] for fid, row in homes.items()})
    assert by_terminal == {row["term_id"]: row["ports_used"] for row in terminals}


def test_a_cascade_by_hand():
    run = Run(lane(), **CASCADE, ROUTE_COST="5", LEAD_IN_COST=1)
    boxes, fibers = 250 + 3 * 40 + 2 * 150, 0.03 * (400 + 220)
    assert run["COST"] == pytest.approx(boxes + fibers + 2 * 420 + 0.7 * 30 + 5 * 400 + 40)
    assert [run[name] for name in ("TERMINAL_COUNT", "CABLE_LENGTH", "ROUTE_LENGTH")] == pytest.approx([2, 420, 400])
    assert [(row["ports"], row["ports_used"], row["split_id"]) for row in run.rows("TERMINALS")] == [
        (8, 8, 2),
        (8, 3, 3),
    ]
    drops = sorted(
        (row["client_fid"], row["term_id"], row["cables"], row["shape"].isNull()) for row in run.rows("DROPS")
    )
    assert drops == [(1, 2, 2, False), (2, 2, 1, False), (3, 1, 8, True)]
    assert sorted((row["fibers"], row["drops"], row["cables"]) for row in run.rows("FIBERS")) == [
        (0, 1, None), (0, 2, None), (1, 0, "1 x 12"), (1, 0, "1 x 2"), (2, 0, "1 x 12"),
    ]  # fmt: skip
    assert run.column("CONNECTIONS", "path_m") == pytest.approx([410, 410, 220])
    assert_consistent(run)


def test_the_papers_model_writes_what_it_did():
    run = Run(street(), CLIENTS=clients(("100 50", 64, 7), fields="demand:integer,cost:integer"))
    assert (run.column("CONNECTIONS", "cost"), run.rows("TERMINALS"), run.rows("DROPS")) == ([7], [], [])
    assert "drops" not in run.rows("FIBERS")[0]
    assert [run[name] for name in ("TERMINAL_COUNT", "CABLE_LENGTH", "COST_PER_HOME")] == pytest.approx(
        [0, 150, 364.5 / 64]
    )


@needs_shared
@pytest.mark.parametrize(
    "options",
    [
        CASCADE,
        CABINETS,
        {**CASCADE, "SPLIT_1": 4, "HUB_COST": 5, "HUB_SIZE": 1, "SPARE_PORTS": 2, "MAX_DROP_CABLE": 40},
        {**CASCADE, "SPLIT_1": 1, "ROUTE_COST": 50, "LEAD_IN_COST": 20, "IN_BUILDING_FROM": 2},
        {"ARCHITECTURE": 2, "SPLIT_1": 2, "CABINET_COST": 30, "CABINET_SIZE": 2, "TERMINAL_PORTS": 12},
    ],
    ids=str,
)
def test_the_checker_agrees_with_capacities_and_two_olts(tmp_path, options):
    town, package = estate(), tmp_path / "town.gpkg"
    processing.run(
        "native:package", {"LAYERS": [town[name] for name in ("DUCTS", "CLIENTS", "OLT")], "OUTPUT": str(package)}
    )
    run = Run({**town, **options}, **files(tmp_path, names=WRITTEN), TIME_LIMIT=60, TARGET_GAP=100)
    assert run["STATUS"] in ("optimal", "feasible")
    check_build(package, tmp_path, run, options, "--capacity", "room")
    assert_consistent(run)


def check_build(network, folder, run, options, *more):
    parameters = (f"{name}={value}" for name, value in options.items())
    check_design(network, folder, run["COST"], *more, *parameters, checker="check_build.py")


@needs_shared
@pytest.mark.parametrize(("name", "options"), [("planken", CASCADE), ("fourques", CABINETS)])
def test_the_checker_agrees_on_real_networks(tmp_path, name, options):
    run = Run(real(name), **options, **QUICK, **files(tmp_path, names=WRITTEN))
    check_build(SHARED / "data" / f"{name}.gpkg", tmp_path, run, options)


@pytest.mark.parametrize("architecture", [CASCADE, CABINETS], ids=["cascade", "cabinets"])
class TestWhatTheCheckerDoesNotKnow:
    def test_sites_and_direct_demand(self, architecture):
        poles = [f"{east} {north}" for east in range(0, 451, 75) for north in (0, 150, 300)]
        town = {**estate(), "SITES": points("sites", *poles), "TERMINAL_SITES": points("poles", *poles)}
        run = Run(town, **architecture, DIRECT_DEMAND="if($id % 9 = 0, 2, 0)", IN_BUILDING_FROM=99)
        assert run["SERVED_DIRECT"] == 8
        assert {row["shape"].asWkt(0)[7:-1] for row in run.rows("TERMINALS")} <= set(poles)
        assert_consistent(run)

    def test_straight_drops(self, architecture):
        run = Run(estate(), **architecture, STRAIGHT_DROPS=True, MAX_DROP_CABLE=60)
        assert {len(row["shape"].asPolyline()) for row in run.rows("DROPS") if row["length_m"]} == {2}
        assert not any(run.column("FIBERS", "drops"))
        assert_consistent(run)

    def test_further_routes_at_their_own_price(self, architecture):
        town = {**lane(), "DUCTS": ducts(("0 0, 200 0", 1), fields="rent:integer"), **QUICK}
        poles = layer("poles", [("LineString(200 0, 400 0)", 9)], "rent:integer")
        run = Run(town, **architecture, MORE_DUCTS=[poles], ROUTE_COST="rent")
        assert [row["cost"] for row in run.rows("BOM") if row["code"] == "route"] == pytest.approx([2000])
        assert_consistent(run)

    def test_areas(self, architecture, tmp_path):
        options = {**estate(), **architecture, "AREAS": halves(), "WORK_FOLDER": str(tmp_path)}
        run = Run(options, "designbyarea", REPORT=str(tmp_path / "report.html"))
        assert_consistent(run)
        for area in run.rows("SUMMARY"):
            own = {name: [row for row in run.rows(name) if row["area"] == area["area"]] for name in WRITTEN}
            assert sum(row["cost"] for row in own["CONNECTIONS"]) == pytest.approx(area["cost_home"] * area["served"])
            assert {row["term_id"] for row in own["DROPS"]} == {row["term_id"] for row in own["TERMINALS"]}
            assert len(own["TERMINALS"]) == area["terminals"] > 0
            assert f"{area['total'] / area['served']:,.2f}" in Page(run["REPORT"]).words
        assert Run(options, "designbyarea")["COST"] == pytest.approx(run["COST"])


def test_the_report_leads_with_the_total_and_where_it_goes(tmp_path):
    run = Run(lane(), **CASCADE, CURRENCY="€", REPORT=str(tmp_path / "report.html"))
    words = Page(run["REPORT"]).words
    parts = [
        f"{run['TOTAL_COST']:,.0f} €",
        f"{run['PASS_COST'] / 11:.2f} €",
        f"{run['CONNECT_COST'] / 11:.2f} €",
        "Where the money goes",
        "Cables",
        "Map",
    ]
    assert [word for word in dict.fromkeys(words) if word in parts] == parts
    cables = sum(row["total"] for row in run.rows("BOM") if row["kind"] == "cable")
    assert f"{cables / 11:.2f} €" in words
    assert {"Dearest homes", "Terminal", "Drop cable", "Cable of up to 12 fibers", "100 m"} <= set(words)
    assert "Drop cables from a terminal outside: 3. The median is 10.0 m, and the longest 10.0 m." in words
    assert any(word.endswith("69% of all ports are in use.") for word in words)


def test_the_dearest_homes_are_ranked_by_their_cost_per_fiber(tmp_path):
    run = Run(estate(), **CASCADE, REPORT=str(tmp_path / "report.html"))
    costs = {
        f"feature {row['client_fid']} of 'clients'": row["cost_total"] / row["demand"]
        for row in run.rows("CONNECTIONS")
    }
    listed = [costs[word] for word in Page(run["REPORT"]).words if word in costs]
    assert listed == pytest.approx(sorted(costs.values(), reverse=True)[:10])


@pytest.mark.parametrize(
    "box", ["-5 -5, 5 -5, 5 5, -5 5, -5 -5", "9 9, 19 9, 19 19, 9 9"], ids=["at the OLT", "nobody"]
)
def test_a_build_without_cables_has_a_report(tmp_path, box):
    town = {**lane(), "CLIENTS": clients(("0 0", 9), ("90 5", 1)), "AREA": layer("area", [f"Polygon(({box}))"])}
    run = Run(town, **CASCADE, REPORT=str(tmp_path / "report.html"))
    assert (run["CABLE_LENGTH"], len(Page(run["REPORT"]).grades)) == (0, 1)


def drawn(styled):
    """How many features each entry of the legend has."""
    renderer, context = styled.renderer().clone(), QgsRenderContext()
    labels, found = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}, Counter()
    renderer.startRender(context, styled.fields())
    for feature in styled.getFeatures():
        context.expressionContext().setFeature(feature)
        found.update(labels[key] for key in renderer.legendKeysForFeature(feature, context) if key in labels)
    renderer.stopRender(context)
    return found


def test_a_geopackage_opens_as_a_plan(tmp_path):
    outputs = dict.fromkeys(("FIBERS", "SPLITTER_SITES", "TERMINALS", "DROPS"), str(tmp_path / "plan.gpkg"))
    run = Run(lane(), **CABINETS, **outputs, SITES=points("sites", "200 0"), CABINET_COST=0, FIBER_COST_3=1)
    assert sum((drawn(QgsVectorLayer(run[name])) for name in outputs), Counter()) == {
        "Cable of up to 12 fibers": 3, "Cabinet": 1, "Terminal": 2, "Drop cable": 3,
    }  # fmt: skip


@pytest.mark.parametrize(("architecture", "names"), [(0, {"Fibers"}), (1, {"Fibers", "Terminals", "Drop cables"})])
def test_terminals_and_drops_load_where_there_are_any(architecture, names):
    outputs = dict.fromkeys(("FIBERS", "TERMINALS", "DROPS"), "TEMPORARY_OUTPUT")
    processing.runAndLoadResults("ftth:design", {**lane(), **QUICK, **outputs, "ARCHITECTURE": architecture})
    loaded = {one.name(): one for one in QgsProject.instance().mapLayers().values()}
    assert set(loaded) == names
    assert loaded["Fibers"].styleManager().currentStyle() == ("Fibers by level", "Cables by size")[architecture]


def test_the_cables_of_the_sample_town_fit_its_ducts_with_all_their_fibers():
    run = Run({**sample_town(), **SAMPLE_PARAMETERS})
    assert run["TERMINAL_COUNT"] > 30
    assert all(row["cable_fib"] + row["drops"] <= row["capacity"] for row in run.rows("FIBERS") if row["capacity"])
