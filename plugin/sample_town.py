"""A made-up town to try the plugin on: a high street, a ring road, side streets and one remote farm."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPointXY,
    QgsVectorLayer,
)

from ..algorithms.palette import FAINT, OLT
from ..solver.core.text import tr

CRS = "EPSG:32631"
_CENTRE = (500_000, 6_000_000)  # in the North Sea, so that nobody takes it for their town
_EXCHANGE = (-490, -16)  # at the end of the west road
SAMPLE_PARAMETERS = {"CAPACITY": "capacity", "DEMAND": "homes", "ARCHITECTURE": 1, "TARGET_GAP": 2, "TIME_LIMIT": 15}

Place = tuple[float, float]


def sample_town() -> dict[str, QgsVectorLayer]:
    """Scratch layers, by the parameter that they are for."""
    streets = [(QgsGeometry.fromPolylineXY([_point(place) for place in way]), room) for way, room in _streets()]
    buildings = [*_buildings([street for street, _ in streets]), (_house(_point((-520, -290)), 0.4, 12), 1)]
    olt = [(QgsGeometry.fromPointXY(_point(_EXCHANGE)), tr("Exchange"))]
    layers = {
        "DUCTS": _layer("LineString", "capacity:integer", tr("Sample ducts"), streets),
        "CLIENTS": _layer("Polygon", "homes:integer", tr("Sample buildings"), buildings),
        "OLT": _layer("Point", "name:string", tr("Sample OLT"), olt),
    }
    symbols = (
        QgsLineSymbol.createSimple({"color": FAINT, "width": "0.6"}),
        QgsFillSymbol.createSimple({"color": "#E4E7EB", "outline_color": FAINT}),
        QgsMarkerSymbol.createSimple(
            {"name": OLT.shape, "color": OLT.color, "size": str(OLT.size), "outline_color": OLT.outline}
        ),
    )
    for layer, symbol in zip(layers.values(), symbols, strict=True):
        layer.renderer().setSymbol(symbol)
    return layers


def _point(place: Place) -> QgsPointXY:
    return QgsPointXY(_CENTRE[0] + place[0], _CENTRE[1] + place[1])


def _ring(step: int) -> Place:
    angle = math.tau * (step % 48) / 48
    radius = 1 + 0.08 * math.sin(3 * angle)
    return 300 * radius * math.cos(angle), 190 * radius * math.sin(angle)


def _bend(start: Place, end: Place, bulge: float) -> list[Place]:
    east = end[0] - start[0]
    north = end[1] - start[1]
    shares = [(step / 8, bulge * math.sin(math.pi * step / 8)) for step in range(9)]
    return [
        (start[0] + along * east - aside * north, start[1] + along * north + aside * east) for along, aside in shares
    ]


def _streets() -> Iterator[tuple[list[Place], int]]:
    """Each with its room in fibers, which is enough for whole cables of the usual sizes and for the drops."""
    west = _bend((0, 0), _ring(24), 0.07)
    east = _bend((0, 0), _ring(0), 0.05)
    yield from ((way, 144) for way in (west, east))
    yield [_ring(step) for step in range(49)], 72
    for start, step, bulge in (((0, 0), 12, 0.1), ((0, 0), 35, -0.08), (west[4], 30, 0.1), (east[4], 6, -0.1)):
        yield _bend(start, _ring(step), bulge), 96
    for start, end in ((west[4], (-125, 105)), (east[3], (135, -115))):
        yield _bend(start, end, 0.15), 36
    for step, reach, bulge in (
        (0, 1.7, 0.1),
        (9, 1.7, -0.2),
        (18, 1.6, 0.2),
        (24, 1.6, -0.1),
        (31, 1.6, 0.15),
        (42, 1.6, -0.2),
    ):
        start = _ring(step)
        yield _bend(start, (reach * start[0], reach * start[1]), bulge), 36


def _buildings(streets: list[QgsGeometry]) -> Iterator[tuple[QgsGeometry, int]]:
    """Along both sides of each street, wherever there is room; blocks of flats near the centre."""
    all_streets = QgsGeometry.collectGeometry(streets)
    taken = [_point(_EXCHANGE)]
    flats = cycle((6, 12, 4, 8, 18, 3, 9))
    houses = cycle((1, 1, 2, 1, 1, 1, 3, 1, 2))
    setbacks = cycle((19, 23, 20, 26, 21))
    for street in streets:
        for metre in range(14, int(street.length()), 29):
            foot = street.interpolate(metre).asPoint()
            heading = street.interpolateAngle(metre)
            for side in (90, -90):
                place = foot.project(next(setbacks), math.degrees(heading) + side)
                if all_streets.distance(QgsGeometry.fromPointXY(place)) > 17 and min(map(place.distance, taken)) > 23:
                    taken.append(place)
                    central = place.distance(_point((0, 0))) < 115
                    yield _house(place, heading, 10.5 if central else 8), next(flats if central else houses)


def _house(place: QgsPointXY, heading: float, size: float) -> QgsGeometry:
    return QgsGeometry.fromPolygonXY(
        [[place.project(size, math.degrees(heading) + turn) for turn in (40, 140, 220, 320, 40)]]
    )


def _layer(shape: str, field: str, name: str, rows: list[tuple[QgsGeometry, Any]]) -> QgsVectorLayer:
    layer = QgsVectorLayer(f"{shape}?crs={CRS}&field={field}", name, "memory")
    layer.setCustomProperty("skipMemoryLayersCheck", 1)
    for geometry, value in rows:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(geometry)
        feature.setAttributes([value])
        layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return layer
