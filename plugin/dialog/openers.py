"""The buttons that open a finished design's report, workbook and plans."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsProcessingAlgorithm
from qgis.PyQt.QtCore import QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QHBoxLayout, QPushButton, QWidget

from ...solver.core.text import later, tr
from .fields import file_beside
from .project_layers import background_layers
from .run import Run

_TITLES = {"REPORT": later("Open the report"), "WORKBOOK": later("Open the workbook"), "PDF": later("Open the plans")}


class Openers(QWidget):
    """The plans are printed at the first click, since that takes a while and most designs are only trials."""

    told = pyqtSignal(str, object)  # a message and its level
    logged = pyqtSignal(str, str)
    printed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.files: dict[str, str] = {}  # by output
        self.printing: Run | None = None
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
        self.cancel()
        self.files = {name: results[name] for name in ("DESIGN", "REPORT", "WORKBOOK") if results.get(name)}
        for name, button in self.buttons.items():
            button.setVisible(("DESIGN" if name == "PDF" else name) in self.files)

    def cancel(self) -> None:
        if self.printing:
            self.printing.feedback.cancel()

    def _open(self, name: str) -> None:
        if name not in self.files:
            self._print()
        elif not QDesktopServices.openUrl(QUrl.fromLocalFile(self.files[name])):
            text = later("No program has opened {file}. Open it from its folder.")
            self.told.emit(tr(text, file=self.files[name]), Qgis.MessageLevel.Warning)

    def _print(self) -> None:
        algorithm: QgsProcessingAlgorithm = QgsApplication.processingRegistry().createAlgorithmById("ftth:printplans")
        design = Path(self.files["DESIGN"])
        parameters = {
            "DESIGN": str(design),
            "BACKGROUND": [layer.id() for layer in background_layers()],
            "PDF": file_beside(design, "pdf"),
            "DXF": file_beside(design, "dxf"),
        }
        self.printing = Run(algorithm, parameters)
        self.printing.feedback.logged.connect(self.logged)
        self.printing.feedback.progressChanged.connect(self._show_progress)
        self.printing.ended.connect(self._finish)
        self.buttons["PDF"].setEnabled(False)
        self._show_progress(0)
        self.printing.start()

    def _show_progress(self, percent: float) -> None:
        if self.printing:
            self.buttons["PDF"].setText(tr("Printing: {percent:.0f}%", percent=percent))

    def _finish(self, succeeded: bool, results: dict[str, Any]) -> None:
        run = self.printing
        self.printing = None
        self.buttons["PDF"].setText(tr(_TITLES["PDF"]))
        self.buttons["PDF"].setEnabled(True)
        if run and not run.feedback.isCanceled():
            if succeeded:
                self.files["PDF"] = results["PDF"]
                self._open("PDF")
            else:
                text = later("The plans cannot be printed. {reason}")
                self.told.emit(tr(text, reason=" ".join(run.feedback.reasons())), Qgis.MessageLevel.Warning)
        self.printed.emit()
