"""The one choice of a first run, and the user's own presets."""

from __future__ import annotations

from pathlib import Path

from qgis.core import Qgis, QgsApplication, QgsSettings
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QGridLayout, QToolButton, QWidget

from ...algorithms.parameters import group_of
from ...algorithms.presets import Preset, built_in_presets, is_same, preset_parameters, read_preset, write_preset
from ...solver.core.errors import InputError
from ...solver.core.text import later, tr
from ...solver.model.build import CABINETS
from .fields import Fields
from .labels import caption

_FILES_KEY = "ftth_designer/presets"
_MOST_FILES = 12


class PresetChooser(QWidget):
    """The list follows the fields: it names the preset that they agree with, if any."""

    told = pyqtSignal(str, object)  # a message and its level

    def __init__(self, fields: Fields) -> None:
        super().__init__()
        self.fields, self.presets = fields, built_in_presets()  # by word or file
        self.list = QComboBox()
        self.summary = caption()
        self.list.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.list.setMaxVisibleItems(24)
        self.list.addItem(tr("Own settings"))
        for source, preset in self.presets.items():
            self.list.addItem(preset.name, source)
        self.list.insertSeparator(self.list.count())
        for file in _known_files():
            self._list_file(file)
        self.list.activated.connect(self._choose)
        self.setFocusProxy(self.list)

        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(2)
        layout.addWidget(self.list, 0, 0)
        self.load_button = QToolButton()
        self.save_button = QToolButton()
        for column, button, icon, text, slot in (
            (1, self.load_button, "mActionFileOpen.svg", tr("Load a preset…"), self._ask_to_load),
            (
                2,
                self.save_button,
                "mActionFileSave.svg",
                tr("Save the rules and prices as a preset…"),
                self._ask_to_save,
            ),
        ):
            button.setIcon(QgsApplication.getThemeIcon(icon))
            button.setText(text)
            button.setToolTip(text)
            button.clicked.connect(slot)
            layout.addWidget(button, 0, column)
        layout.addWidget(self.summary, 1, 0, 1, 3)
        fields.changed.connect(self._follow)
        self._follow()

    def name(self) -> str:
        return str(self.list.currentText())

    def load(self, source: str) -> None:
        """Fill in the fields from a file, or from the built-in preset with this word."""
        try:
            preset = read_preset(source, self.fields.algorithm)
        except InputError as error:
            self.told.emit(str(error), Qgis.MessageLevel.Warning)
            self._follow()
            return
        if preset.warning:
            self.told.emit(preset.warning, Qgis.MessageLevel.Warning)
        self._select(source.lower() if source.lower() in built_in_presets() else _remember(source), preset)
        self.fields.update(preset.values)

    def save(self, file: Path) -> None:
        values = {name: self.fields[name] for name in preset_parameters(self.fields.algorithm)}
        try:
            write_preset(file, values)
        except InputError as error:
            self.told.emit(str(error), Qgis.MessageLevel.Warning)
            return
        self._select(_remember(str(file)), Preset(file.stem, values))
        text = later("Saved. Colleagues can load it, and qgis_process takes it as PRESET={file}")
        self.told.emit(tr(text, file=file), Qgis.MessageLevel.Success)

    def _select(self, source: str, preset: Preset) -> None:
        self.presets[source] = preset
        if self.list.findData(source) < 0:
            self._list_file(source)
        self.list.setCurrentIndex(self.list.findData(source))

    def _list_file(self, file: str) -> None:
        self.list.addItem(Path(file).stem, file)
        self.list.setItemData(self.list.count() - 1, file, Qt.ItemDataRole.ToolTipRole)

    def _choose(self, index: int) -> None:
        if source := self.list.itemData(index):
            self.load(source)

    def _ask_to_load(self) -> None:
        if file := QFileDialog.getOpenFileName(self, tr("Load a preset"), _folder(), tr("Presets (*.json)"))[0]:
            self.load(file)

    def _ask_to_save(self) -> None:
        if file := QFileDialog.getSaveFileName(self, tr("Save as a preset"), _folder(), tr("Presets (*.json)"))[0]:
            self.save(Path(file if file.lower().endswith(".json") else f"{file}.json"))

    def _follow(self) -> None:
        candidates = (self.list.currentData(), *self.presets)
        source = next((one for one in candidates if one in self.presets and self._agrees(self.presets[one])), None)
        self.list.setCurrentIndex(self.list.findData(source) if source else 0)
        self.summary.setText(f"{_rules_in_words(self.fields)}\n{_prices_in_words(self.fields)}")

    def _agrees(self, preset: Preset) -> bool:
        fields = self.fields
        shown = (name for name in preset.values if fields.applies(name))
        return all(is_same(fields.parameters[name], fields[name], preset.values[name]) for name in shown)


def _rules_in_words(fields: Fields) -> str:
    if not fields["ARCHITECTURE"]:
        return tr("No terminals, cables or digging are priced. It suits dense blocks of flats.")
    cabinets = fields["ARCHITECTURE"] == CABINETS
    return tr(
        "{place} Terminals have {ports} ports, {spare} of them spare. {drops}",
        place=tr("Splitters stand in cabinets.") if cabinets else tr("Each terminal holds a splitter."),
        ports=fields["TERMINAL_PORTS" if cabinets else "SPLIT_2"],
        spare=fields["SPARE_PORTS"],
        drops=tr(
            later("Drops go straight, up to {length:g} m.")
            if fields["STRAIGHT_DROPS"]
            else later("Drops follow the ducts, up to {length:g} m."),
            length=fields["MAX_DROP_CABLE"],
        ),
    )


def _prices_in_words(fields: Fields) -> str:
    prices = [name for name, one in fields.parameters.items() if group_of(one) == "prices" and name != "CURRENCY"]
    prices = [name for name in prices if fields.applies(name)]
    if changed := sum(map(fields.is_changed, prices)):
        text = later("Your own prices: {changed} of {count}. The defaults are illustrations.")
        return tr(text, changed=changed, count=len(prices))
    return tr("The prices are illustrations. Enter your own under Prices.")


def _known_files() -> list[str]:
    """The presets that were loaded or saved in this profile and are still there, the latest first."""
    return [file for file in QgsSettings().value(_FILES_KEY, "", str).splitlines() if Path(file).is_file()]


def _remember(file: str) -> str:
    file = str(Path(file).absolute())
    QgsSettings().setValue(_FILES_KEY, "\n".join(list(dict.fromkeys([file, *_known_files()]))[:_MOST_FILES]))
    return file


def _folder() -> str:
    return str(next((Path(file).parent for file in _known_files()), Path.home()))
