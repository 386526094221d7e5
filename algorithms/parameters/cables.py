"""The cables that the fibers are put in."""

from __future__ import annotations

from ...solver.core.text import tr
from .form import Form


def sizes(form: Form) -> None:
    form = form.under("cables")
    form.text(
        "CABLE_SIZES",
        tr("Cable sizes"),
        "12, 24, 36, 48, 72, 96, 144, 288, 432, 576, 720, 864",
        tr("The fiber counts of the cables on offer, separated by commas."),
        optional=False,
    )
    form.text(
        "DROP_CABLE_SIZES", tr("Further cable sizes for drops"), "2, 4", tr("Small cables that only drops may use.")
    )
    form.number(
        "SPARE_PERCENT",
        tr("Spare fibers in cables (%)"),
        20,
        (0.0, 1000.0),
        tr("Added before a cable is chosen, as far as its duct has room. They are not part of the optimized cost."),
    )
