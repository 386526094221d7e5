"""Reads the GeoPackage of an earlier run. Its layers are known by their fields, whatever their names."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ...solver.core.errors import InputError
from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from ...solver.planning.replanning import earlier as rows
from ...solver.planning.replanning.earlier import Earlier
from ...solver.planning.replanning.pack_rows import CableRow, EnclosureRow, JointRow
from ...solver.planning.replanning.soundness import assignments_from_connections, check_whole
from ..invocation import Invocation
from ..values import is_null, shown
from .ground import Ground

Row = TypeVar("Row")
_NOT_COLUMNS = ("shape", "traits")
_TYPES = {"int": int, "float": float, "str": str}
_LINES = ("FIBERS", "DROPS", "CABLES")


def earlier_path(call: Invocation) -> Path | None:
    """A layer dragged into the field stands for its file."""
    if not call.has("BUILT"):
        return None
    return Path(call.algorithm.parameterAsFile(call.parameters, "BUILT", call.context).strip().partition("|")[0])


def traits(names: Iterable[str], values: Iterable[Any]) -> frozenset[str]:
    """A client's attributes, the same from its own layer and from the connections. Feature ids do not last."""
    pairs = ((name.casefold().removeprefix("src_"), value) for name, value in zip(names, values, strict=True))
    return frozenset(f"{name}={value}" for name, value in pairs if not name.endswith("fid") and not is_null(value))


def read_earlier(call: Invocation, ground: Ground) -> Earlier | None:
    if (path := earlier_path(call)) is None:
        return None
    file = EarlierFile(call, path, ground)
    fibers = file.needed("FIBERS", rows.FiberRow)
    splitters = file.needed("SPLITTERS", rows.SplitterRow)
    connections = file.needed("CONNECTIONS", rows.ConnectionRow)
    if "area" not in file.columns("FIBERS", rows.FiberRow):
        connections = [replace(row, area=None) for row in connections]  # it is an attribute of the clients' own
    earlier = Earlier(path.name, splitters, fibers, connections)
    # A file that was written over may hold the terminals of a run before, though its design has none.
    if "drops" in file.columns("FIBERS", rows.FiberRow):
        earlier = replace(
            earlier,
            terminals=file.needed("TERMINALS", rows.TerminalRow),
            drops=file.needed("DROPS", rows.DropRow),
            sites=file.rows("SPLITTER_SITES", rows.SiteRow) or [],
        )
    if "real_db" in file.columns("CONNECTIONS", rows.ConnectionRow):  # or else any pack is that of a run before
        enclosures = file.rows("ENCLOSURES", EnclosureRow)
        cables = file.rows("CABLES", CableRow)
        if enclosures and cables is not None and (joints := file.rows("SPLICE_PLAN", JointRow)):
            earlier = replace(earlier, enclosures=enclosures, cables=cables, joints=joints)
    assignments = file.rows("ASSIGNMENTS", rows.AssignmentRow) or assignments_from_connections(earlier)
    earlier = replace(earlier, assignments=assignments)
    check_whole(earlier)
    return earlier


