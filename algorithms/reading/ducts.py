"""Reads the duct layers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qgis.core import QgsCurve, QgsGeometry, QgsProcessingFeatureSource

from ...solver.arrays import Floats
from ...solver.errors import InputError
from ...solver.findings import Finding
from ...solver.limits import MAX_EXTENT, MAX_VERTICES
from ...solver.text import later, metres, tr
from ...solver.topology.inputs import Ducts, no_lines
from ..invocation import Invocation
from ..values import parse_number, shown
from .ground import Ground, coordinates
from .sources import Source, layer_behind, more_ducts


@dataclass
class _Rows:
    layer: list[str] = field(default_factory=list)
    fid: list[int] = field(default_factory=list)
    capacity: list[Any] = field(default_factory=list)  # as stored; inf where no expression applies
    line_feature: list[int] = field(default_factory=list)
    line_size: list[int] = field(default_factory=list)
    vertices: int = 0


def read_ducts(call: Invocation, limited: bool) -> tuple[Ducts, Ground, list[Finding]]:
    """With `limited`, the limits of a single design apply."""
    rows, main = _Rows(), Source.of(call, "DUCTS")
    xy = _read_layer(main, rows, limited, further=False)
    ground = Ground(main.name, main.crs, xy, call.context.transformContext())
    places, seen = [ground.to_ground(xy, main.crs)], [layer_behind(call, "DUCTS")]
    for layer in more_ducts(call):
        if any(
            other and (other.source(), other.providerType()) == (layer.source(), layer.providerType()) for other in seen
        ):
            call.feedback.pushWarning(tr("The layer '{layer}' is given twice and is read once.", layer=layer.name()))
            continue
        seen.append(layer)
        source = Source(call, QgsProcessingFeatureSource(layer, call.context), call.label("MORE_DUCTS"))
        while source.name in rows.layer:
            source.name += "+"
        xy = _read_layer(source, rows, limited, further=True)
        ground.locate(source.name, source.crs, xy)
        places.append(ground.to_ground(xy, source.crs))
        check_nearby(source.name, places[-1], main.name, places[0], 0)

    xy, line = np.concatenate(places), np.repeat(np.arange(len(rows.line_size)), rows.line_size)
    kept = ~np.isin(line, line[np.isnan(xy[:, 0])])
    if not kept.any():
        raise no_lines(main.name)
    extent = np.ptp(xy[kept], axis=0).max()
    if extent > MAX_EXTENT:
        farthest = rows.line_feature[line[kept][np.abs(xy[kept]).max(axis=1).argmax()]]
        message = tr(
            "The ducts span {extent:,.0f} km, and one design may span {most:,.0f} km. The farthest out is duct {fid} "
            "of '{layer}'. Remove stray ducts, or filter the layer to one region.",
            extent=extent / 1000, most=MAX_EXTENT / 1000, fid=rows.fid[farthest], layer=rows.layer[farthest],
        )  # fmt: skip
        raise InputError(message)
    numbers = [value if value is math.inf else parse_number(value) for value in rows.capacity]
    capacity = np.array([math.inf if number is None else number for number in numbers])
    ducts = Ducts(
        layer=np.array(rows.layer, object),
        fid=np.array(rows.fid, np.int64),
        capacity=np.where(capacity >= 0, np.floor(capacity + 1e-9), 0),
        xy=xy[kept],
        line=line[kept],
        feature=np.array(rows.line_feature, np.int64),
    )
    if call.has("CAPACITY") and not np.isfinite(ducts.capacity).any():
        call.feedback.pushWarning(
            tr("The capacity is NULL for every duct of '{layer}', so none has a limit.", layer=main.name)
        )
    findings = call.collect(_capacity_findings(ducts, rows.capacity, numbers))
    sound = ~kept & ~np.isnan(xy[:, 0])
    places_left = dict(zip(ducts.feature[line[sound]], xy[sound], strict=True))
    for feature in np.unique(ducts.feature[line[~kept]]):
        message = tr(
            "{duct} has a vertex thousands of km away, and that line is left out. Move or delete the vertex.",
            duct=ducts.name(feature),
        )
        findings.append(ducts.finding("no_geometry", feature, message, places_left.get(feature, (np.nan, np.nan)), 0))
    return ducts, ground, findings


def _read_layer(source: Source, rows: _Rows, limited: bool, further: bool) -> Floats:
    capacity, lines = source.expression("CAPACITY", only_if_fields_exist=further), [np.zeros((0, 2))]
    for feature in source:
        for xy in _lines(feature.geometry()):
            lines.append(xy)
            rows.line_feature.append(len(rows.fid))
            rows.line_size.append(len(xy))
            rows.vertices += len(xy)
        rows.layer.append(source.name)
        rows.fid.append(feature.id())
        rows.capacity.append(capacity() if capacity else math.inf)
        if limited and rows.vertices > MAX_VERTICES:
            message = later(
                "The ducts have more than {most:,} vertices with '{layer}', which is the limit of one design. "
                "Use 'Design FTTH networks by area', or filter the layer."
            )
            raise InputError(tr(message, most=MAX_VERTICES, layer=source.name))
    if rows.layer[-1:] != [source.name]:
        raise source.empty()
    if not any(map(len, lines)):
        raise no_lines(source.name)
    return np.concatenate(lines)


def _lines(geometry: QgsGeometry) -> Iterator[Floats]:
    for part in () if geometry.isNull() else geometry.constParts():
        if isinstance(part, QgsCurve):
            line = part.curveToLine()
            line.dropZValue()
            line.dropMValue()
            yield coordinates(line)


def _capacity_findings(ducts: Ducts, values: list[Any], numbers: list[float | None]) -> Iterator[Finding]:
    middles, others_have_one = ducts.middles(), np.isfinite(ducts.capacity).any()
    for feature, (value, number) in enumerate(zip(values, numbers, strict=True)):
        if number is None and others_have_one:
            message = tr(
                "{duct} has no capacity, so any number of fibers may use it. Fill it in.", duct=ducts.name(feature)
            )
            yield ducts.finding("no_capacity", feature, message, middles[feature], 0)
        elif number is not None and not number >= 0:
            message = tr(
                "{duct} has the capacity {value} and is taken as full. Write a plain number of 0 or more.",
                duct=ducts.name(feature), value=shown(value),
            )  # fmt: skip
            yield ducts.finding("bad_capacity", feature, message, middles[feature], 0)


def check_nearby(layer: str, xy: Floats, duct_layer: str, ducts: Floats, reach: float) -> None:
    """Raises when a layer's every feature is far from the ducts, which points to a wrong CRS or layer."""
    xy = xy[~np.isnan(xy[:, 0])]
    beyond = np.maximum(np.nanmin(ducts, axis=0) - xy, xy - np.nanmax(ducts, axis=0)).clip(0)
    apart = np.hypot(*beyond.T).min(initial=np.inf)
    if apart > 10_000 + reach:
        message = tr(
            "The layers '{layer}' and '{ducts}' lie far apart ({apart}). Check that each has the CRS that it was "
            "drawn in, that X and Y are not swapped, and that both show the same place.",
            layer=layer, ducts=duct_layer, apart=metres(apart) if np.isfinite(apart) else tr("thousands of km"),
        )  # fmt: skip
        raise InputError(message)
