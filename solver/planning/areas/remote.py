"""What runs on a Dask worker, and the arrays that travel there and back."""

from __future__ import annotations

import io
import json
import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from ...core.errors import CancelledError, InputError, SolverError
from ...engines.search.messages import Arrays, rebuild, receive, send
from ...model.build_problem import BuildProblem
from ...model.build_solution import BuildSolution
from ...model.problem import Problem
from ...model.result import Progress, Result, Settings
from ...model.solution import Solution
from ...version import VERSION
from ..solving import solve
from ..store import Notebook

_satisfied_runs: set[str] = set()


@dataclass(frozen=True, eq=False)
class Job:
    problem: Problem
    settings: Settings
    start: Solution | None = None


def request(job: Job, run: str, satisfied: bool) -> bytes:
    priced = isinstance(job.problem, BuildProblem)
    return _packed({**vars(job), "priced": priced, "version": VERSION, "run": run, "satisfied": satisfied})


def work(packed: bytes) -> bytes:
    """The task. It tells its progress once a second, and ends when its future is cancelled or its client is gone."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    told = -math.inf

    def tell(run: str, progress: Progress) -> None:
        nonlocal told
        if progress.seconds >= told + 1:
            told = progress.seconds
            worker.log_event(run, [key, *map(float, astuple(progress))])

    def cancelled() -> bool:
        return getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    try:
        return _packed(_answer(receive(io.BytesIO(packed)), tell, cancelled))
    except (InputError, SolverError, CancelledError) as error:
        return _packed({"error": str(error) or repr(error)})


def satisfy(run: str) -> None:
    """End this worker's searches for a run with the best that they have."""
    _satisfied_runs.add(run)


def _answer(asked: Arrays, tell: Callable[[str, Progress], None], cancelled: Callable[[], bool]) -> Arrays:
    if asked["version"] != VERSION:  # the worker joined after the client had checked them all
        return {"version": VERSION}
    kinds: tuple[Any, Any] = (BuildProblem, BuildSolution) if asked["priced"] else (Problem, Solution)
    notebook = Notebook()
    run = asked["run"]
    start = _below(asked, "start")
    result = solve(
        rebuild(kinds[0], _below(asked, "problem")),
        rebuild(Settings, _below(asked, "settings")),
        on_progress=lambda progress: tell(run, progress),
        cancelled=cancelled,
        store=notebook,
        start=rebuild(kinds[1], start) if start else None,
        satisfied=lambda: asked["satisfied"] or run in _satisfied_runs,
    )
    history = np.array([astuple(progress) for progress in result.history])
    return {"result": {**vars(result), "history": None}, "history": history, "records": json.dumps(notebook.records)}


class OtherVersionError(SolverError):
    """Its text is the worker's version."""


def verified(packed: bytes, problem: Problem) -> tuple[Result, dict[str, Any]]:
    """A worker's result, and its records for the work folder. The bound cannot be checked beyond the cost."""
    try:
        answer = receive(io.BytesIO(packed))
        if "version" in answer:
            raise OtherVersionError(answer["version"])
        if "error" in answer:
            raise SolverError(answer["error"])
        fields = _below(answer, "result")
        design = rebuild(BuildSolution if isinstance(problem, BuildProblem) else Solution, _below(fields, "solution"))
        history = tuple(progress_from(row) for row in answer["history"].tolist())
        plain = {name: value for name, value in fields.items() if not name.startswith("solution.")}
        result = replace(rebuild(Result, {**plain, "solution": design, "history": ()}), history=history)
        faults = _faults(result, problem)
        records = dict(json.loads(answer["records"]))
    except (EOFError, LookupError, TypeError, ValueError, AttributeError) as error:
        faults = [f"it cannot be read ({error!r})"]
    if faults:
        raise SolverError(f"The design from the cluster failed its check: {faults[0]}.")
    return replace(result, cost=design.cost(problem)), records


def progress_from(row: list[float]) -> Progress:
    seconds, cost, bound, overload, nodes, edges = row
    return Progress(seconds, cost, bound, int(overload), int(nodes), int(edges))


def _faults(result: Result, problem: Problem) -> list[str]:
    design = result.solution
    if (design.splitters.shape, design.flows.shape) != ((2, problem.node_count), (3, problem.edge_count)):
        return ["it is for another network"]
    if faults := design.faults(problem):
        return faults
    statuses = ("over_capacity", "unresolved") if design.overload(problem).any() else ("optimal", "feasible")
    checks = {
        "a path is beyond the reach": design.within_reach(problem),
        "its cost is another": math.isclose(result.cost, design.cost(problem), rel_tol=1e-9, abs_tol=1e-9),
        "its bound is above its cost": result.bound <= result.cost,
        "its status does not match the ducts' capacity": result.status in statuses,
    }
    return [fault for fault, passed in checks.items() if not passed]


def _packed(record: Arrays) -> bytes:
    packed = io.BytesIO()
    send(packed, record)
    return packed.getvalue()


def _below(flat: Arrays, name: str) -> Arrays:
    return {key.removeprefix(f"{name}."): value for key, value in flat.items() if key.startswith(f"{name}.")}
