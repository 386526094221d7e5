"""One scheduler serves all these tests, and the last one kills it."""

import io
import signal
import socket
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pytest
from ftth_designer.solver import Build, CancelledError, InputError, Settings, SolverError, read_price_list, solve_areas
from ftth_designer.solver.engines.search.messages import receive
from ftth_designer.solver.planning.areas import remote
from ftth_designer.solver.planning.areas.cluster import Cluster
from support.cluster import LoopbackCluster, until
from support.layers import Run, points, refusal
from support.processes import searchers
from support.regions import towns, villages

ENDLESS = Settings(time_limit=600, target_gap=0)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LoopbackCluster(tmp_path_factory.mktemp("cluster")) as started:
        yield started


def busy(cluster):
    return [name for name in cluster.workers if cluster.searches(name)]


def test_a_scheduler_without_workers_is_refused(cluster, monkeypatch):
    monkeypatch.setattr("ftth_designer.solver.planning.areas.connection.CONNECTING", 1)
    assert f"dask worker {cluster.address}" in refusal(villages(), "designbyarea", SCHEDULER=cluster.address)


def test_a_worker_with_another_version_is_refused(cluster):
    other = cluster.install("other")
    (other / "metadata.txt").write_text("[general]\nversion=0.9\n")
    cluster.staff(1, other)
    message = refusal(villages(), "designbyarea", SCHEDULER=cluster.address)
    cluster.kill(*cluster.workers)
    until(lambda: not cluster.client.nthreads())
    assert "has FTTH Designer 0.9+" in message
    assert 'pip install ".[dask]"' in message


def test_the_cluster_designs_what_this_computer_would_and_fills_the_work_folder(cluster, tmp_path):
    cluster.staff(2)
    inputs = {**villages(), "TARGET_GAP": 1, "WORK_FOLDER": str(tmp_path)}
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr("ftth_designer.solver.planning.areas.searching.solve")  # so nothing can be solved here
        there = Run(inputs, "designbyarea", SCHEDULER=cluster.address)
    assert (there["STATUS"] in ("optimal", "feasible"), there["UNSERVED_DEMAND"]) == (True, 0)
    assert there["COST"] == pytest.approx(1193.64, rel=0.01)  # as in the work folder of version 1.0
    for scheduler in (cluster.address, None):
        again = Run(inputs, "designbyarea", SCHEDULER=scheduler)
        assert sum("taken from the work folder" in line for line in again.log.lines) == 4


def test_what_is_built_pins_values_and_the_budget_reach_the_workers(cluster, tmp_path):
    cluster.staff(2)
    inputs, built = {**villages(), "ARCHITECTURE": 1, "TARGET_GAP": 20}, str(tmp_path / "built.gpkg")
    layers = dict.fromkeys(("SPLITTERS", "FIBERS", "CONNECTIONS", "ASSIGNMENTS", "TERMINALS", "DROPS"), built)
    Run(inputs, "designbyarea", DEMAND='if(x($geometry) % 2000 < 100, "demand", 0)', TIME_LIMIT=0, **layers)
    inputs |= {"BUILT": built, "PINNED": points("pins", "2200 200"), "CLIENT_VALUE": "demand * 70"}
    inputs |= {"PINNED_KIND": "'terminal'", "ENFORCE_BUDGET": True, "WORK_FOLDER": str(tmp_path / "work")}
    there = Run(inputs, "designbyarea", SCHEDULER=cluster.address)
    assert there["STATUS"] in ("optimal", "feasible")
    assert 0 < there["NEW_DEMAND"] < there["SERVED_DEMAND"]
    assert (there["OVER_BUDGET"], there["VALUE_FORGONE"] > 0) == (0, True)
    assert sum(there.column("SUMMARY", "forgone")) == pytest.approx(there["VALUE_FORGONE"])
    assert "Point (2200 200)" in [shape.asWkt(0) for shape in there.column("TERMINALS", "shape")]
    assert Run(inputs, "designbyarea")["OBJECTIVE"] == pytest.approx(there["OBJECTIVE"])  # from the work folder


def test_a_price_list_and_classes_of_route_reach_the_workers(cluster):
    cluster.staff(2)
    classes = ["verge", "span"] * 4 + ["sidewalk"]
    problem, areas = towns([2, 2], build=Build(price_list=read_price_list("example")), route_classes=classes)
    here = solve_areas(problem, areas, Settings(time_limit=0))
    there = solve_areas(problem, areas, Settings(time_limit=0), scheduler=cluster.address)
    for name in areas:
        assert there[name].status in ("optimal", "feasible"), there[name].message
        assert there[name].cost == pytest.approx(here[name].cost)


def test_cancel_ends_the_searches_on_the_workers_which_had_the_largest_areas(cluster, monkeypatch):
    cluster.staff(2)
    sent, request = [], remote.request
    monkeypatch.setattr(
        "ftth_designer.solver.planning.areas.cluster.request",
        lambda job, *rest: sent.append(job.problem.node_count) or request(job, *rest),
    )
    done = [0.0]
    with pytest.raises(CancelledError):
        solve_areas(
            *towns([3, 20, 4, 21]), ENDLESS, scheduler=cluster.address, on_progress=done.append,
            cancelled=lambda: len(busy(cluster)) == 2 and done[-1] > 0,
        )  # fmt: skip
    assert sorted(sent) == [400, 441]
    until(lambda: not busy(cluster), 20)


