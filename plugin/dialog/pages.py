"""The parameters, on one page for each of their groups."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsProject
from qgis.gui import QgsFileWidget, QgsPanelWidget, QgsScrollArea
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.parameters import GROUPS, group_of
from ...solver.core.text import later, tr
from .fields import Fields
from .labels import caption, paragraph
from .preset_chooser import PresetChooser

_INTRODUCTIONS = {
    "prices": later("The defaults are illustrations, in no currency. Enter your own before you trust a cost."),
    "outputs": later("The design holds every layer. Name a single layer only if you want a copy in another place."),
}
_WITH_LIST = later("The price list sets the prices and sizes of all parts. These costs come on top of it.")


class _Page(QgsScrollArea):
    """Rows of a label, a widget and its help. QGIS's scroll area keeps the wheel from changing fields in passing."""

    def __init__(self, introduction: str) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidget(QWidget())
        self.column = QVBoxLayout(self.widget())
        self.column.setSpacing(10)
        self.introduction = paragraph(introduction)
        self.column.addWidget(self.introduction)
        self.introduction.setVisible(bool(introduction))
        self.column.addStretch()

    def add_row(
        self, label: str, widget: QWidget, note: QLabel | None = None, *, narrow: bool = False, needed: bool = False
    ) -> QWidget:
        row = QWidget()
        title = paragraph(label)
        title.setFixedWidth(title.fontMetrics().horizontalAdvance("0") * 23)
        title.setStyleSheet("font-weight: bold" if needed else "")
        title.setBuddy(widget)
        title.setMinimumHeight(title.fontMetrics().height() + 8)  # level with the text in a field
        widget.setAccessibleName(label)
        grid = QGridLayout(row)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(2, 1)
        grid.addWidget(title, 0, 0, 2, 1, Qt.AlignmentFlag.AlignTop)
        if narrow:
            grid.addWidget(widget, 0, 1, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(note, 0, 2)
        else:
            grid.addWidget(widget, 0, 1, 1, 2)
            if note:
                grid.addWidget(note, 1, 1, 1, 2)
        self.column.insertWidget(self.column.count() - 1, row)
        return row


class Pages(QgsPanelWidget):
    """It is a panel because QGIS's widgets look for one to open their further options from."""

    def __init__(self, fields: Fields) -> None:
        super().__init__()
        self.fields = fields
        self.chooser = PresetChooser(fields)
        self.geopackage = _geopackage_widget()
        self.index = QListWidget()
        self.stack = QStackedWidget()
        used = {group_of(parameter) for parameter in fields.parameters.values()}
        self.pages = {group: _Page(tr(_INTRODUCTIONS.get(group, ""))) for group in GROUPS if group in used}
        for group, page in self.pages.items():
            self.stack.addWidget(page)
            self.index.addItem(tr(GROUPS[group]))
            self.index.item(self.index.count() - 1).setSizeHint(QSize(0, 2 * self.fontMetrics().height()))
        files_first = sorted(fields.parameters, key=lambda name: fields.parameters[name].type() == "sink")
        self.rows = {name: self._add_field(name) for name in files_first if name != "PRICE_LIST"}
        self.pages["start"].add_row(tr("Kind of network"), self.chooser, needed=True)
        self.rows["PRICE_LIST"] = self._add_field("PRICE_LIST")
        self.saving = caption()
        self.pages["start"].add_row(tr("Save the design to"), self.geopackage, self.saving)

        widest = max(self.fontMetrics().horizontalAdvance(f"{tr(GROUPS[group])} (00)") for group in self.pages)
        self.index.setFixedWidth(widest + 16)
        self.index.setToolTip(tr("A number counts the fields that differ from their defaults."))
        self.index.currentRowChanged.connect(self.stack.setCurrentIndex)
        self.index.setCurrentRow(0)
        layout = QHBoxLayout(self)
        layout.addWidget(self.index)
        layout.addWidget(self.stack)
        self.geopackage.fileChanged.connect(self._fill_outputs)
        fields.changed.connect(self._follow)
        self._follow()

    def reveal(self, name: str) -> None:
        """Turn to a parameter's page, and put the cursor in its field."""
        group = group_of(self.fields.parameters[name])
        self.index.setCurrentRow(list(self.pages).index(group))
        self.pages[group].ensureWidgetVisible(self.rows[name])
        self.fields.widgets[name].setFocus()

    def _add_field(self, name: str) -> QWidget:
        parameter = self.fields.parameters[name]
        widget = self.fields.widgets[name]
        page = self.pages[group_of(parameter)]
        label = parameter.description()
        if isinstance(widget, QCheckBox):
            widget.setText("")
        narrow = parameter.type() in ("number", "boolean")
        terse = group_of(parameter) == "start"  # so that a first run's fields fit a small screen
        note = None if terse else caption(parameter.help())
        row = page.add_row(label, widget, note, narrow=narrow, needed=terse and parameter.type() == "source")
        row.setToolTip(parameter.toolTip())
        return row

    def _fill_outputs(self, file: str) -> None:
        """Called at each keystroke, so it leaves the text as it is."""
        file = file.strip()
        if file and not file.lower().endswith(".gpkg"):
            file += ".gpkg"
        if file:
            file = str(Path(QgsProject.instance().homePath() or Path.home()) / file)
        self.geopackage.blockSignals(True)
        self.fields.update(self.fields.outputs_in(file))
        self.geopackage.blockSignals(False)

    def _follow(self) -> None:
        fields = self.fields
        changes = dict.fromkeys(self.pages, 0)
        for name, row in self.rows.items():
            row.setVisible(fields.applies(name))
            row.setEnabled(fields.has_effect(name))
            changes[group_of(fields.parameters[name])] += fields.applies(name) and fields.is_changed(name)
        for place, (group, count) in enumerate(changes.items()):
            self.index.item(place).setText(tr(GROUPS[group]) + (f" ({count})" if count and group != "start" else ""))
        self.pages["prices"].introduction.setText(
            tr(_WITH_LIST if fields.uses_price_list() else _INTRODUCTIONS["prices"])
        )
        file = fields.geopackage()
        if file and os.path.exists(file):
            self.saving.setText(tr("This file exists. A design in it is replaced, with its report and other files."))
        else:
            self.saving.setText(tr("One GeoPackage for all layers. Other files go beside it."))
        if not self.geopackage.signalsBlocked():
            self.geopackage.blockSignals(True)
            self.geopackage.setFilePath(file)
            self.geopackage.blockSignals(False)


def _geopackage_widget() -> QgsFileWidget:
    widget = QgsFileWidget()
    widget.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
    widget.setFilter(tr("GeoPackage (*.gpkg)"))
    widget.setDialogTitle(tr("Save the design"))
    widget.setDefaultRoot(QgsProject.instance().homePath())
    widget.lineEdit().setPlaceholderText(tr("Optional. Without a file, the design is temporary"))
    return widget
