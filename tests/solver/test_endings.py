"""When a search ends before its time limit, and when it must not."""

from dataclasses import replace

import numpy as np
import pytest
from ftth_designer.solver import Settings, solve
from ftth_designer.solver.engines.build.searcher import Searcher
from ftth_designer.solver.engines.search import stalling
from ftth_designer.solver.engines.search.messages import Report
from ftth_designer.solver.planning import searching
from ftth_designer.solver.planning.store import Store
from support.builds import built_town
from support.problems import town


def test_a_search_does_not_give_up_on_a_wide_gap(monkeypatch):
    monkeypatch.setattr(stalling, "_FEWEST_SECONDS", 0)
    monkeypatch.setattr(Searcher, "perform", lambda searcher, task: searcher.tell(Report(finished=True)))
    result = solve(built_town(5), Settings(0.5))
    assert result.gap > 10
    assert result.ending == "time"


@pytest.mark.parametrize(("bound_tasks", "finished", "stalls"), [(1, False, False), (1, True, True), (8, False, True)])
def test_a_search_stalls_only_once_the_bound_has_had_its_results(bound_tasks, finished, stalls):
    rule = stalling.StallRule()
    for job in ["design"] * 40 + ["bound"] * bound_tasks:
        rule.note(job, 1.0, finished=finished)
    assert rule.has_stalled(1000, 1.0) == stalls


def test_slow_tasks_that_still_gain_are_no_stall():
    rule = stalling.StallRule()
    for task in range(40):
        rule.note("bound", 2 - task / 40, finished=False)
    assert not rule.has_stalled(100_000, 1.0)


def test_stop_is_heard_while_an_overfull_design_is_eased(monkeypatch, tmp_path):
    problem = town(12, capacity=12)
    problem = replace(problem, capacity=np.where(problem.is_olt[problem.tail] | problem.is_olt[problem.head], 2.0, 12))
    monkeypatch.setattr("ftth_designer.solver.engines.search.coordinator._HOPELESS_TASKS", 0)  # ease at once
    searches = []
    coordinator = searching.Coordinator
    monkeypatch.setattr(searching, "Coordinator", lambda *given: searches.append(given) or coordinator(*given))
    result = solve(problem, Settings(60), satisfied=lambda: len(searches) == 2, store=Store(tmp_path))
    assert (result.status, result.ending) == ("over_capacity", "stopped")
    assert [file.name for file in tmp_path.iterdir()] == ["ftth_designer.json"]  # a stopped search is not kept


def test_a_start_from_the_other_model_or_another_network_is_passed_over():
    problems = [town(4), built_town(4), town(5), built_town(5)]
    alone = [solve(problem, Settings(0)) for problem in problems]
    for problem, result in zip(problems, alone, strict=True):
        for other in alone:
            assert solve(problem, Settings(0), start=other.solution).cost == pytest.approx(result.cost)
