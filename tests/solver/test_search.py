import contextlib
import json
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import psutil
import pytest
from ftth_designer.solver import CancelledError, Equipment, Problem, Settings, solve
from ftth_designer.solver.engines.build.searcher import Searcher
from ftth_designer.solver.engines.paper.designs.designer import Designer
from ftth_designer.solver.engines.paper.designs.repair import Repairer
from ftth_designer.solver.engines.search import stalling
from ftth_designer.solver.engines.search.highs import Highs
from support.builds import built_town
from support.problems import town
from support.processes import searchers
from support.shared import SHARED, needs_shared

ENDLESS = Settings(time_limit=60, target_gap=0)


def at_first_gain(action):
    """A progress callback that acts once, when both workers have reported."""
    first, done = [], []

    def on_progress(progress):
        first[:] = first or [progress]
        if not done and progress.cost < first[0].cost and progress.bound > first[0].bound:
            done.append(action())

    return on_progress


def test_the_time_limit_returns_the_best_so_far_even_if_the_workers_hang():
    problem = town(16)
    result = solve(
        problem, Settings(3, 0), on_progress=lambda _: [os.kill(one.pid, signal.SIGSTOP) for one in searchers()]
    )
    assert (result.status, result.ending) == ("feasible", "time")
    assert 0 < result.bound < result.cost == pytest.approx(result.solution.cost(problem))
    assert not searchers()


def test_cancel_ends_workers_that_hang():
    frozen = []

    def freeze():
        frozen.extend(searchers())
        for process in frozen:
            process.suspend()

    with pytest.raises(CancelledError):
        solve(town(16), ENDLESS, on_progress=at_first_gain(freeze), cancelled=lambda: bool(frozen))
    assert len(frozen) == 2
    assert not any(process.is_running() for process in frozen)


def test_the_death_of_the_workers_is_told_and_the_design_is_kept():
    result = solve(town(16), ENDLESS, on_progress=at_first_gain(lambda: [process.kill() for process in searchers()]))
    assert (result.status, result.ending, len(result.failures)) == ("feasible", "failure", 2)


def test_workers_end_with_a_caller_that_crashes():
    code = (
        "from headless import import_checkout; import_checkout()\n"
        "from ftth_designer.solver import *; from support.problems import town\n"
        "solve(town(16), Settings(600, 0), on_progress=lambda step: step.seconds > 1 and print(flush=True))"
    )
    with psutil.Popen(
        [sys.executable, "-c", code], stdout=-1, env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    ) as caller:
        caller.stdout.readline()
        orphans = caller.children()
        caller.kill()
    assert len(orphans) == 2
    deadline = time.monotonic() + 30
    while any(one.is_running() and one.status() != psutil.STATUS_ZOMBIE for one in orphans):
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_runs_repeat_side_by_side_and_without_standard_output(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    problem, settings = town(12, capacity=9), Settings(120, 1.0, seed=7)
    alone = solve(problem, settings)
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(solve, [problem, problem], [settings, settings]))
    for result in together:
        assert (result.ending, result.cost, result.bound) == ("gap", alone.cost, alone.bound)
        assert (result.solution.flows == alone.solution.flows).all()
    assert sys.stdout is None


def test_a_search_that_gains_nothing_stops_early(monkeypatch):
    monkeypatch.setattr(stalling, "_FEWEST_SECONDS", 1)
    assert solve(town(10), Settings(60, 1e-4)).ending == "stalled"


def searching_threads():
    return [thread for thread in threading.enumerate() if thread.name == "FTTH search"]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("exit 3", "code 3"),
        ("echo Traceback >&2; echo 'ImportError: highspy is not signed' >&2", "highspy is not signed"),
        (None, "No such file"),
    ],
)
def test_threads_stand_in_and_tell_why_when_python_cannot_be_started(monkeypatch, tmp_path, script, cause):
    python = tmp_path / "python"
    if script:
        python.write_text(f"#!/bin/sh\n{script}\n")
        python.chmod(0o755)
    monkeypatch.setattr("ftth_designer.solver.engines.search.worker.python_executable", lambda: str(python))
    result = solve(town(8), Settings(120, 3))
    assert (result.status, result.failures) == ("optimal", ())
    assert [cause in warning for warning in result.warnings] == [True]
    assert not searching_threads()


