"""The layer of the service areas."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...solver.assets.service_areas import ServiceArea
from ...solver.core.text import later
from .network_tables import numbered
from .table import Table

_FIELDS = {
    "serve_id": (int, later("Service area id")),
    "level": (str, later("Site or terminal")),
    "homes": (int, later("Homes")),
    "cost": (float, later("Its homes' part of the total")),
}


def service_table(areas: Sequence[ServiceArea], by_area: bool) -> Table:
    columns: dict[str, Iterable[Any]] = {
        "serve_id": numbered(len(areas)),
        "encl_id": [area.box.encl_id for area in areas],
        "name": [area.box.name for area in areas],
        "level": [area.level for area in areas],
        "kind": [area.box.kind for area in areas],
        "homes": [area.homes for area in areas],
        "cost": [area.cost for area in areas],
    }
    if by_area:
        columns["area"] = [area.box.area for area in areas]
    return Table(columns, np.array([area.shape for area in areas], object), special=_FIELDS)
