"""Measures designing by area, for docs/benchmarks.md. Each run has a process of its own.

Usage: measure_areas.py tiles OLEMPS.gpkg [--copies 10 100] [--time-limit 3] [NAME=VALUE ...]
       measure_areas.py local|cluster LIECHTENSTEIN.gpkg [--time-limit 30] [NAME=VALUE ...]

NAME=VALUE are further parameters of the algorithm. The cluster has two workers of one thread on this computer.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil
from headless import ROOT, start_qgis

_LAYERS = (
    "SPLITTERS",
    "FIBERS",
    "CONNECTIONS",
    "PROBLEMS",
    "SPLITTER_SITES",
    "ASSIGNMENTS",
    "BOM",
    "TERMINALS",
    "DROPS",
    "SUMMARY",
)


def design(parameters: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The output values and the summary's rows. The searches are other processes, so `cpu` is the time outside them."""
    start_qgis()
    from qgis import processing
    from qgis.core import QgsVectorLayer

    folder.mkdir(parents=True, exist_ok=True)
    outputs = {name: str(folder / f"{name.lower()}.gpkg") for name in _LAYERS} | {"REPORT": str(folder / "report.html")}
    started = time.monotonic()
    cpu = time.process_time()
    values = processing.run("ftth:designbyarea", outputs | parameters)
    times = {"seconds": time.monotonic() - started, "cpu": time.process_time() - cpu}
    summary = QgsVectorLayer(values["SUMMARY"])
    names = ("area", "status", "served", "gap")
    return {**values, **times, "rows": [[row[name] for name in names] for row in summary.getFeatures()]}


def measured(parameters: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With the peak memory of QGIS, the searches and the cluster together."""
    peak = 0
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        run = process.submit(design, parameters, folder)
        while not wait([run], 0.25).done:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in psutil.Process().children(recursive=True)))
        return {**run.result(), "megabytes": peak / 1e6}


def inputs(file: Path, olts: str, areas: str) -> dict[str, Any]:
    layers = {"DUCTS": "ducts", "CLIENTS": "clients", "OLT": olts, "AREAS": areas}
    return {name: f"{file}|layername={layer}" for name, layer in layers.items()} | {"DEMAND": "demand"}


def tiles(source: Path, copies: list[int], more: dict[str, Any], folder: Path) -> None:
    from tile_network import tile

    print("| Areas | Homes | Seconds | Outside the search, per area | Memory MB |\n|---|---|---|---|---|")
    for count in copies:
        rows = max(rows for rows in range(1, math.isqrt(count) + 1) if count % rows == 0)
        if not (file := folder / f"tiles_{count}.gpkg").exists():
            tile(str(source), count // rows, rows, str(file))
        run = measured(inputs(file, "olt_per_area", "areas") | more, folder / f"design_{count}")
        figures = f"{run['seconds']:.0f} | {run['cpu'] / count:.2f} s | {run['megabytes']:,.0f}"
        print(f"| {count} | {run['SERVED_DEMAND']:,} | {figures} |", flush=True)


def municipalities(source: Path, on_cluster: bool, more: dict[str, Any], folder: Path) -> None:
    parameters = inputs(source, "olt_per_municipality", "municipalities") | {"AREA_NAME": "name"} | more
    with ExitStack() as stack:
        if on_cluster:
            sys.path.append(str(ROOT / "tests"))
            home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            cluster = stack.enter_context(import_module("support.cluster").LoopbackCluster(home))
            cluster.staff(2)
            parameters["SCHEDULER"] = cluster.address
        run = measured(parameters, folder)
    print("| Area | Status | Homes | Gap % |\n|---|---|---|---|")
    for name, status, homes, gap in run["rows"]:
        print(f"| {name} | {status} | {homes:,} | {gap:.2f} |")
    print(f"| All | {run['STATUS']} | {run['SERVED_DEMAND']:,} | {run['GAP']:.2f} |")
    print(f"\nCost {run['COST']:,.0f}, {run['seconds']:.0f} s, {run['megabytes']:,.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("tiles", "local", "cluster"))
    parser.add_argument("network", type=Path)
    parser.add_argument("parameters", nargs="*", metavar="NAME=VALUE")
    parser.add_argument("--copies", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--keep", type=Path, help="a folder for the outputs")
    options = parser.parse_intermixed_args()
    limit = options.time_limit if options.time_limit is not None else 3 if options.what == "tiles" else 30
    more = {"ARCHITECTURE": 1, "TIME_LIMIT": limit} | dict(text.split("=", 1) for text in options.parameters)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        if options.what == "tiles":
            tiles(options.network, options.copies, more, folder)
        else:
            municipalities(options.network, options.what == "cluster", more, folder)


if __name__ == "__main__":
    main()
