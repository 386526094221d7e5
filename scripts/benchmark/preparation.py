"""What a case needs before it is measured: a checkout, copies of its network, a first phase, a cluster."""

from __future__ import annotations

import compileall
import math
import random
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from headless import ROOT

from .cases import RANDOM, Case

_NEW_SHARE = 0.05  # of the homes, in an extension


@dataclass(frozen=True)
class Checkout:
    name: str
    folder: Path

    @property
    def knows_price_lists(self) -> bool:
        return any("PRICE_LIST" in file.read_text("utf-8") for file in self.folder.glob("algorithms/parameters/*.py"))

    def compile(self) -> None:
        """As QGIS does when it first loads a plugin. Where Python may not write, each run would compile it anew."""
        for package in ("algorithms", "plugin", "solver"):
            compileall.compile_dir(self.folder / package, quiet=1)


def other_checkout(name: str, scratch: Path) -> Checkout:
    """A folder as it is, or a git revision of this repository, unpacked."""
    if Path(name).is_dir():
        return Checkout(Path(name).name, Path(name).absolute())
    folder = scratch / "other"
    folder.mkdir()
    archive = subprocess.run(["git", "-C", ROOT, "archive", name], capture_output=True, check=False)
    if archive.returncode:
        raise SystemExit(f"'{name}' is neither a folder nor a git revision.")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return Checkout(name, folder)


def support_module(module: str) -> Any:
    """A module of tests/support: the independent checker and the cluster on this computer live there."""
    if str(ROOT / "tests") not in sys.path:
        sys.path.append(str(ROOT / "tests"))
    return import_module(f"support.{module}")


def network_file(case: Case, data: Path, scratch: Path) -> Path:
    if case.network.startswith(RANDOM):  # the trial makes it
        return Path(case.network)
    source = data / case.network
    if not source.is_file():
        raise SystemExit(f"{case.name} needs the file {source}. Name the folder of the networks with --data.")
    if case.copies == 1:
        return source
    from .tiles import tile  # GDAL is needed for nothing else

    target = scratch / f"{source.stem}_x{case.copies}.gpkg"
    rows = max(rows for rows in range(1, math.isqrt(case.copies) + 1) if case.copies % rows == 0)
    if not target.exists():
        tile(source, case.copies // rows, rows, target)
    return target


def parameters_of(case: Case, network: Path, data: Path) -> dict[str, Any]:
    parameters: dict[str, Any] = {"TIME_LIMIT": case.seconds, "TARGET_GAP": 0}
    if network.suffix == ".gpkg":
        layers = {"DUCTS": "ducts", "CLIENTS": "clients", "OLT": case.olts, "AREAS": case.areas}
        parameters |= {name: f"{network}|layername={layer}" for name, layer in layers.items() if layer}
        for name, layer in (("CAPACITY", "ducts"), ("DEMAND", "clients")):
            if name.lower() in support_module("geopackage").field_names(network, layer):
                parameters[name] = name.lower()
    parameters |= case.parameters
    if (data / parameters.get("PRICE_LIST", "")).is_file():
        parameters["PRICE_LIST"] = str(data / parameters["PRICE_LIST"])
    return parameters


def earlier_homes(case: Case, network: Path) -> str:
    """The layer of clients without the new ones, which are drawn at random or are the easternmost."""
    clients = support_module("geopackage").read_tables(network)["clients"]
    if case.new_homes == "scattered":
        random.Random(0).shuffle(clients)
    else:
        clients.sort(key=lambda client: -client["shape"].centroid.x)
    wanted = _NEW_SHARE * sum(client["demand"] for client in clients)
    new = []
    for client in clients:
        if wanted > 0:
            wanted -= client["demand"]
            new.append(str(client["fid"]))
    return f"{network}|layername=clients|subset=fid NOT IN ({','.join(new)})"


@contextmanager
def scheduler_for(case: Case, checkout: Checkout, folder: Path) -> Iterator[dict[str, str]]:
    """The parameter that names a running cluster, if the case wants one."""
    if not case.dask_workers:
        yield {}
        return
    with support_module("cluster").LoopbackCluster(folder, checkout.folder) as cluster:
        cluster.staff(case.dask_workers)
        yield {"SCHEDULER": cluster.address}
