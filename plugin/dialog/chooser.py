"""A list to choose from, with buttons to load and to save a file, above a line on what is chosen."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QGridLayout, QToolButton, QWidget

from .labels import caption


class Chooser(QWidget):
    told = pyqtSignal(str, object)  # a message and its level

    def __init__(self, load_text: str, load: Callable[[], None], save_text: str, save: Callable[[], None]) -> None:
        super().__init__()
        self.list = QComboBox()
        self.list.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.list.setMaxVisibleItems(24)
        self.setFocusProxy(self.list)
        self.load_button = _button("mActionFileOpen.svg", load_text, load)
        self.save_button = _button("mActionFileSave.svg", save_text, save)
        self.summary = caption()
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(2)
        layout.addWidget(self.list, 0, 0)
        layout.addWidget(self.load_button, 0, 1)
        layout.addWidget(self.save_button, 0, 2)
        layout.addWidget(self.summary, 1, 0, 1, 3)

    def list_file(self, file: str, title: str) -> None:
        """Unless it is listed already."""
        if self.list.findData(file) < 0:
            self.list.addItem(title, file)
            self.list.setItemData(self.list.count() - 1, str(Path(file)), Qt.ItemDataRole.ToolTipRole)


def _button(icon: str, text: str, slot: Callable[[], None]) -> QToolButton:
    button = QToolButton()
    button.setIcon(QgsApplication.getThemeIcon(icon))
    button.setText(text)
    button.setToolTip(text)
    button.clicked.connect(slot)
    return button
