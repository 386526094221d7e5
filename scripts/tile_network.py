"""Repeats a network on a grid and joins the copies, to measure how time and memory grow with size.

The target has one `olt`. For designing by area it also has a polygon for each copy in `areas`, and `olt_per_area`.

Usage: tile_network.py SOURCE.gpkg COLUMNS ROWS TARGET.gpkg
"""

from __future__ import annotations

import sys
from itertools import product

import shapely
from osgeo import ogr


def tile(source_path: str, columns: int, rows: int, target_path: str) -> None:
    ogr.UseExceptions()
    source = ogr.Open(source_path)
    target = ogr.GetDriverByName("GPKG").CreateDataSource(target_path)
    west, east, south, north = source.GetLayer("ducts").GetExtent()
    shifts = list(product((i * (east - west) for i in range(columns)), (j * (north - south) for j in range(rows))))
    olt = source.GetLayer("olt").GetNextFeature()
    hub = shapely.Point(olt.geometry().GetPoint_2D())
    target.StartTransaction()
    areas = target.CreateLayer("areas", source.GetLayer("ducts").GetSpatialRef(), ogr.wkbPolygon)
    for x, y in shifts:
        area = ogr.Feature(areas.GetLayerDefn())
        area.SetGeometry(ogr.CreateGeometryFromWkb(shapely.box(west + x, south + y, east + x, north + y).wkb))
        areas.CreateFeature(area)
    for name in ("ducts", "clients", "olt", "olt_per_area"):
        original = source.GetLayer(name.removesuffix("_per_area"))
        layer = target.CreateLayer(name, original.GetSpatialRef(), ogr.GT_Flatten(original.GetGeomType()))
        layer.CreateFields(original.schema)
        items = [(one, shapely.from_wkb(bytes(one.geometry().ExportToIsoWkb()))) for one in original]
        for shift, (one, shape) in product(shifts[: 1 if name == "olt" else None], items):
            copy = ogr.Feature(layer.GetLayerDefn())
            copy.SetFrom(one)
            copy.SetGeometry(ogr.CreateGeometryFromWkb(shapely.transform(shape, lambda xy, by=shift: xy + by).wkb))
            layer.CreateFeature(copy)
        for index in range(1, len(shifts)) if name == "ducts" else ():
            ends = [shifts[index - 1 if index % rows else index - rows], shifts[index]]
            trunk = ogr.Feature(layer.GetLayerDefn())
            line = shapely.LineString([(hub.x + x, hub.y + y) for x, y in ends])
            trunk.SetGeometry(ogr.ForceTo(ogr.CreateGeometryFromWkb(line.wkb), layer.GetGeomType()))
            layer.CreateFeature(trunk)
    target.CommitTransaction()


if __name__ == "__main__":
    tile(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4])
