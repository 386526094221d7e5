"""The one choice of a first run, and the user's own presets."""

from __future__ import annotations

from pathlib import Path

from qgis.core import Qgis
from qgis.PyQt.QtWidgets import QFileDialog

from ...algorithms.parameters import REPLACED_BY_LIST, group_of
from ...algorithms.presets import Preset, built_in_presets, is_same, preset_parameters, read_preset, write_preset
from ...solver.core.errors import InputError
from ...solver.core.text import later, tr
from ...solver.model.build import CABINETS
from ...solver.model.price_file import EXAMPLE
from .chooser import Chooser
from .fields import Fields
from .recent_files import RecentFiles

_RECENT = RecentFiles("presets")


class PresetChooser(Chooser):
    """The list follows the fields: it names the preset that they agree with, if any."""

    def __init__(self, fields: Fields) -> None:
        super().__init__(
            tr("Load a preset…"), self._ask_to_load, tr("Save the rules and prices as a preset…"), self._ask_to_save
        )
        self.fields = fields
        self.presets = built_in_presets()  # by word or file
        self.list.addItem(tr("Own settings"))
        for source, preset in self.presets.items():
            self.list.addItem(preset.name, source)
        self.list.insertSeparator(self.list.count())
        for file in _RECENT.files():
            self.list_file(file, Path(file).stem)
        self.list.activated.connect(self._choose)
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
        self._select(source.lower() if source.lower() in built_in_presets() else _RECENT.remember(source), preset)
        self.fields.update({**self._making_way_for(preset), **preset.values})

    def _making_way_for(self, preset: Preset) -> dict[str, None]:
        """A planner's own single prices go before the example list, though not before a list of their own."""
        parameters = self.fields.parameters
        has_prices = any(
            name in REPLACED_BY_LIST and not is_same(parameters[name], value, parameters[name].defaultValue())
            for name, value in preset.values.items()
            if name != "TERMINAL_PORTS"  # the built-in presets set that too
        )
        if has_prices and self.fields["PRICE_LIST"] == EXAMPLE:
            return {"PRICE_LIST": None}
        if has_prices and self.fields["PRICE_LIST"]:
            self.told.emit(tr("The price list replaces the prices in this preset."), Qgis.MessageLevel.Info)
        return {}

    def save(self, file: Path) -> None:
        values = {name: self.fields[name] for name in preset_parameters(self.fields.algorithm)}
        if not self.fields.is_changed("ENFORCE_BUDGET"):
            del values["ENFORCE_BUDGET"]  # or it would turn the budget off beside a list that is chosen later
        try:
            write_preset(file, values)
        except InputError as error:
            self.told.emit(str(error), Qgis.MessageLevel.Warning)
            return
        self._select(_RECENT.remember(str(file)), Preset(file.stem, values))
        text = later("Saved. Colleagues can load it, and qgis_process takes it as PRESET={file}")
        self.told.emit(tr(text, file=file), Qgis.MessageLevel.Success)

    def _select(self, source: str, preset: Preset) -> None:
        self.presets[source] = preset
        self.list_file(source, Path(source).stem)
        self.list.setCurrentIndex(self.list.findData(source))

    def _choose(self, index: int) -> None:
        if source := self.list.itemData(index):
            self.load(source)

    def _ask_to_load(self) -> None:
        folder = str(_RECENT.folder())
        if file := QFileDialog.getOpenFileName(self, tr("Load a preset"), folder, tr("Presets (*.json)"))[0]:
            self.load(file)

    def _ask_to_save(self) -> None:
        folder = str(_RECENT.folder())
        if file := QFileDialog.getSaveFileName(self, tr("Save as a preset"), folder, tr("Presets (*.json)"))[0]:
            self.save(Path(file if file.lower().endswith(".json") else f"{file}.json"))

    def _follow(self) -> None:
        candidates = (self.list.currentData(), *self.presets)
        source = next((one for one in candidates if one in self.presets and self._agrees(self.presets[one])), None)
        self.list.setCurrentIndex(self.list.findData(source) if source else 0)
        self.summary.setText(f"{_rules_in_words(self.fields)}\n{_prices_in_words(self.fields)}".strip())

    def _agrees(self, preset: Preset) -> bool:
        fields = self.fields
        shown = (name for name in preset.values if fields.applies(name))
        return all(is_same(fields.parameters[name], fields[name], preset.values[name]) for name in shown)


def _rules_in_words(fields: Fields) -> str:
    if not fields["ARCHITECTURE"]:
        return tr("No terminals, cables or digging are priced. It suits dense blocks of flats.")
    cabinets = fields["ARCHITECTURE"] == CABINETS
    return tr(
        later("{place} Spare ports in a terminal: {spare}. {drops}")
        if fields.uses_price_list()
        else later("{place} Terminals have {ports} ports, {spare} of them spare. {drops}"),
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
    """Where there is a choice of lists, that field speaks of the prices."""
    if fields.applies("PRICE_LIST"):
        return ""
    prices = [name for name, one in fields.parameters.items() if group_of(one) == "prices" and name != "CURRENCY"]
    if any(fields.is_changed(name) for name in prices if fields.applies(name)):
        return ""
    return tr("The prices are illustrations. Enter your own under Prices.")
