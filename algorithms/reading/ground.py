"""Ground metres: a transverse Mercator projection through the middle of the ducts."""

from __future__ import annotations

import struct
from typing import Any
from uuid import uuid4

import numpy as np
import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsEllipsoidUtils,
    QgsGeometry,
    QgsLineString,
)

from ...solver.core.arrays import Floats
from ...solver.core.errors import InputError
from ...solver.core.stopping import checkpoint
from ...solver.core.text import tr
from ..invocation import Invocation

_NOWHERE = 3_000_000  # metres from the middle: so far off, a place is a mistake and the projection fails
_LEEWAY = (20, 5)  # degrees of longitude and latitude by which people stretch a CRS's area of use
_CHUNK = 50_000
_LINE_HEADER = struct.Struct("<BII")  # of WKB: the byte order, the kind of geometry, and the number of vertices
_LITTLE_ENDIAN = 1
_LINE = 2


class Ground:
    def __init__(self, call: Invocation, layer: str, crs: QgsCoordinateReferenceSystem, xy: Floats) -> None:
        self.crs = crs
        self.context = call.context.transformContext()
        longitude, latitude = self.locate(layer, crs, xy, spans_metres=True).round(1)
        ellipsoid = QgsEllipsoidUtils.ellipsoidParameters(crs.ellipsoidAcronym())
        shape = f"+a={ellipsoid.semiMajor} +b={ellipsoid.semiMinor}" if ellipsoid.valid else "+ellps=WGS84"
        # QGIS caches a CRS and its transforms for all threads, yet they stop working once the thread that made them
        # has ended. A title of its own keeps each run from being handed those of an earlier one.
        self.local = QgsCoordinateReferenceSystem.fromProj(
            f"+proj=tmerc +lat_0={latitude} +lon_0={longitude} +k=1 +x_0=0 +y_0=0 {shape} +units=m +no_defs "
            f"+title={uuid4().hex}"
        )

    def locate(self, layer: str, crs: QgsCoordinateReferenceSystem, xy: Floats, spans_metres: bool = False) -> Floats:
        """The longitude and latitude of a layer's middle. Raises if its coordinates cannot be in its CRS."""
        if not crs.isValid():
            message = tr(
                "The layer '{layer}' has no CRS. Set the one that it was drawn in, under Layer CRS, or give it as "
                "ASSUMED_CRS, as in ASSUMED_CRS=EPSG:25832.",
                layer=layer,
            )
            raise InputError(message)
        xy = xy[np.isfinite(xy).all(axis=1)]
        if not len(xy):
            raise InputError(tr("No feature of '{layer}' has a usable geometry. Choose another layer.", layer=layer))
        middle = xy[np.argsort(xy[:, 0])[(len(xy) - 1) // 2]]
        place = self._convert(middle[None], crs, QgsCoordinateReferenceSystem("EPSG:4326"))[0]
        fits = bool((np.abs(place) <= (360, 90)).all())
        if crs.isGeographic():
            fits &= bool((np.abs(middle) <= (400, 100)).all())
        elif spans_metres and (np.abs(xy) <= (180, 90)).all() and 0 < np.ptp(xy, axis=0).max() < 2:
            fits = False  # degrees that are called metres
        bounds = crs.bounds()
        if fits and not bounds.isEmpty():
            east = (place[0] - bounds.xMinimum() + _LEEWAY[0]) % 360
            fits = bounds.yMinimum() - _LEEWAY[1] <= place[1] <= bounds.yMaximum() + _LEEWAY[1]
            fits &= east <= (bounds.xMaximum() - bounds.xMinimum()) % 360.001 + 2 * _LEEWAY[0]
        if not fits:
            message = tr(
                "The coordinates of '{layer}', such as ({x:.8g}, {y:.8g}), do not fit its CRS, {crs}. "
                "Set the CRS that it was drawn in, under Layer CRS; do not reproject it.",
                layer=layer,
                x=middle[0],
                y=middle[1],
                crs=crs.userFriendlyIdentifier(),
            )
            raise InputError(message)
        return np.asarray(place)

    def to_ground(self, xy: Floats, crs: QgsCoordinateReferenceSystem) -> Floats:
        """NaN for what has no place. The way leads through the ducts' CRS, so that layers meet as on the map."""
        ground = self._convert(self._convert(xy, crs, self.crs), self.crs, self.local)
        ground[~(np.abs(ground) < _NOWHERE).all(axis=1)] = np.nan
        return ground

    def to_output(self, shapes: Any) -> Any:
        """Shapely geometries from ground metres to the ducts' CRS."""
        return shapely.transform(shapes, lambda xy: self._convert(xy, self.local, self.crs))

    def to_degrees(self, xy: Any) -> Floats:
        """From ground metres to longitude and latitude in WGS 84, by way of the ducts' CRS and its datum."""
        in_crs = self._convert(np.reshape(xy, (-1, 2)).astype(float), self.local, self.crs)
        return self._convert(in_crs, self.crs, QgsCoordinateReferenceSystem("EPSG:4326"))

    def _convert(
        self, xy: Floats, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
    ) -> Floats:
        if source == target:
            return xy.copy()
        transform = QgsCoordinateTransform(source, target, self.context)
        transform.setBallparkTransformsAreAppropriate(True)
        result = np.full(xy.shape, np.nan)
        known = np.flatnonzero(np.isfinite(xy).all(axis=1) & transform.isValid())
        parts = [known[start : start + _CHUNK] for start in range(0, len(known), _CHUNK)]
        while parts:
            checkpoint()
            part = parts.pop()
            line = _line_through(xy[part])
            try:
                line.transform(transform)
                result[part] = np.frombuffer(packed_vertices(line), "<f8").reshape(-1, 2)
            except QgsCsException:
                parts += np.array_split(part, 2) if len(part) > 1 else []
        return result


def _line_through(xy: Floats) -> QgsGeometry:
    """By way of WKB, since lists of numbers take as long to hand over as to transform."""
    line = QgsGeometry()
    line.fromWkb(_LINE_HEADER.pack(_LITTLE_ENDIAN, _LINE, len(xy)) + xy.astype("<f8").tobytes())
    return line


def packed_vertices(line: QgsLineString | QgsGeometry) -> bytes:
    """The x and y of each vertex of a line that has no Z or M, as little-endian doubles."""
    return bytes(line.asWkb().data()[_LINE_HEADER.size :])
