"""Runs the plugin and the baselines on networks, and prints a table."""

from __future__ import annotations

import argparse
import json
import math
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import psutil

from .tables import METHODS, plot, table

_GRACE = 3  # seconds that a baseline may overrun its limit before it is ended
_NETWORKS = (
    "GeoPackages with the layers ducts, clients and olt, whose fields named capacity and demand are used; "
    "or Steiner tree instances in the STP format, whose baselines need `pip install pcst_fast steinerpy`"
)


def trial(method: str, network: Path, parameters: dict[str, Any], check: str | None) -> dict[str, Any]:
    record: dict[str, Any] = {
        "network": network.stem,
        "method": method,
        "parameters": parameters,
        "points": [],
        "memory": 0,
    }
    deadline = [math.inf]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "benchmark.trial", method, str(network), folder, json.dumps(parameters)]
        process = psutil.Popen(command, stdout=subprocess.PIPE, text=True)

        def listen() -> None:
            for facts in (json.loads(line[5:]) for line in process.stdout if line.startswith("FACT ")):
                if facts.pop("started", False):
                    deadline[0] = time.monotonic() + parameters["TIME_LIMIT"] + _GRACE
                record["points"] += [facts.pop("point")] if "point" in facts else []
                record.update(facts)

        listener = threading.Thread(target=listen)
        listener.start()
        while listener.is_alive() and time.monotonic() < deadline[0]:
            record["memory"] = max(record["memory"], _memory(process))
            listener.join(0.2)
        if listener.is_alive():
            for one in [*process.children(recursive=True), process]:
                one.kill()
        elif process.wait():
            raise SystemExit(f"{method} failed on {network}.")
        listener.join()
        if check and method == "plugin":
            words = [
                word.format(input=network, folder=folder, cost=record["points"][-1][1]) for word in shlex.split(check)
            ]
            outcome = subprocess.run(words, capture_output=True, text=True, check=False)
            record["check"] = "passed" if outcome.returncode == 0 else f"FAILED: {outcome.stdout}{outcome.stderr}"
    return record


def _memory(process: Any) -> int:
    """The resident bytes of a process and its children, with shared libraries counted in each."""
    try:
        return sum(one.memory_info().rss for one in [process, *process.children(recursive=True)])
    except psutil.Error:
        return 0


def _suitable(network: Path, parameters: dict[str, Any]) -> list[str]:
    if network.suffix != ".gpkg":
        return ["plugin", "networkx", "pcst_fast", "steinerpy"]
    return ["plugin", "plain", "planner"] + ["paper"] * (not int(parameters.get("ARCHITECTURE", 0)))


def main() -> None:
    parser = argparse.ArgumentParser("scripts/benchmark.sh", description=__doc__)
    parser.add_argument("networks", nargs="*", type=Path, help=_NETWORKS)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--methods", nargs="+", choices=METHODS, help="by default, all that suit a network")
    parser.add_argument("--set", nargs="+", default=[], metavar="NAME=VALUE", help="parameters of ftth:design")
    parser.add_argument("--check", help="a command that checks a design; it may use {input}, {folder} and {cost}")
    parser.add_argument("--records", type=Path, help="a file to add the runs to; the table then shows all in it")
    parser.add_argument("--plot", type=Path, help="a picture of gap against time to write")
    options = parser.parse_args()

    parameters = {"TIME_LIMIT": options.time_limit, **dict(pair.split("=", 1) for pair in options.set)}
    kept = options.records.read_text().splitlines() if options.records and options.records.exists() else []
    records = [json.loads(line) for line in kept]
    for network in options.networks:
        for method in options.methods or _suitable(network, parameters):
            print(network.stem, method, file=sys.stderr, flush=True)
            records.append(trial(method, network.absolute(), parameters, options.check))
            if options.records:
                with options.records.open("a") as file:
                    print(json.dumps(records[-1]), file=file)
    print(table(records))
    if options.plot:
        plot(records, options.plot)


main()
