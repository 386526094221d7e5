import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import psutil
import pytest
from ftth_designer.solver import CancelledError, Equipment, Settings, solve
from ftth_designer.solver.paper.designs.designer import Designer
from ftth_designer.solver.paper.designs.repair import Repairer
from ftth_designer.solver.search import coordinator
from support.problems import town

ENDLESS = Settings(time_limit=60, target_gap=0)


def searchers():
    return [child for child in psutil.Process().children() if "solver.paper.searcher" in child.cmdline()]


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
    monkeypatch.setattr(coordinator, "_STALL_SECONDS", 1)
    assert solve(town(10), Settings(60, 1e-4)).ending == "stalled"


def test_threads_stand_in_when_python_cannot_be_started(monkeypatch):
    monkeypatch.setattr("ftth_designer.solver.search.worker.python_executable", lambda: "/bin/false")
    result = solve(town(8), Settings(120, 3))
    assert (result.status, result.failures) == ("optimal", ())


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
