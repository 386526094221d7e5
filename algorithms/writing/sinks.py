"""Writes tables to the output layers."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, repeat
from typing import Any

import shapely
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProxyFeatureSink,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QVariant

from ...solver.core.stopping import checkpoint
from ...solver.core.text import tr
from ..invocation import Invocation
from ..parameters import LAYERS, LINE, POINT, POLYGON, TABLE
from ..reading.ground import Ground
from ..values import parse_number
from .destinations import Destination
from .own_layers import own_layer
from .presentation import present, withhold
from .rescue import Rescuer
from .table import Table

_FIELD_TYPES = {int: QVariant.LongLong, float: QVariant.Double, str: QVariant.String}
_NESTED_TYPES = (QVariant.List, QVariant.StringList, QVariant.Map, QVariant.ByteArray)
_SHAPES = {
    POINT: QgsWkbTypes.Type.Point,
    LINE: QgsWkbTypes.Type.LineString,
    POLYGON: QgsWkbTypes.Type.MultiPolygon,
    TABLE: QgsWkbTypes.Type.NoGeometry,
}
_CHUNK = 10_000  # features between two chances to cancel
_RESERVED = ("fid", "ogc_fid", "geom", "geometry")
# How the text begins that a spreadsheet would take for a formula. An XLSX cell says itself that it holds text.
_FORMULAS = {"CSV": ("=", "+", "-", "@"), "ODS": ("of:=",)}


def write_layers(
    rescuer: Rescuer, ground: Ground, tables: dict[str, Callable[[], Table]], architecture: int = 0
) -> dict[str, str]:
    """Write those of the tables that are asked for, one after another, since they may share a file."""
    call = rescuer.call
    written = {}
    wanted = [name for name in tables if name in rescuer.destinations]
    aliases: dict[str, dict[str, str]] = {}

    def write(name: str, destination: Destination) -> str:
        table = tables[name]()
        aliases[name] = {field: tr(table.field(field)[1]) for field in table.columns}
        return _write(call, name, destination, ground, table)

    for index, name in enumerate(wanted):
        call.stage(tr("Writing: {layer}", layer=call.label(name)), 92 + 7 * index / len(wanted))
        written[name] = rescuer.write(name, partial(write, name))
    present(call.context, written, rescuer.destinations, aliases, architecture)
    return written


def _write(call: Invocation, name: str, destination: Destination, ground: Ground, table: Table) -> str:
    """Raises `OSError` if the layer cannot be written."""
    fields = _fields(table, destination)
    shape = _SHAPES[LAYERS[name][0]]
    if table.shapes is None and destination.suffix == ".shp":
        shape = _SHAPES[POINT]  # without a shape type there would be no .shp to open, only its .dbf
    crs = QgsCoordinateReferenceSystem() if shape == _SHAPES[TABLE] else ground.crs
    sink, layer_id = _open_sink(call, name, destination, fields, shape, crs)
    formulas = _FORMULAS.get(destination.driver, ())
    if destination.driver == "GPKG" and not destination.appends:
        # QGIS's sink would build the spatial index as it closes, deaf to Cancel and silent on errors. So it only
        # makes the empty layer. It tries to index a table without geometry too, at which GDAL prints an error.
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        del sink
        gdal.PopErrorHandler()
        with own_layer(layer_id, styled=False) as layer:
            features = _features(call, layer.fields(), [None], formulas, ground, table)  # None for its own `fid`
            _fill(call, layer.dataProvider(), layer_id, features)
    else:
        _fill(call, sink, layer_id, _features(call, fields, [], formulas, ground, table))
    return str(layer_id)


def _fill(call: Invocation, sink: Any, layer_id: str, features: Iterator[QgsFeature]) -> None:
    # QGIS 3.22 does not pass a flush on to the sink behind its proxy.
    buffered = sink.destinationSink() if isinstance(sink, QgsProxyFeatureSink) else sink
    for chunk in iter(lambda: list(islice(features, _CHUNK)), []):
        added = sink.addFeatures(chunk, QgsFeatureSink.Flag.FastInsert)  # a provider returns the features too
        if not (added[0] if isinstance(added, tuple) else added) or not buffered.flushBuffer():
            withhold(call.context, layer_id)
            raise OSError(sink.lastError())


def _open_sink(
    call: Invocation, name: str, destination: Destination, fields: QgsFields, shape: Any, crs: Any
) -> tuple[Any, str]:
    """The sink, and the id of its layer."""
    file = destination.file
    original = destination.original
    if not (file and "." in file.stem and destination.driver == "GPKG" and destination.table) or destination.appends:
        parameters = {**call.parameters, name: destination.definition()}
        options = _layer_options(destination)
        try:
            return call.algorithm.parameterAsSink(
                parameters, name, call.context, fields, shape, crs, layerOptions=options
            )
        except QgsProcessingException as error:
            raise OSError(str(error)) from error

    # For a layer in "phase 1.5.gpkg", Processing would look for the format "5.gpkg".
    saving = QgsVectorFileWriter.SaveVectorOptions()
    actions = QgsVectorFileWriter.ActionOnExistingFile
    saving.driverName = "GPKG"
    saving.layerName = destination.table
    saving.actionOnExistingFile = actions.CreateOrOverwriteLayer if file.exists() else actions.CreateOrOverwriteFile
    writer = QgsVectorFileWriter.create(str(file), fields, shape, crs, call.context.transformContext(), saving)
    if writer.hasError():
        raise OSError(writer.errorMessage())
    layer_id = f"{file}|layername={destination.table}"
    if original and original.destinationProject:
        details = QgsProcessingContext.LayerDetails(original.destinationName, original.destinationProject, name)
        call.context.addLayerToLoadOnCompletion(layer_id, details)
    return writer, layer_id


def _layer_options(destination: Destination) -> list[str]:
    """GDAL's options for a new layer. With none, QGIS takes its defaults."""
    if destination.driver != "CSV":
        return []
    usual = [option for option in QgsVectorFileWriter.defaultLayerOptions("CSV") if not option.startswith("WRITE_BOM")]
    return [*usual, "WRITE_BOM=YES"]  # Excel reads accents only after a byte-order mark


