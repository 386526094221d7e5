"""Measures the construction pack: the time that it adds, and its cost beside that of cutting at every branch.

Usage: measure_pack.py NETWORK.gpkg ... [NAME=VALUE ...]

A network has the layers `ducts`, `clients` (with `demand`) and `olt`. The values are parameters of `ftth:design`.
"""

from __future__ import annotations

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any
from unittest import mock

from headless import start_qgis

HEADER = (
    "Network",
    "Architecture",
    "Enclosures",
    "Joints",
    "Plan s",
    "Layers s",
    "Workbook s",
    "KMZ s",
    "All s",
    "ms a joint",
    "Cabling cost",
    "Cut at every branch",
    "Saved",
)


def measure(network: Path, given: dict[str, str], folder: Path) -> list[str]:
    from ftth_designer.algorithms.parameters import PACK_LAYERS
    from ftth_designer.algorithms.runs import construction
    from ftth_designer.solver.cabling.packing import make_pack
    from qgis import processing
    from qgis.core import QgsApplication, QgsProcessingFeedback

    class Stopwatch(QgsProcessingFeedback):
        """Adds up the CPU time of each stage, so that other work on the machine does not count."""

        stage = ""
        since = 0.0

        def setProgressText(self, text: str) -> None:
            seconds[self.stage] += time.process_time() - self.since
            self.stage = text
            self.since = time.process_time()

    def writing(*outputs: str) -> float:
        algorithm = QgsApplication.processingRegistry().algorithmById("ftth:design")
        return sum(seconds[f"Writing: {algorithm.parameterDefinition(name).description()}"] for name in outputs)

    def watched(*arguments: Any) -> Any:
        packs.append(make_pack(*arguments))
        return packs[-1]

    seconds: Any = Counter()
    packs: list[Any] = []
    parameters = {name: f"{network}|layername={name.lower()}" for name in ("DUCTS", "CLIENTS", "OLT")}
    parameters |= dict.fromkeys(PACK_LAYERS, str(folder / "pack.gpkg"))
    parameters |= {"DEMAND": "demand", "WORKBOOK": str(folder / "pack.xlsx"), "KMZ": str(folder / "pack.kmz"), **given}
    with mock.patch.object(construction, "make_pack", watched):
        processing.run("ftth:design", parameters, feedback=(stopwatch := Stopwatch()))
    stopwatch.setProgressText("")
    pack = packs[0]
    plain = make_pack(pack.design, pack.rules, cut_at_branches=True)
    times = [seconds["Planning the cables and splices"], writing(*PACK_LAYERS), writing("WORKBOOK"), writing("KMZ")]
    return [
        network.stem,
        given.get("ARCHITECTURE", "0"),
        f"{len(pack.enclosures):,}",
        f"{len(pack.joints):,}",
        *(f"{one:.1f}" for one in (*times, sum(times))),
        f"{1000 * sum(times) / len(pack.joints):.2f}",
        f"{pack.cost:,.0f}",
        f"{plain.cost:,.0f}",
        f"{1 - pack.cost / plain.cost:.0%}",
    ]


def main(arguments: list[str]) -> None:
    start_qgis()
    given = dict(one.split("=", 1) for one in arguments if "=" in one)
    print("|", " | ".join(HEADER), "|\n" + "|---" * len(HEADER) + "|")
    for network in (Path(one) for one in arguments if "=" not in one):
        for architecture in [given["ARCHITECTURE"]] if "ARCHITECTURE" in given else "012":
            with tempfile.TemporaryDirectory() as folder:
                row = measure(network, {**given, "ARCHITECTURE": architecture}, Path(folder))
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
