"""The prices and rules of the construction pack, and its outputs."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFileDestination

from ...solver.assets.colors import CODES
from ...solver.core.limits import MAX_COST
from ...solver.core.text import tr
from . import outputs
from .form import Form

PACK_OUTPUTS = (*outputs.PACK_LAYERS, "WORKBOOK", "KMZ")


def rules(form: Form) -> None:
    form = form.under("cables")
    money = (0.0, float(MAX_COST))
    form.text(
        "CABLE_PRICES",
        tr("Price of a metre of each cable size"),
        "2: 0.7; 4: 0.8; 12: 2; 48: 2.6; 144: 4.2; 864: 15",
        tr("Size and price, laying included. Other sizes are interpolated. For the construction pack only."),
        optional=False,
    )
    form.number("SPLICE_COST", tr("Price of a splice"), 10, money, tr("Of one fiber. For the construction pack only."))
    form.number(
        "CLOSURE_COST",
        tr("Price of a closure"),
        200,
        money,
        tr("A box that is added for splices. For the construction pack only."),
    )
    form.number(
        "DRUM_LENGTH", tr("Drum length (m)"), 4000, (50.0, 1e6), tr("No piece of cable is longer, its slack included.")
    )
    form.number(
        "CABLE_SLACK",
        tr("Slack in each enclosure (m)"),
        10,
        (0.0, 1000.0),
        tr("Added to a cable at each end, and wherever it is opened between them."),
    )
    form.number("FIBERS_PER_TUBE", tr("Fibers per tube"), 12, (1, 48), tr("Usually 12 or 6."))
    form.choice("COLOR_CODE", tr("Colour code"), [tr(name) for name in CODES], tr("The order of tubes and fibers."))
    form.text(
        "COLOR_LIST",
        tr("Own colour code"),
        None,
        tr("Replaces the colour code: names separated by commas, each with its shade if you like, as in rot #FF0000."),
    )
    form.text(
        "TUBE_COLORS",
        tr("Own colour code of the tubes"),
        None,
        tr("Where tubes differ from fibers: their colours in order, as in red, green, white, white, white, white."),
    )


def results(form: Form) -> None:
    """None is made unless it is asked for."""
    outputs.layers(form, *outputs.PACK_LAYERS, by_default=False)
    outputs.layers(form.only_in(1, 2), "SERVICE_AREAS", by_default=False)
    for name, label, files, help_text in (
        (
            "WORKBOOK",
            tr("Workbook"),
            tr("Excel workbooks (*.xlsx)"),
            tr("The bill with editable prices and take rate, a bill for each site, cables, homes and splice sheets."),
        ),
        (
            "KMZ",
            tr("Google Earth file"),
            tr("KMZ files (*.kmz)"),
            tr("Boxes, cables, drops, homes and service areas, each with a balloon."),
        ),
    ):
        file = QgsProcessingParameterFileDestination(name, label, files, optional=True, createByDefault=False)
        form.under("outputs").add(file, help_text)
    form.algorithm.addOutput(QgsProcessingOutputNumber("CABLING_COST", tr("Part of the total that is cabling")))
