"""Repeats a network on a grid and joins the copies, to measure how time and memory grow with size.

The target has one `olt`. For designing by area it also has a polygon for each copy in `areas`, and `olt_per_area`.
"""

from __future__ import annotations

from itertools import product
from pathlib import Path
from typing import Any

import shapely
from osgeo import ogr
from shapely.affinity import translate

Shift = tuple[float, float]


def tile(source_path: Path, columns: int, rows: int, target_path: Path) -> None:
    ogr.UseExceptions()
    source = ogr.Open(str(source_path))
    target = ogr.GetDriverByName("GPKG").CreateDataSource(str(target_path))
    ducts = source.GetLayer("ducts")
    west, east, south, north = ducts.GetExtent()
    shifts = [(column * (east - west), row * (north - south)) for column, row in product(range(columns), range(rows))]

    target.StartTransaction()
    areas = target.CreateLayer("areas", ducts.GetSpatialRef(), ogr.wkbPolygon)
    for x, y in shifts:
        _add(areas, shapely.box(west + x, south + y, east + x, north + y))
    _copy(source.GetLayer("clients"), target, "clients", shifts)
    _copy(source.GetLayer("olt"), target, "olt", shifts[:1])
    _copy(source.GetLayer("olt"), target, "olt_per_area", shifts)
    all_ducts = _copy(ducts, target, "ducts", shifts)

    # A trunk joins each copy's OLT to that of the copy south of it, or in the first row to that west of it.
    olt = _shape(next(iter(source.GetLayer("olt"))))
    for index in range(1, len(shifts)):
        neighbour = index - 1 if index % rows else index - rows
        ends = [translate(olt, *shifts[neighbour]), translate(olt, *shifts[index])]
        _add(all_ducts, shapely.LineString(ends))
    target.CommitTransaction()


def _copy(original: Any, target: Any, name: str, shifts: list[Shift]) -> Any:
    layer = target.CreateLayer(name, original.GetSpatialRef(), ogr.GT_Flatten(original.GetGeomType()))
    layer.CreateFields(original.schema)
    features = [(feature, _shape(feature)) for feature in original]
    for shift, (feature, shape) in product(shifts, features):
        _add(layer, translate(shape, *shift), feature)
    return layer


def _shape(feature: Any) -> Any:
    return shapely.force_2d(shapely.from_wkb(bytes(feature.geometry().ExportToIsoWkb())))


def _add(layer: Any, shape: Any, attributes_from: Any = None) -> None:
    feature = ogr.Feature(layer.GetLayerDefn())
    if attributes_from:
        feature.SetFrom(attributes_from)
    feature.SetGeometry(ogr.ForceTo(ogr.CreateGeometryFromWkb(shape.wkb), layer.GetGeomType()))
    layer.CreateFeature(feature)
