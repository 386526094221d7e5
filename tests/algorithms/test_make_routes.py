"""Candidate routes from streets, poles and ducts."""

import random

import networkx as nx
import numpy as np
import pytest
import shapely
from qgis.core import QgsProcessingException
from scipy.spatial import KDTree
from support.layers import SHARED, Run, ducts, layer, needs_shared, points, refusal
from support.mixed import mixed_layer

TAGS = "highway:string,other_tags:string"


def osm(*rows):
    """Lines as GDAL reads them from an .osm.pbf. Each row has coordinates, a highway, and other tags as key=value."""
    packed = [
        (f"LineString({line})", highway, ",".join('"{}"=>"{}"'.format(*tag.split("=")) for tag in tags))
        for line, highway, *tags in rows
    ]
    return layer("lines", packed, TAGS)


def houses(*corners):
    return layer("buildings", [shapely.box(*four).wkt for four in corners])


class Routes:
    def __init__(self, **parameters):
        self.run = Run(parameters, "makeroutes")
        self.rows = self.run.rows("ROUTES")
        self.shapes = shapely.from_wkt([row["shape"].asWkt(4) for row in self.rows])
        self.classes = np.array([row["class"] for row in self.rows])
        self.graph = nx.MultiGraph([(line.coords[0], line.coords[-1]) for line in self.shapes])
        self.pieces = nx.number_connected_components(self.graph)
        self.codes = {code for code, _ in self.run.problems()}

    def of(self, *classes):
        return self.shapes[np.isin(self.classes, classes)]

    def length(self, *classes):
        return round(shapely.length(self.of(*classes)).sum())

    def across(self, wkt):
        """The class and the place of each route that the line meets, in order along it."""
        probe = shapely.from_wkt(f"LineString({wkt})")
        met = [(line & probe, name) for line, name in zip(self.shapes, self.classes, strict=True)]
        return [
            (name, metres)
            for metres, name in sorted((round(probe.project(at.centroid), 1), name) for at, name in met if at)
        ]


def test_a_street_has_two_sides_set_off_by_its_width_and_a_lane_has_one():
    streets = osm(
        ("0 0, 200 0", "residential", "width=8 m", "sidewalk=left"),
        ("200 0, 200 200", "primary"),
        ("100 0, 100 -90", "track"),
        ("50 0, 50 20", "service", "service=driveway"),
    )
    routes = Routes(STREETS=streets)
    assert routes.across("50.5 -10, 50.5 10") == [("verge", 5), ("sidewalk", 15)]
    assert routes.across("190 111, 210 111") == [("sidewalk", 5), ("sidewalk", 15)]
    assert routes.across("0 -50, 200 -50") == [("verge", 100)]
    assert routes.across("0 15, 100 15") == []
    assert routes.pieces == 1


def test_each_arm_of_a_junction_is_crossed_and_a_main_road_costs_more():
    routes = Routes(STREETS=osm(("-100 0, 0 0, 100 0", "secondary"), ("0 -100, 0 0, 0 100", "residential")))
    assert routes.across("-5 0, 5 0") == [("main_crossing", 1.5), ("main_crossing", 8.5)]
    assert routes.across("0 -6, 0 6") == [("crossing", 1.5), ("crossing", 10.5)]
    along = [metres for _, metres in routes.across("-101 0, 101 0")]
    assert np.diff(along).max() <= 40
    assert not shapely.intersects(routes.of("sidewalk"), shapely.from_wkt("LineString(-99 0, 99 0)")).any()


def test_crossings_face_the_homes_and_are_few_in_open_country():
    routes = Routes(STREETS=osm(("0 0, 1000 0", "tertiary")), BUILDINGS=houses((85, 10, 95, 20)))
    along = [metres for _, metres in routes.across("0 0, 1000 0")]
    assert [metres for metres in along if 50 < metres < 150] == [90, 120]
    assert [metres for metres in along if metres > 150] == [200, 400, 600, 800, 1000]
    assert routes.across("100 -9, 100 0") == [("sidewalk", 5)]
    assert routes.across("700 -9, 700 0") == [("verge", 5)]


def test_nothing_enters_a_roundabout_and_a_dual_carriageway_is_one_street():
    ring = ", ".join(f"{x:.3f} {y:.3f}" for x, y in shapely.Point(0, 0).buffer(15, 4).exterior.coords)
    streets = osm(
        (ring, "primary", "junction=roundabout"),
        ("15 0, 40 5, 200 5", "primary"),
        ("15 0, 40 -5, 200 -5", "primary"),
        ("-15 0, -100 0", "residential"),
    )
    routes = Routes(STREETS=streets)
    assert shapely.distance(routes.shapes, shapely.Point(0, 0)).min() > 15
    assert routes.across("111 -20, 111 20") == [("sidewalk", 10), ("sidewalk", 30)]
    assert routes.pieces == 1