@pytest.mark.parametrize("side", [6, 9])
@pytest.mark.parametrize("cancel", [False, True])
def test_no_work_outlives_a_search_in_a_thread(monkeypatch, side, cancel):
    """HiGHS is kept busy for longer than any patience, in a small problem and in the fall-back."""
    inside = threading.Event()

    def split_a_market(_designer):
        weights = np.random.default_rng(0).integers(100, size=(6, 50)).astype(float)
        halves = weights.sum(axis=1) // 2
        program = Highs(np.ones(50), np.ones(50), weights, halves, halves)
        program.make_integer(np.arange(50))
        inside.set()
        program.run()

    monkeypatch.setattr(Designer, "improve", split_a_market)
    monkeypatch.setattr("ftth_designer.solver.engines.search.worker.python_executable", lambda: None)
    with pytest.raises(CancelledError) if cancel else contextlib.nullcontext():
        solve(town(side), Settings(60 if cancel else 1, 0), cancelled=lambda: cancel and inside.is_set())
    assert inside.is_set()
    assert not searching_threads()


@needs_shared
def test_a_small_network_over_capacity_leaves_no_thread_behind():
    given = json.loads((SHARED / "data" / "small_over_capacity.json").read_text())
    result = solve(Problem.from_edges(given["edges"], dict(given["demand"]), given["olts"]), Settings(1.5))
    assert result.status in ("over_capacity", "unresolved")
    assert not searching_threads()


def test_four_workers_give_a_valid_design():
    seen = set()
    result = solve(town(12), Settings(120, 1.0, cores=4), on_progress=lambda _: seen.update(searchers()))
    assert (result.status, result.failures, len(seen)) == ("optimal", (), 4)


@pytest.mark.parametrize("splits", [(8, 8), (2, 32), (16, 4), (1, 64), (64, 64), (3, 5)])
@pytest.mark.parametrize("capacity", [None, 14])
def test_the_designer_improves_on_the_quick_design_and_fits(splits, capacity):
    problem = town(9, capacity=capacity, equipment=Equipment(*splits))
    designer = Designer(problem, np.random.default_rng(0))
    first = designer.best.cost(problem)
    for _ in range(8):
        designer.improve()
    assert designer.best.cost(problem) < 0.99 * first
    assert not designer.best.faults(problem)
    assert splits[1] > 8 or not designer.best.overload(problem).any()


def test_a_repair_clears_an_overload_near_it():
    problem = town(5, capacity=6)
    design = Designer(problem, np.random.default_rng(0)).best
    repaired = Repairer(problem).repair(design, design.overload(problem).argmax(), 20)
    assert repaired.overload(problem).sum() < design.overload(problem).sum()
    assert not repaired.faults(problem)


def test_widening_the_bottlenecks_of_a_town_makes_it_fit():
    problem = town(12, capacity=12)
    problem = replace(problem, capacity=np.where(problem.is_olt[problem.tail] | problem.is_olt[problem.head], 2.0, 12))
    result = solve(problem, Settings(6))
    assert result.status == "over_capacity"
    widened = replace(problem, capacity=problem.capacity + result.solution.overload(problem))
    assert solve(widened, Settings(60, 50)).status == "optimal"


def test_threads_prove_a_village_by_branching_too(monkeypatch):
    monkeypatch.setattr("ftth_designer.solver.engines.search.worker.python_executable", lambda: None)
    jobs = set()
    perform = Searcher.perform
    monkeypatch.setattr(Searcher, "perform", lambda searcher, task: jobs.add(task.job) or perform(searcher, task))
    result = solve(built_town(8), Settings(120, 0), satisfied=lambda: "branch" in jobs)
    assert "branch" in jobs
    assert result.warnings and not result.failures
    assert not searching_threads()
