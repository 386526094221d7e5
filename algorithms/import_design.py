"""The algorithm `ftth:importdesign`."""

from __future__ import annotations

from typing import Any

from ..solver.core.text import later
from .invocation import Invocation
from .network_algorithm import NetworkAlgorithm
from .parameters import Form, design, drawing


class ImportDesign(NetworkAlgorithm):
    ID = "importdesign"
    TITLE = later("Import a drawn design")
    HELP = later(
        "Reads cables and terminals that anyone has drawn, and prices and checks them like a design of this plugin.\n"
        "All that is drawn stays. Splitters, splices, sizes and whatever else is not drawn are assumed, and the field "
        "origin says which is which. What breaks a rule is listed under Problems, and is not mended.\n"
        "The design file can be extended, improved on, printed, and compared with another."
    )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        drawing.layers(form)
        drawing.rules_and_prices(form)
        design.results(form)

    def execute(self, call: Invocation) -> dict[str, Any]:
        from .runs.importing import run

        return run(call)
