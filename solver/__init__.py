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
    from .planning.appraisal import evaluate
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
    "evaluate",
    "read_price_list",
    "solve",
    "solve_areas",
]


_MODULES = {
    "AreaResult": "planning.areas.outcome",
    "Build": "model.build",
    "BuildSolution": "model.build_solution",
    "CableRules": "model.cable_rules",
    "Equipment": "model.problem",
    "Item": "model.price_list",
    "PriceList": "model.price_list",
    "Problem": "model.problem",
    "Progress": "model.result",
    "Result": "model.result",
    "Settings": "model.result",
    "Solution": "model.solution",
    "evaluate": "planning.appraisal",
    "read_price_list": "model.price_file",
    "solve": "planning.solving",
    "solve_areas": "planning.areas.api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
