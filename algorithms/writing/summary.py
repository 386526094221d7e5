"""The rows of the summary by area."""

from __future__ import annotations

from typing import Any

from ...solver.core.text import later
from ...solver.planning.areas.outcome import AreaResult
from ..reading.areas import Areas
from ..reading.points import Attributes
from .network_tables import numbered
from .table import Table

_FIGURES = {
    "status": "STATUS",
    "cost": "COST",
    "bound": "LOWER_BOUND",
    "gap": "GAP",
    "count_1": "SPLITTERS_1",
    "count_2": "SPLITTERS_2",
    "served": "SERVED_DEMAND",
    "unserved": "UNSERVED_DEMAND",
    "served_dir": "SERVED_DIRECT",
    "unserv_dir": "UNSERVED_DIRECT",
    "over_budg": "OVER_BUDGET",
    "cost_home": "COST_PER_HOME",
    "new_demand": "NEW_DEMAND",
}
_BUILD_FIGURES = {
    "total": "TOTAL_COST",
    "terminals": "TERMINAL_COUNT",
    "cable_m": "CABLE_LENGTH",
    "route_m": "ROUTE_LENGTH",
    "forgone": "VALUE_FORGONE",
}
_FIELDS = {
    "total": (float, later("Total")),
    "bound": (float, later("Proven lower bound, on the area's part of the network")),
    "cost_rank": (int, later("Rank by cost per home")),
    "new_demand": (int, later("Demand that is newly served")),
    "forgone": (float, later("Value of the clients left out")),
    "shared": (float, later("Share of common routes and cables")),
    "cost_alone": (float, later("Cost without sharing")),
}


def summary_table(areas: Areas, results: list[AreaResult], values: list[dict[str, Any]], priced: bool) -> Table:
    """`values` are each area's output values. The lowest cost per home has rank 1."""
    figures = _FIGURES | (_BUILD_FIGURES if priced else {})
    per_home = {area: one["COST_PER_HOME"] for area, one in enumerate(values) if one["COST_PER_HOME"] is not None}
    rank = {area: place for place, area in enumerate(sorted(per_home, key=per_home.__getitem__), 1)}
    columns: dict[str, Any] = {
        "area_id": numbered(len(results)),
        "area": areas.names,
        "area_fid": areas.fid,
        **{field: [one[name] for one in values] for field, name in figures.items()},
        "cost_rank": [rank.get(area) for area in range(len(results))],
    }
    if priced:
        columns["shared"] = [result.shared for result in results]
        columns["cost_alone"] = [
            one["COST"] + result.cost_alone - result.cost for one, result in zip(values, results, strict=True)
        ]
    columns["message"] = [result.message or None for result in results]
    return Table(columns, areas.shapes, Attributes(areas.fields, areas.attributes), _FIELDS)
