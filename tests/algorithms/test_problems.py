"""What is listed, and what is refused."""

import pytest
from ftth_designer.algorithms.reading import ducts as duct_reading
from ftth_designer.algorithms.reading import points as point_reading
from qgis.core import QgsVectorLayer
from support.layers import Run, clients, ducts, layer, needs_shared, points, real, refusal, street


def test_bad_demands_are_listed_and_counted():
    values = ["64", None, "-2", "2,5", "many", "0"]
    run = Run(street(), CLIENTS=clients(*(("100 50", value) for value in values), fields="demand:string"))
    assert run.column("CONNECTIONS", "status") == [
        "served",
        "bad_demand",
        "bad_demand",
        "served",
        "bad_demand",
        "no_demand",
    ]
    assert run.problems() == [("bad_demand", 2), ("bad_demand", 3), ("bad_demand", 5), ("fractional_demand", 4)]
    assert run.rows("PROBLEMS")[2]["message"].startswith("Feature 5 of 'clients' has the demand 'many'")
    assert run["SERVED_DEMAND"] == 67
    assert any(line.startswith("3 × bad_demand") for line in run.log.warnings)


def test_bad_capacities_count_as_full_and_missing_ones_as_no_limit():
    rows = [("0 0, 100 50", "-1"), ("0 0, 50 40, 100 50", "full"), ("0 0, 100 0", "12,0"), ("100 0, 100 50", None)]
    run = Run(street(), DUCTS=ducts(*rows, fields="room:string"), CAPACITY="room")
    assert run.problems() == [("bad_capacity", 1), ("bad_capacity", 2), ("no_capacity", 4)]
    assert run["COST"] == pytest.approx(364.5)


@pytest.mark.parametrize(
    ("extra", "expected", "words"),
    [
        ("100 0, 0 0", [("duplicate_duct", 3)], "lies on duct 1 of 'ducts' for 100.0 m"),
        ("60 0, 130 0", [("overlapping_duct", 3)], "for 40.0 m"),
        ("0 0, 50 30, 50 0.8", [("near_miss", 3)], "ends 0.80 m from duct 1"),
        ("0 0, 50 30, 50 -20", [("unjoined_crossing", 1)], "crosses duct 3"),
        ("5 5, 5 5", [("no_geometry", 3)], "has no usable line"),
    ],
)
def test_duct_problems(extra, expected, words):
    run = Run(street(), "checknetwork", DUCTS=ducts("0 0, 100 0", "100 0, 100 50", extra))
    assert run.problems() == expected
    assert words in run.rows("PROBLEMS")[0]["message"]


def test_detached_pieces_name_their_demand_and_their_gap():
    layers = {
        "DUCTS": ducts("0 0, 100 0", "103 0, 500 0", "500 1.75, 500 400"),
        "CLIENTS": clients(("400 5", 7), ("505 390", 30), ("50 900", 2), ("50 0", 1), (None, 4), kind="Point"),
    }
    run = Run(street(), **layers)
    assert (run["SERVED_DEMAND"], run["UNSERVED_DEMAND"]) == (1, 43)
    assert run.column("CONNECTIONS", "status") == ["detached", "detached", "too_far", "served", "no_geometry"]
    assert run.problems() == [("detached_piece", 3), ("detached_piece", 2), ("too_far", 3), ("no_geometry", 5)]
    worst, second = run.rows("PROBLEMS")[:2]
    assert (
        "demand of 30 and diverts 0. Close the gap of 1.75 m here, to duct 2 of 'ducts', also detached"
        in worst["message"]
    )
    assert "demand of 7 and diverts 0. Close the gap of 3.00 m" in second["message"]
    assert second["shape"].asPoint().distance(101.5, 0) < 0.001
    assert "feature 1 of 'clients' (detached)" in refusal(street(), **layers, STRICT=True)


@pytest.mark.parametrize(
    "near", [[("80 45, 120 45", 9)], [("0 0, 0 45, 120 45", 0)], [("0 0, 0 45", 0), ("0 45, 120 45", 9)]]
)
def test_a_client_uses_another_duct_when_the_nearest_is_detached_or_full(near):
    run = Run(street(), DUCTS=ducts(("0 0, 100 0", 9), *near, fields="room:integer"), CAPACITY="room", MAX_DETOUR=45)
    assert (run["STATUS"], run["COST"]) == ("optimal", pytest.approx(364.5))
    assert ("rerouted_client", 1) in run.problems()


def test_the_list_stays_short():
    run = Run(street(), "checknetwork", CLIENTS=clients(*((f"0 {300 + step}", 1) for step in range(130))))
    assert run.problems() == [*(("too_far", fid) for fid in range(1, 101)), ("too_far", None)]
    assert "30 more" in run.rows("PROBLEMS")[-1]["message"]


