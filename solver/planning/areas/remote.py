"""What runs on a Dask worker, and the arrays that travel there and back."""

from __future__ import annotations

import io
import json
import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from ...core.errors import CancelledError, InputError, SolverError
from ...engines.search.messages import Arrays, rebuild, receive, send
from ...model.build_problem import BuildProblem
from ...model.problem import Problem
from ...model.result import Progress, Result, Settings
from ...model.solution import Solution
from ...version import VERSION
from ..solving import solve
from ..store import Notebook

HEARTBEAT = 1.0  # seconds between two signs of life from a task
_PROBLEM_KINDS: dict[str, type[Problem]] = {"Problem": Problem, "BuildProblem": BuildProblem}

_satisfied_runs: set[str] = set()


@dataclass(frozen=True, eq=False)
class Job:
    problem: Problem
    settings: Settings
    start: Solution | None = None


def request(job: Job, run: str, satisfied: bool) -> bytes:
    kind = type(job.problem).__name__
    return _packed({**vars(job), "kind": kind, "version": VERSION, "run": run, "satisfied": satisfied})


def work(packed: bytes) -> bytes:
    """The task. It shows that it is alive, and ends when its future is cancelled or its client is gone."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    asked = receive(io.BytesIO(packed))
    latest = ""
    told = -math.inf

    def note(progress: Progress) -> None:
        nonlocal latest
        latest = json.dumps(asdict(progress))

    def cancelled() -> bool:
        """This is asked at every checkpoint, also before and after the search, so it gives the heartbeat."""
        nonlocal told
        if time.monotonic() >= told + HEARTBEAT:
            told = time.monotonic()
            worker.log_event(asked["run"], [key, worker.address, latest])
        return getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    try:
        return _packed(_answer(asked, note, cancelled))
    except (InputError, SolverError, CancelledError) as error:
        return _packed({"error": str(error) or repr(error)})


def satisfy(run: str) -> None:
    """End this worker's searches for a run with the best that they have."""
    _satisfied_runs.add(run)


def _answer(asked: Arrays, on_progress: Callable[[Progress], None], cancelled: Callable[[], bool]) -> Arrays:
    if asked["version"] != VERSION:  # the worker joined after the client had checked them all
        return {"version": VERSION}
    kind = _PROBLEM_KINDS[asked["kind"]]
    notebook = Notebook()
    run = asked["run"]
    start = _below(asked, "start")
    result = solve(
        rebuild(kind, _below(asked, "problem")),
        rebuild(Settings, _below(asked, "settings")),
        on_progress=on_progress,
        cancelled=cancelled,
        store=notebook,
        start=rebuild(kind.solution_type, start) if start else None,
        satisfied=lambda: asked["satisfied"] or run in _satisfied_runs,
    )
    return {"result": result, "records": json.dumps(notebook.records)}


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
        design = rebuild(problem.solution_type, _below(fields, "solution"))
        plain = {name: value for name, value in fields.items() if not name.startswith("solution.")}
        result = rebuild(Result, {**plain, "solution": design})
        faults = _faults(result, problem)
        records = dict(json.loads(answer["records"]))
    except (EOFError, LookupError, TypeError, ValueError, AttributeError) as error:
        faults = [f"it cannot be read ({error!r})"]
    if faults:
        raise SolverError(f"The design from the cluster failed its check: {faults[0]}.")
    return result, records


def _faults(result: Result, problem: Problem) -> list[str]:
    design = result.solution
    if (design.splitters.shape, design.flows.shape) != ((2, problem.node_count), (3, problem.edge_count)):
        return ["it is for another network"]
    if faults := design.faults(problem):
        return faults
    statuses = ("over_capacity", "unresolved") if design.overload(problem).any() else ("optimal", "feasible")
    # With a buyer's list the cost is that of the worker's cabling, which is too much work to repeat here.
    is_cabled = bool(problem.rules and problem.rules.price_list)
    checks = {
        "a path is beyond the reach": design.within_reach(problem),
        "its cost is another": is_cabled or math.isclose(result.cost, design.cost(problem), rel_tol=1e-9, abs_tol=1e-9),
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
