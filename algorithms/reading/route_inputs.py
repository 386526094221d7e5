"""Reads the layers that candidate routes are made from."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np

from ...solver.candidates import vocabulary
from ...solver.candidates.features import LINES, POINTS, POLYGONS, Features, no_features
from ...solver.candidates.network import RouteInputs
from ...solver.candidates.streets import Streets
from ...solver.candidates.vocabulary import NO_ROUTE, STREET, STREET_KINDS, Street, Tags
from ...solver.core.errors import InputError
from ...solver.core.stopping import checked
from ...solver.core.text import later, tr
from ...solver.topology.inputs import Shapes
from ..values import is_null, parse_number, shown
from .names import as_flag
from .points import Attributes
from .shapes import Rows, ShapeReader, is_whole_extract

_AREA_MARGIN = 200.0  # metres around the area within which routes are made, since a street may leave it and return
_SURROUNDINGS = 2_000.0  # and within which buildings and barriers are read, since such a street is taken whole
_WIDEST_STREET = 60.0  # metres
_EXPRESSIONS = ("STREET_KIND", "STREET_WIDTH", "STREET_LEVEL", "STREET_SIDEWALK")
_TAGGED_BY = ("highway", "fclass", "other_tags")  # the fields that mark a layer of streets as OpenStreetMap's


def read_route_inputs(reader: ShapeReader) -> tuple[RouteInputs, Attributes | None]:
    """With the attributes of the ducts, if there are any."""
    call = reader.call
    if not any(map(call.has, ("STREETS", "POLES", "DUCTS"))):
        raise InputError(tr("Give at least one layer of streets, poles or existing ducts."))
    streets = _streets(reader)
    ducts: Features = no_features()
    attributes = None
    if source := reader.source("DUCTS", LINES):
        ducts = rows = reader.read(source, area_margin=_AREA_MARGIN)
        attributes = Attributes(source.fields, list(rows.attributes))
    poles = no_features()
    if source := reader.source("POLES", POINTS):
        wanted = vocabulary.is_pole if is_whole_extract(source) else None
        poles = reader.read(source, vocabulary.POLE_KEYS, wanted=wanted, area_margin=_AREA_MARGIN)
    buildings = no_features()
    if source := reader.source("BUILDINGS", POLYGONS):
        wanted = vocabulary.is_building if is_whole_extract(source) else None
        buildings = reader.read(source, ("building",), wanted=wanted, area_margin=_SURROUNDINGS)
    return RouteInputs(streets, poles, ducts, buildings.shapes, _barriers(reader)), attributes


def _barriers(reader: ShapeReader) -> Shapes:
    """What runs in a tunnel or on a bridge is in nobody's way."""
    shapes = [np.zeros(0, object)]
    for source in reader.sources("BARRIERS", LINES, POLYGONS):
        wanted = vocabulary.is_barrier if is_whole_extract(source) else None
        rows = reader.read(source, vocabulary.STREET_KEYS, wanted=wanted, area_margin=_SURROUNDINGS)
        shapes.append(rows.shapes[np.array([vocabulary.level_of(tags) == 0 for tags in rows.tags], bool)])
    return np.concatenate(shapes)


def _streets(reader: ShapeReader) -> Streets:
    source = reader.source("STREETS", LINES)
    if source is None:
        return _as_streets(no_features(), [])
    formulas = [source.expression(name) for name in _EXPRESSIONS]
    is_tagged = any(source.fields.lookupField(name) >= 0 for name in _TAGGED_BY)
    rows = reader.read(source, vocabulary.STREET_KEYS if is_tagged else (), formulas, area_margin=_AREA_MARGIN)
    for column in (1, 2):
        if formula := formulas[column]:
            formula.insist_on_numbers((values[column] for values in rows.values), 1)
    found = [_street(reader, rows, row, is_tagged) for row in checked(range(len(rows)))]
    streets = _as_streets(rows, found)
    has_route = streets.kind != NO_ROUTE
    if len(rows) and not has_route.any():
        message = later(
            "No feature of '{layer}' is a street by its tags or by STREET_KIND. Give that as an expression that yields "
            "one of: {kinds}."
        )
        raise InputError(tr(message, layer=source.name, kinds=", ".join(STREET_KINDS)))
    counts = ", ".join(f"{kind} {count:,}" for kind, count in Counter(streets.kind.tolist()).most_common())
    reader.call.feedback.pushInfo(tr("Lines of '{layer}' by kind: {counts}.", layer=source.name, counts=counts))
    return streets.take(has_route)


def _street(reader: ShapeReader, rows: Rows, row: int, is_tagged: bool) -> Street:
    """What the expressions say. Where one is unset or NULL, what the tags say; and else an ordinary street."""
    tags: Tags = rows.tags[row]
    kind, width, level, sidewalk = rows.values[row]

    def complain(template: str, value: Any) -> None:
        kinds = ", ".join(STREET_KINDS)
        reader.findings.append(rows.finding("bad_attribute", row, template, value=shown(value), kinds=kinds))

    street = None if is_null(kind) else vocabulary.street_named(str(kind).strip().casefold())
    if street is None and not is_null(kind):
        complain(later("{feature} has the kind {value}, which is ignored. Write one of: {kinds}."), kind)
    street = street or (vocabulary.street_tagged(tags) if is_tagged else vocabulary.street_named(STREET))
    if street is None:
        return Street(NO_ROUTE, 0.0)
    usual_width = street.width
    street = vocabulary.with_details(street, tags)
    if not is_null(width):
        street = street._replace(width=parse_number(width) or math.nan)
    if street.kind not in (NO_ROUTE, vocabulary.BARRIER) and not 0 < street.width <= _WIDEST_STREET:
        value = street.width if is_null(width) else width
        complain(later("{feature} has the width {value}, so that of its kind is used. Write it in metres."), value)
    if not 0 < street.width <= _WIDEST_STREET or street.kind == vocabulary.BARRIER:
        street = street._replace(width=usual_width)
    if (number := parse_number(level)) is not None:
        if math.isnan(number):
            complain(later("{feature} has the level {value}, which is ignored. Write a whole number."), level)
        else:
            street = street._replace(level=int(np.clip(round(number), -9, 9)))
    if as_flag(sidewalk) is None:
        complain(later("{feature} has {value} for its sidewalks, which is ignored. Write true or false."), sidewalk)
    elif not is_null(sidewalk):
        has_sidewalk = float(bool(as_flag(sidewalk)))
        street = street._replace(sidewalks=(has_sidewalk, has_sidewalk))
    return street


def _as_streets(features: Features, streets: list[Street]) -> Streets:
    return Streets(
        features.layer,
        features.fid,
        features.shapes,
        kind=np.array([street.kind for street in streets], object),
        width=np.array([street.width for street in streets], float),
        level=np.array([street.level for street in streets], np.int64),
        sidewalks=np.array([street.sidewalks for street in streets], float).reshape(-1, 2),
        is_roundabout=np.array([street.is_roundabout for street in streets], bool),
    )