def test_bottlenecks_are_listed_and_adding_their_fibers_mends_them():
    def parameters(*rooms):
        lines = zip(("0 0, 100 0", "100 0, 100 50"), rooms, strict=True)
        return {
            **street(),
            "DUCTS": ducts(*lines, fields="room:integer"),
            "CAPACITY": "room",
            "CLIENTS": clients(("100 50", 300)),
        }

    run = Run(parameters(2, 4))
    assert run["STATUS"] == "over_capacity"
    assert [(row["code"], row["source_fid"], row["missing"]) for row in run.rows("PROBLEMS")] == [
        ("overload", 1, 3),
        ("overload", 2, 1),
    ]
    assert any("CANNOT CARRY" in line for line in run.log.warnings)
    assert Run(parameters(2 + 3, 4 + 1), STRICT=True)["STATUS"] == "optimal"
    assert "Duct 1 of 'ducts' lacks 3 fibers" in refusal(parameters(2, 4), STRICT=True)
    assert Run(parameters(2, 4), TIME_LIMIT=0)["STATUS"] == "unresolved"


def test_the_check_shows_pieces_distances_and_reduction():
    run = Run(street(), "checknetwork", DUCTS=ducts("0 0, 100 0", "100 0, 100 50", "100 0, 130 0", "500 0, 600 0"))
    nodes = [
        (row["piece"], row["olt_dist_m"] and round(row["olt_dist_m"]), row["removed"]) for row in run.rows("NODES")
    ]
    assert nodes == [(1, 0, 0), (1, 100, 1), (1, 150, 0), (1, 130, 1), (2, None, 1), (2, None, 1)]
    assert [(row["duct_fid"], row["piece"], row["removed"]) for row in run.rows("EDGES")] == [
        (1, 1, 0),
        (2, 1, 0),
        (3, 1, 1),
        (4, 2, 1),
    ]
    assert (run["SERVED_DEMAND"], run["UNSERVED_DEMAND"]) == (64, 0)


@needs_shared
def test_fourques_at_one_centimetre_points_to_the_gaps_that_strand_its_clients():
    run = Run(real("fourques"), "checknetwork", SNAP_TOLERANCE=0.01)
    gaps = [row["message"] for row in run.rows("PROBLEMS") if row["code"] == "detached_piece"]
    stranded = [int(message.split("demand of ")[1].split()[0]) for message in gaps]
    assert sum(stranded) == run["UNSERVED_DEMAND"] > 0
    widest = max(float(message.split("tolerance to ")[1].split()[0]) for message in gaps if "tolerance" in message)
    assert widest < 0.5
    assert Run(real("fourques"), "checknetwork", SNAP_TOLERANCE=widest, JOIN_CROSSINGS=True)["UNSERVED_DEMAND"] == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda: {"DUCTS": ducts("0 0, 9 0", crs="")}, "'ducts' has no CRS"),
        (lambda: {"OLT": points("olt", "0 0", crs="")}, "'olt' has no CRS"),
        (lambda: {"DUCTS": ducts("700000 6600000, 700100 6600000", crs="EPSG:4326")}, "coordinates of 'ducts'"),
        (lambda: {"CLIENTS": clients(("9.001 47.001", 1), crs="EPSG:2154")}, "coordinates of 'clients'"),
        (lambda: {"DUCTS": ducts("9.00013 47, 9.01 47.01", crs="EPSG:3857")}, "do not fit its CRS"),
        (lambda: {"CLIENTS": clients(("47 9", 1), crs="EPSG:4326")}, "'clients' and 'ducts' lie far apart"),
        (lambda: {"OLT": points("olt", "80000 0")}, "'olt' and 'ducts' lie far apart (79,900 m)"),
        (
            lambda: {"AREA": layer("zone", ["Polygon((90000 0, 90009 0, 90000 9, 90000 0))"])},
            "'zone' and 'ducts' lie far",
        ),
        (lambda: {"DUCTS": ducts(kind="LineString")}, "'ducts', chosen as 'Ducts', has no features"),
        (lambda: {"CLIENTS": clients(kind="Point")}, "'clients', chosen as 'Clients', has no features"),
        (lambda: {"MORE_DUCTS": [points("poles", "0 0")]}, "make the spans between them with 'Make candidate"),
        (lambda: {"DUCTS": ducts("9 47, -171 -47", crs="EPSG:4326")}, "Duct 1 of 'ducts' has a vertex thousands of km"),
        (lambda: {"CLIENTS": clients(("0 0", None))}, "No client can be served. Feature 1 of 'clients' has the demand"),
        (lambda: {"CLIENTS": clients(("0 900", 1))}, "No client can be served. Feature 1 of 'clients' is left out"),
        (lambda: {"CLIENTS": clients(("0 0", 0))}, "No client of 'clients' needs a fiber"),
        (lambda: {"DEMAND": "to_int('x' || demand)"}, "for DEMAND fails on 'clients'"),
        (lambda: {"OLT": None}, "Give either a layer as 'OLT' or a point"),
        (lambda: {"OLT_POINT": "0,0"}, "Give either a layer as 'OLT' or a point"),
        (lambda: {"OLT": None, "OLT_POINT": "47,9 [EPSG:4326]"}, "Give X or the longitude first"),
        (lambda: {"SITES": points("poles", kind="Point")}, "'poles', chosen as"),
        (lambda: {"DUCTS": points("wells", "0 0")}, "'wells' has no line"),
        (lambda: {"CLIENTS": layer("sheet", [(None, 1)], "demand:integer", kind="None")}, "'sheet' is a table"),
        (lambda: {"OLT": points("olt", "0 700")}, "feature 1 of 'olt', is 657.6 m away"),
        (lambda: {"DEMAND": "demand +"}, "for DEMAND on 'clients' cannot be read"),
        (lambda: {"DEMAND": "homes"}, "'clients' has no field 'homes', which DEMAND names. Use one of: demand"),
        (lambda: {"CAPACITY": "2 * room"}, "'ducts' has no field 'room'"),
        (lambda: {"CLIENTS": clients(("0 0", 10**6))}, "demand of feature 1 of 'clients' is 1,000,000"),
        (lambda: {"DUCTS": ducts("0 0, 9 0", "0 9, 9 9", "900000 0, 900009 0")}, "farthest out is duct 3"),
        (lambda: {"CABLE_SIZES": "12, big"}, "List whole numbers"),
        (lambda: {"SPLIT_2": 1}, "SPLIT_2"),
        (lambda: {"SPLIT_1": 129}, "SPLIT_1"),
        (lambda: {"SNAP_TOLERANCE": 51}, "SNAP_TOLERANCE"),
    ],
)
def test_refusals(change, words):
    assert words in refusal(street(), **change())


