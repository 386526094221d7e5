"""Reads the clients, OLTs and sites."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsField, QgsFields
from qgis.PyQt.QtCore import QVariant

from ...solver.core.arrays import Bools, Floats
from ...solver.core.errors import InputError
from ...solver.core.findings import Finding
from ...solver.core.limits import MAX_CLIENTS, MAX_COST, MAX_DEMAND
from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from ...solver.topology.inputs import Clients, Ducts, Places, Points, Sites, Texts
from ...solver.topology.polygons import area_of_points
from ..fields import new_field
from ..invocation import Invocation
from ..values import is_null, parse_number, shown
from .areas import Areas
from .ducts import check_nearby
from .formulas import Formula
from .ground import Ground
from .names import ADDRESS_FIELDS, SITE_FIELDS, as_flag, as_name, names_in
from .point_rows import PointRow, point_rows, without_boundaries
from .prices import read_take_rates
from .shapes import outlines_on_ground
from .sources import LINES, PLACES, Source

Chooser = Callable[[Floats], Bools]  # among places


@dataclass(frozen=True, eq=False)
class Attributes:
    fields: QgsFields
    rows: list[list[Any]]


class PointReader:
    """Collects in `findings` what is wrong with the features that it reads."""

    def __init__(self, call: Invocation, ground: Ground, ducts: Ducts) -> None:
        self.call = call
        self.ground = ground
        self.ducts = ducts
        self.findings: list[Finding] = []

    def olts(self) -> Points:
        """Each point of a multipoint is an OLT."""
        call = self.call
        if call.has("OLT") == call.has("OLT_POINT"):
            message = later("Give either a layer as '{layer}' or a point as '{point}'.")
            raise InputError(tr(message, layer=call.label("OLT"), point=call.label("OLT_POINT")))
        if call.has("OLT"):
            return self.read(Source.of(call, "OLT", PLACES), each_part=True)[0]
        point = call.algorithm.parameterAsPoint(call.parameters, "OLT_POINT", call.context)
        crs = call.algorithm.parameterAsPointCrs(call.parameters, "OLT_POINT", call.context)
        crs = crs if crs.isValid() else self.ground.crs
        try:
            xy = self._on_ground("OLT_POINT", crs, np.array([[point.x(), point.y()]]))
        except InputError as error:
            message = tr(
                "The OLT's place, ({x:.8g}, {y:.8g}) in {crs}, is far from the ducts. Give X or the longitude first, "
                "and the CRS, as in 9.52,47.14 [EPSG:4326].",
                x=point.x(),
                y=point.y(),
                crs=crs.userFriendlyIdentifier(),
            )
            raise InputError(message) from error
        return Points(np.array(["OLT_POINT"], object), np.array([1]), xy)

    def sites(self) -> Sites:
        places, values = self.places("SITES", "SITE_LEVEL")
        levels = np.ones((2, len(places.fid)), bool)
        for index, (value,) in enumerate(values):
            if not is_null(value):
                checkpoint()
                levels[:, index] = parse_number(value) == 1, parse_number(value) == 2
                if not levels[:, index].any():
                    message = later("{feature} has the level {value} and is left out. Write 1, 2, or NULL for both.")
                    self.findings.append(places.finding("bad_site_level", index, message, value=shown(value)))
        least = self.call.integer("IN_BUILDING_FROM") if self.call.has("IN_BUILDING_FROM") else None
        return Sites(places.layer, places.fid, places.xy, places.names, levels, least)

    def terminal_sites(self) -> Places:
        places, values = self.places("TERMINAL_SITES", "AERIAL_SITE")
        if not self.call.has("AERIAL_SITE"):
            return places
        flags = [as_flag(value) for (value,) in values]
        message = later("{feature} has {value} for AERIAL_SITE, so its drops follow the ducts. Write true or false.")
        self.findings += self.call.collect(
            places.finding("bad_attribute", index, message, value=shown(values[index][0]))
            for index, flag in enumerate(flags)
            if flag is None
        )
        return replace(places, is_aerial=np.array([bool(flag) for flag in flags], bool))

    def places(self, parameter: str, *expressions: str) -> tuple[Places, list[list[Any]]]:
        """A layer of sites with their names, and the values of the expressions."""
        source = Source.of(self.call, parameter, PLACES)
        has_both_layers = self.call.has("SITES") and self.call.has("TERMINAL_SITES")
        formulas = [*map(source.expression, expressions), source.expression("SITE_NAME", optional=has_both_layers)]
        points, rows = self._read_rows(source, formulas, each_part=True)
        names = self._names(source, rows, "SITE_NAME", formulas[-1], SITE_FIELDS)
        return Places(points.layer, points.fid, points.xy, names), [row.values[:-1] for row in rows]

    def _names(
        self, source: Source, rows: list[PointRow], parameter: str, formula: Formula | None, usual: Sequence[str]
    ) -> Texts:
        """From the formula, whose values are the last of each row; or else from the usual fields."""
        if formula:
            formula.insist_on_success(row.values[-1] for row in rows)
            return np.array([as_name(row.values[-1]) for row in rows], object)
        if self.call.has(parameter):
            text = later("The layer '{layer}' lacks the fields of {parameter}, so the usual fields name its features.")
            self.call.feedback.pushWarning(tr(text, layer=source.name, parameter=parameter))
        return np.array(names_in(source.fields, (row.attributes for row in rows), usual), object)

    def clients(self, area: Areas | None, limited: bool, also: Chooser | None = None) -> tuple[Clients, Attributes]:
        """With an area, those inside it and those that `also` picks. `limited` to what one design may have."""
        sources = Source.all_of(self.call, "CLIENTS", "MORE_CLIENTS", PLACES)
        names = ", ".join(source.name for source in sources)
        if limited and not area:
            check_client_count(sum(source.features.featureCount() for source in sources), names)
        parts = [self._clients_of(source, area, also, source is not sources[0]) for source in sources]
        clients = Clients.joined([one for one, _ in parts])
        if limited:
            check_client_count(len(clients.fid), names)
        return clients, self._merged([attributes for _, attributes in parts])

    def _clients_of(
        self, source: Source, area: Areas | None, also: Chooser | None, further: bool
    ) -> tuple[Clients, Attributes]:
        formulas = [source.expression(name, optional=further) for name in ("DEMAND", "DIRECT_DEMAND")]
        formulas.append(source.expression("CLIENT_VALUE", optional=further))
        has_take_rate = self.call.has("TAKE_RATE") and self.call.choice("ARCHITECTURE") > 0
        formulas.append(source.expression("TAKE_RATE", optional=further) if has_take_rate else None)
        name = source.expression("CLIENT_NAME", optional=further)
        points, rows = self._read_rows(source, [*formulas, name], area=area, also=also, numeric=len(formulas))
        values = [row.values for row in rows]
        if self.call.has("DEMAND") and not formulas[0]:
            text = later("The layer '{layer}' lacks the fields of the demand, so each of its clients needs 1 fiber.")
            self.call.feedback.pushWarning(tr(text, layer=source.name))
        if not self.call.has("DEMAND") and source.fields.lookupField("building") >= 0:
            text = later(
                "Each feature of '{layer}' is taken for one home, garages and sheds too. 'Make clients from buildings' "
                "(ftth:makeclients) estimates their demand; give its field as '{label}'."
            )
            self.call.feedback.pushWarning(tr(text, layer=source.name, label=self.call.label("DEMAND")))
        if self.call.has("CLIENT_VALUE") and not formulas[2]:
            text = later("The layer '{layer}' lacks the fields of the value, so each of its clients must be served.")
            self.call.feedback.pushWarning(tr(text, layer=source.name))
        amounts = np.zeros((2, len(rows)), np.int64)
        worth = np.full(len(rows), np.inf)
        for index, (demand, direct, value, *_) in enumerate(values):
            checkpoint()
            if not is_null(value):
                worth[index] = self._value(points, index, value)
            # NULL means no direct fibers; and a client with direct fibers need have no others.
            amounts[1, index] = 0 if is_null(direct) else self._amount(points, index, direct)
            unneeded = is_null(demand) and amounts[1, index] > 0
            amounts[0, index] = 1 if not formulas[0] else 0 if unneeded else self._amount(points, index, demand)
        left_out = np.where((amounts < 0).any(axis=0), "bad_demand", "").astype(object)
        demands, directs = amounts.clip(0)
        take_rate = read_take_rates(self.call, points, [row[3] for row in values]) if has_take_rate else np.ones(1)
        names = self._names(source, rows, "CLIENT_NAME", name, ADDRESS_FIELDS)
        clients = Clients(points.layer, points.fid, points.xy, demands, directs, left_out, worth, take_rate, names)
        if self.call.offers("DROP_TO_WALL") and self.call.flag("DROP_TO_WALL"):
            outlines = outlines_on_ground([row.outline for row in rows], source.crs, self.ground)
            clients = replace(clients, outlines=outlines)
            if not any(row.outline for row in rows):
                text = later("The layer '{layer}' has no outlines, so its drops end at its points and not at a wall.")
                self.call.feedback.pushWarning(tr(text, layer=source.name))
        return clients, Attributes(source.fields, [row.attributes for row in rows])

    def _value(self, points: Points, index: int, value: Any) -> float:
        """What a client is worth. Beyond the highest price it must be served."""
        number = parse_number(value) or 0.0
        if not number >= 0:
            message = later("{feature} has the value {value}, which counts as 0. Write a number of 0 or more.")
            if math.isnan(number):
                message = later("{feature} has the value {value}, so it must be served. Write a plain number, or NULL.")
            self.findings.append(points.finding("bad_value", index, message, value=shown(value)))
        return max(number, 0.0) if number <= MAX_COST else math.inf

    def _merged(self, tables: list[Attributes]) -> Attributes:
        """One table with the fields of all. A field whose type differs between them becomes text."""
        if len(tables) == 1:
            return tables[0]
        by_name: dict[str, QgsField] = {}
        for field in (field for table in tables for field in table.fields):
            if by_name.setdefault(field.name(), field).type() != field.type():
                by_name[field.name()] = new_field(field.name(), QVariant.String)
        fields = QgsFields()
        rows = []
        for field in by_name.values():
            fields.append(field)
        for table in tables:
            columns = [table.fields.indexOf(name) for name in by_name]
            rows += self.call.collect([row[index] if index >= 0 else None for index in columns] for row in table.rows)
        return Attributes(fields, rows)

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

    def read(
        self, source: Source, formulas: Sequence[Formula | None] = (), each_part: bool = False
    ) -> tuple[Points, list[list[Any]], list[list[Any]]]:
        """The points, and for each the values of the formulas and its attributes."""
        points, rows = self._read_rows(source, formulas, each_part)
        return points, [row.values for row in rows], [row.attributes for row in rows]

    def _read_rows(
        self,
        source: Source,
        formulas: Sequence[Formula | None] = (),
        each_part: bool = False,
        area: Areas | None = None,
        also: Chooser | None = None,
        numeric: int = 0,
    ) -> tuple[Points, list[PointRow]]:
        """`numeric` is how many of the formulas, from the first, must give numbers."""
        found = list(point_rows(source, formulas, each_part))
        if not found and source.skipped and not source.other_layers():
            text = later("The layer '{layer}' has only lines. The middle of each is taken for '{label}'.")
            self.call.feedback.pushWarning(tr(text, layer=source.name, label=source.label))
            source.kinds = LINES  # a drawing's outlines of buildings, for one
            found = list(point_rows(source, formulas, each_part))
        found = without_boundaries(source, found, are_places=each_part, findings=self.findings)
        xy = np.array([row.xy for row in found]).reshape(-1, 2)
        if np.isnan(xy).all():
            message = later("No feature of '{layer}' has a usable geometry. Choose another layer.")
            raise source.unusable(tr(message, layer=source.name))
        for column, formula in enumerate(formulas[:numeric]):
            if formula:
                formula.insist_on_numbers((row.values[column] for row in found), 1)
        xy = self._on_ground(source.name, source.crs, xy)

        kept = np.flatnonzero(area_of_points(area.shapes, xy) >= 0) if area else np.arange(len(xy))
        if area:
            placeless = int(np.isnan(xy[:, 0]).sum())
            text = later(
                "Clients in the area: {inside:,}. Left out: {outside:,} outside it, {placeless:,} without a place."
            )
            self.call.feedback.pushInfo(
                tr(text, inside=len(kept), outside=len(xy) - len(kept) - placeless, placeless=placeless)
            )
            kept = np.union1d(kept, np.flatnonzero(also(xy))) if also else kept
        rows = self.call.collect(found[index] for index in kept.tolist())
        points = Points(np.array(source.name, object), np.array([row.fid for row in rows], np.int64), xy[kept])
        message = later("{feature} has no geometry, or lies thousands of km away, and is left out. Give it its place.")
        lost = np.flatnonzero(np.isnan(points.xy[:, 0]))
        self.findings += source.findings
        self.findings += self.call.collect(points.finding("no_geometry", index, message) for index in lost)
        return points, rows

    def _on_ground(self, layer: str, crs: QgsCoordinateReferenceSystem, xy: Floats) -> Floats:
        self.ground.locate(layer, crs, xy)
        xy = self.ground.to_ground(xy, crs)
        check_nearby(layer, xy, self.ducts.layer[0], self.ducts.xy, self.call.number("MAX_DROP"))
        return xy


def check_client_count(count: int, layer: str) -> None:
    if count > MAX_CLIENTS:
        message = later(
            "'{layer}' has {count:,} clients, and the limit of one design is {most:,}. "
            "Use 'Design FTTH networks by area', with areas below the limit."
        )
        raise InputError(tr(message, layer=layer, count=count, most=MAX_CLIENTS))
