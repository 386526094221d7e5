"""Layers that mix kinds of geometry, which QGIS's scratch layers refuse."""

from osgeo import ogr, osr

from .layers import CRS, geometry


def mixed_layer(folder, name, rows, fields):
    """The path of a GeoPackage. Rows are tuples of WKT and one text for each field."""
    path = str(folder / f"{name}.gpkg")
    crs = osr.SpatialReference()
    crs.ImportFromProj4(CRS)
    file = ogr.GetDriverByName("GPKG").CreateDataSource(path)
    table = file.CreateLayer(name, crs, ogr.wkbUnknown)
    for field in fields:
        table.CreateField(ogr.FieldDefn(field, ogr.OFTString))
    for wkt, *values in rows:
        feature = ogr.Feature(table.GetLayerDefn())
        if wkt:
            feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(geometry(wkt).asWkb())))
        for field, value in zip(fields, values, strict=True):
            feature.SetField(field, value)
        table.CreateFeature(feature)
    return path
