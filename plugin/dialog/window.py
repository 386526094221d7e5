"""The dialog itself: its tabs and buttons, and the course of a run."""

from __future__ import annotations

from html import escape
from typing import Any, ClassVar

from qgis import processing
from qgis.core import Qgis, QgsApplication, QgsProcessingFeatureSourceDefinition, QgsTask
from qgis.gui import QgsGui, QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QTabWidget,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.base import Algorithm
from ...algorithms.presets import beside_preset
from ...solver.core.text import tr
from .chart import amount
from .fields import Fields, first_choices
from .log_view import LogView
from .more_menu import MoreMenu
from .pages import Pages
from .project_layers import likely_inputs, load_results
from .run import Run
from .run_view import RunView, leading_cost, objective_of

_handed_over: list[Any] = []  # standard dialogs, which stop working once Python has no reference to them


class DesignDialog(QDialog):
    """Names in camel case are those of QGIS's standard dialog, by which Processing and scripts call it."""

    algorithmFinished = pyqtSignal(bool, dict)
    living: ClassVar[set[DesignDialog]] = set()  # QGIS's widgets point into what only Python holds

    def __init__(self, algorithm: Algorithm, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.living.add(self)
        self.design: Algorithm = algorithm.create()
        self.run: Run | None = None
        self.last_results: dict[str, Any] = {}
        self.filled_in = False
        self.run_name = ""
        self.destroyed.connect(lambda: QTimer.singleShot(0, lambda: self._forget()))
        self.setObjectName("FtthDesignDialog")
        self.setWindowTitle(algorithm.displayName())
        self.setWindowIcon(algorithm.icon())

        self.bar = QgsMessageBar()
        self.tabs = QTabWidget()
        self.view = RunView()
        self.log = LogView()
        self.fields = Fields(self.design, self, self.bar)
        self.pages = Pages(self.fields)
        for teller in (self.pages.chooser, self.fields.price_list, self.view.openers):
            teller.told.connect(self._tell)
        self.view.openers.logged.connect(self.log.add)
        self.fields.update(first_choices())
        about = QTextBrowser()
        about.setPlainText(algorithm.shortHelpString().replace("\n", "\n\n"))
        for tab, title in (
            (self.pages, tr("Parameters")),
            (self.view, tr("Result")),
            (self.log, tr("Log")),
            (about, tr("About")),
        ):
            self.tabs.addTab(tab, title)
        layout = QVBoxLayout(self)
        layout.addWidget(self.bar)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self._progress_row())
        layout.addWidget(self._buttons())
        self.run_button.setDefault(True)
        self._show_running(False)

        letter = self.fontMetrics()
        room = self.screen().availableGeometry()
        self.resize(
            min(102 * letter.horizontalAdvance("0"), room.width()), min(36 * letter.height(), room.height() - 60)
        )
        QgsGui.enableAutoGeometryRestore(self)
        QgsApplication.taskManager().taskTriggered.connect(self._come_back)

    def _progress_row(self) -> QWidget:
        self.progress_row = QWidget()
        self.progress = QProgressBar()
        self.stop_button = QPushButton(tr("Stop and keep the best"))
        self.cancel_button = QPushButton(tr("Cancel"))
        self.stop_button.setToolTip(tr("Ends the search now. Its best design is checked and written."))
        self.cancel_button.setToolTip(tr("Ends the run, and keeps nothing."))
        layout = QHBoxLayout(self.progress_row)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.progress, 1)
        for button, slot in ((self.stop_button, self._stop), (self.cancel_button, self._cancel)):
            button.setAutoDefault(False)
            button.clicked.connect(slot)
            layout.addWidget(button)
        return self.progress_row

    def _buttons(self) -> QDialogButtonBox:
        box = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.more = MoreMenu(self.fields, self.hand_over, self)
        self.run_button = box.addButton(tr("Run"), QDialogButtonBox.ButtonRole.AcceptRole)
        box.addButton(tr("More"), QDialogButtonBox.ButtonRole.ResetRole).setMenu(self.more)
        for button in box.buttons():
            button.setAutoDefault(False)  # or Enter would close the dialog after a run, and lose its values
        box.accepted.connect(self.runAlgorithm)
        box.rejected.connect(self.reject)
        return box

    def algorithm(self) -> Algorithm:
        return self.design

    def runButton(self) -> QPushButton:
        return self.run_button

    def cancelButton(self) -> QPushButton:
        return self.cancel_button

    def results(self) -> dict[str, Any]:
        return self.last_results

    def createProcessingParameters(self) -> dict[str, Any]:
        return self.fields.values()

    def setParameters(self, parameters: dict[str, Any]) -> None:
        """A caller's values mean what they mean to the algorithm, so the dialog's own first choices give way."""
        if parameters and not self.filled_in:
            self.filled_in = True
            self.fields.update({name: self.fields.parameters[name].defaultValue() for name in first_choices()})
        if parameters.get("PRESET"):
            self.pages.chooser.load(str(parameters["PRESET"]))
            parameters = beside_preset(parameters, self.design)
        self.fields.update(parameters)

    def showEvent(self, event: QShowEvent) -> None:
        if not self.filled_in:
            self.filled_in = True
            self.fields.update(likely_inputs(self.fields))
        super().showEvent(event)

    def done(self, result: int) -> None:
        """A run goes on behind a closed dialog, and loads its layers."""
        super().done(result)
        if not self.run:
            self.deleteLater()

    @classmethod
    def close_all(cls) -> None:
        for dialog in [dialog for dialog in cls.living if not sip.isdeleted(dialog)]:
            dialog._cancel()
            while dialog.run:  # its task needs the context until it has ended
                QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
            dialog.reject()

    def hand_over(self) -> Any:
        """To QGIS's standard dialog, with the same values. Only that one runs batches and iterates."""
        plain = self.design.create()
        plain.make_dialog = None
        standard = processing.createAlgorithmDialog(plain, self.fields.values())
        _handed_over[:] = [standard, *(dialog for dialog in _handed_over if not sip.isdeleted(dialog))]
        standard.show()
        self.reject()
        return standard

    def runAlgorithm(self) -> None:
        if self.run:
            return
        self.bar.clearWidgets()
        self.run_button.setFocus()  # which makes a field take what was typed last
        if fault := self.fields.fault():
            self.tabs.setCurrentWidget(self.pages)
            self.pages.reveal(fault[0])
            self._tell(fault[1], Qgis.MessageLevel.Warning)
            return
        parameters = self.fields.values()
        accepted, reason = self.design.checkParameterValues(parameters, self.fields.context)
        if not accepted:
            self._tell(reason, Qgis.MessageLevel.Warning)
        elif any(map(_iterates, parameters.values())):
            self.hand_over().runAlgorithm()
        else:
            self._start(parameters)

    def _start(self, parameters: dict[str, Any]) -> None:
        self.run = run = Run(self.design, parameters)
        self.run_name = self.pages.chooser.name()
        self.last_results = {}
        self.view.clear(objective_of(parameters))
        self.fields.price_list.describe()
        run.feedback.logged.connect(self.log.add)
        run.feedback.staged.connect(self._show_stage)
        run.feedback.progressChanged.connect(self._show_progress)
        run.feedback.searched.connect(self.view.show_standing)
        run.feedback.searched.connect(self._offer_stop)
        run.feedback.judged.connect(self.view.keep_verdict)
        run.ended.connect(self._finish)
        self._show_running(True)
        self.tabs.setCurrentWidget(self.view)
        run.start()

    def _finish(self, succeeded: bool, results: dict[str, Any]) -> None:
        run = self.run
        self.run = None
        if run is None:
            return
        cancelled = run.feedback.isCanceled()
        succeeded = succeeded and not cancelled
        if succeeded:
            self.last_results = results
            title = tr("Cost {cost} ({kind})", kind=self.run_name, cost=amount(leading_cost(results)))
            load_results(run.context, run.feedback, title)
            self.view.show_results(results, len(run.feedback.warnings))
        elif cancelled:
            self.view.show_no_design("", tr("The run was cancelled."))
        else:
            self.view.show_no_design("fault", tr("There is no design."), run.feedback.reasons())
        self.log.add("info", "")
        self._show_running(False)
        self.algorithmFinished.emit(succeeded, self.last_results)
        if not self.isVisible():
            (self.deleteLater if cancelled else self.show)()

    def _show_running(self, running: bool) -> None:
        self.progress_row.setVisible(running)
        self.progress.reset()
        self.stop_button.setEnabled(False)
        self.cancel_button.setEnabled(running)
        self.run_button.setEnabled(not running)
        self.tabs.setTabEnabled(self.tabs.indexOf(self.view), running or bool(self.log.toPlainText()))

    def _show_stage(self, text: str) -> None:
        self.progress.setFormat(text)
        self.stop_button.setEnabled(False)  # only a search can be stopped, and it says so itself

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def _offer_stop(self) -> None:
        if self.run and not self.run.feedback.satisfied and not self.run.feedback.isCanceled():
            self.stop_button.setEnabled(True)

    def _stop(self) -> None:
        if self.run:
            self.run.feedback.satisfied = True
            self._show_stage(tr("Stopping"))

    def _cancel(self) -> None:
        if self.run:
            self.run.feedback.cancel()
            self.cancel_button.setEnabled(False)
            self._show_stage(tr("Cancelling"))

    def _come_back(self, task: QgsTask) -> None:
        """On a click on the run in QGIS's status bar."""
        if self.run and task is self.run.task:
            self.show()
            self.raise_()

    def _forget(self) -> None:
        self.living.discard(self)
        self.fields.release()

    def _tell(self, text: str, level: Any) -> None:
        self.bar.clearWidgets()
        self.bar.pushMessage(escape(text, quote=False), level, 0)


def _iterates(value: Any) -> bool:
    """Whether the green arrows beside a layer are on."""
    each = QgsProcessingFeatureSourceDefinition.Flag.FlagCreateIndividualOutputPerInputFeature
    return isinstance(value, QgsProcessingFeatureSourceDefinition) and bool(value.flags & each)
