"""One method on one network, in a process of its own. It prints what it finds as lines of JSON."""

from __future__ import annotations

import json
import math
import sys
import time
from pathlib import Path
from typing import Any

from headless import start_qgis


def say(**facts: Any) -> None:
    print("FACT", json.dumps(facts), flush=True)


def main(method: str, network: str, folder: str, given: str) -> None:
    application, _ = start_qgis()
    from ftth_designer.algorithms.invocation import Invocation
    from ftth_designer.algorithms.reading.inputs import read_inputs
    from ftth_designer.algorithms.reading.options import read_options
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsVectorLayer

    layers = {name: f"{network}|layername={name.lower()}" for name in ("DUCTS", "CLIENTS", "OLT")}
    parameters = {**layers, "TARGET_GAP": 0, **json.loads(given)}
    for name, layer in (("CAPACITY", "DUCTS"), ("DEMAND", "CLIENTS")):
        if name.lower() in QgsVectorLayer(layers[layer]).fields().names():
            parameters.setdefault(name, name.lower())
    if method == "plugin":
        run_plugin(parameters, Path(folder))
        return

    from . import baselines

    algorithm = application.processingRegistry().createAlgorithmById("ftth:design")
    call = Invocation(algorithm, parameters, QgsProcessingContext(), QgsProcessingFeedback())
    problem = read_inputs(call, read_options(call).equipment).network.problem
    started, best = time.monotonic(), [math.inf, 0.0]
    say(started=True)

    def tell(cost: float = math.inf, bound: float = 0.0, **more: Any) -> None:
        if cost < best[0] or bound > best[1] or more:
            best[:] = min(cost, best[0]), max(bound, best[1])
            say(point=[time.monotonic() - started, *best], **more)

    getattr(baselines, method)(problem, started + parameters["TIME_LIMIT"], tell)


def run_plugin(parameters: dict[str, Any], folder: Path) -> None:
    from ftth_designer.algorithms.parameters import DESIGN_LAYERS
    from ftth_designer.algorithms.runs import design
    from ftth_designer.solver.paper.problem import Problem
    from ftth_designer.solver.solving import solve
    from qgis import processing

    def watched_solve(problem: Problem, *arguments: Any, **options: Any) -> Any:
        result = solve(problem, *arguments, **options)
        seen.extend([problem, result])
        return result

    seen: list[Any] = []
    design.solve = watched_solve  # type: ignore[attr-defined]
    outputs = {name: str(folder / f"{name.lower()}.gpkg") for name in DESIGN_LAYERS}
    started = time.monotonic()
    values = processing.run("ftth:design", {**parameters, **outputs, "REPORT": str(folder / "report.html")})
    total, (problem, result) = time.monotonic() - started, seen
    for step in result.history:
        say(point=[step.seconds, step.cost, step.bound])
    last = result.history[-1]
    say(
        point=[last.seconds, values["COST"], values["LOWER_BOUND"]],
        overload=last.overload,
        failures=result.failures,
        other_seconds=total - last.seconds,
        nodes=[problem.node_count, last.nodes],
        edges=[problem.edge_count, last.edges],
        relaxation=relaxation_of(problem),
    )


def relaxation_of(problem: Any) -> float:
    """The plain linear relaxation of the unreduced graph. It has a closed form without capacities."""
    import numpy as np
    from ftth_designer.solver.paper.formulation import compile_model
    from ftth_designer.solver.paper.prices import Prices
    from ftth_designer.solver.search.highs import Highs

    if not np.isfinite(problem.capacity).any():
        price, wanted = Prices.of(problem).node[2], problem.demand > 0
        return float(price[wanted] @ problem.demand[wanted])
    matrix = compile_model(problem)
    highs = Highs(matrix.cost, matrix.upper, matrix.rows, matrix.row_lower, matrix.row_upper)
    highs.run()
    return highs.objective


if __name__ == "__main__":
    main(*sys.argv[1:])