def _features(
    call: Invocation, fields: QgsFields, leading: list[None], formulas: tuple[str, ...], ground: Ground, table: Table
) -> Iterator[QgsFeature]:
    columns = [map(partial(_plain, kind=table.field(name)[0]), values) for name, values in table.columns.items()]
    shapes = repeat(None) if table.shapes is None else _as_wkb(table.shapes, ground)
    carried = table.carried.rows if table.carried else repeat([])
    for *values, wkb, extra in zip(*columns, shapes, carried, strict=False):
        checkpoint()
        values = [*leading, *values, *map(_flat, extra)]
        feature = QgsFeature(fields)
        feature.setAttributes([_as_text(value, formulas) for value in values] if formulas else values)
        if wkb:
            geometry = QgsGeometry()
            geometry.fromWkb(wkb)
            feature.setGeometry(geometry)
        yield feature


def _fields(table: Table, destination: Destination) -> QgsFields:
    """Ours, then those carried over, renamed where they would collide."""
    fields = QgsFields()
    taken = {*_RESERVED, *table.columns}
    is_shapefile = destination.suffix in (".shp", ".dbf")
    longest = 10 if is_shapefile else 250  # bytes of a name

    def add(name: str, kind: Any) -> None:
        """Texts get all the room there is: a length counted in letters would cut UTF-8 short."""
        fields.append(QgsField(name, kind, len=254 if is_shapefile and kind == QVariant.String else 0))

    for name in table.columns:
        add(name, _FIELD_TYPES[table.field(name)[0]])
    for source in table.carried.fields if table.carried else ():
        stem = f"src_{source.name()}" if source.name().casefold() in {*_RESERVED, *table.columns} else source.name()
        stem = _as_text(stem, _FORMULAS.get(destination.driver, ()))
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


def _as_text(value: Any, formulas: tuple[str, ...]) -> Any:
    """Keeps a spreadsheet from taking text for a formula."""
    if isinstance(value, str) and value.lstrip().startswith(formulas):
        return value if math.isfinite(parse_number(value) or 0) else f"'{value}"
    return value
