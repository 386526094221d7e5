"""The output layers, files and values."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
)

from ...solver.core.text import later, tr
from .form import LINE, POINT, POLYGON, TABLE, Form

LAYERS = {
    "SPLITTERS": (
        POINT,
        later("Splitters"),
        later("One point per splitter, with its parent, PON port and used ports."),
    ),
    "FIBERS": (LINE, later("Fibers"), later("Each used stretch, with its fibers by level, its cables and its fill.")),
    "CONNECTIONS": (POINT, later("Connections"), later("Each client, with its status, splitters and own attributes.")),
    "PROBLEMS": (POINT, later("Problems"), later("What to look at, worst first, each with its cause and remedy.")),
    "SPLITTER_SITES": (POINT, later("Splitter sites"), later("One point per place with splitters, with their counts.")),
    "ASSIGNMENTS": (
        TABLE,
        later("Assignments"),
        later("Which splitter serves which client, how far and at what loss."),
    ),
    "BOM": (
        TABLE,
        later("Bill of materials"),
        later("What to order. Its field total adds up to the total of the bill."),
    ),
    "TERMINALS": (POINT, later("Terminals"), later("Each terminal, with its ports. Architectures 1 and 2 only.")),
    "DROPS": (LINE, later("Drop cables"), later("The way from a terminal to each home. Architectures 1 and 2 only.")),
    "ENCLOSURES": (
        POINT,
        later("Enclosures"),
        later("Each box that is opened or installed, with its splices."),
    ),
    "CABLES": (
        LINE,
        later("Cables"),
        later("Each piece of cable, from one cut end to the other."),
    ),
    "SPLICE_PLAN": (TABLE, later("Splice plan"), later("Each joint of a fiber, with its tube and fiber colours.")),
    "CABLING_BOM": (
        TABLE,
        later("Bill of the cabling"),
        later("Cables, closures and splices, with their cost."),
    ),
    "SERVICE_AREAS": (
        POLYGON,
        later("Service areas"),
        later("The ground that each site and each terminal serves, with its homes and their cost."),
    ),
    "SUMMARY": (POLYGON, later("Summary by area"), later("Each area with its status, cost, gap and demand.")),
    "CHANGES": (
        POINT,
        later("Changes"),
        later("Each box, cable and client that is new, gone, moved, resized or fed differently."),
    ),
    "CHANGED_LINES": (
        LINE,
        later("Changed cables"),
        later("The cables that differ, and a line from the old to the new place of each box that has moved."),
    ),
    "NODES": (POINT, later("Nodes"), later("Each node with its piece and its distance from an OLT.")),
    "EDGES": (LINE, later("Edges"), later("Each edge with its piece and its distance from an OLT.")),
    "ROUTES": (LINE, later("Candidate routes"), later("Where a cable could run, each stretch with its class.")),
    "CLIENTS": (POLYGON, later("Clients"), later("Each building with its demand, and how that was found.")),
}
DESIGN_LAYERS = ("SPLITTERS", "FIBERS", "CONNECTIONS", "PROBLEMS", "SPLITTER_SITES", "ASSIGNMENTS", "BOM")
BUILD_LAYERS = ("TERMINALS", "DROPS")
PACK_LAYERS = ("ENCLOSURES", "CABLES", "SPLICE_PLAN", "CABLING_BOM")

VALUES = {
    "STATUS": later("Status"),
    "TOTAL_COST": later("Total of the bill"),
    "COST": later("Cost"),
    "LOWER_BOUND": later("Proven lower bound on the cost, with the value forgone"),
    "GAP": later("Proven gap (%)"),
    "SPLITTERS_1": later("Level-1 splitters"),
    "SPLITTERS_2": later("Level-2 splitters"),
    "SERVED_DEMAND": later("Served demand"),
    "UNSERVED_DEMAND": later("Unserved demand"),
    "SERVED_DIRECT": later("Served direct fibers"),
    "UNSERVED_DIRECT": later("Unserved direct fibers"),
    "OVER_BUDGET": later("Clients over the optical budget or reach"),
    "TERMINAL_COUNT": later("Terminals"),
    "CABLE_LENGTH": later("Length of cable (m)"),
    "ROUTE_LENGTH": later("Length of route (m)"),
    "COST_PER_HOME": later("Cost per home"),
    "NEW_DEMAND": later("Served demand that is not built yet"),
    "VALUE_FORGONE": later("Value of the clients that are left out"),
    "OBJECTIVE": later("Cost plus the value forgone"),
    "PASS_COST": later("Part of the total that passes the homes"),
    "CONNECT_COST": later("Part of the total that connects the homes"),
    "EXPECTED_COST": later("Expected cost at the take rates"),
}


def layers(form: Form, *names: str, by_default: bool = True) -> None:
    for name in names:
        kind, label, help_text = LAYERS[name]
        sink = QgsProcessingParameterFeatureSink(name, tr(label), kind, optional=True, createByDefault=by_default)
        (form.only_in(1, 2) if name in BUILD_LAYERS else form).under("outputs").add(sink, tr(help_text))


def report(form: Form) -> None:
    form.under("outputs").add(
        QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True),
        tr("One self-contained page: verdict, map, costs, port use, fullest ducts, losses and problems."),
    )


def values(form: Form, *names: str) -> None:
    for name in names:
        kind = QgsProcessingOutputString if name == "STATUS" else QgsProcessingOutputNumber
        form.algorithm.addOutput(kind(name, tr(VALUES[name])))
