"""A work folder that keeps the outcome of each search under a digest of what was searched."""

from __future__ import annotations

import hashlib
import json
import re
import uuid
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.text import later, tr
from ..engines.search.messages import flatten
from ..model.problem import Problem
from ..model.result import Outcome, Settings
from ..version import VERSION

FORMAT = 1
_MARKER = "ftth_designer.json"
_RECORD = re.compile(r"[0-9a-f]{32}\.json")
# The fields of `Build` that format 1 began with, in their order. A later one enters a digest only where it is set.
_RELEASED_RULES = [
    "architecture",
    "port_cost",
    "hub_cost",
    "hub_size",
    "cabinet_cost",
    "cabinet_size",
    "terminal_cost",
    "terminal_ports",
    "spare_ports",
    "drop_cost",
    "max_drop_cable",
    "in_building_from",
    "cable_cost",
    "route_cost",
    "lead_in_cost",
    "straight_drops",
]
# The fields of `BuildProblem` that came later. They are None unless a feature is used, and then enter no digest.
_LATER_FIELDS = ["aerial", "straight", "client_take", "reach_gain", "client_in_building", "client_straight"]


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if not (folder / _MARKER).exists():
                self._write(_MARKER, {"format": FORMAT})
            found = json.loads((folder / _MARKER).read_text("utf-8"))["format"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            message = later("The work folder {folder} cannot be used: {reason}. Choose another folder.")
            raise InputError(tr(message, folder=folder, reason=error)) from error
        if found != FORMAT:
            message = later(
                "The work folder {folder} has format {found}, and this version reads format {known}. "
                "Upgrade FTTH Designer, or choose another folder."
            )
            raise InputError(tr(message, folder=folder, found=found, known=FORMAT))

    def load(self, problem: Problem, settings: Settings) -> Outcome | None:
        """None if there is nothing for this reduced problem, or nothing that passes its check."""
        try:
            record = self._read(_name(problem, settings))
            solution = problem.solution_type.from_record(problem, record)
            # Lengths may differ by a rounding from those that were searched, and the cost with them.
            drift = solution.cost(problem) - record["cost"]
            bound = np.inf if record["bound"] is None else record["bound"] + drift
            return None if solution.faults(problem) else Outcome(solution, bound, record["ending"])
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def save(self, problem: Problem, settings: Settings, outcome: Outcome) -> None:
        record = {
            **outcome.solution.record(),
            "cost": outcome.solution.cost(problem),
            "bound": None if np.isinf(outcome.bound) else outcome.bound,
            "ending": outcome.ending,
            "version": VERSION,
        }
        self._write(_name(problem, settings), record)

    def take(self, records: dict[str, Any]) -> None:
        """Those of a `Notebook`. Like all others, they are checked when they are loaded."""
        for name in filter(_RECORD.fullmatch, records):
            self._write(name, records[name])

    @cached_property
    def holds_whole_networks(self) -> bool:
        """Whether any record is from before areas were cut out of the network. Those name no version."""
        for file in self.folder.glob("*.json"):
            with suppress(OSError, ValueError, TypeError):
                if _RECORD.fullmatch(file.name) and "version" not in self._read(file.name):
                    return True
        return False

    def _read(self, name: str) -> Any:
        return json.loads((self.folder / name).read_text("utf-8"))

    def _write(self, name: str, record: object) -> None:
        """A crash leaves the file whole or absent."""
        # Not by `tempfile`, which on Windows tries for ever in a folder that it may not write to.
        part = self.folder / f"{uuid.uuid4().hex}.part"
        try:
            part.write_text(json.dumps(record, separators=(",", ":")), "utf-8")
            part.replace(self.folder / name)
        finally:
            part.unlink(missing_ok=True)


class Notebook(Store):
    """Keeps the records in memory, on a computer that does not see the work folder."""

    def __init__(self) -> None:
        self.records: dict[str, Any] = {}

    def _read(self, name: str) -> Any:
        return self.records[name]

    def _write(self, name: str, record: object) -> None:
        self.records[name] = record


def _name(problem: Any, settings: Settings) -> str:
    equipment = problem.equipment
    numbers: list[Any] = [
        [*equipment.splits, *equipment.splitter_costs, *equipment.fiber_costs],
        [settings.time_limit, settings.target_gap, settings.seed, problem.node_count, problem.edge_count],
        problem.tail,
        problem.head,
        problem.length.round(4),
        problem.capacity,
        problem.demand,
        problem.direct_demand,
        problem.is_olt,
        problem.may_host.ravel(),
    ]
    if problem.rules:
        numbers += [
            [getattr(problem.build, name) or 0 for name in _RELEASED_RULES],
            problem.route_cost,
            problem.cable_cost,
            problem.may_terminal,
            problem.client_node,
            problem.client_demand,
            problem.drop_limit.round(4),
            np.vstack([problem.xy, problem.client_xy]).round(4).ravel() if problem.is_aerial.any() else [],
        ]
    extras = flatten({"stock": problem.stock, "pins": problem.pins, "reach": problem.reach})
    if problem.rules:
        extras |= flatten({"value": problem.client_value, "client_reach": problem.client_reach})
        extras |= flatten({name: getattr(problem, name) for name in _LATER_FIELDS})
        if problem.least_take < 1:
            extras["least_take"] = problem.least_take
        if problem.build.price_list:
            text = repr((problem.build.price_list, problem.build.cable_rules, problem.keeps_spares))
            extras["prices"] = list(text.encode())
    for name, values in extras.items():
        numbers += [list(name.encode()), np.ravel(values).astype(float).round(4)]
    return hashlib.sha256(np.concatenate(numbers).astype("<f8").tobytes()).hexdigest()[:32] + ".json"
