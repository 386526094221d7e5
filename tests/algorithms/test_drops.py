"""Drops from poles and chambers in one run, to the wall and round obstacles, and the names of homes and sites."""

import zipfile

import pytest
from support.layers import Run, clients, ducts, layer, points, refusal


def box(west, south, east, north):
    return f"Polygon(({west} {south}, {east} {south}, {east} {north}, {west} {north}, {west} {south}))"


def on_a_street(homes, **more):
    return {"DUCTS": ducts("0 0, 200 0"), "CLIENTS": homes, "OLT": points("olt", "0 0"), "TIME_LIMIT": 2, **more}


def drops(run):
    """By client: the length that is paid, which must be that of the line that is drawn."""
    rows = sorted(run.rows("DROPS"), key=lambda row: row["client_fid"])
    assert [row["shape"].length() for row in rows] == pytest.approx([row["length_m"] for row in rows], abs=0.01)
    return [round(row["length_m"], 1) for row in rows]


@pytest.mark.parametrize("algorithm", ["design", "designbyarea"])
def test_drops_go_straight_from_poles_and_along_the_ducts_from_chambers(algorithm):
    layers = {
        "DUCTS": ducts("0 0, 200 0, 200 20, 230 20"),
        "CLIENTS": points("homes", "85 20", "230 20"),
        "OLT": points("olt", "0 0"),
        "TERMINAL_SITES": points("sites", ("100 0", "pole"), ("200 0", "chamber"), fields="kind:string"),
        "AREAS": layer("areas", [box(-9, -9, 300, 99)]),
    }
    run = Run(layers, algorithm, PRESET="uk", AERIAL_SITE="kind = 'pole'", TIME_LIMIT=2)
    assert drops(run) == [25, 50]


@pytest.mark.parametrize(("straight", "metres"), [(True, 18.0), (False, 65.0)])
def test_a_drop_ends_at_the_wall(straight, metres):
    layers = on_a_street(layer("homes", [box(60, 15, 140, 135)]), TERMINAL_SITES=points("poles", "50 0"))
    run = Run(layers, ARCHITECTURE=1, STRAIGHT_DROPS=straight, MAX_DROP_CABLE=70, DROP_TO_WALL=True)
    assert drops(run) == [metres]
    assert run.problems() == []


@pytest.mark.parametrize(("preset", "metres"), [("uk", [18, 12]), ("terminals", [35, 14.5])])
def test_a_design_to_the_walls_can_be_extended(tmp_path, preset, metres):
    rules = {"PRESET": preset, "DROP_TO_WALL": True, "TERMINAL_SITES": points("poles", "50 0")}
    first = box(60, 15, 80, 35)
    built = Run(on_a_street(layer("homes", [first]), **rules), DESIGN=str(tmp_path / "built.gpkg"))["DESIGN"]
    run = Run(on_a_street(layer("homes", [first, box(40, -30, 55, -12)]), **rules), BUILT=built)
    assert drops(run) == metres
    assert (run["NEW_DEMAND"], run.problems()) == (1, [])


def test_a_lead_in_passes_an_obstacle_but_starts_in_its_own_building():
    buildings = layer("buildings", [box(95, 25, 105, 35), box(80, 10, 104, 20)])
    run = Run(on_a_street(points("homes", "100 30")), "checknetwork", OBSTACLES=[buildings])
    (lead_in,) = (row["shape"] for row in run.rows("EDGES") if row["kind"] == "drop")
    assert not lead_in.crosses(buildings.getFeature(2).geometry())
    assert lead_in.length() == pytest.approx(32.5, abs=0.7)  # past the corner at (104, 20)


def test_no_lead_in_leaves_a_tunnel_under_the_home():
    routes = ducts(("0 0, 200 0", "verge"), ("0 0, 0 40, 200 40", "bridge"), fields="class:string")
    run = Run(on_a_street(points("homes", "100 35")), DUCTS=routes, ARCHITECTURE=1, PRICE_LIST="example")
    assert {row["duct_fid"] for row in run.rows("FIBERS")} == {1, None}


def test_a_straight_drop_takes_a_farther_pole_to_miss_an_obstacle():
    layers = on_a_street(points("homes", "100 30"), TERMINAL_SITES=points("poles", "100 0", "140 0"), PRESET="uk")
    hedge = layer("hedges", ["LineString(90 10, 110 10)"])
    assert drops(Run(layers)) == [30]
    assert drops(Run(layers, OBSTACLES=[hedge])) == [50]
    beyond_the_limit = Run(layers, OBSTACLES=[hedge], MAX_DROP_CABLE=40)
    assert (drops(beyond_the_limit), beyond_the_limit.problems()) == ([50], [("long_drop", 1)])


def test_a_client_that_obstacles_shut_in_is_listed():
    river = layer("rivers", ["LineString(-900 20, 900 20)"])
    run = Run(on_a_street(points("homes", "100 10", "100 30")), OBSTACLES=[river], ARCHITECTURE=1)
    assert run.column("CONNECTIONS", "status") == ["served", "obstructed"]
    assert run.problems() == [("obstructed", 2)]
    assert "Obstacles stand between" in refusal(
        on_a_street(points("homes", "100 10")), OLT=points("olt", "0 30"), OBSTACLES=[river]
    )


def test_the_planner_chooses_the_fields_that_name_homes_and_sites(tmp_path):
    layers = on_a_street(
        clients(("90 15", "Mill Lane", 7.0), fields="STREET:string,BLDG_NUM:double"),
        TERMINAL_SITES=points("poles", ("100 0", "P-12"), fields="PoleID:string"),
    )
    names = {"CLIENT_NAME": "BLDG_NUM || ' ' || STREET", "SITE_NAME": "PoleID"}
    run = Run(layers, PRESET="uk", KMZ=str(tmp_path / "plan.kmz"), **names)
    with zipfile.ZipFile(run["KMZ"]) as kmz:
        text = kmz.read("doc.kml").decode()
    assert "OLT1-T01 P-12" in text
    assert "<name>7 Mill Lane</name>" in text
    assert "no field 'Pole'" in refusal(layers, PRESET="uk", SITE_NAME="Pole")


def test_the_design_points_to_the_algorithms_that_prepare_its_inputs():
    assert "ftth:makeroutes" in refusal(on_a_street(points("homes", "9 9")), DUCTS=points("poles", "0 0", "40 0"))
    streets = ducts(("0 0, 200 0", "residential"), ("0 0, 0 300", "motorway"), fields="highway:string")
    homes = points("homes", ("9 9", "shed"), fields="building:string")
    run = Run(on_a_street(homes), "checknetwork", DUCTS=streets)
    assert run.problems() == [("motorway_as_duct", None)]
    assert any("ftth:makeclients" in line for line in run.log.warnings)
