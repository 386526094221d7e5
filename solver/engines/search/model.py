"""What the search needs to know of a model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from ...core.arrays import Floats
from .messages import Arrays, Task

SMALL = 40  # nodes: such a search is over before a process has started


class Searcher(Protocol):
    """Carries out tasks in a worker. It is made from the problem, a seed, and a function that takes its reports."""

    def perform(self, task: Task) -> None: ...


class Model(Protocol):
    """A problem after reduction. Its designs have the methods `cost`, `overload` and `faults` of `Solution`."""

    searcher_module: str  # below `solver`; it holds a class `Searcher`, and serves it when run as a program

    @property
    def problem(self) -> Any: ...

    @property
    def settled_cost(self) -> float:
        """What a design for the original problem costs beyond its part in the reduced one."""

    def first_design(self, is_late: Callable[[], bool] = ...) -> Any:
        """One that takes no search, and is within the reach. Once it `is_late`, a rougher one will do."""

    def adopt(self, design: Any) -> Any:
        """A design for the original problem as one for the reduced problem, within the reach; or None."""

    def plain_bound(self) -> float:
        """One that takes no search, and ignores capacities."""

    def may_branch(self, overloaded: bool, fruitless: int) -> bool:
        """Whether branching now promises more than designing, after so many design tasks without a gain."""

    def with_capacity(self, capacity: Floats) -> Model: ...

    def design_from(self, arrays: Arrays) -> Any: ...

    def expand(self, design: Any) -> Any:
        """The design for the original problem, without anything that serves nobody."""


def is_small(problem: Any) -> bool:
    return bool(problem.node_count <= SMALL)


def guide(problem: Any) -> Any:
    """The problem by whose cost designs are made and compared. Bounds and gaps are always the problem's own.

    With a buyer's list it has a guess at what the tariff leaves out. A small problem is solved exactly instead.
    """
    return problem.leaning if has_price_list(problem) and not is_small(problem) else problem


def has_price_list(problem: Any) -> bool:
    return bool(problem.rules and problem.rules.price_list)
