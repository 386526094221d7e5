"""A drawn design: read, fill in, check, write."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...solver.assets.checks import review
from ...solver.core.text import later, tr
from ...solver.model.build import CASCADE
from ...solver.planning.comparing.digests import digests_of
from ...solver.planning.importing.drawing import ASSUMED, Drawing
from ...solver.planning.importing.importer import import_design
from ...solver.planning.importing.setting import Setting
from ..invocation import Invocation
from ..listed_prices import beside_price_list
from ..reading.drawing import DrawingReader
from ..reading.ducts import read_ducts
from ..reading.options import read_options, read_snapping
from ..reading.points import PointReader
from ..report.facts import Facts
from ..writing.destinations import find_destinations
from .collector import collector_paused
from .delivery import Delivery, insist_on_room, insist_on_service
from .narration import tell_findings


@collector_paused()
def run(call: Invocation) -> dict[str, Any]:
    destinations = find_destinations(call)
    call = _with_terminals(call)
    options = read_options(call)
    build = options.build
    if build is None:
        raise ValueError("An architecture with terminals has the rules of a build.")

    call.stage(tr("Reading the layers"), 1)
    ducts, ground, findings = read_ducts(_with_routes(call), limited=True, build=build)
    points = PointReader(call, ground, ducts)
    olts = points.olts()
    clients, attributes = points.clients(None, limited=True)
    sites = points.sites() if call.has("SITES") else None
    terminal_sites = points.terminal_sites() if call.has("TERMINAL_SITES") else None
    reader = DrawingReader(call, ground, (ducts.layer[0], ducts.xy))
    drawing = reader.drawing(clients, olts)
    _tell_drawing(call, drawing)

    call.stage(tr("Tracing the fibers through the drawing"), 20)
    snapping = read_snapping(call)
    digests = digests_of(ducts, olts, clients, snapping, build, sites=sites, terminal_sites=terminal_sites)
    terms = replace(options.terms, inputs=digests)
    colors = options.pack_rules.colors
    has_ducts = call.has("DUCTS")
    setting = Setting(terms, options.equipment, build, colors, ducts, has_ducts, olts, snapping, sites, terminal_sites)
    imported = import_design(drawing, setting)
    evaluation = imported.evaluation
    found = [*findings, *points.findings, *reader.findings, *imported.findings, *review(evaluation)]
    found = list({(one.code, one.message): one for one in found}.values())  # the cables may have been read twice
    if call.flag("STRICT"):
        insist_on_service(clients, np.array([row.status for row in evaluation.assets.clients], object))
        insist_on_room(found)
    tell_findings(call, found)
    _tell_assumed(call, evaluation.assets)
    delivery = Delivery(call, destinations, evaluation.terms, attributes)
    delivery.add(evaluation)
    return delivery.write(Facts(delivery.overview, None, found, ground, attributes))


def _with_terminals(call: Invocation) -> Invocation:
    if call.choice("ARCHITECTURE"):
        return call
    call.feedback.pushWarning(tr("A drawing has terminals, so it is imported with a splitter in each terminal."))
    return beside_price_list(replace(call, parameters={**call.parameters, "ARCHITECTURE": CASCADE}))


def _with_routes(call: Invocation) -> Invocation:
    """Without ducts the cables are the routes. Their field `class` then says what cable they are, and is not read."""
    if call.has("DUCTS"):
        return call
    route_class = call.text("ROUTE_CLASS") or "NULL"
    routes = {"DUCTS": call.parameters.get("DRAWN_CABLES"), "ROUTE_CLASS": route_class}
    return replace(call, parameters={**call.parameters, **routes})


def _tell_drawing(call: Invocation, drawing: Drawing) -> None:
    text = later(
        "Drawn: {cables:,} cables, {terminals:,} terminals, {sites:,} hubs and cabinets, {closures:,} closures and "
        "{drops:,} drops."
    )
    counts = {name: len(getattr(drawing, name)) for name in ("cables", "terminals", "sites", "closures", "drops")}
    call.feedback.pushInfo(tr(text, **counts))
    has_one_place = call.integer("SPLIT_1") == 1 and call.choice("ARCHITECTURE") == CASCADE
    if not (drawing.sites or has_one_place):
        call.feedback.pushInfo(tr("No hub or cabinet is drawn, so their splitters are assumed to stand at the OLT."))
    if not call.has("DRAWN_SIZE"):
        call.feedback.pushInfo(tr("'{label}' is unset, so all sizes are assumed.", label=call.label("DRAWN_SIZE")))


def _tell_assumed(call: Invocation, assets: Any) -> None:
    text = later("Assumed: {boxes:,} boxes, {drops:,} drops, {splitters:,} splitters and {splices:,} splices.")
    counts = {
        "boxes": sum(row.origin == ASSUMED and not row.wall_box for row in assets.boxes),
        "drops": sum(row.origin == ASSUMED for row in assets.drops),
        "splitters": len(assets.splitters),
        "splices": sum(assets.splices_in.values()),
    }
    call.feedback.pushInfo(tr(text, **counts))
