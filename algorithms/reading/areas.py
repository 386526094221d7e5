"""Reads the polygons of an area layer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from qgis.core import QgsFields, QgsGeometry, QgsWkbTypes

from ...solver.core.errors import InputError
from ...solver.core.findings import Finding
from ...solver.core.text import later, tr
from ...solver.topology.inputs import Ducts
from ..invocation import Invocation
from ..values import is_null
from .ducts import check_nearby
from .ground import Ground
from .sources import POLYGONS, Source


@dataclass(frozen=True, eq=False)
class Areas:
    layer: str
    fid: list[int]
    names: list[str]  # no two alike
    shapes: Any  # in ground metres; empty for a feature without a polygon
    fields: QgsFields
    attributes: list[list[Any]]
    findings: list[Finding]


def read_areas(call: Invocation, parameter: str, ground: Ground, ducts: Ducts) -> Areas:
    source = Source.of(call, parameter, POLYGONS)
    name_field = call.text("AREA_NAME") if call.has("AREA_NAME") else ""
    if name_field and source.fields.lookupField(name_field) < 0:
        raise source.lacks_field(name_field, "AREA_NAME")
    features = sorted(source, key=lambda feature: feature.id())
    if not features:
        message = later("The layer '{layer}', chosen as '{label}', has no polygons. Choose another layer.")
        raise source.unusable(tr(message, layer=source.name, label=source.label))
    outlines = np.array(call.collect(_outline(feature.geometry()) for feature in features), object)
    ground.locate(source.name, source.crs, shapely.get_coordinates(outlines))

    def to_ground(xy: Any) -> Any:
        placed = ground.to_ground(xy, source.crs)
        if np.isnan(placed).any():
            message = tr(
                "The layer '{layer}' reaches thousands of km beyond the ducts. Check its CRS, or filter or clip it.",
                layer=source.name,
            )
            raise InputError(message)
        return placed

    mended = call.collect(map(shapely.make_valid, shapely.transform(outlines, to_ground)))
    polygons = (shapely.get_parts(shapely.get_parts(shape)) for shape in mended)
    shapes = np.array([shapely.MultiPolygon(list(parts[shapely.area(parts) > 0])) for parts in polygons], object)
    middle = np.median(ducts.xy, axis=0)
    nearest = shapely.get_coordinates(shapely.shortest_line(shapes, shapely.Point(middle)))[::2]
    check_nearby(source.name, nearest, ducts.layer[0], ducts.xy, 0)

    names: dict[str, None] = {}
    for feature in features:
        value = feature[name_field] if name_field else None
        name = str(feature.id() if is_null(value) else value)
        while name in names:
            name += f" ({feature.id()})"
        names[name] = None
    fids = [feature.id() for feature in features]
    attributes = [feature.attributes() for feature in features]
    return Areas(source.name, fids, list(names), shapes, source.fields, attributes, source.findings)


def _outline(geometry: QgsGeometry) -> Any:
    if geometry.isEmpty() or geometry.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
        return shapely.MultiPolygon()
    flat = geometry.constGet().segmentize()
    flat.dropZValue()
    flat.dropMValue()
    shape = shapely.from_wkb(bytes(flat.asWkb()), on_invalid="ignore")
    if shape is None or not shape.length > 0:
        return shapely.MultiPolygon()
    return shapely.segmentize(shape, shape.length / 200)  # so that long sides bend with the projection