@pytest.mark.parametrize("tag", ["bridge=yes", "tunnel=yes"])
@pytest.mark.parametrize("half", [5, 30])
def test_a_bridge_or_tunnel_does_not_join_what_it_passes(tag, half):
    streets = osm(
        ("-200 0, 200 0", "primary"),
        (f"0 -200, 0 -{half}", "residential"),
        (f"0 -{half}, 0 {half}", "residential", tag),
        (f"0 {half}, 0 200", "residential"),
    )
    routes = Routes(STREETS=streets)
    assert routes.pieces == 2
    assert nx.has_path(routes.graph, (3.5, -200), (3.5, 200))
    assert routes.across("-1 0, 1 0") == [("bridge", 1)]
    assert routes.codes == {"detached_routes"}


def test_a_river_is_crossed_only_where_a_street_does_and_nothing_runs_along_a_motorway():
    streets = osm(
        ("0 -100, 0 -5", "residential"),
        ("0 -5, 0 5", "residential", "bridge=yes"),
        ("0 5, 0 100", "residential"),
        ("0 -100, 100 -3, 200 -3", "residential"),  # its northern side would lie beyond the river
        ("-50 0, 300 0", None, "waterway=river"),
        ("-300 100, 0 100, 300 100", "motorway"),
    )
    routes = Routes(STREETS=streets)
    assert routes.across("-50 0, 300 0") == [("bridge", 46.5), ("bridge", 53.5)]
    assert routes.length("bridge") == 20
    assert routes.across("-200 90, -200 110") == []
    assert routes.pieces == 1


def test_a_side_goes_round_a_building_and_a_path_through_one_is_listed():
    buildings = houses((40, 2, 60, 20), (140, 30, 160, 50))
    routes = Routes(STREETS=osm(("0 0, 200 0", "residential"), ("150 0, 150 60", "path")), BUILDINGS=buildings)
    outlines = shapely.from_wkt([one.geometry().asWkt() for one in buildings.getFeatures()])
    assert not shapely.intersects(routes.shapes[:, None], outlines).any()
    assert routes.across("45 0, 45 9") == [("sidewalk", 1.5)]
    assert ("blocked_route", 2) in routes.run.problems()
    assert routes.pieces == 1


def test_fields_from_quickosm_and_expressions_give_what_packed_tags_do():
    lines = ("LineString(0 0, 100 0)", "LineString(100 0, 120 0)")
    packed = Routes(STREETS=osm(("0 0, 100 0", "primary", "width=9"), ("100 0, 120 0", "path", "bridge=yes")))
    rows = [(lines[0], "primary", "9", None), (lines[1], "path", None, "yes")]
    quick = Routes(STREETS=layer("quick", rows, "highway:string,width:string,bridge:string"))
    own = Routes(
        STREETS=layer("roads", [(lines[0], 1, 900, 0), (lines[1], 7, None, 1)], "rank:integer,cm:integer,z:integer"),
        STREET_KIND="if(rank < 3, 'main', 'lane')",
        STREET_WIDTH="cm / 100",
        STREET_LEVEL="z",
    )
    assert set(packed.classes) == {"sidewalk", "main_crossing", "bridge"}
    for other in (quick, own):
        assert (other.classes.tolist(), other.shapes.tolist()) == (packed.classes.tolist(), packed.shapes.tolist())


def test_spans_branch_where_the_poles_do_whatever_their_order():
    places = [f"{x} 0" for x in range(0, 240, 40)] + [f"80 {y}" for y in (40, 80, 120)]
    random.Random(1).shuffle(places)
    routes = Routes(POLES=points("poles", *places))
    assert (routes.length("span"), len(routes.shapes), routes.graph.degree[80, 0]) == (320, 8, 3)


def test_poles_that_cannot_be_joined_are_listed_with_the_span_that_would_do_it():
    poles = points("poles", "0 0", "40 0", "80 0", "80 0", "175 0", "215 0")
    routes = Routes(POLES=poles, BUILDINGS=houses((10, -5, 20, 5)))
    assert routes.length("span") == 80
    messages = [row["message"] for row in routes.run.rows("PROBLEMS") if row["code"] == "unjoined_poles"]
    assert [("95.0 m" in text and "MAX_SPAN to 9" in text, "in its way" in text) for text in messages] == [
        (True, False),
        (False, True),
    ]
    assert ("doubled_feature", 4) in routes.run.problems()


def test_transitions_let_the_design_choose_the_duct_or_the_poles_by_price():
    routes = Routes(
        STREETS=osm(("0 0, 400 0", "residential")),
        DUCTS=ducts(("0 6, 200 6", 48), fields="room:integer"),
        POLES=points("poles", *(f"{x} 7" for x in range(200, 401, 50))),
    )
    assert (routes.length("duct"), routes.length("span"), routes.pieces) == (200, 200, 1)
    assert {row["room"] for row in routes.rows if row["class"] == "duct"} == {48}
    assert shapely.bounds(routes.of("transition"))[:, 1].min() == 3.5  # none crosses the street
    layers = {"DUCTS": routes.run.layer("ROUTES"), "CLIENTS": points("homes", "400 20"), "OLT": points("olt", "0 6")}
    run = Run(layers, ARCHITECTURE=1, ROUTE_COST="if(class IN ('duct', 'span'), 1, 100)", TIME_LIMIT=2)
    used = {routes.classes[row["duct_fid"] - 1] for row in run.rows("FIBERS") if row["duct_fid"]}
    assert used == {"duct", "transition", "span"}


