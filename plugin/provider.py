"""The Processing provider."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.base import ICONS, Algorithm
from ..algorithms.check_network import CheckNetwork
from ..algorithms.compare_designs import CompareDesigns
from ..algorithms.design_by_area import DesignByArea
from ..algorithms.design_network import DesignNetwork
from ..algorithms.import_design import ImportDesign
from ..algorithms.make_clients import MakeClients
from ..algorithms.make_routes import MakeRoutes
from ..algorithms.print_plans import PrintPlans
from .install_dependencies import InstallDependencies

MODELS = Path(__file__).with_name("models")


def _dialog(algorithm: Algorithm, parent: Any) -> Any:
    from .dialog.window import DesignDialog  # qgis_process needs no widgets

    return DesignDialog(algorithm, parent)


class FtthProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "ftth"

    def name(self) -> str:
        return "FTTH Designer"

    def svgIconPath(self) -> str:
        return str(ICONS / "ftth.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def loadAlgorithms(self) -> None:
        for algorithm in (
            DesignNetwork(_dialog),
            DesignByArea(_dialog),
            MakeRoutes(),
            MakeClients(),
            PrintPlans(),
            CheckNetwork(),
            ImportDesign(),
            CompareDesigns(),
            InstallDependencies(),
        ):
            self.addAlgorithm(algorithm)
        # A model looks up its steps in the registry, which knows ours only once the provider is in it.
        if not QgsApplication.processingRegistry().providerById(self.id()):
            return
        for file in sorted(MODELS.glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(file)):
                self.addAlgorithm(model)
