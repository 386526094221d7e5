"""The features of an input layer, as shapes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints
from ..core.findings import Finding
from ..core.text import tr
from ..topology.inputs import Shapes

POINTS = 0  # the dimensions of shapes
LINES = 1
POLYGONS = 2

SomeFeatures = TypeVar("SomeFeatures", bound="Features")


@dataclass(frozen=True, eq=False)
class Features:
    """Every array, here and in a subclass, has one row for each feature."""

    layer: str
    fid: Ints
    shapes: Shapes

    def __len__(self) -> int:
        return len(self.fid)

    def take(self: SomeFeatures, rows: Ints | Bools) -> SomeFeatures:
        columns: dict[str, Any] = {name: column[rows] for name, column in vars(self).items() if name != "layer"}
        return replace(self, **columns)

    def in_parts(self: SomeFeatures, dimension: int) -> SomeFeatures:
        """One row for each single part of that dimension."""
        parts, row = parts_of(self.shapes, dimension)
        return replace(self.take(row), shapes=parts)

    def name(self, row: int) -> str:
        return tr("feature {fid} of '{layer}'", fid=self.fid[row], layer=self.layer)

    def finding(
        self, code: str, row: int, template: str, xy: Floats | None = None, weight: float = 0.0, **values: object
    ) -> Finding:
        """The template names the feature as `{feature}`. Without `xy`, the finding lies on the feature."""
        place = place_of(self.shapes[row]) if xy is None else xy
        return Finding.of(
            code, tr(template, feature=self.name(row), **values), place, self.layer, self.fid[row], weight
        )


def no_features() -> Features:
    return Features("", np.zeros(0, np.int64), np.zeros(0, object))


def parts_of(shapes: Shapes | shapely.Geometry, dimension: int) -> tuple[Shapes, Ints]:
    """The single parts of that dimension, however deeply they are nested, and the index of the shape of each."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owner = owner[index]
    has_extent = shapely.length(parts) > 0 if dimension > POINTS else ~shapely.is_empty(parts)
    wanted = has_extent & (shapely.get_dimensions(parts) == dimension)
    return parts[wanted], owner[wanted]


def place_of(shape: shapely.Geometry | None) -> Floats:
    """A point on the shape, or NaN."""
    xy = shapely.get_coordinates(shapely.point_on_surface(shape))
    return xy[0] if len(xy) else np.full(2, np.nan)


def nearest_within(shapes: Shapes, targets: Shapes, reach: float) -> Ints:
    """For each shape the index of the nearest target, or -1 if none is in reach."""
    nearest = np.full(len(shapes), -1)
    if len(shapes) and len(targets):
        limit = reach if 0 < reach < np.inf else None
        pairs, gap = shapely.STRtree(targets).query_nearest(shapes, limit, return_distance=True, all_matches=False)
        nearest[pairs[0, gap <= reach]] = pairs[1, gap <= reach]
    return nearest


def earlier_twins(shapes: Shapes) -> Ints:
    """For each shape the index of the first one with the same vertices, or -1 if it is the first itself."""
    first: dict[bytes, int] = {}
    forms = shapely.to_wkb(shapely.normalize(shapely.transform(shapes, lambda xy: xy.round(2) + 0.0)))
    twin = np.array([first.setdefault(form, row) for row, form in enumerate(forms)], np.int64)
    return np.where(twin == np.arange(len(shapes)), -1, twin)
