"""The algorithm `ftth:designbyarea`."""

from __future__ import annotations

from typing import Any

from ..solver.core.text import later
from .invocation import Invocation
from .network_algorithm import NetworkAlgorithm
from .parameters import Form, architecture, design, network, price_list, search


class DesignByArea(NetworkAlgorithm):
    ID = "designbyarea"
    TITLE = later("Design FTTH networks by area")
    HELP = later(
        "Makes one design for each polygon, side by side on the computer's cores or on a Dask cluster, and merges "
        "them. The time limit is per area.\n"
        "An area uses the OLTs inside it, or else the nearest by duct, and may route through its neighbours. A client "
        "on a border or in an overlap belongs to the smaller area. Where areas together overfill a duct, its room is "
        "shared out and they are redesigned. Routes and cables that they share are paid once.\n"
        "With a work folder, finished areas survive a cancel or a crash."
    )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        network.layers(form)
        network.areas(form)
        architecture.splits(form)
        price_list.file(form)
        search.time_limit(form)
        search.work_folder(form)
        search.scheduler(form)
        design.advanced_options(self)
        design.results(form, "SUMMARY")

    def execute(self, call: Invocation) -> dict[str, Any]:
        from .runs.by_area import run

        return run(call)
