"""The layers of a comparison."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from ...solver.core.text import later
from ...solver.planning.comparing.changes import Change
from .table import Table

_FIELDS = {
    "change_id": (int, later("Change id")),
    "change": (str, later("Change")),
    "before": (str, later("Before")),
    "after": (str, later("After")),
    "moved_m": (float, later("Moved by (m)")),
}


def change_tables(changes: list[Change]) -> dict[str, Callable[[], Table]]:
    """Every change is a point. Those of cables, and the moves of boxes, are lines too, under the same ids."""
    numbered = list(enumerate(changes, 1))
    with_lines = [(number, row) for number, row in numbered if row.kind == "cable" or row.old_place]
    return {"CHANGES": lambda: _table(numbered, _point), "CHANGED_LINES": lambda: _table(with_lines, line_of)}


def _point(change: Change) -> Any:
    return change.shape.interpolate(0.5, normalized=True) if change.kind == "cable" else change.shape


def line_of(change: Change) -> Any:
    return shapely.LineString([change.old_place, change.shape]) if change.old_place else change.shape


def _table(numbered: list[tuple[int, Change]], shape_of: Callable[[Change], Any]) -> Table:
    rows = [row for _, row in numbered]
    columns: dict[str, list[Any]] = {
        "change_id": [number for number, _ in numbered],
        "change": [row.change for row in rows],
        "kind": [row.kind for row in rows],
        "name": [row.name or None for row in rows],
        "before": [row.before or None for row in rows],
        "after": [row.after or None for row in rows],
        "moved_m": [row.shape.distance(row.old_place) if row.old_place else None for row in rows],
    }
    return Table(columns, np.array([shape_of(row) for row in rows], object), special=_FIELDS)