def test_an_area_picks_one_town_from_a_download():
    streets = osm(("0 0, 100 0", "residential"), ("5000 0, 5100 0", "residential"))
    routes = Routes(STREETS=streets, AREA=houses((0, -50, 100, 50)))
    assert (shapely.total_bounds(routes.shapes)[2], routes.codes) == (100, set())


def test_faulty_features_are_listed():
    rows = [("0 0, 90 0", "residential"), ("90 0, 0 0", "residential"), ("5 5, 5 5", "path")]
    buildings = layer("buildings", ["Polygon((0 10, 10 20, 10 10, 0 20, 0 10))", "Polygon((1 1, 2 2, 1 1))"])
    routes = Routes(STREETS=osm(*rows, ("90 0, 99 50", "road", "width=500")), BUILDINGS=buildings)
    expected = [("invalid_geometry", 1), ("doubled_feature", 2), ("bad_attribute", 4), ("no_geometry", 3)]
    assert routes.run.problems() == [*expected, ("no_geometry", 2)]
    assert "at least one layer" in refusal({}, "makeroutes")
    assert "STREET_KIND" in refusal({"STREETS": osm(("0 0, 9 9", "A14"))}, "makeroutes")


@pytest.mark.parametrize("seed", range(12))
def test_any_tangle_gives_routes_outside_buildings_or_a_message(seed, tmp_path):
    rng = random.Random(seed)
    step = rng.choice([3, 15, 40])

    def path(count):
        return ", ".join(f"{step * rng.randint(0, 6)} {step * rng.randint(0, 6)}" for _ in range(count))

    def shapes(count):
        makers = (
            lambda: f"LineString({path(rng.randint(2, 4))})",
            lambda: f"MultiLineString(({path(2)}), ({path(2)}))",
            lambda: f"Point({path(1)})",
            lambda: "Polygon(({0}, {1}, {0}))".format(path(1), path(rng.randint(1, 3))),
            lambda: f"GeometryCollection(Point({path(1)}), LineString({path(2)}))",
            lambda: rng.choice([None, "LineString(0 0, nan 5)", "LineString(0 0, 1e9 1e9)"]),
        )
        return [rng.choices(makers, (6, 1, 3, 2, 1, 1))[0]() for _ in range(count)]

    kinds = ("primary", "residential", "residential", "path", "motorway")
    tags = ("", "", '"bridge"=>"yes"', '"tunnel"=>"yes"', '"junction"=>"roundabout"', '"width"=>"0"')
    streets = [(shape, rng.choice(kinds), rng.choice(tags)) for shape in shapes(rng.randint(1, 14))]
    others = {name: shapes(6) for name in rng.sample(["POLES", "DUCTS", "BUILDINGS", "BARRIERS"], rng.randint(0, 4))}
    layers = {name: mixed_layer(tmp_path, name, [(one, "x") for one in rows], ["n"]) for name, rows in others.items()}
    try:
        routes = Routes(STREETS=mixed_layer(tmp_path, "streets", streets, ["highway", "other_tags"]), **layers)
    except QgsProcessingException as error:
        assert "Traceback" not in str(error), error
        return
    for building in others.get("BUILDINGS", ()):
        if building and building.startswith("Polygon") and building.count(",") > 2:
            inside = shapely.make_valid(shapely.from_wkt(building)).buffer(-0.05)
            assert not shapely.intersects(routes.shapes[routes.classes != "duct"], inside).any()
    assert routes.pieces <= 1 or {"detached_routes", "unjoined_poles"} & routes.codes


@needs_shared
def test_the_poles_of_siriu():
    file = f"{SHARED}/data/siriu.gpkg|layername="
    spans = Routes(POLES=file + "poles").run.layer("ROUTES")
    layers = {"DUCTS": spans, "CLIENTS": file + "poles", "OLT": file + "olt"}
    run = Run(layers, ARCHITECTURE=1, MAX_DROP_CABLE=1, ROUTE_COST=10, TARGET_GAP=5, TIME_LIMIT=20)
    assert run["SERVED_DEMAND"] == 85
    assert 2900 < run["ROUTE_LENGTH"] <= 3100

    candidates = Routes(POLES=file + "utility_poles")
    poles = KDTree(list(candidates.graph))
    real = Routes(DUCTS=file + "utility_spans")
    ends = {}
    for row, line in zip(real.rows, real.shapes, strict=True):
        ends.setdefault(row["duct_fid"], []).extend(line.coords)
    pairs = {frozenset(poles.query([xy[0], xy[-1]])[1].tolist()) for xy in ends.values()}
    found = [candidates.graph.has_edge(*map(tuple, poles.data[list(pair)])) for pair in pairs if len(pair) == 2]
    assert np.mean(found) >= 0.9
