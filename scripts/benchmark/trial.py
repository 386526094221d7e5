"""One method on one network, in a process of its own. It prints what it finds as lines of JSON.

The plugin is reached only by its algorithms and its public API, so that any release can be measured.
"""

from __future__ import annotations

import json
import math
import os
import sys
import time
from collections import Counter
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from headless import import_checkout, start_qgis

from .cases import RANDOM
from .running import FACT, Trial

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
)
_PACK_LAYERS = ("ENCLOSURES", "CABLES", "SPLICE_PLAN", "CABLING_BOM")


def say(**facts: Any) -> None:
    print(FACT + json.dumps(facts), flush=True)


def main(trial: Trial) -> None:
    import_checkout(Path(trial.checkout))
    if trial.network.startswith(RANDOM):
        on_random_network(trial)
    elif Path(trial.network).suffix != ".gpkg":
        on_steiner_graph(trial)
    elif trial.method == "plugin":
        run_plugin(trial)
    else:
        baseline_on_layers(trial)


def run_plugin(trial: Trial) -> None:
    application, _ = start_qgis()
    from ftth_designer.algorithms.presets import built_in_presets
    from qgis import processing
    from qgis.core import QgsVectorLayer

    algorithm = "ftth:designbyarea" if "AREAS" in trial.parameters else "ftth:design"
    results = [] if "AREAS" in trial.parameters else _watch_solve()
    outputs = _outputs(trial, application.processingRegistry().algorithmById(algorithm))
    stopwatch = _stopwatch()
    started = time.monotonic()
    cpu_before = time.process_time()
    values = processing.run(algorithm, outputs | trial.parameters, feedback=stopwatch)
    seconds = time.monotonic() - started
    stopwatch.isCanceled()
    stopwatch.setProgressText("")

    if len(results) == 1:
        _say_history(results[0])
        say(other_seconds=seconds - results[0].history[-1].seconds)
    else:  # the searches are other processes, so this one's CPU time is what lies outside them
        say(points=[[seconds, values["OBJECTIVE"], values["LOWER_BOUND"]]])
        say(other_seconds=time.process_time() - cpu_before)
    say(values={name: value for name, value in values.items() if isinstance(value, int | float | str)})
    say(deaf_seconds=stopwatch.longest_deafness, stages=stopwatch.stages)
    preset = built_in_presets().get(trial.parameters.get("PRESET", ""))
    say(preset=preset.values if preset else {})
    if trial.pack:
        say(joints=QgsVectorLayer(f"{trial.design_file}|layername=splice_plan").featureCount())


def _outputs(trial: Trial, algorithm: Any) -> dict[str, str]:
    """The released layers in one GeoPackage, and the report. With a price list, all that there is.

    A pack comes in place of the report, which is partly made while the design is cabled and would count as the pack's.
    """
    folder = Path(trial.folder)
    outputs = {"REPORT": str(folder / "report.html")}
    if trial.pack:
        outputs = {"WORKBOOK": str(folder / "pack.xlsx"), "KMZ": str(folder / "pack.kmz")}
    if "PRICE_LIST" in trial.parameters:
        return outputs | {"DESIGN": str(trial.design_file)}
    names = [*_LAYERS, "SUMMARY", *(_PACK_LAYERS if trial.pack else ())]
    return outputs | {name: str(trial.design_file) for name in names if algorithm.parameterDefinition(name)}


def _watch_solve() -> list[Any]:
    """The results of `solve` from now on."""
    results: list[Any] = []

    def watched(*arguments: Any, **options: Any) -> Any:
        result = solve(*arguments, **options)
        results.append(result)
        return result

    solve = _replace_solve(watched)
    return results


def _replace_solve(stand_in: Callable[..., Any]) -> Any:
    """Returns the real one. This works before the first run of an algorithm, which imports `solve` only then."""
    import_module("ftth_designer.algorithms.requirements").load_shapely()
    solve = import_module("ftth_designer.solver").solve
    vars(sys.modules[solve.__module__])["solve"] = stand_in
    return solve


def _stopwatch() -> Any:
    from qgis.core import QgsProcessingFeedback

    class Stopwatch(QgsProcessingFeedback):
        """Times the longest stretch in which Cancel would go unnoticed, and adds up the CPU time of each stage."""

        def __init__(self) -> None:
            super().__init__()
            self.asked = time.monotonic()
            self.longest_deafness = 0.0
            self.stages: Any = Counter()
            self.stage = "Starting"
            self.stage_began = time.process_time()

        def isCanceled(self) -> bool:
            now = time.monotonic()
            self.longest_deafness = max(self.longest_deafness, now - self.asked)
            self.asked = now
            return False

        def setProgressText(self, text: str) -> None:
            self.stages[self.stage] += time.process_time() - self.stage_began
            self.stage = text
            self.stage_began = time.process_time()

    return Stopwatch()


def _say_history(result: Any) -> None:
    points = [[step.seconds, step.cost, step.bound] for step in result.history]
    last = result.history[-1]
    say(points=[*points, [last.seconds, result.cost, result.bound]])
    say(overload=last.overload, failures=[*result.failures, *result.warnings], ending=result.ending)


def baseline_on_layers(trial: Trial) -> None:
    """The baselines get the problem that the plugin would solve."""
    start_qgis()
    from qgis import processing

    def solve_by_baseline(problem: Any, *_: Any, **__: Any) -> None:
        module = "build_baselines" if int(trial.parameters.get("ARCHITECTURE", 0)) else "paper_baselines"
        baseline = getattr(import_module(f".{module}", __package__), trial.method)
        _run_baseline(baseline, problem, trial.parameters["TIME_LIMIT"])
        os._exit(0)  # the algorithm would go on to write a design

    _replace_solve(solve_by_baseline)
    processing.run("ftth:design", trial.parameters)


def on_random_network(trial: Trial) -> None:
    from ftth_designer.solver import Settings, solve

    from .random_networks import random_network

    problem = random_network(int(trial.network.removeprefix(RANDOM)))
    seconds = trial.parameters["TIME_LIMIT"]
    if trial.method == "plugin":
        _say_history(solve(problem, Settings(seconds, trial.parameters["TARGET_GAP"])))
    else:
        _run_baseline(getattr(import_module(".build_baselines", __package__), trial.method), problem, seconds)


def on_steiner_graph(trial: Trial) -> None:
    from ftth_designer.solver import Settings, solve

    from . import steiner

    instance = steiner.Instance.read(Path(trial.network))
    seconds = trial.parameters["TIME_LIMIT"]
    if trial.method == "plugin":
        _say_history(solve(instance.as_build(), Settings(seconds, trial.parameters["TARGET_GAP"])))
    else:
        _run_baseline(getattr(steiner, trial.method), instance, seconds)


def _run_baseline(baseline: Callable[..., None], problem: Any, seconds: float) -> None:
    started = time.monotonic()
    best_cost = math.inf
    best_bound = 0.0
    say(baseline_started=True)

    def tell(cost: float = math.inf, bound: float = 0.0, **more: Any) -> None:
        nonlocal best_cost, best_bound
        if cost < best_cost or bound > best_bound or more:
            best_cost = min(cost, best_cost)
            best_bound = max(bound, best_bound)
            say(points=[[time.monotonic() - started, best_cost, best_bound]], **more)

    baseline(problem, started + seconds, tell)


if __name__ == "__main__":
    main(Trial(**json.loads(sys.argv[1])))
