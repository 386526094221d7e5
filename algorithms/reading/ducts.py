"""Reads the duct layers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qgis.core import QgsCurve, QgsGeometry, QgsWkbTypes

from ...solver.candidates.vocabulary import MOTORWAYS
from ...solver.core.arrays import Floats, Ints
from ...solver.core.errors import InputError
from ...solver.core.findings import Finding
from ...solver.core.limits import MAX_EXTENT, MAX_VERTICES
from ...solver.core.text import later, metres, tr
from ...solver.model.build import Build
from ...solver.topology.inputs import Ducts, no_lines
from ..invocation import Invocation
from .duct_values import NO_LIMIT, read_capacities, read_classes, read_prices
from .ground import Ground, packed_vertices
from .sources import LINES, Source

PRICES = {"CABLE_COST": Build.cable_cost, "ROUTE_COST": Build.route_cost}
_UNSET = {**PRICES, "CAPACITY": NO_LIMIT, "ROUTE_CLASS": None}  # the values where no expression applies
_VERTEX_BYTES = 16  # two doubles


@dataclass
class _Rows:
    layer: list[str] = field(default_factory=list)
    fid: list[int] = field(default_factory=list)
    values: dict[str, list[Any]] = field(default_factory=dict)  # of each expression, as stored
    line_feature: list[int] = field(default_factory=list)
    line_size: list[int] = field(default_factory=list)
    vertices: int = 0
    motorways: Counter[str] = field(default_factory=Counter)  # by layer


def read_ducts(call: Invocation, limited: bool, build: Build | None) -> tuple[Ducts, Ground, list[Finding]]:
    """With `limited`, the limits of a single design apply. With `build`, the ducts get their prices and classes."""
    sources = Source.all_of(call, "DUCTS", "MORE_DUCTS", LINES)
    price_list = build.price_list if build else None
    names = ["CAPACITY", *(PRICES if build else ()), *(["ROUTE_CLASS"] if price_list else ())]
    rows = _Rows(values={name: [] for name in names})
    main = sources[0]
    xy = _read_layer(main, sources, rows, limited)
    ground = Ground(call, main.name, main.crs, xy)
    places = [ground.to_ground(xy, main.crs)]
    for source in sources[1:]:
        xy = _read_layer(source, sources, rows, limited)
        ground.locate(source.name, source.crs, xy)
        places.append(ground.to_ground(xy, source.crs))
        check_nearby(source.name, places[-1], main.name, places[0], 0)

    xy = np.concatenate(places)
    line = np.repeat(np.arange(len(rows.line_size)), rows.line_size)
    kept = ~np.isin(line, line[np.isnan(xy[:, 0])])
    ducts = Ducts(
        layer=np.array(rows.layer, object),
        fid=np.array(rows.fid, np.int64),
        capacity=np.full(len(rows.fid), np.inf),
        xy=xy[kept],
        line=line[kept],
        feature=np.array(rows.line_feature, np.int64),
    )
    findings = call.collect(_strays(ducts, xy[~kept], line[~kept]))
    if not kept.any():
        raise InputError(findings[0].message + " " + tr("No other line is left."))
    _check_extent(ducts)
    findings += [found for source in sources for found in source.findings]
    findings += _motorways(rows.motorways)

    capacity, faults = read_capacities(call, ducts, rows.values["CAPACITY"])
    ducts = replace(ducts, capacity=capacity)
    findings = findings + faults
    if build:
        cable_cost, cable_faults = read_prices(call, ducts, "CABLE_COST", rows.values["CABLE_COST"])
        route_cost, route_faults = read_prices(call, ducts, "ROUTE_COST", rows.values["ROUTE_COST"])
        ducts = replace(ducts, cable_cost=cable_cost, route_cost=route_cost)
        findings = findings + cable_faults + route_faults
    if price_list:
        route_class = read_classes(call, ducts, rows.values["ROUTE_CLASS"], price_list)
        ducts = replace(ducts, route_class=route_class, cable_cost=np.zeros(len(ducts.fid)))  # the list prices cables
    return ducts, ground, findings


def _read_layer(source: Source, sources: list[Source], rows: _Rows, limited: bool) -> Floats:
    """A further layer that lacks the capacity's fields has no limit. In a price, the fields that it lacks are NULL."""
    all_fields = {name for other in sources for name in other.fields.names()}
    formulas = {name: source.expression(name, elsewhere=all_fields) for name in rows.values if name in PRICES}
    formulas["CAPACITY"] = source.expression("CAPACITY", optional=source is not sources[0])
    if "ROUTE_CLASS" in rows.values:
        class_field = "class" if source.fields.lookupField("class") >= 0 else ""
        formulas["ROUTE_CLASS"] = source.expression("ROUTE_CLASS", elsewhere=all_fields, unset=class_field)
    first = len(rows.fid)
    vertices = bytearray()
    kind_of_street = max(source.fields.lookupField("highway"), source.fields.lookupField("fclass"))
    for feature in source:
        if kind_of_street >= 0 and feature[kind_of_street] in MOTORWAYS:
            rows.motorways[source.name] += 1
        for line in _lines(feature.geometry()):
            size = len(line) // _VERTEX_BYTES
            vertices += line
            rows.line_feature.append(len(rows.fid))
            rows.line_size.append(size)
            rows.vertices += size
        rows.layer.append(source.name)
        rows.fid.append(feature.id())
        for name, formula in formulas.items():
            rows.values[name].append(formula() if formula else _UNSET[name])
        if limited and rows.vertices > MAX_VERTICES:
            message = later(
                "The ducts have more than {most:,} vertices with '{layer}', which is the limit of one design. "
                "Use 'Design FTTH networks by area', or filter the layer."
            )
            raise InputError(tr(message, most=MAX_VERTICES, layer=source.name))
    if not vertices:
        raise source.unusable(_without_lines(source))
    for name, formula in formulas.items():
        if formula and name == "ROUTE_CLASS":
            formula.insist_on_success(rows.values[name][first:])
        elif formula:
            formula.insist_on_numbers(rows.values[name][first:], PRICES.get(name, 0))
    return np.frombuffer(vertices, "<f8").reshape(-1, 2)


