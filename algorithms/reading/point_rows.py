"""The one point that stands for each feature of a layer of clients, OLTs or sites."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsPointXY, QgsWkbTypes

from ...solver.core.arrays import Floats
from ...solver.core.findings import Finding
from ...solver.core.text import tr
from .formulas import Formula
from .sources import Source

_SAMPLE = 100  # points that are enough to tell whether a polygon surrounds most


class PointRow(NamedTuple):
    fid: int
    xy: tuple[float, float]
    values: list[Any]  # of the formulas
    attributes: list[Any]
    outline: QgsGeometry | None  # if it is a polygon


def without_boundaries(
    source: Source, rows: list[PointRow], are_places: bool, findings: list[Finding]
) -> list[PointRow]:
    """Planners keep the outline of their area in one folder with its points.

    Among OLTs or sites that are points, any polygon is taken for such an outline. Among clients it may well be a
    building, so only one that surrounds most of the points is.
    """
    points = np.array([row.xy for row in rows if row.outline is None]).reshape(-1, 2)
    points = points[~np.isnan(points[:, 0])]
    if not len(points):
        return rows
    kept = []
    for row in rows:
        if row.outline is None or not (are_places or _surrounds_most(row.outline, points)):
            kept.append(row)
            continue
        message = tr(
            "Feature {fid} of '{layer}' is a polygon among points, so it is taken for a boundary and skipped. "
            "If it is meant for '{label}', draw it as a point.",
            fid=row.fid,
            layer=source.name,
            label=source.label,
        )
        findings.append(Finding.of("skipped_geometry", message, (math.nan, math.nan), source.name, row.fid))
    return kept


def _surrounds_most(outline: QgsGeometry, points: Floats) -> bool:
    """Judged by a sample, since a layer may mix thousands of buildings and addresses."""
    sample = points[:: max(1, len(points) // _SAMPLE)]
    box = outline.boundingBox()
    in_box = ((sample >= (box.xMinimum(), box.yMinimum())) & (sample <= (box.xMaximum(), box.yMaximum()))).all(axis=1)
    inside = sum(outline.contains(QgsPointXY(x, y)) for x, y in sample[in_box].tolist())
    return inside > max(1, len(sample) / 2)


def point_rows(source: Source, formulas: Sequence[Formula | None], each_part: bool) -> Iterator[PointRow]:
    texts: dict[str, str] = {}  # many clients have the same street or kind, and one copy of it will do for all
    for feature in source:
        geometry = feature.geometry()
        values = [formula and formula() for formula in formulas]
        attributes = [texts.setdefault(one, one) if isinstance(one, str) else one for one in feature.attributes()]
        for part in geometry.asGeometryCollection() if each_part and not geometry.isEmpty() else [geometry]:
            outline = part if part.type() == QgsWkbTypes.GeometryType.PolygonGeometry else None
            yield PointRow(feature.id(), _place(part), values, attributes, outline)


def _place(geometry: QgsGeometry) -> tuple[float, float]:
    """The one point that stands for a feature: its centroid, or a point inside a polygon that misses its centroid."""
    if geometry.isEmpty():
        return math.nan, math.nan
    shape = geometry.constGet()
    if isinstance(shape, QgsPoint):
        return shape.x(), shape.y()
    if shape.nCoordinates() > 1:
        centre = geometry.centroid()
        if geometry.type() == QgsWkbTypes.GeometryType.PolygonGeometry and not geometry.intersects(centre):
            inside = geometry.pointOnSurface()
            centre = centre if inside.isEmpty() else inside
        geometry = geometry if centre.isEmpty() else centre
    vertex = next(geometry.vertices())
    return vertex.x(), vertex.y()
