"""Reads a stored design back as its assets. Its layers are known by their fields, whatever their names."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ...solver.assets.design import Assets
from ...solver.assets.schema import SCHEMA, Column
from ...solver.assets.terms import Proof, Terms, from_rows
from ...solver.core.errors import InputError
from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from ..invocation import Invocation
from ..parameters import LAYERS
from ..values import is_null, shown
from .ground import Ground

_PACK = {"boxes": "ENCLOSURES", "cables": "CABLES", "joints": "SPLICE_PLAN"}


def traits(names: Iterable[str], values: Iterable[Any]) -> frozenset[str]:
    """A client's attributes, the same from its own layer and from the connections. Feature ids do not last."""
    pairs = ((name.casefold().removeprefix("src_"), value) for name, value in zip(names, values, strict=True))
    return frozenset(f"{name}={value}" for name, value in pairs if not name.endswith("fid") and not is_null(value))


def _undo_unfinished_write(path: Path) -> None:
    """A program that was killed while it saved has left a journal. SQLite rolls that back only if it may write."""
    if os.path.exists(f"{path}-journal"):
        with suppress(RuntimeError):
            gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE, ["GPKG"])


class DesignFile:
    def __init__(self, path: Path, label: str) -> None:
        """`label` is that of the parameter which names the file."""
        self.name = path.name
        _undo_unfinished_write(path)
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        try:
            self.dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, ["GPKG"]) if os.path.isfile(path) else None
        except RuntimeError:
            self.dataset = None
        finally:
            gdal.PopErrorHandler()
        if self.dataset is None:
            message = later(
                "'{label}' is {path}, which is no GeoPackage that can be opened. Choose the one that an earlier run "
                "wrote its layers to."
            )
            raise InputError(tr(message, label=label, path=path))
        self.layers = [self.dataset.GetLayer(index) for index in range(self.dataset.GetLayerCount())]

    def ground(self, call: Invocation) -> Ground:
        """A plane for a run that reads no ducts. Its outputs get the CRS of this file."""
        layer = self._needed("CONNECTIONS")
        shapes = (feature.GetGeometryRef() for feature in layer)
        xy = np.array([shape.Centroid().GetPoint_2D() for shape in shapes if shape and not shape.IsEmpty()])
        return Ground(call, self.name, _crs(layer), xy.reshape(-1, 2))

    def assets(self, ground: Ground) -> Assets:
        """A file that was written over may hold layers of a run before, which the fields of the others give away."""
        outputs = ["FIBERS", "SPLITTERS", "CONNECTIONS"]
        fiber_fields = _names(self._needed("FIBERS"))
        if "drops" in fiber_fields:
            outputs += ["TERMINALS", "DROPS"]
        rows = {SCHEMA[output].attribute: self._rows(output, self._needed(output), ground) for output in outputs}
        if "area" not in fiber_fields:
            rows["clients"] = [replace(row, area=None) for row in rows["clients"]]  # it is a field of the clients' own
        outputs = ["ASSIGNMENTS", "SPLITTER_SITES"]
        if "real_db" in _names(self._needed("CONNECTIONS")) and all(
            self._layer(one) is not None for one in _PACK.values()
        ):
            outputs += _PACK.values()
        for output in outputs:
            if (layer := self._layer(output)) is not None:
                rows[SCHEMA[output].attribute] = self._rows(output, layer, ground)
        if not (rows.get("boxes") and rows.get("joints")):
            rows |= {attribute: [] for attribute in _PACK}
        return Assets(name=self.name, courses=None, **rows)

    def terms(self) -> tuple[Terms, Proof | None] | None:
        """None for a file without them, such as one of release 1.1."""
        layer = next((one for one in self.layers if {"term", "value"} <= set(_names(one))), None)
        if layer is None:
            return None
        try:
            return from_rows({feature.GetField("term"): feature.GetField("value") for feature in layer})
        except (ValueError, LookupError, TypeError) as error:
            message = later("The rules and prices in '{file}' cannot be read. Use the file as its run wrote it.")
            raise InputError(tr(message, file=self.name)) from error

    def _layer(self, output: str) -> Any:
        """Where a copy stands beside it, the one with the output's name, or else with the most rows."""
        required = {name for name, column in SCHEMA[output].columns.items() if column.required}
        fitting = [layer for layer in self.layers if required <= set(_names(layer))]
        names = (output.casefold(), _label(output).casefold())
        return max(fitting, key=lambda one: (one.GetName().casefold() in names, one.GetFeatureCount()), default=None)

    def _needed(self, output: str) -> Any:
        layer = self._layer(output)
        if layer is None:
            message = later(
                "'{file}' lacks the layer '{layer}' of an earlier run. Save that run as one design file, or put its "
                "layers into one GeoPackage with 'Package layers'."
            )
            raise InputError(tr(message, file=self.name, layer=_label(output)))
        return layer

    def _rows(self, output: str, layer: Any, ground: Ground) -> list[Any]:
        schema = SCHEMA[output]
        names = _names(layer)
        present = [(name, names.index(name), column) for name, column in schema.columns.items() if name in names]
        found = []
        wkb = []
        for feature in layer:
            checkpoint()
            cells = ((name, self._value(layer, feature, index, column)) for name, index, column in present)
            row = {name: value for name, value in cells if value is not None}
            if output == "CONNECTIONS":
                row["traits"] = traits(names, map(feature.GetField, range(len(names))))
            if schema.geometry:
                geometry = feature.GetGeometryRef()
                wkb.append(None if geometry is None else bytes(geometry.GetLinearGeometry().ExportToWkb()))
            found.append(row)
        for row, shape in zip(found, self._on_ground(layer, wkb, ground) if wkb else (), strict=False):
            row["shape"] = shape
            self._check_shape(output, layer, row)
        return [schema.record(**row) for row in sorted(found, key=lambda row: row[schema.identity])]

    def _value(self, layer: Any, feature: Any, index: int, column: Column) -> Any:
        value = feature.GetField(index)
        if column.kind is str and value is not None:
            return str(value)
        if column.kind is not str and isinstance(value, int | float) and math.isfinite(value):
            return column.kind(value)
        if not column.required:
            return None
        message = later(
            "Feature {fid} of '{layer}' in '{file}' has {value} as {field}. Use the file as its run wrote it."
        )
        place = {"fid": feature.GetFID(), "layer": layer.GetName(), "file": self.name}
        raise InputError(tr(message, value=shown(value), field=_names(layer)[index], **place))

    def _on_ground(self, layer: Any, wkb: list[bytes | None], ground: Ground) -> Any:
        """Single parts without Z; None for anything else, and for what has no place near the ducts."""
        shapes = shapely.force_2d(shapely.from_wkb(np.array(wkb, object), on_invalid="ignore"))
        shapes = np.where(shapely.get_num_geometries(shapes) == 1, shapely.get_geometry(shapes, 0), np.array(None))
        xy, owner = shapely.get_coordinates(shapes, return_index=True)
        if not len(xy):
            return [None] * len(wkb)
        crs = _crs(layer)
        ground.locate(f"{self.name}|{layer.GetName()}", crs, xy)
        xy = ground.to_ground(xy, crs)
        shapes = shapely.set_coordinates(shapes, np.nan_to_num(xy))
        shapes[shapely.is_empty(shapes)] = None
        shapes[owner[np.isnan(xy[:, 0])]] = None
        return shapes

    def _check_shape(self, output: str, layer: Any, row: dict[str, Any]) -> None:
        """A drop within a building has none, and an unserved client may have none."""
        schema = SCHEMA[output]
        if row["shape"] is None and (output == "DROPS" or (output == "CONNECTIONS" and "node_id" not in row)):
            return
        if row["shape"] is None or row["shape"].geom_type != schema.geometry:
            message = later(
                "The row with {field} {number} of '{layer}' in '{file}' has no usable geometry, or lies thousands of "
                "km from the ducts. Choose a design of this place, as its run wrote it."
            )
            number = row[schema.identity]
            raise InputError(tr(message, field=schema.identity, number=number, layer=layer.GetName(), file=self.name))


def _label(output: str) -> str:
    return tr(LAYERS[output][1])


def _names(layer: Any) -> list[str]:
    return [field.GetName() for field in layer.schema]


def _crs(layer: Any) -> QgsCoordinateReferenceSystem:
    reference = layer.GetSpatialRef()
    return QgsCoordinateReferenceSystem.fromWkt(reference.ExportToWkt(["FORMAT=WKT2"]) if reference else "")
