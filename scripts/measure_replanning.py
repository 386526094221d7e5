"""Measures replanning on a real network: an extension by 5% of its homes, and what enforcing the budget does.

Usage: measure_replanning.py NETWORK.gpkg [extend] [enforce] [NAME=VALUE ...]

A network has the layers `ducts`, `clients` (with `demand`) and `olt`. The values are parameters of `ftth:design`.
"""

from __future__ import annotations

import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from headless import start_qgis

CASES: dict[str, dict[str, Any]] = {
    "paper": {"ARCHITECTURE": 0},
    "cascade": {"ARCHITECTURE": 1},
    "cabinet": {"ARCHITECTURE": 2, "SPLIT_1": 1, "SPLIT_2": 32, "SPLITTER_COST_2": 90},
    "cabinet, 8 × 8": {"ARCHITECTURE": 2},
}
NEW_SHARE = 0.05
# What must not change of a built row.
KEPT = {
    "SPLITTERS": ("split_id", "level", "parent_id", "pon_port"),
    "TERMINALS": ("term_id", "ports", "split_id"),
    "DROPS": ("drop_id", "client_fid", "term_id", "cables"),
    "ASSIGNMENTS": ("client_fid", "split_id", "fibers"),
}


def design(parameters: dict[str, Any], package: Path | None = None) -> tuple[dict[str, Any], float]:
    """The outputs, and the seconds from reading to writing."""
    from ftth_designer.algorithms.parameters import BUILD_LAYERS, DESIGN_LAYERS
    from qgis import processing

    started = time.monotonic()
    outputs = dict.fromkeys(DESIGN_LAYERS + BUILD_LAYERS, str(package)) if package else {}
    return processing.run("ftth:design", parameters | outputs), time.monotonic() - started


def features(source: str) -> list[Any]:
    from qgis.core import QgsVectorLayer

    return list(QgsVectorLayer(source).getFeatures())


def changes(before: dict[str, Any], after: dict[str, Any]) -> int:
    """Built rows that differ in their ids, links or place, and ducts whose built fiber differs by over a decimetre."""

    def rows(run: dict[str, Any], state: str) -> Counter[Any]:
        found: Counter[Any] = Counter()
        for name, fields in KEPT.items():
            for row in (row for row in features(run[name]) if row["state"] == state):
                ends = [vertex.asWkt(2) for vertex in row.geometry().vertices()]
                found[(name, *(str(row[field]) for field in fields), *ends[:1], *ends[-1:])] += 1
        for row in (row for row in features(run["FIBERS"]) if row["state"] == state):
            found[str(row["duct_fid"])] += 10 * row["fibers"] * row["length_m"]
        return found

    first = rows(before, "new")
    second = rows(after, "built")
    return sum(abs(first[key] - second[key]) >= 1 for key in first.keys() | second.keys())


def extensions(layers: dict[str, Any], folder: Path) -> Iterator[list[str]]:
    yield ["New homes", "Homes", "Cost", "Gap", "Seconds", "Built rows changed"]
    clients = features(layers["CLIENTS"])
    orders = {
        "scattered": random.Random(0).sample(clients, len(clients)),
        "the easternmost": sorted(clients, key=lambda client: -client.geometry().centroid().asPoint().x()),
    }
    for name, order in orders.items():
        wanted = NEW_SHARE * sum(client["demand"] for client in clients)
        held_back = []
        for client in order:
            if wanted > 0:
                wanted -= client["demand"]
                held_back.append(str(client.id()))
        parameters = {**CASES["cascade"], "TARGET_GAP": 2, **layers}
        first = folder / f"{name}.gpkg"
        fewer = f"{layers['CLIENTS']}|subset=fid NOT IN ({','.join(held_back)})"
        before = design({**parameters, "CLIENTS": fewer, "TIME_LIMIT": 15}, first)[0]
        after, seconds = design({**parameters, "BUILT": str(first)}, folder / f"{name} extended.gpkg")
        figures = f"{after['NEW_DEMAND']}", f"{after['COST']:,.0f}", f"{after['GAP']:.2f}%", f"{seconds:.1f}"
        yield [name, *figures, str(changes(before, after))]


def enforcements(layers: dict[str, Any], folder: Path) -> Iterator[list[str]]:
    yield ["Case", "Over budget", "Cost", "Gap", "Enforced: hopeless", "Served over budget", "Cost", "Gap"]
    for name, case in CASES.items():
        if str(case["ARCHITECTURE"]) != str(layers.get("ARCHITECTURE", case["ARCHITECTURE"])):
            continue
        free = design(layers | case)[0]
        enforced = design({**layers, **case, "ENFORCE_BUDGET": True}, folder / f"{name}.gpkg")[0]
        over = Counter(
            row["status"] == "served"
            for row in features(enforced["CONNECTIONS"])
            if row["margin_db"] and row["margin_db"] < 0
        )
        costs = [[f"{run['COST']:,.0f}", f"{run['GAP']:.2f}%"] for run in (free, enforced)]
        yield [name, str(free["OVER_BUDGET"]), *costs[0], str(over[False]), str(over[True]), *costs[1]]


def main(network: str, *arguments: str) -> None:
    start_qgis()
    layers = {name: f"{network}|layername={name.lower()}" for name in ("DUCTS", "CLIENTS", "OLT")}
    layers |= {"DEMAND": "demand"} | dict(one.split("=", 1) for one in arguments if "=" in one)
    tables = {"extend": extensions, "enforce": enforcements}
    for table in [tables[one] for one in arguments if one in tables] or tables.values():
        with tempfile.TemporaryDirectory() as folder:
            for number, row in enumerate(table(layers, Path(folder))):
                print(f"| {' | '.join(row)} |" + ("" if number else "\n" + "|---" * len(row) + "|"), flush=True)
        print()


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 1 else sys.exit(__doc__)
