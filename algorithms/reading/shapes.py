"""Reads whole geometries into ground metres, with their OpenStreetMap tags where they have any."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsProcessingFeatureSource, QgsWkbTypes

from ...solver.candidates import vocabulary
from ...solver.candidates.features import LINES, POINTS, POLYGONS, Features, parts_of
from ...solver.candidates.vocabulary import Tags
from ...solver.core.arrays import Bools, Floats, object_array
from ...solver.core.errors import InputError
from ...solver.core.findings import Finding
from ...solver.core.stopping import checked
from ...solver.core.text import later, tr
from ...solver.topology.inputs import Ducts, Shapes
from ...solver.topology.obstacles import Obstacles
from ..invocation import Invocation
from ..values import is_null
from .ducts import check_nearby
from .formulas import Formula
from .ground import Ground
from .layers import listed_layers
from .sources import Source

_TYPES = QgsWkbTypes.GeometryType
_KINDS = {POINTS: _TYPES.PointGeometry, LINES: _TYPES.LineGeometry, POLYGONS: _TYPES.PolygonGeometry}
_SHAPE_NAMES = {POINTS: later("point"), LINES: later("line"), POLYGONS: later("polygon")}
_PACKED_TAGS = "other_tags"


@dataclass(frozen=True, eq=False)
class Rows(Features):
    """The features with a usable shape. Each array holds Python objects."""

    tags: Any  # a dictionary for each
    values: Any  # a list for each, with the value of every expression
    attributes: Any  # a list for each


class TagReader:
    """GDAL gives some tags of an .osm.pbf a field and packs the others into one. QuickOSM gives each a field."""

    def __init__(self, source: Source, keys: Sequence[str]) -> None:
        fields = source.fields
        columns = {key: max(fields.lookupField(key), fields.lookupField(key.replace(":", "_"))) for key in keys}
        self.columns = {key: column for key, column in columns.items() if column >= 0}
        self.packed = fields.lookupField(_PACKED_TAGS)

    def __call__(self, attributes: list[Any]) -> Tags:
        packed = attributes[self.packed] if self.packed >= 0 else None
        tags = {} if is_null(packed) else packed if isinstance(packed, dict) else vocabulary.other_tags(str(packed))
        own = {key: attributes[column] for key, column in self.columns.items()}
        return {**tags, **{key: str(value).strip() for key, value in own.items() if not is_null(value)}}


def is_whole_extract(source: Source) -> bool:
    """Whether the layer holds all of OpenStreetMap's points, lines or areas, so that tags must pick those wanted."""
    return bool(source.fields.lookupField(_PACKED_TAGS) >= 0)


