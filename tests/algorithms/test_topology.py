"""How lines join, and that odd geometry gives the design of its clean twin."""

import math
import random

import pytest
from ftth_designer.solver.topology import lines as line_index
from qgis.core import QgsProcessingException
from support.layers import Run, clients, ducts, layer, points, refusal, street

SPLITTERS = 9 * 40


def fiber_metres(**layers):
    """The metres of the one fiber that feeds the 64 homes."""
    return (Run(street(), **layers)["COST"] - SPLITTERS) / 0.03


@pytest.mark.parametrize(
    ("rows", "kind", "metres"),
    [
        (["0 0, 100 0, 100 50"], None, 150),
        (["100 50, 100 0", "100 0, 0 0"], None, 150),
        (["MultiLineString((0 0, 100 0), (100 50, 100 0), (7 7, 7 7))"], None, 150),
        (["LineStringZ(0 0 5, 100 0 900, 100 50 nan)"], None, 150),
        (["LineStringM(0 0 nan, 100 0 nan, 100 50 1)"], None, 150),
        (["MultiLineStringZM((0 0 1 2, 100 0 3 4, 100 50 5 6))"], None, 150),
        (["0 0, 0 0, 100 0, 100 0, 100 0, 100 50, 100 50"], None, 150),
        (["0 0, 100 0, 100 50, -300 50, 0 0"], None, 150),
        (["0 0, 100 0, 200 0, 200 -90, 100 -90, 100 0, 100 50"], None, 150),
        (["100 50, 100 0, 100 -90, -50 -90, -50 0, 0 0, 99.7 0"], None, 150),
        (["0 0, 100 0, 100 50", "5 5, 5 5", "LineString EMPTY", None, "LineString(3 3)"], None, 150),
        (["0 0, 300 0", "100 0, 100 50"], None, 150),
        (["0 0, 300 0", "100 0.4, 100 50"], None, 150),
        (["0 0, 300 0", "100 -0.4, 100 50"], None, 150.8),
        (["0 0, 100 0, 300 0", "100 -50, 100 0, 100 50"], None, 150),
        (["CompoundCurve((0 0, 100 0), CircularString(100 0, 125 25, 100 50))"], None, 100 + 25 * math.pi),
        (["MultiCurve(CircularString(100 0, 125 25, 100 50), (0 0, 100 0))"], None, 100 + 25 * math.pi),
    ],
)
def test_line_forms(rows, kind, metres):
    assert fiber_metres(DUCTS=ducts(*rows, kind=kind)) == pytest.approx(metres, abs=0.01)


@pytest.mark.parametrize(
    "rows",
    [
        [("MultiPoint((100 40), (100 60))", 64)],
        [("Polygon((95 45, 105 45, 105 55, 95 55, 95 45))", 64)],
        [
            (
                "MultiPolygonZ(((90 45 1, 95 45 1, 95 55 1, 90 55 1, 90 45 1)), "
                "((95 45 1, 110 45 1, 110 55 1, 95 55 1, 95 45 1)))",
                64,
            )
        ],
        [("CurvePolygon(CircularString(95 50, 105 50, 95 50))", 64)],
        [("PointZM(100 50 3 nan)", 64)],
        [("100 50", 30), ("100 50", 30), ("100.001 50", 4)],
    ],
)
def test_client_forms(rows):
    run = Run(street(), CLIENTS=clients(*rows))
    assert (run["COST"], run["SERVED_DEMAND"]) == (pytest.approx(364.5, abs=0.001), 64)
    assert run.column("CONNECTIONS", "status") == ["served"] * len(rows)


def test_an_invalid_polygon_is_a_client_all_the_same():
    assert Run(street(), CLIENTS=clients(("Polygon((90 40, 110 60, 110 40, 90 60, 90 40))", 3)))["SERVED_DEMAND"] == 3


@pytest.mark.parametrize("spot", ["100 0", "40 0", "40 30"])
def test_a_client_on_the_olt_needs_no_fiber(spot):
    run = Run(street(), CLIENTS=clients((spot, 64)), OLT=points("olt", spot))
    assert (run["COST"], run.rows("FIBERS")) == (SPLITTERS, [])


