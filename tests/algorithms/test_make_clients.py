"""Clients and their demand from building outlines."""

import shapely
from support.layers import Run, layer, points, refusal
from support.mixed import mixed_layer


def outline(number, area):
    """The nth of a row, 10 m wide."""
    return shapely.box(100 * number, 0, 100 * number + 10, area / 10).wkt


def counted(run):
    return [(row["demand"], row["basis"]) for row in run.rows("CLIENTS")]


def test_homes_are_estimated_from_kind_floors_and_area():
    cases = [
        ((120, "garage", ""), (0, "outbuilding")),
        ((20, "yes", ""), (0, "too_small")),
        ((40, "yes", '"addr:housenumber"=>"7","addr:street"=>"Mill \\"Old\\" Lane"'), (1, "house")),
        ((400, "house", ""), (1, "house")),
        ((300, "yes", ""), (4, "floor_area")),
        ((150, "yes", '"height"=>"18.5 m"'), (6, "floor_area")),
        ((300, "apartments", '"building:levels"=>"5"'), (10, "floor_area")),
        ((300, "apartments", '"building:flats"=>"17"'), (17, "given")),
        ((3000, "yes", ""), (1, "business")),
        ((200, "school", ""), (1, "business")),
        ((500, "yes", '"shop"=>"bakery"'), (1, "business")),
        ((900, "residential", ""), (12, "floor_area")),
    ]
    rows = [(outline(number, area), kind, tags) for number, ((area, kind, tags), _) in enumerate(cases)]
    meadow = (outline(20, 9000), None, '"landuse"=>"meadow"')
    run = Run({"BUILDINGS": layer("areas", [*rows, meadow], "building:string,other_tags:string")}, "makeclients")
    assert counted(run) == [expected for _, expected in cases]
    assert run.column("CLIENTS", "address")[2] == '7 Mill "Old" Lane'
    assert run["TOTAL_DEMAND"] == 54
    assert "floor_area: 4 estimated from floors and area, with a demand of 32." in run.log.lines


def test_addresses_are_counted_and_none_is_lost():
    rows = [(outline(0, 100), "yes"), (outline(1, 100), "yes"), (shapely.box(111, 0, 116, 6).wkt, "garage")]
    buildings = layer("buildings", [*rows, (outline(2, 100), "yes")], "building:string")
    addresses = points(
        "addresses", ("5 5", None), ("5 5", 3), ("5 -4", 1), ("113 3", 2), ("50 50", 1), fields="n:integer"
    )
    run = Run({"BUILDINGS": buildings, "ADDRESSES": addresses, "ADDRESS_HOMES": "n"}, "makeclients")
    assert counted(run) == [(5, "addresses"), (2, "addresses"), (0, "outbuilding"), (1, "house"), (1, "lone_address")]
    assert run.problems() == [("lone_address", 5)]


def test_other_sources_take_expressions_and_each_rule_is_a_parameter():
    rows = [
        (outline(0, 200), "Annexe", None, None),
        (outline(1, 200), "Immeuble", 4, None),
        (outline(2, 30), "", 1, "9"),
    ]
    rows += [(outline(3, 30), "", 1, "many")]
    parameters = {
        "BUILDINGS": layer("bati", rows, "usage:string,etages:integer,logements:string"),
        "BUILDING_KIND": "usage",
        "FLOORS": "etages",
        "HOMES": "logements",
        "OUTBUILDING_KINDS": "annexe, serre",
        "FLATS_KINDS": "Immeuble",
        "AREA_PER_HOME": 80,
        "MIN_AREA": 25,
    }
    run = Run(parameters, "makeclients")
    assert counted(run) == [(0, "outbuilding"), (10, "floor_area"), (9, "given"), (1, "house")]
    assert run.problems() == [("bad_attribute", 4)]


def test_empty_invalid_doubled_and_mixed_outlines_are_listed(tmp_path):
    bow_tie = "Polygon((0 50, 20 70, 20 50, 0 70, 0 50))"
    mixed = f"GeometryCollection(Point(9 9), {outline(3, 100)})"
    shapes = [outline(0, 100), outline(0, 105), bow_tie, None, "Point(1 1)", mixed]
    run = Run({"BUILDINGS": mixed_layer(tmp_path, "b", [(shape, "x") for shape in shapes], ["n"])}, "makeclients")
    assert counted(run) == [(1, "house"), (0, "doubled"), (1, "house"), (1, "house")]
    expected = [("invalid_geometry", 3), ("doubled_feature", 2), ("no_geometry", 4), ("skipped_geometry", None)]
    assert run.problems() == expected
    assert "no building with a usable outline" in refusal({"BUILDINGS": points("b", "1 1")}, "makeclients")
