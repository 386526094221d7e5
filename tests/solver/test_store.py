import json
import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from ftth_designer.solver import InputError, Problem, Settings, solve
from ftth_designer.solver.planning.store import Store

PROBLEM = Problem.from_edges([(0, 1, 100, None), (1, 2, 50, 3), (1, 3, 20, None)], {2: 64, 3: 5}, [0])
FORMAT_1 = Path(__file__).with_name("work_folder_1")


def test_a_work_folder_of_format_1_opens(tmp_path):
    store = Store(shutil.copytree(FORMAT_1, tmp_path / "work"))
    result = solve(PROBLEM, store=store)
    assert (result.history, result.cost) == ((), pytest.approx(12 * 40 - 40 + (100 + 150 + 20) * 0.03))


def test_other_inputs_and_damaged_files_are_solved_again(tmp_path):
    store = Store(tmp_path)
    first = solve(PROBLEM, store=store)
    (record,) = set(tmp_path.glob("*.json")) - {tmp_path / "ftth_designer.json"}
    assert solve(PROBLEM, Settings(seed=1), store=store).history
    assert solve(replace(PROBLEM, length=PROBLEM.length + 1), store=store).history
    for damage in ("{", json.dumps({**json.loads(record.read_text()), "splitters": [0] * 8})):
        record.write_text(damage)
        again = solve(PROBLEM, store=store)
        assert again.history
        assert again.cost == first.cost


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "ftth_designer.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="has format 2"):
        Store(tmp_path)


def test_a_folder_that_vanishes_costs_no_design(tmp_path):
    store = Store(tmp_path / "work")
    shutil.rmtree(store.folder)
    result = solve(PROBLEM, store=store)
    assert (result.status, len(result.failures)) == ("optimal", 1)


def test_a_folder_that_refuses_files_is_tried_once_as_on_windows(tmp_path, monkeypatch):
    """There `os.access` says yes where permissions say no, and `tempfile` then tries billions of names."""
    tries = []

    def refuse(*arguments, **_):
        tries.append(arguments)
        assert len(tries) < 5
        raise PermissionError("Access is denied")

    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**{**vars(os), "name": "nt", "open": refuse}))
    monkeypatch.setattr(Path, "write_text", refuse)
    with pytest.raises(InputError, match="Access is denied"):
        Store(tmp_path)