class EarlierFile:
    """Reads layers into dataclasses whose fields are named as the columns. The first that is an id orders the rows."""

    def __init__(self, call: Invocation, path: Path, ground: Ground) -> None:
        self.call = call
        self.name = path.name
        self.ground = ground
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        try:
            self.dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, ["GPKG"]) if path.is_file() else None
        except RuntimeError:
            self.dataset = None
        finally:
            gdal.PopErrorHandler()
        if self.dataset is None:
            message = later(
                "'{label}' is {path}, which is no GeoPackage that can be opened. Choose the one that an earlier run "
                "wrote its layers to."
            )
            raise InputError(tr(message, label=call.label("BUILT"), path=path))
        self.layers = [self.dataset.GetLayer(index) for index in range(self.dataset.GetLayerCount())]

    def needed(self, output: str, kind: type[Row]) -> list[Row]:
        found = self.rows(output, kind)
        if found is None:
            message = later(
                "'{file}' lacks the layer '{layer}' of an earlier run. Give all outputs of that run the same "
                "GeoPackage, or put its layers into one with 'Package layers'."
            )
            raise InputError(tr(message, file=self.name, layer=self.call.label(output)))
        return found

    def columns(self, output: str, kind: type[Any]) -> list[str]:
        layer = self._layer(output, kind)
        return [] if layer is None else _names(layer)

    def rows(self, output: str, kind: type[Row]) -> list[Row] | None:
        """None if the file has no such layer."""
        layer = self._layer(output, kind)
        if layer is None:
            return None
        names = _names(layer)
        wanted = _columns(kind)
        found = []
        shapes = []
        has = {name: name in kind.__annotations__ for name in _NOT_COLUMNS}
        for feature in layer:
            checkpoint()
            cells = dict(zip(names, map(feature.GetField, range(len(names))), strict=True))
            row = {name: self._value(layer, feature, name, cells.get(name), *how) for name, how in wanted.items()}
            if has["traits"]:
                row["traits"] = traits(cells, cells.values())
            if has["shape"]:
                geometry = feature.GetGeometryRef()
                shapes.append(None if geometry is None else bytes(geometry.GetLinearGeometry().ExportToWkb()))
            found.append(row)
        for row, shape in zip(found, self._on_ground(layer, shapes) if shapes else (), strict=False):
            row["shape"] = shape
        identity = next(name for name in wanted if name.endswith("_id"))
        for row in found if has["shape"] else ():
            self._check_shape(output, layer, row, identity)
        return [kind(**row) for row in sorted(found, key=lambda row: row[identity])]

    def _layer(self, output: str, kind: type[Any]) -> Any:
        """Where a copy stands beside it, the one with the output's name, or else with the most rows."""
        required = {name for name, (_, optional) in _columns(kind).items() if not optional}
        fitting = [layer for layer in self.layers if required <= set(_names(layer))]
        names = (output.casefold(), self.call.label(output).casefold())
        return max(fitting, key=lambda one: (one.GetName().casefold() in names, one.GetFeatureCount()), default=None)

    def _value(self, layer: Any, feature: Any, name: str, value: Any, kind: type, optional: bool) -> Any:
        if kind is str and value is not None:
            return str(value)
        if kind is not str and isinstance(value, int | float) and math.isfinite(value):
            return kind(value)
        if optional:
            return None
        message = later(
            "Feature {fid} of '{layer}' in '{file}' has {value} as {field}. Use the file as its run wrote it."
        )
        raise InputError(
            tr(message, fid=feature.GetFID(), layer=layer.GetName(), file=self.name, value=shown(value), field=name)
        )

    def _on_ground(self, layer: Any, wkb: list[bytes | None]) -> Any:
        """Single parts without Z; None for anything else, and for what has no place near the ducts."""
        shapes = shapely.force_2d(shapely.from_wkb(np.array(wkb, object), on_invalid="ignore"))
        shapes = np.where(shapely.get_num_geometries(shapes) == 1, shapely.get_geometry(shapes, 0), np.array(None))
        xy, owner = shapely.get_coordinates(shapes, return_index=True)
        if not len(xy):
            return [None] * len(wkb)
        reference = layer.GetSpatialRef()
        name = f"{self.name}|{layer.GetName()}"
        crs = QgsCoordinateReferenceSystem.fromWkt(reference.ExportToWkt(["FORMAT=WKT2"]) if reference else "")
        self.ground.locate(name, crs, xy)
        xy = self.ground.to_ground(xy, crs)
        shapes = shapely.set_coordinates(shapes, np.nan_to_num(xy))
        shapes[owner[np.isnan(xy[:, 0])]] = shapes[shapely.is_empty(shapes)] = None
        return shapes

    def _check_shape(self, output: str, layer: Any, row: dict[str, Any], identity: str) -> None:
        """A drop within a building has none, and an unserved client may have none."""
        if row["shape"] is None and (output == "DROPS" or (output == "CONNECTIONS" and row["node_id"] is None)):
            return
        if row["shape"] is None or row["shape"].geom_type != ("LineString" if output in _LINES else "Point"):
            message = later(
                "The row with {field} {number} of '{layer}' in '{file}' has no usable geometry, or lies thousands of "
                "km from the ducts. Choose a design of this place, as its run wrote it."
            )
            raise InputError(tr(message, field=identity, number=row[identity], layer=layer.GetName(), file=self.name))


def _names(layer: Any) -> list[str]:
    return [field.GetName() for field in layer.schema]


def _columns(kind: type[Any]) -> dict[str, tuple[type, bool]]:
    """The type of each, and whether it is optional."""
    declared = {one.name: str(one.type) for one in fields(kind) if one.name not in _NOT_COLUMNS}
    return {name: (_TYPES[text.removesuffix(" | None")], text.endswith("None")) for name, text in declared.items()}
