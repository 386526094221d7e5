"""The menu entries, and the offer to install what is missing."""

from __future__ import annotations

import sys
from html import escape
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsCoordinateTransform, QgsProject, QgsTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QPushButton

from ..algorithms import requirements
from ..algorithms.base import ICONS
from ..solver.core.errors import CancelledError, InputError
from ..solver.core.text import tr
from .dialog.window import DesignDialog

TITLE = "FTTH Designer"


class Menu:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.offer: Any = None
        self.task: _InstallTask | None = None
        self.actions = []
        for icon, text, slot in (
            ("design", tr("Design FTTH network…"), lambda: self.open_dialog("design", {})),
            ("designbyarea", tr("Design by area…"), lambda: self.open_dialog("designbyarea", {})),
            ("ftth", tr("Load the sample town"), self.load_sample),
            ("installdependencies", tr("Install dependencies"), self.install),
        ):
            action = QAction(QIcon(str(ICONS / f"{icon}.svg")), text, iface.mainWindow())
            action.triggered.connect(lambda _checked, slot=slot: slot())
            iface.addPluginToMenu(TITLE, action)
            self.actions.append(action)
        self.timer = QTimer()  # looks for the packages once QGIS has started
        self.timer.setSingleShot(True)
        self.timer.timeout.connect(self.offer_install)
        self.timer.start(500)

    def remove(self) -> None:
        self.timer.stop()
        self._withdraw_offer()
        if self.task and not sip.isdeleted(self.task):
            self.task.cancel()
        DesignDialog.close_all()
        for action in self.actions:
            self.iface.removePluginMenu(TITLE, action)
            sip.delete(action)

    def open_dialog(self, name: str, parameters: dict[str, Any]) -> None:
        if not self.offer_install():
            algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"ftth:{name}")
            dialog = DesignDialog(algorithm, self.iface.mainWindow())
            dialog.setParameters(parameters)
            dialog.show()

    def load_sample(self) -> None:
        from .sample_town import SAMPLE_PARAMETERS, sample_town

        project = QgsProject.instance()
        canvas = self.iface.mapCanvas()
        layers = sample_town()
        if not project.mapLayers():
            project.setCrs(layers["DUCTS"].crs())
        for layer in layers.values():
            project.addMapLayer(layer)
        to_canvas = QgsCoordinateTransform(layers["DUCTS"].crs(), canvas.mapSettings().destinationCrs(), project)
        canvas.setExtent(to_canvas.transformBoundingBox(layers["CLIENTS"].extent().buffered(50)))
        canvas.refresh()
        self.open_dialog("design", {**layers, **SAMPLE_PARAMETERS, "PRICE_LIST": "example"})

    def offer_install(self) -> bool:
        """Returns whether anything is missing."""
        self._withdraw_offer()
        lacking = requirements.missing()
        if sys.version_info < requirements.OLDEST_PYTHON:
            self.iface.messageBar().pushCritical(TITLE, requirements.complaint())
        elif lacking:
            text = tr("These Python packages are missing: {packages}.", packages=", ".join(lacking))
            self.offer = self.iface.messageBar().createMessage(TITLE, text)
            button = QPushButton(tr("Install"))
            button.clicked.connect(lambda: self.install())
            self.offer.layout().addWidget(button)
            self.iface.messageBar().pushWidget(self.offer, Qgis.MessageLevel.Warning, 0)
        return bool(lacking)

    def _withdraw_offer(self) -> None:
        if self.offer and not sip.isdeleted(self.offer):
            self.iface.messageBar().popWidget(self.offer)
        self.offer = None

    def install(self) -> None:
        self._withdraw_offer()
        if self.task is None or sip.isdeleted(self.task) or self.task.message:
            self.task = _InstallTask(self.iface.messageBar())
            QgsApplication.taskManager().addTask(self.task)
            self.iface.messageBar().pushInfo(TITLE, tr("Installing in the background…"))


class _InstallTask(QgsTask):
    def __init__(self, bar: Any) -> None:
        super().__init__(tr("Installing the packages for FTTH Designer"))
        self.bar = bar
        self.message = ""

    def run(self) -> bool:
        from .installer import install

        try:
            self.message = install(self.isCanceled)
        except (InputError, CancelledError) as error:
            self.message = str(error)
            return False
        return True

    def finished(self, succeeded: bool) -> None:
        if succeeded:
            self.bar.pushMessage(TITLE, self.message, Qgis.MessageLevel.Success, 0)
        elif self.message:
            details = escape(self.message).replace("\n", "<br>")
            self.bar.pushMessage(TITLE, escape(self.message.splitlines()[0]), details, Qgis.MessageLevel.Critical, 0)
