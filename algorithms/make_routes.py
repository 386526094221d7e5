"""The algorithm `ftth:makeroutes`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing

from ..solver.candidates.vocabulary import STREET_KINDS
from ..solver.core.text import later, tr
from .invocation import Invocation
from .network_algorithm import NetworkAlgorithm
from .parameters import LINE, POINT, POLYGON, Form, network, outputs


class MakeRoutes(NetworkAlgorithm):
    ID = "makeroutes"
    TITLE = later("Make candidate routes")
    HELP = later(
        "Makes the routes that a design may choose from, out of any mix of streets, poles and existing ducts: both "
        "sides of each street with crossings, spans between poles, and transitions between them. Each has a class, "
        "which a price list prices. OpenStreetMap's tags are understood; other sources take expressions."
    )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        _layers(form)
        _distances(form, Form(self, advanced=True))
        _street_expressions(Form(self, advanced=True))
        network.assumed_crs(Form(self, advanced=True))
        outputs.layers(form, "ROUTES", "PROBLEMS")
        outputs.values(form, "ROUTE_LENGTH")

    def execute(self, call: Invocation) -> dict[str, Any]:
        from .runs.routes import run

        return run(call)


def _layers(form: Form) -> None:
    form.source(
        "STREETS",
        tr("Streets"),
        [LINE],
        tr("Centre lines. In OpenStreetMap's lines, the railways and rivers count as barriers."),
        optional=True,
    )
    form.source("POLES", tr("Poles"), [POINT], tr("Points in any order. Neighbours get a span."), optional=True)
    form.source("DUCTS", tr("Existing ducts"), [LINE], tr("They are kept, with their attributes."), optional=True)
    form.source(
        "BUILDINGS",
        tr("Buildings"),
        [POLYGON],
        tr("No new route runs through one, and crossings are made where they stand."),
        optional=True,
    )
    form.layers(
        "BARRIERS",
        tr("Barriers"),
        QgsProcessing.SourceType.TypeVectorAnyGeometry,
        tr("Lines or polygons, such as railways and rivers. They are crossed only where a street crosses them."),
    )
    form.source("AREA", tr("Area"), [POLYGON], tr("Use only the features that come within 200 m of it."), optional=True)


def _distances(form: Form, advanced: Form) -> None:
    form.number("MAX_SPAN", tr("Longest span (m)"), 70, (1.0, 2000.0), tr("Between two poles."))
    advanced.number(
        "CROSSING_INTERVAL",
        tr("Distance between crossings (m)"),
        40,
        (10.0, 10_000.0),
        tr("Along a street with buildings. Where there are none, crossings are five times as far apart."),
    )
    advanced.number(
        "MAX_TRANSITION",
        tr("Longest transition (m)"),
        10,
        (0.0, 200.0),
        tr("A duct, a pole and the side of a street are joined where they come this close."),
    )
    advanced.number(
        "SIDE_MARGIN",
        tr("Distance of a route from the kerb (m)"),
        1,
        (0.0, 20.0),
        tr("The route on each side lies half the street's width and this much from the centre line."),
    )


def _street_expressions(form: Form) -> None:
    form.expression(
        "STREET_KIND",
        tr("Kind of a street"),
        "STREETS",
        tr(
            "One of {kinds}, or a value of OpenStreetMap's highway. Unset or NULL goes by the tags, and without tags "
            "means street.",
            kinds=", ".join(STREET_KINDS),
        ),
    )
    form.expression(
        "STREET_WIDTH",
        tr("Width of a street (m)"),
        "STREETS",
        tr("From kerb to kerb. Unset or NULL goes by the tags, or else by the kind."),
    )
    form.expression(
        "STREET_LEVEL",
        tr("Level of a street"),
        "STREETS",
        tr("Above 0 for a bridge and below 0 for a tunnel. Unset or NULL goes by the tags, or else means 0."),
    )
    form.expression(
        "STREET_SIDEWALK",
        tr("Whether a street has sidewalks"),
        "STREETS",
        tr("True for sidewalks and false for verges. Unset or NULL goes by the tags, or else by buildings nearby."),
    )
