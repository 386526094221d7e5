"""Runs one trial in a process of its own, and watches its memory and its clock."""

from __future__ import annotations

import json
import math
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import psutil

from .preparation import support_module

Record = dict[str, Any]
Tell = Callable[..., None]  # by which a baseline tells a better `cost` or `bound`

FACT = "FACT "  # starts each line in which a trial tells something, as JSON
_GRACE = 3  # seconds that a baseline may overrun its limit before it is ended
_SAMPLING = 0.25  # seconds between two looks at the memory
_FAULTS_SHOWN = 3


@dataclass(frozen=True)
class Trial:
    checkout: str  # its folder
    method: str  # "plugin", or a baseline
    network: str
    parameters: dict[str, Any]
    folder: str  # for the outputs
    pack: bool = False

    @property
    def design_file(self) -> Path:
        return Path(self.folder) / "design.gpkg"


def run(trial: Trial) -> Record:
    """All that the trial told. `points` are its (seconds, cost, bound) in the order of time."""
    record: Record = {"points": [], "memory": 0}
    deadline = math.inf
    command = [sys.executable, "-m", "benchmark.trial", json.dumps(asdict(trial))]
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
    other_lines = [""]

    def listen() -> None:
        nonlocal deadline
        for line in process.stdout:
            if not line.startswith(FACT):
                other_lines.extend(filter(None, [line.strip()]))
                continue
            facts = json.loads(line.removeprefix(FACT))
            if facts.pop("baseline_started", False):
                deadline = time.monotonic() + trial.parameters["TIME_LIMIT"] + _GRACE
            record["points"] += facts.pop("points", [])
            record.update(facts)

    listener = threading.Thread(target=listen)
    listener.start()
    while listener.is_alive() and time.monotonic() < deadline:
        record["memory"] = max(record["memory"], _memory())
        listener.join(_SAMPLING)
    if listener.is_alive():
        for one in [*process.children(recursive=True), process]:
            one.kill()
        process.wait()
    elif process.wait():
        record["error"] = f"exit code {process.returncode}: {other_lines[-1]}"
    listener.join()
    return record


def _memory() -> int:
    """The resident bytes of QGIS, its searches and any cluster, with shared libraries counted in each."""
    total = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def checked(trial: Trial, record: Record) -> str:
    """What the independent checker says of the written design."""
    checker = support_module("checker")
    parameters = record["preset"] | trial.parameters
    written = checker.read_written(
        trial.network, trial.design_file, parameters, record["values"], parameters.get("BUILT")
    )
    for name in ("OLT", "AREAS"):
        if name in parameters:
            written.inputs[name.lower()] = written.inputs[parameters[name].split("layername=")[1]]
    faults = checker.faults(written)
    return f"{len(faults)} FAULTS: {'; '.join(faults[:_FAULTS_SHOWN])}" if faults else "passed"
