"""What a planner carries from one run to the next: a built network, pins, and what a client is worth."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterFile

from ...solver.core.text import tr
from .form import POINT, Form

STAY_CLOSE = 2  # the value of BUILT_AS for a plan


def options(form: Form) -> None:
    form = form.under("replanning")
    form.add(
        QgsProcessingParameterFile(
            "BUILT", tr("Earlier design"), optional=True, fileFilter=tr("GeoPackage (*.gpkg *.GPKG)")
        ),
        tr("The GeoPackage that an earlier run wrote its layers to. It is matched to today's layers by place."),
    )
    form.needing("BUILT").choice(
        "BUILT_AS",
        tr("The earlier design is"),
        [tr("Built: extend it"), tr("Only a start: improve on it"), tr("A plan: change it as little as possible")],
        tr(
            "What is built stays as it is and costs nothing. A start may change anywhere, but the result is never "
            "dearer. A plan changes only around what is new, and the log says what that costs. What has not moved "
            "always keeps its name."
        ),
    )
    form.source(
        "PINNED",
        tr("Pinned equipment"),
        [POINT],
        tr("Equipment must stand at these points. A copy of an output layer with a few points moved will do."),
        optional=True,
    )
    form.expression(
        "PINNED_KIND",
        tr("Kind of a pin"),
        "PINNED",
        tr(
            "A field or expression: 'terminal', 'hub' (level-1 splitters) or 'cabinet' (level-2 splitters). "
            "Unset, it is taken from the fields of the output layer that the pins were copied from."
        ),
    )
    form.flag(
        "ENFORCE_BUDGET",
        tr("Enforce the optical budget"),
        tr(
            "No path may exceed the budget or the reach. A client that even the shortest way cannot serve is listed, "
            "with the decibels that it lacks. With a price list it is on unless you turn it off."
        ),
    )
    form.only_in(1, 2).expression(
        "CLIENT_VALUE",
        tr("Value of a client"),
        "CLIENTS",
        tr(
            "A number, field or expression: what serving the whole client is worth. It is left out where serving it "
            "costs more. Unset or NULL means that it must be served."
        ),
    )
