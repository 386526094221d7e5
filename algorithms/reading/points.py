"""Reads the clients, OLTs and sites."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsFields, QgsGeometry, QgsWkbTypes

from ...solver.areas.division import area_of_points
from ...solver.errors import InputError
from ...solver.findings import Finding
from ...solver.limits import MAX_CLIENTS, MAX_DEMAND
from ...solver.text import later, tr
from ...solver.topology.inputs import Clients, Ducts, Points, Sites
from ..invocation import Invocation
from ..values import is_null, parse_number, shown
from .areas import Areas
from .ducts import check_nearby
from .ground import Ground
from .sources import Source


@dataclass(frozen=True, eq=False)
class Attributes:
    fields: QgsFields
    rows: list[list[Any]]


class PointReader:
    """Collects in `findings` what is wrong with the features that it reads."""

    def __init__(self, call: Invocation, ground: Ground, ducts: Ducts) -> None:
        self.call, self.ground, self.ducts = call, ground, ducts
        self.findings: list[Finding] = []

    def olts(self) -> Points:
        """Each point of a multipoint is an OLT."""
        return self._read(Source.of(self.call, "OLT"), (), each_part=True)[0]

    def sites(self) -> Sites | None:
        if not self.call.has("SITES"):
            for name in ("SITE_LEVEL", "IN_BUILDING_FROM"):
                if self.call.has(name):
                    label = self.call.label(name)
                    self.call.feedback.pushWarning(tr("'{label}' has no effect without permitted sites.", label=label))
            return None
        points, values, _ = self._read(Source.of(self.call, "SITES"), ("SITE_LEVEL",), each_part=True)
        levels = np.ones((2, len(points.fid)), bool)
        for index, (value,) in enumerate(values):
            if not is_null(value):
                levels[:, index] = parse_number(value) == 1, parse_number(value) == 2
                if not levels[:, index].any():
                    message = later("{feature} has the level {value} and is left out. Write 1, 2, or NULL for both.")
                    self.findings.append(points.finding("bad_site_level", index, message, value=shown(value)))
        least = self.call.integer("IN_BUILDING_FROM") if self.call.has("IN_BUILDING_FROM") else None
        return Sites(points.layer, points.fid, points.xy, levels, least)

    def clients(self, area: Areas | None, limited: bool) -> tuple[Clients, Attributes]:
        """With an area, those inside it. With `limited`, the limits of a single design apply."""
        source = Source.of(self.call, "CLIENTS")
        if limited and not area:
            check_client_count(source.features.featureCount(), source.name)
        points, values, rows = self._read(source, ("DEMAND", "DIRECT_DEMAND"), area=area)
        if limited:
            check_client_count(len(rows), source.name)
        has_demand, amounts = self.call.has("DEMAND"), np.zeros((2, len(rows)), np.int64)
        for index, (demand, direct) in enumerate(values):
            # NULL means no direct fibers; and a client with direct fibers need have no others.
            amounts[1, index] = 0 if is_null(direct) else self._amount(points, index, direct)
            unneeded = is_null(demand) and amounts[1, index] > 0
            amounts[0, index] = 1 if not has_demand else 0 if unneeded else self._amount(points, index, demand)
        left_out = np.where((amounts < 0).any(axis=0), "bad_demand", "").astype(object)
        demands, directs = amounts.clip(0)
        return Clients(points.layer, points.fid, points.xy, demands, directs, left_out), Attributes(source.fields, rows)

    def _amount(self, points: Points, index: int, value: Any) -> int:
        """A number of fibers, or -1."""
        number = parse_number(value)
        if number is None or not number >= 0:
            message = later(
                "{feature} has the demand {value} and is not served. Write a plain whole number of 0 or more."
            )
            self.findings.append(points.finding("bad_demand", index, message, value=shown(value)))
            return -1
        if number > MAX_DEMAND:
            message = later(
                "The demand of {feature} is {number:,.0f} fibers, and the limit for one client is {most:,}. "
                "Check that the demand names the right field; for a whole district, design by area."
            )
            raise InputError(tr(message, feature=points.name(index), number=number, most=MAX_DEMAND))
        fibers = math.ceil(number - 1e-6)
        if fibers - number > 1e-6:
            message = later("{feature} has the demand {value}, rounded up to {fibers}. Write a whole number.")
            self.findings.append(points.finding("fractional_demand", index, message, value=shown(value), fibers=fibers))
        return fibers

    def _read(
        self, source: Source, expressions: tuple[str, ...], each_part: bool = False, area: Areas | None = None
    ) -> tuple[Points, list[list[Any]], list[list[Any]]]:
        """The points, and for each the values of the expressions and its attributes."""
        formulas = [source.expression(name) for name in expressions]
        found = []
        for feature in source:
            geometry, values = feature.geometry(), [formula and formula() for formula in formulas]
            parts = geometry.asGeometryCollection() if each_part and not geometry.isEmpty() else [geometry]
            found += [(feature.id(), _place(part), values, feature.attributes()) for part in parts]
        if not found:
            raise source.empty()
        xy = np.array([row[1] for row in found])
        self.ground.locate(source.name, source.crs, xy)
        xy = self.ground.to_ground(xy, source.crs)
        check_nearby(source.name, xy, self.ducts.layer[0], self.ducts.xy, self.call.number("MAX_DROP"))

        kept = np.flatnonzero(area_of_points(area.shapes, xy) >= 0) if area else np.arange(len(xy))
        if area:
            placeless = int(np.isnan(xy[:, 0]).sum())
            text = later(
                "Clients in the area: {inside:,}. Left out: {outside:,} outside it, {placeless:,} without a place."
            )
            self.call.feedback.pushInfo(
                tr(text, inside=len(kept), outside=len(xy) - len(kept) - placeless, placeless=placeless)
            )
        points = Points(source.name, np.array([found[index][0] for index in kept], np.int64), xy[kept])
        for index in np.flatnonzero(np.isnan(points.xy[:, 0])):
            message = later(
                "{feature} has no geometry, or lies thousands of km away, and is left out. Give it its place."
            )
            self.findings.append(points.finding("no_geometry", index, message))
        return points, [found[index][2] for index in kept], [found[index][3] for index in kept]


def check_client_count(count: int, layer: str) -> None:
    if count > MAX_CLIENTS:
        message = later(
            "'{layer}' has {count:,} clients, and the limit of one design is {most:,}. "
            "Use 'Design FTTH networks by area', with areas below the limit."
        )
        raise InputError(tr(message, layer=layer, count=count, most=MAX_CLIENTS))


def _place(geometry: QgsGeometry) -> tuple[float, float]:
    """The one point that stands for a feature: its centroid, or a point inside a polygon that misses its centroid."""
    if geometry.isEmpty():
        return math.nan, math.nan
    if geometry.constGet().nCoordinates() > 1:
        centre = geometry.centroid()
        if geometry.type() == QgsWkbTypes.GeometryType.PolygonGeometry and not geometry.intersects(centre):
            inside = geometry.pointOnSurface()
            centre = centre if inside.isEmpty() else inside
        geometry = geometry if centre.isEmpty() else centre
    vertex = next(geometry.vertices())
    return vertex.x(), vertex.y()
