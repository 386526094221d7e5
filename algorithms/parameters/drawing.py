"""The layers of a design that someone has drawn."""

from __future__ import annotations

from ...solver.core import limits
from ...solver.core.text import tr
from ...solver.model.build import CASCADE
from . import architecture, design, network, price_list
from .form import LINE, POINT, Form

# The parameters of a design that only steer its search, or what that may choose.
_OF_THE_SEARCH = (
    "TARGET_GAP",
    "SEED",
    "BUILT",
    "BUILT_AS",
    "PINNED",
    "PINNED_KIND",
    "CLIENT_VALUE",
    "OBSTACLES",
    "DROP_TO_WALL",
)


def layers(form: Form) -> None:
    form = form.under("start")
    form.source(
        "DRAWN_CABLES",
        tr("Drawn cables"),
        [LINE],
        tr("Lines in either direction. One may pass many boxes, and need not touch them exactly."),
    )
    form.expression(
        "DRAWN_SIZE",
        tr("Fibers in a drawn cable"),
        "DRAWN_CABLES",
        tr(
            "A field or expression, as a number or as text such as '48 FO'. Where it is unset, NULL or 0, the "
            "cheapest size that is large enough is assumed."
        ),
    )
    form.source("DRAWN_TERMINALS", tr("Drawn terminals"), [POINT], tr("The boxes from which drops start."))
    form.source(
        "DRAWN_SITES",
        tr("Drawn hubs and cabinets"),
        [POINT],
        tr("The boxes that hold splitters. Without them, those splitters are assumed to stand at the OLT."),
        optional=True,
    )
    form.source(
        "DRAWN_CLOSURES",
        tr("Drawn closures"),
        [POINT],
        tr("The boxes for splices. One is assumed wherever a cable branches off without a box."),
        optional=True,
    )
    form.source(
        "DRAWN_DROPS",
        tr("Drawn drops"),
        [LINE],
        tr("Lines between terminals and homes. A home without one is given the terminal that costs least."),
        optional=True,
    )
    form.number(
        "DRAWN_TOLERANCE",
        tr("Tolerance of the drawing (m)"),
        5,
        (0.0, limits.MAX_TOLERANCE),
        tr("A line that misses a box or another line by at most this much may be meant to touch it."),
    )


def rules_and_prices(form: Form) -> None:
    """Those of a design. The ducts are optional, and a drawing always has terminals."""
    algorithm = form.algorithm
    network.layers(form)
    architecture.splits(form)
    price_list.file(form)
    design.advanced_options(algorithm)
    for name in _OF_THE_SEARCH:
        algorithm.removeParameter(name)
    algorithm.parameterDefinition("ARCHITECTURE").setDefaultValue(CASCADE)
    ducts = algorithm.parameterDefinition("DUCTS")
    ducts.setFlags(ducts.flags() | ducts.Flag.FlagOptional)
    ducts.setHelp(
        tr("The routes, for their classes, prices and capacities. Without them the drawn cables are the routes.")
    )
