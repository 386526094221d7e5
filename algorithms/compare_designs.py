"""The algorithm `ftth:comparedesigns`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFile, QgsProcessingParameterFileDestination

from ..solver.core.text import later, tr
from .base import Algorithm
from .invocation import Invocation
from .parameters import Form, outputs


class CompareDesigns(Algorithm):
    ID = "comparedesigns"
    TITLE = later("Compare two designs")
    HELP = later(
        "Sets two saved designs side by side: their totals, their bills item by item, and a map of what is new, gone, "
        "moved, resized or fed differently.\n"
        "Where one has a proven bound for the same homes, routes, rules and prices, the report says how far the other "
        "is at least and at most from the best possible. Where they differ, it says in what."
    )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        for name, label, help_text in (
            ("BEFORE", tr("Design before"), tr("A design file: the earlier one, or one that was imported.")),
            (
                "AFTER",
                tr("Design after"),
                tr("The design file to set beside it. Changes are counted towards this one."),
            ),
        ):
            file = QgsProcessingParameterFile(name, label, fileFilter=tr("GeoPackage (*.gpkg *.GPKG)"))
            form.under("start").add(file, help_text)
        outputs.layers(form, "CHANGES", "CHANGED_LINES")
        form.under("outputs").add(
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True),
            tr("One self-contained page: the difference, what is proven, a map, and both bills."),
        )
        self.addOutput(QgsProcessingOutputNumber("COST_CHANGE", tr("Total after, less the total before")))
        self.addOutput(QgsProcessingOutputNumber("MOVED_CLIENTS", tr("Clients whose terminal stands elsewhere")))

    def execute(self, call: Invocation) -> dict[str, Any]:
        from .runs.comparing import run

        return run(call)
