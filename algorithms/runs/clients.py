"""Clients from building outlines: read, count, write."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from ...solver.candidates.features import POLYGONS, parts_of
from ...solver.candidates.homes import BASES, Buildings, Demand, count_homes
from ...solver.core.findings import shortlist
from ...solver.core.text import later, tr
from ..invocation import Invocation
from ..reading.buildings import read_addresses, read_buildings, read_home_rules
from ..reading.points import Attributes
from ..reading.shapes import ShapeReader
from ..writing.destinations import find_destinations
from ..writing.network_tables import numbered, problems
from ..writing.rescue import Rescuer
from ..writing.sinks import write_layers
from ..writing.table import Table
from .narration import tell_findings

_FIELDS = {
    "client_id": (int, later("Client id")),
    "basis": (str, later("How the demand was found")),
    "address": (str, later("Address")),
    "area_m2": (float, later("Area of the outline (m²)")),
    "bldg_fid": (int, later("Feature id of the building")),
}


def run(call: Invocation) -> dict[str, Any]:
    destinations = find_destinations(call)
    rules = read_home_rules(call)
    call.stage(tr("Reading the layers"), 1)
    reader = ShapeReader(call)
    buildings, attributes = read_buildings(reader)
    addresses = read_addresses(reader)
    call.stage(tr("Counting the homes"), 60)
    counted = count_homes(buildings, addresses, rules)
    findings = [*reader.findings, *counted.findings]
    tell_findings(call, findings)
    _tell_bases(call, counted)

    tables = {
        "CLIENTS": lambda: _table(counted, buildings, attributes),
        "PROBLEMS": lambda: problems(shortlist(findings)),
    }
    outputs = write_layers(Rescuer(call, destinations), reader.known_ground, tables)
    call.feedback.setProgress(100)
    return {"TOTAL_DEMAND": int(counted.demand.sum()), **outputs}


def _tell_bases(call: Invocation, counted: Demand) -> None:
    text = later("Clients: {count:,}, with a demand of {demand:,} fibers.")
    call.feedback.pushInfo(tr(text, count=len(counted.demand), demand=counted.demand.sum()))
    text = later("{basis}: {count:,} {meaning}, with a demand of {demand:,}.")
    for basis, meaning in BASES.items():
        demand = counted.demand[counted.basis == basis]
        if len(demand):
            call.feedback.pushInfo(tr(text, basis=basis, count=len(demand), meaning=tr(meaning), demand=demand.sum()))


def _table(counted: Demand, buildings: Buildings, attributes: Attributes) -> Table:
    lone = len(counted.demand) - len(buildings)
    columns = {
        "client_id": numbered(len(counted.demand)),
        "demand": counted.demand,
        "basis": counted.basis,
        "address": np.where(counted.address == "", np.array(None), counted.address),
        "area_m2": [*shapely.area(buildings.shapes).round(1).tolist(), *[None] * lone],
        "bldg_fid": [*buildings.fid.tolist(), *[None] * lone],
    }
    parts, client = parts_of(counted.shapes, POLYGONS)
    carried = Attributes(attributes.fields, attributes.rows + [[None] * len(attributes.fields)] * lone)
    return Table(columns, shapely.multipolygons(parts, indices=client), carried, _FIELDS)
