"""Written designs pass a checker that shares no code with the plugin, and that checker finds planted faults."""

import copy
import dataclasses
import random
from functools import cache

import pytest
import shapely
from headless import ROOT
from qgis import processing
from shapely.affinity import translate
from support.checker import faults, read_written
from support.checker.written import grouped
from support.layers import clients, ducts, layer, points

EXAMPLE = str(next((ROOT / "solver").rglob("*.csv")))
FIELDS = {"DEMAND": "demand", "DIRECT_DEMAND": "direct", "CAPACITY": "room"}
CASES = {
    "paper": {"SITES": "sites"},
    "cascade": {"ARCHITECTURE": 1, "SPLIT_1": 2, "ROUTE_COST": 5, "LEAD_IN_COST": 2, "SPARE_PORTS": 1, "HUB_COST": 9},
    "cabinets": {"ARCHITECTURE": 2, "SPLIT_1": 1, "SPLIT_2": 16, "CABINET_COST": 50, "CABINET_SIZE": 2},
    "poles": {"ARCHITECTURE": 1, "STRAIGHT_DROPS": True, "MAX_DROP_CABLE": 60, "TERMINAL_SITES": "terminal_sites"},
    "areas": {"ARCHITECTURE": 1, "ROUTE_COST": 5, "AREAS": "areas", "AREA_NAME": "name"},
    "west": {"ARCHITECTURE": 1, "DEMAND": "west"},
    "extension": {"ARCHITECTURE": 1, "BUILT": "west"},
    "list": {"ARCHITECTURE": 1, "PRICE_LIST": EXAMPLE, "ROUTE_CLASS": "'verge'", "ROUTE_COST": 1},
    "list, cabinets": {"ARCHITECTURE": 2, "SPLIT_1": 1, "SPLIT_2": 16, "PRICE_LIST": EXAMPLE, "CAPACITY": "thin"},
    "list, areas": {"ARCHITECTURE": 1, "PRICE_LIST": EXAMPLE, "AREAS": "areas", "AREA_NAME": "name"},
    "list, extension": {"ARCHITECTURE": 1, "PRICE_LIST": EXAMPLE, "BUILT": "west"},
}


def hamlet():
    """Two streets with rungs between them, at the end of a long trunk. One client lies too far from any duct."""
    rng = random.Random(0)
    lines = [("-900 0, 0 0", 30, 24), ("0 0, 400 0", 60, None), ("0 100, 400 100", 60, None)]
    lines += [(f"{x} 0, {x} 100", 40, None) for x in (0, 200, 400)]
    homes = [(20 + 25 * nth, y, rng.choice([1, 1, 2])) for nth in range(15) for y in (12, 88)]
    homes += [(310, -20, 9), (200, 900, 1)]
    rows = [(f"{x} {y}", demand, int(x == 310), demand * (x < 200)) for x, y, demand in homes]
    poles = [f"{x} {y}" for x in range(40, 400, 80) for y in (0, 100)]
    halves = [(shapely.box(x, -50, x + 205, 950).wkt, name) for x, name in ((0, "west"), (205, "east"))]
    return [
        ducts(*lines, fields="room:integer,thin:integer"),
        clients(*rows, fields="demand:integer,direct:integer,west:integer"),
        points("olt", "-900 0"),
        points("sites", *poles[::3]),
        points("terminal_sites", *poles),
        layer("areas", halves, "name:string"),
    ]


@pytest.fixture(scope="module")
def designed(qapp, tmp_path_factory):
    """A function from the name of a case to its written design."""
    folder = tmp_path_factory.mktemp("checker")
    network = folder / "hamlet.gpkg"
    processing.run("native:package", {"LAYERS": hamlet(), "OUTPUT": str(network)})

    @cache
    def design(case):
        parameters = FIELDS | CASES[case]
        layers = {"DUCTS": "ducts", "CLIENTS": "clients", "OLT": "olt"}
        layers |= {name: parameters[name] for name in ("SITES", "TERMINAL_SITES", "AREAS") if name in parameters}
        given = parameters | {name: f"{network}|layername={table}" for name, table in layers.items()}
        built = None
        if "BUILT" in parameters:
            design(parameters["BUILT"])
            built = given["BUILT"] = str(folder / f"{parameters['BUILT']}.gpkg")
        file = folder / f"{case}.gpkg"
        algorithm = "ftth:designbyarea" if "AREAS" in layers else "ftth:design"
        run = processing.run(algorithm, given | {"DESIGN": str(file), "TARGET_GAP": 100})
        written = read_written(network, file, parameters, run, built)
        written.inputs = {table: written.inputs[table] for table in layers.values()}
        return written

    return design


@pytest.mark.parametrize("case", CASES)
def test_a_written_design_passes(designed, case):
    written = designed(case)
    assert written.values["SERVED_DEMAND"] > 15
    assert faults(written) == []


def first(written, layer, **wanted):
    return next(row for row in written.rows(layer) if wanted.items() <= row.items())


def change(layer, field, how, **wanted):
    def plant(written):
        row = first(written, layer, **wanted)
        row[field] = how(row[field])

    return plant


