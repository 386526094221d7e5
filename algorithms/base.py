"""What the algorithms have in common: their looks, and the boundary where errors become messages."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from ..solver.core.errors import CancelledError, InputError, SolverError
from ..solver.core.stopping import stop_when
from ..solver.core.text import tr
from .invocation import Invocation
from .listed_prices import beside_price_list
from .presets import with_preset
from .requirements import complaint, load_shapely

ICONS = Path(__file__).parents[1] / "icons"


class Algorithm(QgsProcessingAlgorithm):
    """Subclasses import the solver only inside `execute`, so that QGIS starts fast and without its packages."""

    ID = TITLE = HELP = ""
    NEEDS_PACKAGES = True
    project_name = ""

    def __init__(self, make_dialog: Callable[[Algorithm, Any], Any] | None = None) -> None:
        """`make_dialog` takes the algorithm and a parent widget. Without it, QGIS shows its standard dialog."""
        super().__init__()
        self.make_dialog = make_dialog

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def shortHelpString(self) -> str:
        return tr(self.HELP)

    def tags(self) -> list[str]:
        return tr("ftth,fiber,fibre,pon,gpon,splitter,duct,telecom,network").split(",")

    def svgIconPath(self) -> str:
        return str(ICONS / f"{self.ID}.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def createInstance(self) -> Algorithm:
        return type(self)(self.make_dialog)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return self.make_dialog(self, parent) if self.make_dialog else None

    def canExecute(self) -> tuple[bool, str]:
        reason = complaint() if self.NEEDS_PACKAGES else ""
        return not reason, reason

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> bool:
        """Runs on the main thread, the only one that may ask the project."""
        # A CRS in QGIS's cache dies with the thread that first made it, so that must not be the run's.
        QgsCoordinateReferenceSystem("EPSG:4326")
        project = context.project()
        self.project_name = (project.title() or project.baseName()) if project else ""
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        try:
            if self.NEEDS_PACKAGES:
                if reason := complaint():
                    raise InputError(reason)
                load_shapely()
            call = Invocation(self, parameters, context, feedback or QgsProcessingFeedback())
            with stop_when(call.feedback.isCanceled):
                return self.execute(beside_price_list(with_preset(call)))
        except CancelledError:
            return {}
        except (InputError, SolverError) as error:
            message = str(error)
        except MemoryError:
            message = tr("The computer ran out of memory. Close other programs, or design by area.")
        raise QgsProcessingException(message)

    def execute(self, call: Invocation) -> dict[str, Any]:
        raise NotImplementedError
