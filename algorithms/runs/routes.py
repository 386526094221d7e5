"""Candidate routes: read, make, write."""

from __future__ import annotations

from typing import Any

import shapely

from ...solver.candidates.network import make_routes
from ...solver.candidates.routes import CLASSES, RouteRules, Routes
from ...solver.core.errors import InputError
from ...solver.core.findings import shortlist, worst_first
from ...solver.core.text import later, metres, tr
from ..invocation import Invocation
from ..reading.points import Attributes
from ..reading.route_inputs import read_route_inputs
from ..reading.shapes import ShapeReader
from ..writing.destinations import find_destinations
from ..writing.network_tables import numbered, problems
from ..writing.rescue import Rescuer
from ..writing.sinks import write_layers
from ..writing.table import Table
from .narration import tell_findings

_FIELDS = {"route_id": (int, later("Route id")), "class": (str, later("Class of route"))}


def run(call: Invocation) -> dict[str, Any]:
    destinations = find_destinations(call)
    rules = RouteRules(
        max_span=call.number("MAX_SPAN"),
        crossing_interval=call.number("CROSSING_INTERVAL"),
        max_transition=call.number("MAX_TRANSITION"),
        side_margin=call.number("SIDE_MARGIN"),
    )
    call.stage(tr("Reading the layers"), 1)
    reader = ShapeReader(call)
    inputs, duct_attributes = read_route_inputs(reader)
    call.stage(tr("Making the routes"), 30)
    routes, findings = make_routes(inputs, rules)
    findings = worst_first([*reader.findings, *findings])
    if not (len(routes) or len(inputs.poles)):
        cause = findings[0].message if findings else tr("Check the layers, and that the area lies on them.")
        raise InputError(tr("There is no street, pole or duct to make routes from. {cause}", cause=cause))
    tell_findings(call, findings)
    length = shapely.length(routes.shapes)
    lengths = [f"{name} {metres(length[of].sum())}" for name in CLASSES if (of := routes.has_class(name)).any()]
    text = later("Routes: {count:,}. By class: {lengths}.") if lengths else later("No two poles can be joined.")
    call.feedback.pushInfo(tr(text, count=len(routes), lengths="; ".join(lengths)))

    tables = {
        "ROUTES": lambda: _table(routes, inputs.ducts.fid.tolist(), duct_attributes),
        "PROBLEMS": lambda: problems(shortlist(findings)),
    }
    outputs = write_layers(Rescuer(call, destinations), reader.known_ground, tables)
    call.feedback.setProgress(100)
    return {"ROUTE_LENGTH": float(length.sum()), **outputs}


def _table(routes: Routes, duct_fids: list[int], of_ducts: Attributes | None) -> Table:
    """Existing ducts keep their attributes, so that a design can read their capacity or rent."""
    ducts = routes.duct.tolist()
    columns = {
        "route_id": numbered(len(routes)),
        "class": routes.route_class,
        "length_m": shapely.length(routes.shapes),
        "duct_fid": [duct_fids[duct] if duct >= 0 else None for duct in ducts],
    }
    carried = None
    if of_ducts:
        blank = [None] * len(of_ducts.fields)
        carried = Attributes(of_ducts.fields, [of_ducts.rows[duct] if duct >= 0 else blank for duct in ducts])
    return Table(columns, routes.shapes, carried, _FIELDS)
