"""What a solve is asked for, what it tells on the way and what it returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from ..core.errors import InputError
from .solution import Solution

Status = Literal["optimal", "feasible", "over_capacity", "unresolved"]
Ending = Literal["gap", "time", "stalled", "failure", "stopped"]


@dataclass(frozen=True)
class Settings:
    time_limit: float = 60.0  # seconds
    target_gap: float = 0.1  # percent. With 0 the search goes on even when it has stopped gaining
    seed: int = 0
    cores: int = 2  # one worker process for each

    def __post_init__(self) -> None:
        if not (self.time_limit >= 0 and self.target_gap >= 0 and self.seed >= 0):
            raise InputError("The time limit, the target gap and the seed must be numbers of 0 or more.")
        if not (self.cores >= 1 and self.cores == int(self.cores)):
            raise InputError("The number of cores must be a whole number of 1 or more.")


@dataclass(frozen=True)
class Progress:
    seconds: float
    cost: float  # of the best design that fits the ducts; inf while there is none
    bound: float
    overload: int  # fibers beyond capacity in the best design, summed over the edges of the reduced graph
    nodes: int  # after reduction
    edges: int

    @property
    def gap(self) -> float:
        return gap_percent(self.cost, self.bound)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a search found for the reduced problem."""

    solution: Solution
    bound: float  # inf if no design fits the ducts
    ending: Ending
    history: tuple[Progress, ...] = ()
    failures: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Result:
    """A verified design. It has no fiber that leads nowhere or in a circle, and no splitter too many at a node."""

    solution: Solution
    status: Status
    cost: float
    bound: float  # ignores capacities when the design overloads a duct
    ending: Ending  # why the search stopped
    history: tuple[Progress, ...]  # each gain in cost or bound, and the end
    failures: tuple[str, ...] = ()  # of search processes or the work folder. The design and the bound hold all the same
    warnings: tuple[str, ...] = ()  # whole sentences, on what slowed the search

    @property
    def gap(self) -> float:
        return gap_percent(self.cost, self.bound)


def is_proven(cost: float, bound: float, target_gap: float) -> bool:
    return gap_percent(cost, bound) <= target_gap + 1e-5  # HiGHS's own tolerance


def gap_percent(cost: float, bound: float) -> float:
    if math.isinf(cost):
        return math.inf
    return max(0.0, 100 * (cost - bound) / cost) if cost > 0 else 0.0
