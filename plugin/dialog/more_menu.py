"""The dialog's menu More."""

from __future__ import annotations

from collections.abc import Callable

from qgis.PyQt.QtWidgets import QApplication, QMenu, QWidget

from ...algorithms.presets import preset_parameters
from ...solver.core.text import tr
from .fields import Fields, first_choices


class MoreMenu(QMenu):
    def __init__(self, fields: Fields, hand_over: Callable[[], object], parent: QWidget) -> None:
        super().__init__(parent)
        self.fields = fields
        self.addAction(tr("Reset the rules and prices"), self._reset)
        self.addAction(tr("Copy as a Python command"), self._copy_python)
        if hasattr(fields.algorithm, "asQgisProcessCommand"):  # from QGIS 3.24
            self.addAction(tr("Copy as a qgis_process command"), self._copy_shell)
        self.addAction(tr("Open in the standard dialog, for batches…"), hand_over)

    def _reset(self) -> None:
        defaults = {name: one.defaultValue() for name, one in preset_parameters(self.fields.algorithm).items()}
        self.fields.update({**defaults, **first_choices()})

    def _copy_python(self) -> None:
        fields = self.fields
        QApplication.clipboard().setText(fields.algorithm.asPythonCommand(fields.values(), fields.context))

    def _copy_shell(self) -> None:
        fields = self.fields
        QApplication.clipboard().setText(fields.algorithm.asQgisProcessCommand(fields.values(), fields.context)[0])
