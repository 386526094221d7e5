"""A design in the coordinates of its plans, with what it takes to draw things apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsUnitTypes

from ...solver.assets.apart import box_slots, cable_lanes
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.service_areas import service_areas
from ..invocation import Invocation
from ..reading.ground import Ground

_TRUE_SCALE = 0.005  # by which a CRS may stretch the ground and still serve for plans
_PROBE = 100.0  # metres


def plan_ground(call: Invocation, name: str, ground: Ground) -> Ground:
    """With the design's own CRS if a ruler on the plan then gives true lengths, and else with that of its UTM zone."""
    if not ground.crs.isGeographic():
        middle, *ends = ground.to_output(shapely.points([(0, 0), (_PROBE, 0), (0, _PROBE)]))
        stretch = shapely.distance(middle, ends) * _metres_in_unit(ground.crs) / _PROBE
        if (np.abs(stretch - 1) < _TRUE_SCALE).all():
            return ground
    longitude, latitude = ground.to_degrees([0, 0])[0]
    zone = int((longitude + 180) // 6) % 60 + 1
    crs = QgsCoordinateReferenceSystem(f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}")
    to_zone = QgsCoordinateTransform(QgsCoordinateReferenceSystem("EPSG:4326"), crs, ground.context)
    middle = to_zone.transform(QgsPointXY(longitude, latitude))
    return Ground(call, name, crs, np.array([[middle.x(), middle.y()]]))


def _metres_in_unit(crs: QgsCoordinateReferenceSystem) -> float:
    return float(QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters))


class Things:
    """Rows of one kind, with their shapes in the plans' CRS and an index of those."""

    def __init__(self, rows: Sequence[Any], ground: Ground) -> None:
        self.rows = rows
        self.shapes = ground.to_output(np.array([row.shape for row in rows], object))
        self.index = shapely.STRtree(self.shapes)

    def within(self, window: Any) -> list[int]:
        return sorted(self.index.query(window, "intersects").tolist())


class Drawing:
    def __init__(self, evaluation: Evaluation, ground: Ground) -> None:
        self.evaluation = evaluation
        self.assets = evaluation.assets
        self.crs = ground.crs
        self.metres_in_unit = _metres_in_unit(ground.crs)
        self.boxes = Things(self.assets.boxes, ground)
        self.cables = Things(self.assets.cables, ground)
        self.drops = Things([row for row in self.assets.drops if row.shape and row.length_m], ground)
        shown = [row for row in self.assets.clients if row.shape and (row.node_id is not None or row.unserved)]
        self.homes = Things(shown, ground)
        self.slots = box_slots(self.assets)
        self.lanes = cable_lanes(self.assets)
        self.cable_sizes = sorted({row.size for row in self.assets.cables})
        areas = [area for area in service_areas(evaluation) if area.shape]
        shapes = ground.to_output(np.array([area.shape for area in areas], object))
        self.areas = [replace(area, shape=shape) for area, shape in zip(areas, shapes, strict=True)]
        self.site_areas = [area for area in self.areas if area.level == "site"]

    def units_in_mm(self, scale: float) -> float:
        """Of the CRS, in a millimetre of paper."""
        return scale / 1000 / self.metres_in_unit