def test_stopping_keeps_the_best_design_of_a_worker(cluster):
    cluster.staff(2)
    problem, _ = towns([20], build=Build())
    answers = []
    with closing(Cluster(cluster.address)) as link:
        job = remote.Job(problem, Settings(600, 0, cores=1))
        thread = threading.Thread(target=lambda: answers.extend(link.solve("town", job, 0, lambda _: None)))
        thread.start()
        until(lambda: busy(cluster))
        link.watch(True)
        thread.join(60)
    result, records = answers
    assert (result.ending, result.status, records) == ("stopped", "feasible", {})


def test_a_worker_killed_midway_costs_only_its_area(cluster, tmp_path):
    cluster.staff(2)
    orphans, warnings = [], []

    def kill_one(_):
        if not orphans and len(working := busy(cluster)) == 2:
            orphans.extend(cluster.searches(working[0]))
            cluster.kill(working[0])

    problem, areas = towns([20, 20, 3])
    results = solve_areas(
        problem, areas, Settings(2, 0), scheduler=cluster.address, work_folder=tmp_path, on_progress=kill_one,
        on_warning=warnings.append,
    )  # fmt: skip
    assert (len(cluster.workers), warnings, len(list(tmp_path.glob("*.json")))) == (1, [], 1 + 3)
    assert {result.status for result in results.values()} <= {"optimal", "feasible"}
    until(lambda: not orphans[0].is_running() or orphans[0].status() == "zombie", 20)


@pytest.mark.parametrize("workers", [2, 1])
def test_the_area_of_a_frozen_worker_is_reported_and_sent_elsewhere(cluster, monkeypatch, workers):
    """Where that was the only worker, this computer designs it."""
    monkeypatch.setattr("ftth_designer.solver.planning.areas.cluster.OVERDUE", 4)
    cluster.staff(workers)
    frozen = []
    warnings = []
    deadline = time.monotonic() + 100  # Dask itself would wait for five minutes

    def freeze_one(_):
        if not frozen and (working := busy(cluster)):
            frozen.append(working[0])
            cluster.workers[working[0]].send_signal(signal.SIGSTOP)

    results = solve_areas(
        *towns([20]),
        Settings(1, 0),
        scheduler=cluster.address,
        on_progress=freeze_one,
        on_warning=warnings.append,
        cancelled=lambda: time.monotonic() > deadline,
    )
    cluster.kill(*frozen)
    until(lambda: len(cluster.client.nthreads()) == workers - 1)
    assert results["town 0"].status in ("optimal", "feasible")
    assert warnings[0].startswith("town 0 is overdue: the worker tcp://127.0.0.1:")
    if workers == 1:
        assert "none of its workers responds" in warnings[1]


def test_when_the_scheduler_dies_this_computer_does_the_rest(cluster):
    cluster.staff(1)
    warnings = []

    def kill_it(_):
        if busy(cluster):
            cluster.scheduler.kill()

    results = solve_areas(
        *towns([20, 3]), Settings(1, 0), scheduler=cluster.address, on_progress=kill_it, on_warning=warnings.append
    )
    assert {result.status for result in results.values()} <= {"optimal", "feasible"}
    assert (len(warnings), searchers()) == (1, [])
    assert "this computer designed the remaining areas" in warnings[0]


@pytest.mark.parametrize("listens", [False, True])
def test_an_address_without_a_scheduler_gets_the_remedy(listens, monkeypatch):
    monkeypatch.setattr("ftth_designer.solver.planning.areas.connection.CONNECTING", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        message = refusal(villages(), "designbyarea", SCHEDULER=address)
    assert f"'{address}' cannot be reached" in message
    assert "dask scheduler" in message


def test_without_dask_only_a_scheduler_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setitem(sys.modules, "dask", None)
    problem, areas = towns([2])
    assert solve_areas(problem, areas)["town 0"].status == "optimal"
    with pytest.raises(InputError, match=r'pip install "dask\[distributed\]"'):
        solve_areas(problem, areas, scheduler="nowhere://")


@pytest.mark.parametrize(
    ("field", "spoil", "words"),
    [
        ("result.solution.splitters", np.zeros_like, "too few"),
        ("result.solution.flows", lambda flows: flows[:, 1:], "another network"),
        ("result.solution.place", lambda place: place + 99, "cannot be read"),
        ("result.cost", lambda cost: cost / 2, "its cost is another"),
        ("result.bound", lambda bound: bound * 2, "its bound is above"),
        ("result.status", lambda _: "over_capacity", "its status"),
    ],
)
def test_a_design_from_a_worker_is_verified(field, spoil, words):
    problem, _ = towns([2], build=Build())
    asked = receive(io.BytesIO(remote.request(remote.Job(problem, Settings()), "run", False)))
    packed = remote._packed(remote._answer(asked, lambda *_: None, lambda: False))
    assert remote.verified(packed, problem)[0].status == "optimal"
    answer = receive(io.BytesIO(packed))
    with pytest.raises(SolverError, match=words):
        remote.verified(remote._packed({**answer, field: spoil(answer[field])}), problem)
