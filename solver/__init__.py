"""Designs fiber networks with a proven gap, without QGIS. See docs/python.md.

The names load on first use, so that the plugin can start before its dependencies are installed.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import CancelledError, InputError, SolverError

if TYPE_CHECKING:
    from .areas.api import solve_areas
    from .areas.outcome import AreaResult
    from .build_cost.prices import Build
    from .build_cost.solution import BuildSolution
    from .paper.problem import Equipment, Problem
    from .paper.solution import Solution
    from .result import Progress, Result, Settings
    from .solving import solve

__all__ = [
    "AreaResult", "Build", "BuildSolution", "CancelledError", "Equipment", "InputError", "Problem", "Progress",
    "Result", "Settings", "Solution", "SolverError", "solve", "solve_areas",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in (
            "paper.problem",
            "paper.solution",
            "build_cost.prices",
            "build_cost.solution",
            "result",
            "solving",
            "areas.api",
        ):
            if name in (found := vars(import_module(f".{module}", __name__))):
                return found[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
