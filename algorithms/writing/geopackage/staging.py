"""Writes tables to a new GeoPackage that only this run knows of.

GDAL makes the empty layers. The rows go in through Python's SQLite, in bulk, which is several times as fast as feature
by feature, and safe in a file that nothing else has open.
"""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from osgeo import gdal, ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsFields
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QVariant

from ....solver.core.arrays import Floats, Ints
from ...parameters import LINE, POINT, POLYGON, TABLE
from ...reading.ground import Ground
from ...values import is_null
from ..columns import chunks_of, fields_of
from ..table import Table
from .connection import gdal_errors, quoted
from .spatial_index import fill_index

_SHAPES = {POINT: ogr.wkbPoint, LINE: ogr.wkbLineString, POLYGON: ogr.wkbMultiPolygon, TABLE: ogr.wkbNone}
_FIELD_TYPES = {
    QVariant.Bool: ogr.OFTInteger,
    QVariant.Int: ogr.OFTInteger,
    QVariant.UInt: ogr.OFTInteger64,
    QVariant.LongLong: ogr.OFTInteger64,
    QVariant.ULongLong: ogr.OFTInteger64,
    QVariant.Double: ogr.OFTReal,
    QVariant.Date: ogr.OFTDate,
    QVariant.DateTime: ogr.OFTDateTime,
}
# The flags in the header of a stored geometry: little-endian, without or with its bounding box.
_BARE = 0b01
_WITH_BOX = 0b11


@contextmanager
def unsynced() -> Iterator[None]:
    """GDAL need not wait for the disk on a file that is thrown away after a crash."""
    gdal.SetThreadLocalConfigOption("OGR_SQLITE_SYNCHRONOUS", "OFF")
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption("OGR_SQLITE_SYNCHRONOUS", None)


def add_table(file: Path, name: str, kind: Any, table: Table, ground: Ground) -> None:
    """`kind` is POINT, LINE, POLYGON or TABLE. Raises `OSError`."""
    _create_layer(file, name, kind, fields_of(table), ground.crs)
    try:
        with closing(sqlite3.connect(file)) as database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute("PRAGMA journal_mode = OFF")
            with database, _without_triggers(database, name):
                _fill(database, name, kind, table, ground)
    except sqlite3.OperationalError as error:
        raise OSError(str(error)) from error


def _create_layer(file: Path, name: str, kind: Any, fields: QgsFields, crs: QgsCoordinateReferenceSystem) -> None:
    reference = osr.SpatialReference()
    with gdal_errors():
        reference.ImportFromWkt(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        driver = ogr.GetDriverByName("GPKG")
        dataset = driver.Open(str(file), 1) if file.exists() else driver.CreateDataSource(str(file))
        if dataset is None:
            raise OSError(gdal.GetLastErrorMsg())
        layer = dataset.CreateLayer(name, None if kind == TABLE else reference, _SHAPES[kind])
        if layer is None:
            raise OSError(gdal.GetLastErrorMsg())
        for field in fields:
            definition = ogr.FieldDefn(field.name(), _FIELD_TYPES.get(field.type(), ogr.OFTString))
            if field.type() == QVariant.Bool:
                definition.SetSubType(ogr.OFSTBoolean)
            layer.CreateField(definition)
        del layer, dataset  # GDAL writes as it closes


@contextmanager
def _without_triggers(database: sqlite3.Connection, name: str) -> Iterator[None]:
    """They keep the index and the count of rows, but call functions that only GDAL has. `_fill` does their work."""
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
    triggers = database.execute(query, [name]).fetchall()
    for trigger, _ in triggers:
        database.execute(f"DROP TRIGGER {quoted(trigger)}")
    yield
    for _, statement in triggers:
        database.execute(statement)


def _fill(database: sqlite3.Connection, name: str, kind: Any, table: Table, ground: Ground) -> None:
    (srs_id,) = database.execute("SELECT srs_id FROM gpkg_contents WHERE table_name = ?", [name]).fetchone()
    count = 0
    placed = [np.zeros(0, np.int64)]  # for each chunk: the ids of the rows that have a place, and their boxes
    extents = [np.zeros((0, 4))]
    for columns, shapes in chunks_of(table, ground):
        fids = np.arange(len(columns[0])) + count + 1
        count += len(fids)
        own = len(table.columns)
        columns[own:] = [list(map(_storable, values)) for values in columns[own:]]
        if kind != TABLE:
            boxes = shapely.bounds(shapes)[:, [0, 2, 1, 3]]  # in the format's order: west, east, south, north
            has_place = np.isfinite(boxes).all(axis=1)
            columns.insert(0, _blobs(np.where(has_place, shapes, np.array(None)), boxes, kind, srs_id))
            placed.append(fids[has_place])
            extents.append(boxes[has_place])
        _insert(database, name, [fids.tolist(), *columns])
    database.execute("UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?", [count, name])
    _note_places(database, name, np.concatenate(placed), np.concatenate(extents))


def _insert(database: sqlite3.Connection, name: str, columns: list[list[Any]]) -> None:
    """Python hands None to SQLite more slowly than any value, so an empty column is left to the statement."""
    is_filled = [any(value is not None for value in values) for values in columns]
    marks = ", ".join("?" if filled else "NULL" for filled in is_filled)
    rows = zip(*compress(columns, is_filled), strict=True)
    database.executemany(f"INSERT INTO {quoted(name)} VALUES ({marks})", rows)  # nosec B608


def _note_places(database: sqlite3.Connection, name: str, fids: Ints, boxes: Floats) -> None:
    """In the layer's index, and as its extent."""
    if not len(fids):
        return
    fill_index(database, f"rtree_{name}_geom", fids, boxes)
    west, east, south, north = boxes.T
    database.execute(
        "UPDATE gpkg_contents SET min_x = ?, max_x = ?, min_y = ?, max_y = ? WHERE table_name = ?",
        [float(west.min()), float(east.max()), float(south.min()), float(north.max()), name],
    )


def _blobs(shapes: Any, boxes: Floats, kind: Any, srs_id: int) -> list[bytes | None]:
    """A GeoPackage stores a geometry as a header and its WKB. A point is its own bounding box."""
    if kind == POLYGON:
        is_single = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
        shapes[is_single] = [shapely.MultiPolygon([polygon]) for polygon in shapes[is_single]]
    wkbs = shapely.to_wkb(shapes, output_dimension=2, byte_order=1).tolist()
    header = struct.pack("<2sBBi", b"GP", 0, _BARE if kind == POINT else _WITH_BOX, srs_id)
    if kind == POINT:
        return [wkb and header + wkb for wkb in wkbs]
    packed_boxes = np.ascontiguousarray(boxes, "<f8").view("V32").ravel().tolist()  # the 32 bytes of each
    return [wkb and header + box + wkb for wkb, box in zip(wkbs, packed_boxes, strict=True)]


def _storable(value: Any) -> Any:
    """An attribute of an input layer, as a GeoPackage holds it."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, QDateTime):
        return value.toString(Qt.DateFormat.ISODateWithMs) or None
    if isinstance(value, QDate | QTime):
        return value.toString(Qt.DateFormat.ISODate) or None
    return None if is_null(value) else str(value)
