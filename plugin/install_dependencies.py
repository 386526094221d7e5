"""The algorithm `ftth:installdependencies`, which is the headless way to install."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputString

from ..algorithms.base import Algorithm
from ..algorithms.invocation import Invocation
from ..solver.core.text import later, tr


class InstallDependencies(Algorithm):
    ID = "installdependencies"
    TITLE = later("Install dependencies")
    NEEDS_PACKAGES = False
    HELP = later(
        "Downloads the Python packages that FTTH Designer lacks, with pip, into a folder in your QGIS profile. "
        "QGIS's own packages stay as they are."
    )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        self.addOutput(QgsProcessingOutputString("MESSAGE", tr("Outcome")))

    def execute(self, call: Invocation) -> dict[str, Any]:
        from .installer import install

        message = install(call.feedback.isCanceled)
        call.feedback.pushInfo(message)
        return {"MESSAGE": message}
