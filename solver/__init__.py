"""Designs fiber networks with a proven gap, without QGIS. See docs/python.md.

The names load on first use, so that the plugin can start before its dependencies are installed.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.errors import CancelledError, InputError, SolverError

if TYPE_CHECKING:
    from .model.build import Build
    from .model.build_solution import BuildSolution
    from .model.cable_rules import CableRules
    from .model.price_file import read_price_list
    from .model.price_list import Item, PriceList
    from .model.problem import Equipment, Problem
    from .model.result import Progress, Result, Settings
    from .model.solution import Solution
    from .planning.areas.api import solve_areas
    from .planning.areas.outcome import AreaResult
    from .planning.solving import solve

__all__ = [
    "AreaResult",
    "Build",
    "BuildSolution",
    "CableRules",
    "CancelledError",
    "Equipment",
    "InputError",
    "Item",
    "PriceList",
    "Problem",
    "Progress",
    "Result",
    "Settings",
    "Solution",
    "SolverError",
    "read_price_list",
    "solve",
    "solve_areas",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in (
            "model.price_file",
            "model.cable_rules",
            "model.problem",
            "model.solution",
            "model.build",
            "model.build_solution",
            "model.result",
            "planning.solving",
            "planning.areas.api",
        ):
            if name in (found := vars(import_module(f".{module}", __name__))):
                return found[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
