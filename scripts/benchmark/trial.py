"""One method on one network, in a process of its own. It prints what it finds as lines of JSON."""

from __future__ import annotations

import json
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from headless import import_checkout, start_qgis


def say(**facts: Any) -> None:
    print("FACT", json.dumps(facts), flush=True)


def main(method: str, network: str, folder: str, given: str) -> None:
    parameters = {"TARGET_GAP": 0, **json.loads(given)}
    if Path(network).suffix == ".gpkg":
        on_layers(method, network, Path(folder), parameters)
    else:
        on_steiner_graph(method, Path(network), parameters)


def on_layers(method: str, network: str, folder: Path, parameters: dict[str, Any]) -> None:
    application, _ = start_qgis()
    from ftth_designer.algorithms.invocation import Invocation
    from ftth_designer.algorithms.reading.inputs import read_inputs
    from ftth_designer.algorithms.reading.options import read_options
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsVectorLayer

    layers = {name: f"{network}|layername={name.lower()}" for name in ("DUCTS", "CLIENTS", "OLT")}
    parameters = layers | parameters
    for name, layer in (("CAPACITY", "DUCTS"), ("DEMAND", "CLIENTS")):
        if name.lower() in QgsVectorLayer(layers[layer]).fields().names():
            parameters.setdefault(name, name.lower())
    if method == "plugin":
        run_plugin(parameters, folder)
        return

    from . import build_baselines, paper_baselines

    algorithm = application.processingRegistry().createAlgorithmById("ftth:design")
    call = Invocation(algorithm, parameters, QgsProcessingContext(), QgsProcessingFeedback())
    problem = read_inputs(call, read_options(call).equipment).network.problem
    baselines = build_baselines if int(parameters.get("ARCHITECTURE", 0)) else paper_baselines
    run_baseline(getattr(baselines, method), problem, parameters["TIME_LIMIT"])


def on_steiner_graph(method: str, path: Path, parameters: dict[str, Any]) -> None:
    import_checkout()
    from ftth_designer.solver import Settings, solve

    from . import steiner

    instance = steiner.Instance.read(path)
    if method == "plugin":
        say_result(solve(instance.as_build(), Settings(parameters["TIME_LIMIT"], float(parameters["TARGET_GAP"]))))
    else:
        run_baseline(getattr(steiner, method), instance, parameters["TIME_LIMIT"])


def run_baseline(baseline: Callable[..., None], problem: Any, seconds: float) -> None:
    started = time.monotonic()
    best = [math.inf, 0.0]
    say(started=True)

    def tell(cost: float = math.inf, bound: float = 0.0, **more: Any) -> None:
        if cost < best[0] or bound > best[1] or more:
            best[:] = min(cost, best[0]), max(bound, best[1])
            say(point=[time.monotonic() - started, *best], **more)

    baseline(problem, started + seconds, tell)


def run_plugin(parameters: dict[str, Any], folder: Path) -> None:
    from ftth_designer.algorithms.parameters.outputs import BUILD_LAYERS, DESIGN_LAYERS
    from ftth_designer.algorithms.runs import design
    from ftth_designer.solver.planning.solving import solve
    from qgis import processing
    from qgis.core import QgsProcessingFeedback

    class Feedback(QgsProcessingFeedback):
        """Times the longest stretch in which Cancel would go unnoticed."""

        asked = time.monotonic()
        longest = 0.0

        def isCanceled(self) -> bool:
            now = time.monotonic()
            self.asked, self.longest = now, max(self.longest, now - self.asked)
            return False

    def watched_solve(*arguments: Any, **options: Any) -> Any:
        results.append(solve(*arguments, **options))
        return results[-1]

    results: list[Any] = []
    design.solve = watched_solve  # type: ignore[attr-defined]
    layers = DESIGN_LAYERS + BUILD_LAYERS * bool(int(parameters.get("ARCHITECTURE", 0)))
    outputs = {name: str(folder / f"{name.lower()}.gpkg") for name in layers}
    started = time.monotonic()
    feedback = Feedback()
    processing.run("ftth:design", {**parameters, **outputs, "REPORT": str(folder / "report.html")}, feedback=feedback)
    feedback.isCanceled()
    say(other_seconds=time.monotonic() - started - results[0].history[-1].seconds, deaf_seconds=feedback.longest)
    say_result(results[0])


def say_result(result: Any) -> None:
    for step in result.history:
        say(point=[step.seconds, step.cost, step.bound])
    last = result.history[-1]
    say(point=[last.seconds, result.cost, result.bound], overload=last.overload, failures=result.failures)
    say(status=result.status)


if __name__ == "__main__":
    main(*sys.argv[1:])
