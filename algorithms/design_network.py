"""The algorithm `ftth:design`."""

from __future__ import annotations

from typing import Any

from ..solver.core.text import later
from .invocation import Invocation
from .network_algorithm import NetworkAlgorithm
from .parameters import Form, architecture, design, network, price_list, search


class DesignNetwork(NetworkAlgorithm):
    ID = "design"
    TITLE = later("Design FTTH network")
    HELP = later(
        "Places two levels of splitters and routes fibers through existing ducts, from an OLT to every client, at the "
        "least cost that it can find. It also proves how far, at most, that cost is above the optimum: the gap.\n"
        "Level-1 fibers run from the OLT to level-1 splitters, level-2 fibers on to level-2 splitters, and level-3 "
        "fibers on to the clients.\n"
        "Clients that cannot be reached are listed under Problems, and the rest are designed. Distances are ground "
        "metres in any CRS."
    )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        network.layers(form)
        network.area(form)
        architecture.splits(form)
        price_list.file(form)
        search.time_limit(form)
        design.advanced_options(self)
        design.results(form)

    def execute(self, call: Invocation) -> dict[str, Any]:
        from .runs.design import run

        return run(call)
