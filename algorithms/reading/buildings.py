"""Reads the outlines and addresses that clients are made from, and the rules for counting homes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...solver.candidates import vocabulary
from ...solver.candidates.features import POINTS, no_features
from ...solver.candidates.homes import Addresses, Buildings, HomeRules
from ...solver.candidates.vocabulary import Tags
from ...solver.core.arrays import Floats
from ...solver.core.limits import MAX_DEMAND
from ...solver.core.stopping import checked
from ...solver.core.text import later, tr
from ..invocation import Invocation
from ..values import is_null, parse_number, shown
from .formulas import Formula
from .names import ADDRESS_FIELDS, names_in
from .points import Attributes
from .shapes import Rows, ShapeReader, is_whole_extract
from .sources import POLYGONS as POLYGON_KINDS
from .sources import Source

_MOST_FLOORS = 200


def read_home_rules(call: Invocation) -> HomeRules:
    def kinds(parameter: str) -> frozenset[str]:
        return frozenset(word.strip().casefold() for word in call.text(parameter).split(",")) - {""}

    return HomeRules(
        outbuildings=kinds("OUTBUILDING_KINDS"),
        houses=kinds("HOUSE_KINDS"),
        flats=kinds("FLATS_KINDS"),
        businesses=kinds("BUSINESS_KINDS"),
        min_area=call.number("MIN_AREA"),
        max_house_area=call.number("MAX_HOUSE_AREA"),
        max_house_floors=call.integer("MAX_HOUSE_FLOORS"),
        max_flats_area=call.number("MAX_FLATS_AREA"),
        area_per_home=call.number("AREA_PER_HOME"),
        default_floors=call.integer("DEFAULT_FLOORS"),
        flats_floors=call.integer("FLATS_FLOORS"),
        business_demand=call.integer("BUSINESS_DEMAND"),
        address_reach=call.number("ADDRESS_REACH"),
    )


def read_buildings(reader: ShapeReader) -> tuple[Buildings, Attributes]:
    """An expression that is unset or NULL leaves the matter to the tags."""
    call = reader.call
    source = Source.of(call, "BUILDINGS", POLYGON_KINDS)
    formulas = [source.expression(name) for name in ("BUILDING_KIND", "FLOORS", "HOMES")]
    wanted = vocabulary.is_building if is_whole_extract(source) else None
    rows = reader.read(source, (*vocabulary.BUILDING_KEYS, *vocabulary.ADDRESS_KEYS), formulas, wanted, area_margin=0)
    if not len(rows):
        message = later("The layer '{layer}' has no building with a usable outline. Choose a layer of polygons.")
        if call.has("AREA"):
            message = later("The layer '{layer}' has no building with a usable outline in the area. Check both layers.")
        raise source.unusable(tr(message, layer=source.name))
    if formulas[0]:
        formulas[0].insist_on_success(values[0] for values in rows.values)
    kinds = (_kind(values[0], tags) for values, tags in zip(rows.values, rows.tags, strict=True))
    floors = _counts(reader, rows, formulas, 1, _MOST_FLOORS)
    tagged_floors = np.array([vocabulary.floors_of(tags) for tags in rows.tags])
    tagged_floors[tagged_floors > _MOST_FLOORS] = np.nan
    homes = _counts(reader, rows, formulas, 2, MAX_DEMAND)
    tagged_homes = np.array([vocabulary.length_in(tags.get("building:flats", "")) for tags in rows.tags])
    tagged_homes[tagged_homes > MAX_DEMAND] = np.nan
    buildings = Buildings(
        rows.layer,
        rows.fid,
        rows.shapes,
        kind=np.array(list(kinds), object),
        floors=np.where(np.isnan(floors), tagged_floors, floors),
        homes=np.where(np.isnan(homes), tagged_homes, homes),
        address=_addresses_of(source, rows),
    )
    return buildings, Attributes(source.fields, list(rows.attributes))


def read_addresses(reader: ShapeReader) -> Addresses:
    source = reader.source("ADDRESSES", POINTS)
    if source is None:
        none = no_features()
        return Addresses(none.layer, none.fid, none.shapes, np.zeros(0, np.int64), np.zeros(0, object))
    formulas = [source.expression("ADDRESS_HOMES")]
    wanted = vocabulary.has_address if is_whole_extract(source) else None
    rows = reader.read(source, vocabulary.ADDRESS_KEYS, formulas, wanted, area_margin=0)
    homes = np.ceil(np.nan_to_num(_counts(reader, rows, formulas, 0, MAX_DEMAND), nan=1)).astype(np.int64)
    return Addresses(rows.layer, rows.fid, rows.shapes, homes, _addresses_of(source, rows)).in_parts(POINTS)


def _kind(value: Any, tags: Tags) -> str:
    return (vocabulary.building_kind(tags) if is_null(value) else str(value)).strip().casefold()


def _addresses_of(source: Source, rows: Rows) -> Any:
    named = names_in(source.fields, rows.attributes, ADDRESS_FIELDS)
    return np.array([vocabulary.address_of(tags) or name for tags, name in zip(rows.tags, named, strict=True)], object)


def _counts(reader: ShapeReader, rows: Rows, formulas: list[Formula | None], column: int, most: int) -> Floats:
    """The values of one expression. NaN where it is unset, NULL or no number from 0 to the most."""
    counts = np.full(len(rows), math.nan)
    formula = formulas[column]
    if formula is None:
        return counts
    formula.insist_on_numbers((values[column] for values in rows.values), 1)
    message = later("{feature} has the value {value} for {parameter}, which is ignored. Write a number up to {most:,}.")
    for row, values in checked(enumerate(rows.values)):
        number = parse_number(values[column])
        if number is not None and 0 <= number <= most:
            counts[row] = number
        elif number is not None:
            details = {"value": shown(values[column]), "parameter": formula.parameter, "most": most}
            reader.findings.append(rows.finding("bad_attribute", row, message, None, 0, **details))
    return counts
