"""One run in the background, entered in Processing's history."""

from __future__ import annotations

from typing import Any

from qgis import processing
from qgis.core import QgsApplication, QgsProcessingAlgorithm, QgsProcessingAlgRunnerTask
from qgis.gui import QgsGui
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.audience import Audience
from ...solver.core.text import tr


class Feedback(Audience):
    """Passes what the run says on to the main thread."""

    logged = pyqtSignal(str, str)  # "info", "warning" or "error", and the text
    staged = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self.errors: list[str] = []

    def setProgressText(self, text: str) -> None:
        self.staged.emit(text)
        self.logged.emit("info", text)

    def pushInfo(self, text: str) -> None:
        self.logged.emit("info", text)

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)
        self.logged.emit("warning", text)

    def reportError(self, text: str, fatalError: bool = False) -> None:
        self.errors.append(text)
        self.logged.emit("error", text)

    def reasons(self) -> list[str]:
        """Why the run has failed."""
        return [_gist(error) for error in self.errors]


class Run(QObject):
    """It holds the context and the feedback, which must outlive the task."""

    ended = pyqtSignal(bool, "QVariantMap")  # whether it succeeded, and the results

    def __init__(self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any]) -> None:
        super().__init__()
        self.algorithm = algorithm
        self.parameters = parameters
        self.feedback = Feedback()
        self.context = processing.createContext(self.feedback)
        self.task: QgsProcessingAlgRunnerTask | None = None

    def start(self) -> None:
        command = self.algorithm.asPythonCommand(self.parameters, self.context)
        self.feedback.pushInfo(command)
        self._enter_in_history(command)
        self.task = QgsProcessingAlgRunnerTask(self.algorithm, self.parameters, self.context, self.feedback)
        if self.task.isCanceled():  # it could not be prepared
            self.ended.emit(False, {})
        else:
            self.task.executed.connect(self.ended)
            QgsApplication.taskManager().addTask(self.task)

    def _enter_in_history(self, command: str) -> None:
        QgsGui.processingRecentAlgorithmLog().push(self.algorithm.id())
        if hasattr(QgsGui, "historyProviderRegistry"):
            entry = {
                "python_command": command,
                "algorithm_id": self.algorithm.id(),
                "parameters": self.algorithm.asMap(self.parameters, self.context),
                "process_command": self.algorithm.asQgisProcessCommand(self.parameters, self.context)[0],
            }
            QgsGui.historyProviderRegistry().addEntry("processing", entry)
        else:  # QGIS 3.22 has no other way in
            from processing.core.ProcessingLog import ProcessingLog

            ProcessingLog.addToLog(command)


def _gist(error: str) -> str:
    if not error.startswith("Traceback"):
        return error
    return tr("The plugin failed: {reason}. Please report it with the log.", reason=error.strip().splitlines()[-1])