def test_drops_split_the_duct_and_stretches_keep_their_shape():
    run = Run(
        street(), DUCTS=ducts("200 0, 60 0, 60 30, -50 30"), OLT=points("olt", "0 40"), CLIENTS=clients(("150 -20", 64))
    )
    rows = sorted(run.rows("FIBERS"), key=lambda row: row["length_m"])
    assert [(row["kind"], row["duct_fid"], round(row["length_m"], 3)) for row in rows] == [
        ("drop", None, 10),
        ("drop", None, 20),
        ("duct", 1, 180),
    ]
    assert (rows[2]["shape"].asWkt(2).replace("-0 ", "0 ").replace(" -0", " 0"), rows[2]["dir_1"]) == (
        "LineString (0 30, 60 30, 60 0, 150 0)",
        1,
    )


def test_crossings_join_only_on_request():
    crossing = {"DUCTS": ducts("0 0, 300 0", "100 -50, 100 50"), "MAX_DROP": 10}
    assert "join lines that cross" in refusal(street(), **crossing)
    assert fiber_metres(**crossing, JOIN_CROSSINGS=True) == pytest.approx(150)


def test_the_tolerance_decides_on_a_gap():
    gap = {"DUCTS": ducts("0 0, 300 0", "100 0.8, 100 50"), "MAX_DROP": 10}
    assert "tolerance to 0.8 m" in refusal(street(), **gap)
    assert "link" in Run(street(), **gap, SNAP_TOLERANCE=1).column("FIBERS", "kind")


def test_parallel_ducts_keep_their_own_capacities():
    twins = ducts(("0 0, 100 50", 1), ("0 0, 100 50", 2), fields="room:integer")
    run = Run(street(), DUCTS=twins, CAPACITY="room", CLIENTS=clients(("100 50", 3 * 64)))
    assert sorted((row["duct_fid"], row["fibers"]) for row in run.rows("FIBERS")) == [(1, 1), (2, 2)]


def test_a_wide_tolerance_opens_no_way_around_a_short_duct():
    chain = ducts(("0 0, 50 0", 9), ("50 0, 53 0", 9), ("53 0, 100 50", 9), fields="room:integer")
    assert set(Run(street(), DUCTS=chain, CAPACITY="room", SNAP_TOLERANCE=5).column("FIBERS", "kind")) == {"duct"}


def test_further_routes_have_a_capacity_where_the_field_exists():
    poles, trench = (
        layer("poles", ["LineString(100 0, 100 25)"]),
        layer("trench", [("LineString(100 25, 100 50)", 4)], "free fibers:integer"),
    )
    run = Run(
        street(),
        DUCTS=ducts(("0 0, 100 0", 6), fields="free fibers:integer"),
        MORE_DUCTS=[poles, trench],
        CAPACITY="free fibers",
    )
    assert {(row["duct_layer"], row["capacity"]) for row in run.rows("FIBERS")} == {
        ("ducts", 6),
        ("poles", None),
        ("trench", 4),
    }
    assert (run["COST"], run.problems()) == (pytest.approx(364.5), [("cable_too_large", 1)] * 2)


def test_order_and_direction_of_features_change_nothing():
    rng, results = random.Random(1), []
    lines = [[(x, y), (x + dx, y + dy)] for x in (0, 60, 120) for y in (0, 60) for dx, dy in ((60, 0), (0, 60))]
    homes = [(f"{x} {y}", rng.randint(1, 9)) for x in (30, 90, 170) for y in (30, 75)]
    for _ in range(3):
        rng.shuffle(lines)
        rng.shuffle(homes)
        rows = [", ".join(f"{x} {y}" for x, y in rng.sample(line, 2)) for line in lines]
        run = Run(street(), DUCTS=ducts(*rows), CLIENTS=clients(*homes), TARGET_GAP=2)
        results.append(
            [(row["from_node"], row["to_node"], row["fibers"], round(row["length_m"], 4)) for row in run.rows("FIBERS")]
        )
    assert results[0] == results[1] == results[2]