def _without_lines(source: Source) -> str:
    if QgsWkbTypes.geometryType(source.features.wkbType()) != QgsWkbTypes.GeometryType.PointGeometry:
        return str(no_lines(source.name))
    message = later(
        "The duct layer '{layer}' has no lines, only points. If they are poles, make the spans between them with "
        "'Make candidate routes' (ftth:makeroutes), and give the poles as permitted terminal sites."
    )
    return tr(message, layer=source.name)


def _motorways(counts: Counter[str]) -> Iterator[Finding]:
    message = later(
        "The duct layer '{layer}' is a map of streets, with {count:,} lines of motorway, and a design would lay cables "
        "along those too. Give it to 'Make candidate routes' (ftth:makeroutes), and design on the result."
    )
    for layer, count in counts.items():
        yield Finding.about_layer("motorway_as_duct", tr(message, layer=layer, count=count), layer, count)


def _strays(ducts: Ducts, xy: Floats, line: Ints) -> Iterator[Finding]:
    """From the vertices of the lines that have one without a place."""
    sound = ~np.isnan(xy[:, 0])
    places = dict(zip(ducts.feature[line[sound]], xy[sound], strict=True))
    for feature in np.unique(ducts.feature[line]):
        message = tr(
            "{duct} has a vertex thousands of km away, and that line is left out. Move or delete the vertex.",
            duct=ducts.name(feature),
        )
        yield ducts.finding("no_geometry", feature, message, places.get(feature, (np.nan, np.nan)), 0)


def _check_extent(ducts: Ducts) -> None:
    extent = np.ptp(ducts.xy, axis=0).max()
    if extent > MAX_EXTENT:
        farthest = ducts.feature[ducts.line[np.abs(ducts.xy).max(axis=1).argmax()]]
        message = tr(
            "The ducts span {extent:,.0f} km, and one design may span {most:,.0f} km. The farthest out is {duct}. "
            "Remove stray ducts, or filter the layer to one region.",
            extent=extent / 1000,
            most=MAX_EXTENT / 1000,
            duct=ducts.name(farthest),
        )
        raise InputError(message)


def _lines(geometry: QgsGeometry) -> Iterator[bytes]:
    """The packed vertices of each part."""
    for part in () if geometry.isNull() else geometry.constParts():
        if isinstance(part, QgsCurve):
            line = part.curveToLine()
            line.dropZValue()
            line.dropMValue()
            yield packed_vertices(line)


def check_nearby(layer: str, xy: Floats, duct_layer: str, ducts: Floats, reach: float) -> None:
    """Raises when a layer's every feature is far from the ducts, which points to a wrong CRS or layer."""
    xy = xy[~np.isnan(xy[:, 0])]
    beyond = np.maximum(np.nanmin(ducts, axis=0) - xy, xy - np.nanmax(ducts, axis=0)).clip(0)
    apart = np.hypot(*beyond.T).min(initial=np.inf)
    if apart > 10_000 + reach:
        message = tr(
            "The layers '{layer}' and '{ducts}' lie far apart ({apart}). Check that each has the CRS that it was "
            "drawn in, that X and Y are not swapped, and that both show the same place.",
            layer=layer,
            ducts=duct_layer,
            apart=metres(apart) if np.isfinite(apart) else tr("thousands of km"),
        )
        raise InputError(message)
