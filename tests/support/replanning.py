"""A village to plan again and again, and what must hold between one run and the next."""

from collections import Counter

import pytest
from ftth_designer.algorithms.parameters import BUILD_LAYERS, DESIGN_LAYERS, PACK_LAYERS

from support.layers import Run, clients, ducts, layer, points

STREETS = ("0 0, 300 0", "300 0, 600 0", "300 0, 300 200")
HOMES = [(f"{x} 8", 1) for x in (60, 90, 120, 420, 450, 560)] + [("310 150", 2), ("290 190", 6)]
ARCHITECTURES = {
    0: {"ARCHITECTURE": 0, "SPLIT_1": 4},
    1: {"ARCHITECTURE": 1, "SPLIT_1": 4},
    2: {"ARCHITECTURE": 2, "SPLIT_1": 1, "SPLIT_2": 32},
}
each_architecture = pytest.mark.parametrize("architecture", ARCHITECTURES)


def village(architecture, homes=HOMES, streets=STREETS):
    layers = {"DUCTS": ducts(*streets), "CLIENTS": clients(*homes), "OLT": points("olt", "0 0"), "DEMAND": "demand"}
    return {**layers, **ARCHITECTURES[architecture], "TARGET_GAP": 100}


def box(*rectangles):
    rings = (f"Polygon(({x} {y}, {u} {y}, {u} {v}, {x} {v}, {x} {y}))" for x, y, u, v in rectangles)
    return layer("areas", list(rings))


def stored(path, parameters, algorithm="design", **more):
    """A run that writes its layers to one GeoPackage."""
    return Run(parameters, algorithm, **dict.fromkeys(DESIGN_LAYERS + BUILD_LAYERS + PACK_LAYERS, str(path)), **more)


def place(row):
    point = row["shape"].asPoint()
    return round(point.x(), 1) + 0.0, round(point.y(), 1) + 0.0


def bill(run):
    return sum_by(run.rows("BOM"), "code", "quantity")


def sum_by(rows, key, amount):
    totals = Counter()
    for row in rows:
        totals[row[key]] += row[amount]
    return totals


def check_accounts(run):
    """The bill and the clients' shares add up to the cost, and each port in use has its fiber."""
    assert sum(filter(None, run.column("BOM", "cost"))) == pytest.approx(run["COST"], abs=1e-5)
    assert run["LOWER_BOUND"] <= run["OBJECTIVE"] == pytest.approx(run["COST"] + run["VALUE_FORGONE"])
    splitters, connections = run.rows("SPLITTERS"), run.rows("CONNECTIONS")
    if "cost" in connections[0] and run["NEW_DEMAND"]:
        assert sum(row["cost"] or 0 for row in connections) == pytest.approx(run["COST"])
    used = Counter(row["parent_id"] for row in splitters) + sum_by(run.rows("ASSIGNMENTS"), "split_id", "fibers")
    assert all(used[row["split_id"]] == row["ports_used"] <= row["ratio"] for row in splitters)
    used = sum_by(run.rows("DROPS"), "term_id", "fibers")
    assert all(used[row["term_id"]] == row["ports_used"] <= row["ports"] for row in run.rows("TERMINALS"))
    roots = [(row["olt_fid"], row["pon_port"]) for row in splitters if row["parent_id"] is None]
    assert len(set(roots)) == len(roots)


def check_extension(before, after, same_crs=True):
    """All that the first run wrote is built in the second, under the same ids, and nothing else is."""
    check_accounts(after)

    def built(name):
        return [row for row in after.rows(name) if row["state"] == "built"]

    def listed(rows, *fields):
        return [([row[field] for field in fields], same_crs and place(row)) for row in rows]

    def metres(rows, amount):
        return sum(
            row[amount] * (row["shape"].length() if same_crs and row["shape"] else row["length_m"]) for row in rows
        )

    for name, *fields in (
        ("SPLITTERS", "split_id", "level", "parent_id", "pon_port", "path_m"),
        ("TERMINALS", "term_id", "ports", "split_id"),
    ):
        assert listed(built(name), *fields) == listed(before.rows(name), *fields)
    for name, amount in (*(("FIBERS", f"fibers_{k}") for k in (1, 2, 3)), ("FIBERS", "cable_fib"), ("DROPS", "cables")):
        assert metres(built(name), amount) == pytest.approx(metres(before.rows(name), amount), rel=1e-3)
    assert sum_by(built("ASSIGNMENTS"), "split_id", "fibers") == sum_by(
        before.rows("ASSIGNMENTS"), "split_id", "fibers"
    )
