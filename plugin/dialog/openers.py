"""The buttons that open a finished design's report, workbook and plans."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis import processing
from qgis.core import Qgis, QgsApplication
from qgis.PyQt.QtCore import Qt, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QHBoxLayout, QProgressDialog, QPushButton, QWidget

from ...solver.core.text import later, tr
from .fields import file_beside
from .project_layers import background_layers
from .run import Feedback

_TITLES = {"REPORT": later("Open the report"), "WORKBOOK": later("Open the workbook"), "PDF": later("Open the plans")}


class Openers(QWidget):
    """The plans are printed at the first click, since that takes a while and most designs are only trials."""

    told = pyqtSignal(str, object)  # a message and its level
    logged = pyqtSignal(str, str)

    def __init__(self) -> None:
        super().__init__()
        self.files: dict[str, str] = {}  # by output
        self.buttons = {name: QPushButton(tr(title)) for name, title in _TITLES.items()}
        self.buttons["PDF"].setToolTip(
            tr("Prints a PDF and a DXF, with the layers that are shown as their background.")
        )
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for name, button in self.buttons.items():
            button.setAutoDefault(False)
            button.clicked.connect(partial(self._open, name))
            layout.addWidget(button)
        self.offer({})

    def offer(self, results: dict[str, Any]) -> None:
        """For the results of a run, or for none."""
        self.files = {name: results[name] for name in ("DESIGN", "REPORT", "WORKBOOK") if results.get(name)}
        for name, button in self.buttons.items():
            button.setVisible(("DESIGN" if name == "PDF" else name) in self.files)

    def _open(self, name: str) -> None:
        if name == "PDF" and name not in self.files:
            self._print(Path(self.files["DESIGN"]))
        if name in self.files and not QDesktopServices.openUrl(QUrl.fromLocalFile(self.files[name])):
            text = later("No program has opened {file}. Open it from its folder.")
            self.told.emit(tr(text, file=self.files[name]), Qgis.MessageLevel.Warning)

    def _print(self, design: Path) -> None:
        """Layouts work only on the main thread. A modal window shows the progress, and keeps the project as it is."""
        parameters = {
            "DESIGN": str(design),
            "BACKGROUND": [layer.id() for layer in background_layers()],
            "PDF": file_beside(design, "pdf"),
            "DXF": file_beside(design, "dxf"),
        }
        progress = QProgressDialog(tr("Printing the plans"), tr("Cancel"), 0, 100, self)
        progress.setWindowModality(Qt.WindowModality.ApplicationModal)
        progress.setMinimumDuration(0)
        progress.setValue(0)
        feedback = Feedback()
        feedback.logged.connect(self.logged)
        feedback.progressChanged.connect(lambda percent: progress.setValue(round(percent)))
        progress.canceled.connect(feedback.cancel)
        context = processing.createContext(feedback)
        algorithm = QgsApplication.processingRegistry().createAlgorithmById("ftth:printplans")
        results, succeeded = algorithm.run(parameters, context, feedback)
        progress.reset()
        progress.deleteLater()
        if feedback.isCanceled():
            return
        if succeeded:
            self.files["PDF"] = results["PDF"]
        else:
            text = later("The plans cannot be printed. {reason}")
            self.told.emit(tr(text, reason=" ".join(feedback.reasons())), Qgis.MessageLevel.Warning)
