"""The algorithm `ftth:printplans`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ..solver.core.text import later, tr
from .base import Algorithm
from .invocation import Invocation
from .parameters import Form
from .parameters.papers import PAPERS


class PrintPlans(Algorithm):
    ID = "printplans"
    TITLE = later("Print plans")
    HELP = later(
        "Prints a saved design for the crews: an overview, and then sheets for the area of each OLT, hub or cabinet, "
        "with named boxes and cables over your own background layers. It also writes a DXF with a layer for each kind "
        "of thing."
    )

    def flags(self) -> Any:
        """QGIS's layouts, and the project's layers in them, may be used on the main thread only."""
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.add(
            QgsProcessingParameterFile("DESIGN", tr("Design"), fileFilter=tr("GeoPackage (*.gpkg)")),
            tr("The design file of an earlier run."),
        )
        form.layers(
            "BACKGROUND",
            tr("Background layers"),
            QgsProcessing.SourceType.TypeMapLayer,
            tr("Vector or raster layers to print under the design, each in its own style. The first lies on top."),
        )
        form.text("TITLE", tr("Title"), None, tr("Unset takes the project's title, or the name of the design file."))
        form.choice("PAPER", tr("Paper"), list(PAPERS), tr("All sheets are in landscape."))
        form.number(
            "SCALE",
            tr("Scale, 1 to"),
            2000,
            (100, 25_000),
            tr("That of a usual sheet. A small area, or one with crowded boxes, is drawn larger."),
        )
        form.text(
            "SITES",
            tr("Only these sites"),
            None,
            tr("Names of OLTs, hubs or cabinets, with semicolons between them. Unset prints all. The DXF has all."),
        )
        form.add(
            QgsProcessingParameterFileDestination("PDF", tr("Plans"), tr("PDF files (*.pdf)"), optional=True),
            tr("The overview and the sheets, each with legend, scale, north arrow and title block."),
        )
        form.add(
            QgsProcessingParameterFileDestination(
                "DXF", tr("CAD drawing"), tr("DXF files (*.dxf)"), optional=True, createByDefault=False
            ),
            tr("The whole design, with its lettering sized for the scale."),
        )
        self.addOutput(QgsProcessingOutputNumber("SHEET_COUNT", tr("Sheets, with the overview")))

    def execute(self, call: Invocation) -> dict[str, Any]:
        from .runs.printing import run

        return run(call)
