"""The algorithm `ftth:checknetwork`."""

from __future__ import annotations

from typing import Any

from ..solver.core.text import later
from .invocation import Invocation
from .network_algorithm import NetworkAlgorithm
from .parameters import Form, network, outputs


class CheckNetwork(NetworkAlgorithm):
    ID = "checknetwork"
    TITLE = later("Check duct network")
    HELP = later(
        "Builds the network as a design would, and solves nothing. In seconds it shows which ducts lead to an OLT, "
        "which clients are stranded, and the gaps, duplicates and unreadable values to mend before a long solve."
    )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        network.layers(form)
        network.area(form)
        network.snapping(form)
        advanced = Form(self, advanced=True)
        network.detours(advanced)
        network.sites(advanced)
        outputs.layers(form, "NODES", "EDGES", "PROBLEMS")
        outputs.values(form, "SERVED_DEMAND", "UNSERVED_DEMAND")

    def execute(self, call: Invocation) -> dict[str, Any]:
        from .runs.check import run

        return run(call)