def test_past_the_limits_the_message_points_to_areas(monkeypatch):
    monkeypatch.setattr(point_reading, "MAX_CLIENTS", 1)
    assert "by area" in refusal(street(), CLIENTS=clients(("0 0", 1), ("9 0", 1)))
    monkeypatch.setattr(duct_reading, "MAX_VERTICES", 3)
    assert "more than 3 vertices" in refusal(street())


def test_no_output_overwrites_an_input_or_another_output(tmp_path):
    from qgis import processing

    path, parameters = tmp_path / "town.gpkg", street()
    processing.run("native:package", {"LAYERS": [parameters["DUCTS"]], "OUTPUT": str(path)})
    parameters["DUCTS"] = f"{path}|layername=ducts"
    (tmp_path / "alias.gpkg").symlink_to(path)
    for file in (path, tmp_path / "alias.gpkg"):
        assert "would overwrite" in refusal(parameters, FIBERS=f"ogr:dbname='{file}' table=\"Ducts\" (geom)")
    assert Run(parameters, FIBERS=str(path))["FIBERS"] == f"{path}|layername=fibers"
    assert "would overwrite" in refusal(parameters, REPORT=str(path))
    assert "would overwrite" in refusal(parameters, FIBERS=str(tmp_path / "a.shp"), SPLITTERS=str(tmp_path / "a.shp"))
    assert "cannot be written" in refusal(parameters, FIBERS=str(path / "below.shp"))
    assert len(Run(parameters, FIBERS=f"ogr:dbname='{path}' table=\"fibers\" (geom)").rows("FIBERS")) == 2
    assert QgsVectorLayer(parameters["DUCTS"]).featureCount() == 2


def test_an_output_without_an_extension_is_checked_as_the_geopackage_it_becomes(tmp_path):
    stored = Run(street(), FIBERS=str(tmp_path / "town.gpkg"))["FIBERS"]
    assert "would overwrite" in refusal(street(), DUCTS=stored, FIBERS=str(tmp_path / "town"))


def test_an_olt_does_not_jump_over_a_full_feeder():
    run = Run(street(), DUCTS=ducts(("0 0, 100 0", 0), ("100 0, 100 50", 9), fields="room:integer"), CAPACITY="room")
    assert (run["STATUS"], run.problems()) == ("over_capacity", [("overload", 1), ("cable_too_large", 2)])


