"""How many fibers of each drawn cable may be used, if it is to keep its spares."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from ...assets.records import Drop
from ...topology.lines import Lines
from .drawing import SAME_POINT, shapes_of
from .layout import Line
from .setting import Setting

_STEP = 5.0  # metres between the points at which a cable looks for its duct, since one segment may run in several


def usable_fibers(lines: list[Line], drops: list[Drop], setting: Setting, tolerance: float) -> dict[Line, int]:
    """For the cables whose size is drawn.

    As in a design of ours, a cable needs no spares if a duct on its way has no room for a larger one.
    """
    sized = {line: line.feature.size for line in lines if line.feature.size}
    on_offer = [item.size for item in setting.prices.of("cable") if item.size]
    rooms = _rooms(shapes_of([line.feature for line in sized]), drops, setting, tolerance)
    usable = {}
    for (line, size), room in zip(sized.items(), rooms, strict=True):
        next_size = min((one for one in on_offer if one > size), default=size + min(on_offer, default=1))
        usable[line] = size if next_size > room else setting.terms.cable_rules.usable(size)
    return usable


def _rooms(cables: Any, drops: list[Drop], setting: Setting, tolerance: float) -> list[float]:
    """For each cable: the fibers that its tightest duct holds beside the drops in it."""
    rooms = np.full(len(cables), math.inf)
    if not (len(cables) and np.isfinite(setting.ducts.capacity).any()):
        return list(rooms)
    is_long = shapely.length(cables) > _STEP  # GEOS refuses to cut a line without length
    cables[is_long] = shapely.segmentize(cables[is_long], _STEP)
    xy, cable = shapely.get_coordinates(cables, return_index=True)
    is_segment = (cable[:-1] == cable[1:]) & (np.hypot(*np.diff(xy, axis=0).T) > SAME_POINT)
    middles = ((xy[:-1] + xy[1:]) / 2)[is_segment]
    ducts = Lines(setting.ducts)
    duct = ducts.nearest(middles, tolerance).line
    room = np.where(duct >= 0, ducts.capacity[duct], math.inf)
    if not setting.build.straight_drops:
        middle, drop = shapely.STRtree(shapes_of(drops)).query(shapely.points(middles), "dwithin", SAME_POINT)
        np.subtract.at(room, middle, np.array([row.fibers for row in drops])[drop])
    np.minimum.at(rooms, cable[:-1][is_segment], room)
    return list(rooms)
