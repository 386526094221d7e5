"""Writes a table through Processing's own sink: to a scratch layer, a server, or a file that is no GeoPackage."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProxyFeatureSink,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ..invocation import Invocation
from ..parameters import LAYERS, LINE, POINT, POLYGON, TABLE
from ..reading.ground import Ground
from .atomic import replacing_layer
from .columns import as_text, chunks_of, fields_of
from .destinations import Destination
from .geopackage.connection import gdal_errors
from .presentation import withhold
from .table import Table

_SHAPES = {
    POINT: QgsWkbTypes.Type.Point,
    LINE: QgsWkbTypes.Type.LineString,
    POLYGON: QgsWkbTypes.Type.MultiPolygon,
    TABLE: QgsWkbTypes.Type.NoGeometry,
}
# How the text begins that a spreadsheet would take for a formula. An XLSX cell says itself that it holds text.
_FORMULAS = {"CSV": ("=", "+", "-", "@"), "ODS": ("of:=",)}


def write_to_sink(call: Invocation, output: str, destination: Destination, ground: Ground, table: Table) -> str:
    """The id of the layer. Raises `OSError` if it cannot be written."""
    formulas = _FORMULAS.get(destination.driver, ())
    fields = fields_of(table, destination.suffix in (".shp", ".dbf"), formulas)
    shape = _SHAPES[LAYERS[output][0]]
    if table.shapes is None and destination.suffix == ".shp":
        shape = _SHAPES[POINT]  # without a shape type there would be no .shp to open, only its .dbf
    crs = QgsCoordinateReferenceSystem() if shape == _SHAPES[TABLE] else ground.crs
    parameters = {**call.parameters, output: destination.definition()}
    try:
        sink, layer_id = call.algorithm.parameterAsSink(
            parameters, output, call.context, fields, shape, crs, layerOptions=_layer_options(destination)
        )
    except QgsProcessingException as error:
        raise OSError(str(error)) from error
    try:
        for columns, shapes in chunks_of(table, ground):
            features = list(_features(fields, formulas, columns, shapes))
            if not sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert) or not _flush(sink):
                withhold(call.context, layer_id)
                raise OSError(sink.lastError())
    finally:
        with gdal_errors():
            del sink  # some formats are only written as they close, and QGIS is silent if that fails
    return str(layer_id)


def write_to_file(call: Invocation, output: str, file: Path, asked: Destination, ground: Ground, table: Table) -> str:
    """As `write_to_sink`, to a file that is replaced once the new one is complete. It is left to the caller to load."""
    with replacing_layer(file) as part:
        definition = QgsProcessingOutputLayerDefinition(str(part))
        definition.createOptions = asked.original.createOptions if asked.original else {}
        layer_id = write_to_sink(call, output, Destination(str(part), part, "", definition), ground, table)
    return str(file) + layer_id.removeprefix(str(part))


def _flush(sink: Any) -> bool:
    """QGIS 3.22 does not pass a flush on to the sink behind its proxy."""
    return bool((sink.destinationSink() if isinstance(sink, QgsProxyFeatureSink) else sink).flushBuffer())


def _layer_options(destination: Destination) -> list[str]:
    """GDAL's options for a new layer. With none, QGIS takes its defaults."""
    if destination.driver != "CSV":
        return []
    usual = [option for option in QgsVectorFileWriter.defaultLayerOptions("CSV") if not option.startswith("WRITE_BOM")]
    return [*usual, "WRITE_BOM=YES"]  # Excel reads accents only after a byte-order mark


def _features(
    fields: QgsFields, formulas: tuple[str, ...], columns: list[list[Any]], shapes: Any
) -> Iterator[QgsFeature]:
    wkbs = [None] * len(columns[0]) if shapes is None else shapely.to_wkb(shapes, output_dimension=2)
    for *values, wkb in zip(*columns, wkbs, strict=True):
        feature = QgsFeature(fields)
        feature.setAttributes([as_text(value, formulas) for value in values] if formulas else values)
        if wkb:
            geometry = QgsGeometry()
            geometry.fromWkb(wkb)
            feature.setGeometry(geometry)
        yield feature