class ShapeReader:
    """Collects in `findings` what is wrong with the features. The first layer that it reads sets the ground."""

    def __init__(self, call: Invocation, ground: Ground | None = None, first: tuple[str, Floats] | None = None) -> None:
        self.call = call
        self.ground = ground
        self._sets_ground = ground is None  # otherwise it is certain which place is meant
        self.findings: list[Finding] = []
        self._first = first  # the name and the vertices of that layer
        self._outline: shapely.Geometry | None = None  # of the area

    @property
    def known_ground(self) -> Ground:
        """For a caller that has been given at least one shape."""
        if self.ground is None:
            raise InputError(tr("No feature has a usable geometry. Choose another layer."))
        return self.ground

    def source(self, parameter: str, *dimensions: int) -> Source | None:
        """None if the parameter is unset or its layer is empty."""
        if not self.call.has(parameter):
            return None
        source = Source.of(self.call, parameter, tuple(_KINDS[one] for one in dimensions))
        return source if self._has_features(source) else None

    def sources(self, parameter: str, *dimensions: int) -> list[Source]:
        """Of a parameter that takes several layers."""
        kinds = tuple(_KINDS[one] for one in dimensions)
        sources = [
            Source(self.call, parameter, QgsProcessingFeatureSource(layer, self.call.context), layer, kinds)
            for layer in listed_layers(self.call, parameter)
        ]
        return [source for source in sources if self._has_features(source)]

    def _has_features(self, source: Source) -> bool:
        if not source.is_empty():
            return True
        message = tr("The layer '{layer}' has no features and is skipped.", layer=source.name)
        self.findings.append(Finding.about_layer("no_geometry", message, source.name))
        return False

    def read(
        self,
        source: Source,
        keys: Sequence[str] = (),
        formulas: Sequence[Formula | None] = (),
        wanted: Callable[[Tags], bool] | None = None,
        area_margin: float | None = None,
    ) -> Rows:
        """`wanted` picks features by their tags. With `area_margin`, only those so near to the AREA are read."""
        tags_of = TagReader(source, keys)
        found = []
        for feature in source:
            attributes = feature.attributes()
            tags = tags_of(attributes) if keys else {}
            if wanted is None or wanted(tags):
                values = [formula and formula() for formula in formulas]
                found.append((feature.id(), _flat_wkb(feature.geometry()), tags, values, attributes))
        self.findings += source.findings
        fid, wkb, *columns = (object_array([row[column] for row in found]) for column in range(5))
        with np.errstate(invalid="ignore"):  # a coordinate may be NaN
            shapes = shapely.from_wkb(wkb, on_invalid="ignore")
        rows = Rows(source.name, fid.astype(np.int64), shapes, *columns)
        area = self._area(source) if area_margin is not None and self.call.has("AREA") else None
        rows, astray = self._on_ground(source, rows)
        if area is None:
            self._list_strays(rows.take(astray & self._sets_ground))
            rows = rows.take(~astray)
        else:
            rows = rows.take(~astray & _is_in(area, rows.shapes, area_margin or 0.0))
        return self._usable(rows, [dimension for dimension, kind in _KINDS.items() if kind in source.kinds])

    def _on_ground(self, source: Source, rows: Rows) -> tuple[Rows, Bools]:
        """The rows in ground metres, and which of them lie too far away for that."""
        xy, row = shapely.get_coordinates(rows.shapes, return_index=True)
        is_finite = np.isfinite(xy).all(axis=1)
        astray = np.zeros(len(rows), bool)
        shapes = rows.shapes.copy()
        if is_finite.any():
            self.ground = self.ground or Ground(self.call, source.name, source.crs, xy)
            self.ground.locate(source.name, source.crs, xy)
            xy = self.ground.to_ground(xy, source.crs)
            self._first = self._first or (source.name, xy)
            check_nearby(source.name, xy, *self._first, 0)
            shapes = shapely.set_coordinates(shapes, np.nan_to_num(xy))
            astray[row[is_finite & np.isnan(xy[:, 0])]] = True
        shapes[row[~is_finite]] = None
        return replace(rows, shapes=shapes), astray

    def _list_strays(self, strays: Rows) -> None:
        if len(strays):
            message = tr(
                "Features of '{layer}' that lie thousands of km from most others, and are left out: {count:,}, such as "
                "feature {fid}. If they are the ones that you need, give an area around them.",
                layer=strays.layer,
                count=len(strays),
                fid=strays.fid[0],
            )
            self.findings.append(Finding.about_layer("no_geometry", message, strays.layer, len(strays)))

    def _area(self, first: Source) -> shapely.Geometry:
        """The AREA. The ground is laid around it, since a download may hold places that are far apart."""
        if self._outline is None:
            polygons = self.read(Source.of(self.call, "AREA", (_KINDS[POLYGONS],))).shapes
            self._outline = shapely.union_all(polygons)
            if first.crs.isValid():
                self.known_ground.crs = first.crs  # that of the outputs
        return self._outline

    def _usable(self, rows: Rows, dimensions: list[int]) -> Rows:
        """Invalid polygons are mended, and parts of another dimension are dropped."""
        shapes = rows.shapes.copy()
        invalid = (shapely.get_dimensions(shapes) == POLYGONS) & ~shapely.is_valid(shapes) & (POLYGONS in dimensions)
        shapes[invalid] = shapely.make_valid(shapes[invalid])
        is_plain = shapely.get_type_id(shapes) != shapely.GeometryType.GEOMETRYCOLLECTION
        usable = np.zeros(len(rows), bool)
        for dimension in sorted(dimensions):
            parts, row = parts_of(shapes, dimension)
            usable[row] = True
            for mixed in checked(np.unique(row[~is_plain[row]]).tolist()):
                shapes[mixed] = shapely.union_all(parts[row == mixed])
        message = later("{feature} is not a valid polygon, and was mended. Check its shape.")
        self.findings += (rows.finding("invalid_geometry", row, message) for row in np.flatnonzero(invalid & usable))
        message = later("{feature} has no usable {shape}, and is left out. Redraw or delete it.")
        shape = tr(_SHAPE_NAMES[dimensions[-1]])
        self.findings += (rows.finding("no_geometry", row, message, shape=shape) for row in np.flatnonzero(~usable))
        return replace(rows, shapes=shapes).take(usable)


def outlines_on_ground(polygons: list[QgsGeometry | None], crs: QgsCoordinateReferenceSystem, ground: Ground) -> Shapes:
    """Valid shapes in ground metres, and None for what is no polygon or has no place."""
    with np.errstate(invalid="ignore"):  # a coordinate may be NaN
        shapes = shapely.from_wkb(object_array([_flat_wkb(one) for one in checked(polygons)]), on_invalid="ignore")
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    xy = ground.to_ground(xy, crs)
    shapes = shapely.set_coordinates(shapes, np.nan_to_num(xy))
    shapes[row[np.isnan(xy[:, 0])]] = None
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid])
    return np.where(shapely.area(shapes) > 0, shapes, np.array(None))


def read_obstacles(call: Invocation, ground: Ground, ducts: Ducts) -> tuple[Obstacles | None, list[Finding]]:
    """Of a layer that holds all of OpenStreetMap's lines or areas, the buildings and barriers count."""
    reader = ShapeReader(call, ground, (ducts.layer[0], ducts.xy))
    shapes = []
    for source in reader.sources("OBSTACLES", LINES, POLYGONS):
        if is_whole_extract(source):
            shapes.append(
                reader.read(source, ("building", *vocabulary.STREET_KEYS), wanted=vocabulary.is_obstacle).shapes
            )
        else:
            shapes.append(reader.read(source).shapes)
    return (Obstacles(np.concatenate(shapes)) if shapes else None), reader.findings


def _is_in(area: shapely.Geometry, shapes: Shapes, margin: float) -> Bools:
    """With no margin a shape is where its middle is, as in a design. One without a place stays, to be listed."""
    area = area.buffer(margin)
    shapely.prepare(area)
    places = shapes if margin else shapely.centroid(shapes)
    return np.asarray(shapely.intersects(area, places) | shapely.is_missing(shapes) | shapely.is_empty(shapes))


def _flat_wkb(geometry: QgsGeometry | None) -> bytes | None:
    """Without curves, Z or M."""
    if geometry is None or geometry.isEmpty():
        return None
    flat = geometry.constGet().segmentize()
    flat.dropZValue()
    flat.dropMValue()
    return bytes(flat.asWkb())