def test_the_coarser_index_of_a_large_network_gives_the_same_network(monkeypatch):
    rng = random.Random(2)
    places = [f"{rng.uniform(0, 300)} {rng.uniform(0, 300)}" for _ in range(100)]
    layers = {
        "DUCTS": ducts(*(", ".join(places[start : start + 10]) for start in range(0, 70, 10))),
        "CLIENTS": clients(*((place, 1) for place in places[70:])),
        "SNAP_TOLERANCE": 3,
    }
    tables = []
    for entries in (1000, 20):
        monkeypatch.setattr(line_index, "_INDEXED", entries)
        run = Run(street(), "checknetwork", **layers)
        tables.append([{**row, "shape": row["shape"].asWkt(3)} for row in run.rows("EDGES") + run.rows("PROBLEMS")])
    assert tables[0] == tables[1]


@pytest.mark.parametrize("seed", range(40))
def test_dirty_geometry_never_loses_a_client(seed):
    rng = random.Random(seed)

    def place():
        return " ".join(
            str(rng.randrange(5) * 30 + rng.choice([0, 0, 0, 0, 0.0007, 0.015, 0.3, 0.7, 11])) for _ in range(2)
        )

    def line():
        return f"({', '.join(place() for _ in range(rng.randint(1, 5)))})"

    lines = [
        (
            rng.choice([f"MultiLineString({line()})", f"MultiLineString({line()}, {line()})"] * 4 + [None]),
            rng.choice(["0", "3", "50", "x", None]),
        )
        for _ in range(rng.randint(1, 8))
    ]
    demands = [rng.choice([0, 1, 1, 7, 2.5, -1, None]) for _ in range(rng.randint(1, 8))]
    homes = [(rng.choice([place(), place(), place(), "900 900", "1e9 1e9", None]), demand, "a") for demand in demands]
    parameters = {
        "DUCTS": ducts(*lines, lines[0], fields="room:string", kind="MultiLineString"),
        "CLIENTS": clients(*homes, (place(), 1, "a"), fields="demand:double,note:string", kind="Point"),
        "OLT": points("olt", place(), place()),
        "SITES": rng.choice([None, points("sites", place(), place())]),
        "CAPACITY": rng.choice(["room", None]),
        "SNAP_TOLERANCE": rng.choice([0, 0.5, 12]),
        "JOIN_CROSSINGS": rng.random() < 0.5,
        "MAX_DROP": rng.choice([20, 200]),
    }
    try:
        run = Run(parameters, DEMAND="demand", TARGET_GAP=50, TIME_LIMIT=0.1)
    except QgsProcessingException as error:
        reasons = ("No OLT is within", "has no line", "usable geometry", "(1e+09, 1e+09)", "It holds 'x'.")
        if "No client can be served" in str(error):
            assert Run(parameters, "checknetwork", DEMAND="demand")["SERVED_DEMAND"] == 0
        else:
            assert any(reason in str(error) for reason in reasons), error
        return
    assert run["SERVED_DEMAND"] + run["UNSERVED_DEMAND"] == 1 + sum(
        math.ceil(one) for one in demands if one and one > 0
    )
    assert run.column("CONNECTIONS", "client_fid") == list(range(1, len(homes) + 2))
    assert not any("failed on the way" in line for line in run.log.warnings)
    for row in run.rows("FIBERS"):
        assert row["shape"].length() == pytest.approx(row["length_m"], abs=0.005)


@pytest.mark.parametrize(("aside", "tolerance"), [(1, 0.5), (4, 5)])
def test_poles_just_beside_the_line_stand_on_it(aside, tolerance):
    """A spur to each pole would take a cable of its own, and closures to branch it off."""
    places = range(100, 700, 100)
    run = Run(
        {
            "DUCTS": ducts("0 0, 600 0"),
            "CLIENTS": clients(*((f"{x + step} 15", 1) for x in places for step in (-10, 0))),
            "OLT": points("olt", "0 0"),
            "TERMINAL_SITES": points("poles", *(f"{x} {aside}" for x in places)),
        },
        PRESET="uk",
        MAX_DROP_CABLE=40,
        SNAP_TOLERANCE=tolerance,
    )
    assert run["TERMINAL_COUNT"] == 6
    assert len(run.rows("CABLES")) == 1
    assert "closure" not in run.column("ENCLOSURES", "kind")