def test_a_site_beside_a_detached_duct_is_listed():
    run = Run(street(), DUCTS=ducts("0 0, 100 0, 100 50", "0 40, 30 40"), SITES=points("sites", "10 41"))
    assert ("rerouted_site", 1) in run.problems()


def test_a_line_with_a_stray_vertex_is_listed():
    run = Run(street(), DUCTS=ducts("MultiLineString((0 0, 100 0, 100 50), (9 9, 0 -5000000))"))
    assert run.problems() == [("no_geometry", 1)]
    assert "has a vertex thousands of km away" in run.rows("PROBLEMS")[0]["message"]


def test_an_area_without_clients_is_told():
    run = Run(street(), AREA=layer("zone", ["Polygon((0 5, 9 5, 9 9, 0 5))"]))
    assert (run["COST"], run.rows("CONNECTIONS")) == (0, [])
    assert run.log.warnings[-1].startswith("NO CLIENT IS SERVED")


def blocked_street(*homes):
    lines = ducts(("0 0, 10 0", 100), ("10 0, 14 0", 0), ("14 0, 200 0", 100), fields="room:integer")
    return {**street(), "DUCTS": lines, "CAPACITY": "room", "CLIENTS": clients(*((f"{x} 5", 1) for x in homes))}


def test_long_drops_do_not_hide_a_full_duct():
    parameters = blocked_street(*range(50, 200, 20))
    run = Run(parameters)
    assert (run["STATUS"], run.problems()) == ("over_capacity", [("overload", 2)])
    assert {round(row["length_m"], 3) for row in run.rows("FIBERS") if row["kind"] == "drop"} == {5}
    assert "Duct 2 of 'ducts' lacks" in refusal(parameters, STRICT=True)
    assert Run(parameters, MAX_DETOUR=200)["STATUS"] == "optimal"


def test_a_short_detour_names_the_duct_that_is_full():
    run = Run(blocked_street(44, 45), "checknetwork")  # drops of 34.4 and 35.4 m in place of 5 m
    assert run.problems() == [("rerouted_client", 1)]
    assert "duct 3 of 'ducts' lies behind duct 2 of 'ducts', which is full" in run.rows("PROBLEMS")[0]["message"]


def test_a_branch_that_ends_short_names_the_tolerance_that_joins_it():
    layers = {"DUCTS": ducts("0 0, 200 0", "100 1, 100 150"), "CLIENTS": clients(("105 60", 1), ("105 149", 1))}
    run = Run(street(), **layers)
    assert run["SERVED_DEMAND"] == 2
    assert "or raise the snapping tolerance to 1 m" in run.rows("PROBLEMS")[0]["message"]
    assert Run(street(), **layers, SNAP_TOLERANCE=1).problems() == []


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["100 -50, 100 50"], "It crosses duct 1 of 'ducts' here without a vertex: join lines that cross"),
        (["60 50, 100 0.8, 140 50"], "Close the gap of 0.80 m here, to duct 1 of 'ducts'."),
        (["100 21, 100 50", "100 3, 100 20"], "also detached, or raise the snapping tolerance to 3 m."),
    ],
)
def test_the_advice_on_a_detached_piece_would_join_it(rows, words):
    run = Run(street(), "checknetwork", DUCTS=ducts("0 0, 200 0", *rows))
    assert words in run.rows("PROBLEMS")[0]["message"]


@pytest.mark.parametrize("parameter", ["CAPACITY", "DEMAND", "DIRECT_DEMAND"])
def test_words_in_place_of_numbers_stop_the_run_with_an_expression_that_works(parameter):
    layers = {
        **street(),
        "DUCTS": ducts(("0 0, 100 0", "Green"), ("100 0, 100 50", "Red"), ("0 0, 0 9", None), fields="state:string"),
        "CLIENTS": clients(("100 50", 64, "Green"), ("50 0", 1, "Red"), fields="demand:integer,state:string"),
    }
    message = refusal(layers, **{parameter: "state"})
    assert "It holds 'Green', 'Red'." in message
    offered = message[message.index("CASE") : message.index(" END") + 4].replace("THEN 0", "THEN 12")
    run = Run(layers, **{parameter: offered})
    assert (run["STATUS"], run["UNSERVED_DEMAND"]) == ("optimal", 0)


def test_a_capacity_that_is_null_everywhere_is_listed_once():
    run = Run(street(), DUCTS=ducts(("0 0, 100 0", None), ("100 0, 100 50", None), fields="r:integer"), CAPACITY="r")
    assert run.problems() == [("no_capacities", None)]
