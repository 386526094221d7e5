"""Small layers in metres from an origin, and runs of the algorithms on them."""

import math
import struct
import subprocess
import sys

import pytest
from ftth_designer.algorithms.values import is_null
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)

from .shared import SHARED, needs_shared  # noqa: F401

# True to scale at the origin, so that lengths can be worked out by hand.
CRS = "+proj=tmerc +lat_0=47 +lon_0=9 +k=1 +x_0=0 +y_0=0 +datum=WGS84 +units=m +no_defs"


def geometry(wkt):
    """QGIS reads NaN from WKB only."""
    shape = QgsGeometry.fromWkt(wkt.replace("nan", "-777"))
    if "nan" in wkt:
        shape.fromWkb(bytes(shape.asWkb()).replace(struct.pack("<d", -777), struct.pack("<d", math.nan)))
    return shape


def layer(name, rows, fields="", kind=None, crs=CRS):
    """Rows are WKT, or tuples of WKT and values. Fields are like "demand:integer,note:string"."""
    rows = [row if isinstance(row, tuple) else (row,) for row in rows]
    shapes = [geometry(row[0] or "") for row in rows]
    kind = kind or QgsWkbTypes.displayString(shapes[0].wkbType())
    result = QgsVectorLayer(f"{kind}?" + "&".join(f"field={one}" for one in fields.split(",") if one), name, "memory")
    result.setCrs(QgsCoordinateReferenceSystem(f"PROJ:{crs}" if crs.startswith("+") else crs))
    for shape, row in zip(shapes, rows, strict=True):
        feature = QgsFeature(result.fields())
        feature.setGeometry(shape)
        feature.setAttributes(list(row[1:]))
        assert result.dataProvider().addFeature(feature)
    result.updateExtents()
    return result


def ducts(*rows, fields="", **options):
    return layer("ducts", [_as(row, "LineString") for row in rows], fields, **options)


def points(name, *rows, fields="", **options):
    return layer(name, [_as(row, "Point") for row in rows], fields, **options)


def clients(*rows, fields="demand:integer", **options):
    return points("clients", *rows, fields=fields, **options)


def _as(row, kind):
    """Bare coordinates get their WKT type."""
    shape, *values = row if isinstance(row, tuple) else (row,)
    return (f"{kind}({shape})" if shape and not shape[0].isalpha() else shape, *values)


def street():
    """An OLT, 150 m of duct in two pieces, and 64 homes at the end. The optimum costs 364.5."""
    return {
        "DUCTS": ducts("0 0, 100 0", "100 0, 100 50"),
        "CLIENTS": clients(("100 50", 64)),
        "OLT": points("olt", "0 0"),
        "DEMAND": "demand",
    }


def in_project(parameters):
    QgsProject.instance().addMapLayers([one for one in parameters.values() if isinstance(one, QgsVectorLayer)])
    return parameters


def villages():
    boxes = [f"Polygon(({west} -9, {west + 400} -9, {west + 400} 9, {west} 9, {west} -9))" for west in (0, 500)]
    layers = {
        "DUCTS": ducts("0 0, 1000 0"),
        "CLIENTS": clients(("100 0", 64), ("800 0", 128)),
        "OLT": points("olt", "0 0"),
    }
    return in_project({**layers, "DEMAND": "demand", "AREA": layer("villages", boxes)})


def real(name, folder="data"):
    layers = {key: f"{SHARED / folder / name}.gpkg|layername={key.lower()}" for key in ("DUCTS", "CLIENTS", "OLT")}
    return {**layers, "DEMAND": "demand", **({"CAPACITY": "capacity"} if folder == "benchmarks" else {})}


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings = [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.lines.append(text)
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.pushWarning(text)


class Run(dict):
    """The outputs of an algorithm. Every layer that is not named otherwise is written to a scratch layer."""

    def __init__(self, parameters, algorithm="design", log=None, context=None, **more):
        from qgis import processing
        from qgis.core import QgsApplication

        self.log, self.context = log or Log(), context or QgsProcessingContext()
        self.context.setProject(QgsProject.instance())
        found = QgsApplication.processingRegistry().algorithmById(f"ftth:{algorithm}")
        sinks = {one.name(): "memory:" for one in found.destinationParameterDefinitions() if one.type() == "sink"}
        super().__init__(
            processing.run(found.id(), {**sinks, **parameters, **more}, feedback=self.log, context=self.context)
        )

    def layer(self, name):
        value = self[name]
        return QgsProcessingUtils.mapLayerFromString(value, self.context) if isinstance(value, str) else value

    def rows(self, name):
        names = self.layer(name).fields().names()
        return [
            {
                **dict(zip(names, (None if is_null(one) else one for one in feature.attributes()), strict=True)),
                "shape": feature.geometry(),
            }
            for feature in self.layer(name).getFeatures()
        ]

    def column(self, name, field):
        return [row[field] for row in self.rows(name)]

    def problems(self):
        return [(row["code"], row["source_fid"]) for row in self.rows("PROBLEMS")]


def refusal(parameters, algorithm="design", **more):
    """The message with which a run stops."""
    with pytest.raises(QgsProcessingException) as caught:
        Run(parameters, algorithm, **more)
    assert "Traceback" not in str(caught.value)
    return str(caught.value)


def files(folder, suffix="gpkg", names=("SPLITTERS", "FIBERS", "CONNECTIONS")):
    return {name: str(folder / f"{name.lower()}.{suffix}") for name in names}


def check_design(network, folder, cost, *options, checker="check_design.py"):
    """The independent checker that comes with the real networks."""
    command = [sys.executable, SHARED / "tools" / checker, network, folder, "--cost", str(cost), *options]
    outcome = subprocess.run(command, capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
