"""Writes tables to the output layers."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import repeat
from typing import Any

import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingException,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QVariant

from ...solver.text import tr
from ..invocation import Invocation
from ..parameters import LAYERS, LINE, POINT, POLYGON, TABLE
from ..reading.ground import Ground
from ..values import parse_number
from .destinations import Destination, unwritable
from .presentation import present
from .table import FIELDS, Table

_FIELD_TYPES = {int: QVariant.LongLong, float: QVariant.Double, str: QVariant.String}
_NESTED_TYPES = (QVariant.List, QVariant.StringList, QVariant.Map, QVariant.ByteArray)
_SHAPES = {
    POINT: QgsWkbTypes.Type.Point,
    LINE: QgsWkbTypes.Type.LineString,
    POLYGON: QgsWkbTypes.Type.MultiPolygon,
    TABLE: QgsWkbTypes.Type.NoGeometry,
}
_CHUNK = 10_000  # shapes between two chances to cancel
_RESERVED = ("fid", "ogc_fid", "geom", "geometry")
_SPREADSHEETS = (".csv", ".tsv", ".ods", ".xlsx")


def write_layers(
    call: Invocation, destinations: dict[str, Destination], ground: Ground, tables: dict[str, Callable[[], Table]]
) -> dict[str, str]:
    """Write those of the tables that are asked for, one after another, since they may share a file."""
    wanted, written = [name for name in tables if name in destinations], {}
    own_fields: dict[str, list[str]] = {}
    for index, name in enumerate(wanted):
        call.stage(tr("Writing: {layer}", layer=call.label(name)), 92 + 7 * index / len(wanted))
        table = tables[name]()
        written[name], own_fields[name] = _write(call, name, destinations[name], ground, table), list(table.columns)
    present(call.context, written, destinations, own_fields)
    return written


def _write(call: Invocation, name: str, destination: Destination, ground: Ground, table: Table) -> str:
    fields, shape = _fields(table, destination), _SHAPES[LAYERS[name][0]]
    if table.shapes is None and destination.suffix == ".shp":
        shape = _SHAPES[POINT]  # without a shape type there would be no .shp to open, only its .dbf
    crs = QgsCoordinateReferenceSystem() if shape == _SHAPES[TABLE] else ground.crs
    try:
        parameters = {**call.parameters, name: destination.definition()}
        sink, layer_id = call.algorithm.parameterAsSink(parameters, name, call.context, fields, shape, crs)
    except QgsProcessingException as error:
        raise unwritable(call, name, error) from error
    columns = [map(partial(_plain, kind=FIELDS[field][0]), values) for field, values in table.columns.items()]
    shapes = repeat(None) if table.shapes is None else _as_wkb(table.shapes, ground)
    carried = table.carried.rows if table.carried else repeat([])
    for *values, wkb, extra in zip(*columns, shapes, carried, strict=False):
        call.check()
        values += map(_flat, extra)
        feature = QgsFeature(fields)
        feature.setAttributes(list(map(_as_text, values)) if destination.suffix in _SPREADSHEETS else values)
        if wkb:
            geometry = QgsGeometry()
            geometry.fromWkb(wkb)
            feature.setGeometry(geometry)
        if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
            raise unwritable(call, name, sink.lastError())
    if not sink.flushBuffer():
        raise unwritable(call, name, sink.lastError())
    return str(layer_id)


def _fields(table: Table, destination: Destination) -> QgsFields:
    """Ours, then those carried over, renamed where they would collide."""
    fields, taken = QgsFields(), {*_RESERVED, *table.columns}
    is_shapefile = destination.suffix in (".shp", ".dbf")
    longest = 10 if is_shapefile else 250  # bytes of a name

    def add(name: str, kind: Any) -> None:
        """Texts get all the room there is: a length counted in letters would cut UTF-8 short."""
        fields.append(QgsField(name, kind, len=254 if is_shapefile and kind == QVariant.String else 0))

    for name in table.columns:
        add(name, _FIELD_TYPES[FIELDS[name][0]])
    for source in table.carried.fields if table.carried else ():
        stem = f"src_{source.name()}" if source.name().casefold() in {*_RESERVED, *table.columns} else source.name()
        stem = _as_text(stem) if destination.suffix in _SPREADSHEETS else stem
        for suffix in ("", *(f"_{number}" for number in range(2, len(taken) + 2))):
            name = stem.encode()[: longest - len(suffix)].decode(errors="ignore") + suffix
            if name.casefold() not in taken:
                break
        taken.add(name.casefold())
        add(name, QVariant.String if source.type() in _NESTED_TYPES else source.type())
    return fields


def _as_wkb(shapes: Any, ground: Ground) -> Iterator[bytes | None]:
    for start in range(0, len(shapes), _CHUNK):
        yield from shapely.to_wkb(ground.to_output(shapes[start : start + _CHUNK]), output_dimension=2)


def _plain(value: Any, kind: type) -> Any:
    return None if value is None or (isinstance(value, float) and not math.isfinite(value)) else kind(value)


def _flat(value: Any) -> Any:
    """Lists, maps and binary values as text, which every format can hold."""
    if isinstance(value, QByteArray):
        return bytes(value).hex()
    return json.dumps(value, ensure_ascii=False, default=str) if isinstance(value, list | dict) else value


def _as_text(value: Any) -> Any:
    """Keeps a spreadsheet from taking text for a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@", "of:=")):
        return value if math.isfinite(parse_number(value) or 0) else f"'{value}"
    return value