def remove(layer, **wanted):
    return lambda written: written.layers[layer].remove(first(written, layer, **wanted))


def rule(**parameters):
    return lambda written: written.parameters.update(parameters)


def limit(kind, **changes):
    """Makes the items of a kind other than those that the design was made for."""

    def plant(written):
        parts = written.price_list
        written.price_list = [dataclasses.replace(part, **changes) if part.kind == kind else part for part in parts]

    return plant


def feed_from_two_sites(written):
    """One home of a terminal gets its light straight from a second OLT."""
    at_homes = grouped((row for row in written.rows("splice_plan") if row["from_kind"] == "terminal"), "encl_id")
    home = max(at_homes.values(), key=len)[0]
    at_port = first(written, "splice_plan", to_kind="terminal", to_id=home["from_id"], to_no=home["from_no"])
    at_port.update(from_kind="olt", from_id=99, encl_id=999)


def aside(shape):
    return translate(shape, 3, 3)


def bent(line):
    start, end = line.coords
    return shapely.LineString([start, aside(line.centroid), end])


def bend_the_drops(written):
    for row in written.rows("drops"):
        row["shape"] = row["shape"] and bent(row["shape"])


def move_the_sites(table):
    return lambda written: written.inputs.update({table: [{"shape": shapely.Point(-5, -5)}]})


@pytest.mark.parametrize(
    ("case", "plant", "words"),
    [
        ("paper", remove("connections"), "0 rows in connections"),
        ("paper", remove("assignments"), "fibers for a demand"),
        ("paper", remove("problems", code="too_far"), "no problem says so"),
        ("paper", remove("fibers", kind="duct"), "come from nowhere"),
        ("paper", change("fibers", "dir_1", lambda way: -way, duct_fid=1), "lead nowhere"),
        ("paper", change("fibers", "length_m", lambda metres: metres / 2), "another length"),
        ("paper", change("fibers", "shape", aside, kind="duct"), "leaves duct"),
        ("paper", change("splitters", "parent_id", lambda _: None, level=2), "fed by the wrong level"),
        ("paper", change("splitters", "shape", aside), "does not stand at its node"),
        ("paper", rule(CAPACITY=1), "overfills"),
        ("paper", rule(FIBER_COST_3=0.04), "the layers cost"),
        ("paper", move_the_sites("sites"), "no permitted site"),
        ("cascade", remove("drops"), "not one drop cable for each fiber"),
        ("cascade", change("drops", "shape", aside, cables=1), "leaves the stretches"),
        ("cascade", change("terminals", "split_id", lambda _: None), "holds no splitter"),
        ("cascade", rule(SPARE_PORTS=4), "too few free ports"),
        ("cascade", rule(MAX_DROP_CABLE=20), "too long"),
        ("cascade", rule(LEAD_IN_COST=3), "the layers cost"),
        ("cabinets", rule(CABINET_COST=60), "the layers cost"),
        ("cabinets", rule(SPLIT_2=8), "has the ratio"),
        ("poles", bend_the_drops, "not straight"),
        ("poles", move_the_sites("terminal_sites"), "no permitted site"),
        ("areas", change("connections", "area", lambda _: "east", area="west"), "does not lie in the area"),
        ("areas", change("summary", "cost", lambda cost: cost + 50), "do not add up"),
        ("extension", change("terminals", "shape", aside, state="built"), "has changed or gone"),
        ("extension", change("drops", "state", lambda _: "built", state="new"), "called built"),
        ("extension", change("fibers", "state", lambda _: "new", state="built", duct_fid=1), "have changed"),
        ("cascade", remove("splice_plan", from_kind="olt"), "the light for client"),
        ("cascade", remove("splice_plan", to_kind="client"), "the splice plan brings"),
        ("list", change("enclosures", "item", lambda _: None, kind="terminal"), "no item of the list"),
        ("list", change("enclosures", "kind", lambda _: "terminal", kind="building_box"), "no building box"),
        ("list", limit("terminal", splices=0), "splices, and"),
        ("list", limit("terminal", cables=0), "cable entries, and"),
        ("list", limit("terminal", size=1), "needs the size"),
        ("list", limit("cable", size=1), "no item with enough fibers"),
        ("list", limit("route", cost=1000), "TOTAL_COST is"),
        ("list", change("cables", "order_m", lambda metres: metres - 5), "with its slack"),
        ("list", change("bom", "quantity", lambda count: count - 1, kind="splice"), "the bill has"),
        ("list", change("splice_plan", "joint", lambda _: "connector", joint="splice"), "not a splice"),
        ("list", feed_from_two_sites, "fed from 2 sites"),
        ("list, cabinets", change("splice_plan", "joint", lambda _: "splice", joint="patch"), "not a patch"),
        ("list, cabinets", limit("cabinet", size=8), "needs the size"),
    ],
)
def test_a_planted_fault_is_found(designed, case, plant, words):
    written = designed(case)
    written = dataclasses.replace(
        written,
        inputs=dict(written.inputs),
        layers=copy.deepcopy(written.layers),
        parameters=dict(written.parameters),
    )
    plant(written)
    assert any(words in fault for fault in faults(written))
