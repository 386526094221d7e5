"""The input widgets of an algorithm's parameters, and their values."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis import processing, utils
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProject,
)
from qgis.gui import (
    QgsGui,
    QgsMessageBar,
    QgsProcessingContextGenerator,
    QgsProcessingGui,
    QgsProcessingParameterWidgetContext,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QDialog, QWidget

from ...algorithms import requirements
from ...algorithms.parameters import REPLACED_BY_LIST, architectures_of, needs_of
from ...algorithms.presets import is_same
from ...algorithms.values import is_null
from ...solver.core.text import tr
from ...solver.model.build import CASCADE
from ...solver.model.price_file import EXAMPLE
from .number_field import NumberField
from .price_list_field import RECENT_LISTS, PriceListField


class _ContextSource(QgsProcessingContextGenerator):
    def __init__(self) -> None:
        super().__init__()
        self.context = processing.createContext()

    def processingContext(self) -> QgsProcessingContext:
        return self.context


class Fields(QObject):
    """Each parameter has the widget that QGIS's standard dialog would give it, but for numbers and the price list."""

    changed = pyqtSignal()

    def __init__(self, algorithm: QgsProcessingAlgorithm, dialog: QDialog, bar: QgsMessageBar) -> None:
        super().__init__(dialog)
        self.algorithm = algorithm
        self.source = _ContextSource()
        self.context = self.source.context
        self.parameters = {one.name(): one for one in algorithm.parameterDefinitions() if one.name() != "PRESET"}
        self.wrappers: dict[str, Any] = {}
        self.widgets: dict[str, QWidget] = {}
        self.price_list = PriceListField()
        surroundings = _surroundings(bar)
        native = []
        for name, parameter in self.parameters.items():
            if parameter.type() == "number" or name == "PRICE_LIST":
                own = self.price_list if name == "PRICE_LIST" else NumberField(parameter)
                self.wrappers[name] = self.widgets[name] = own
                own.valueChanged.connect(self.changed)
                continue
            kind = QgsProcessingGui.WidgetType.Standard
            self.wrappers[name] = wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(parameter, kind)
            wrapper.setParent(self)
            wrapper.setDialog(dialog)
            wrapper.setWidgetContext(surroundings)
            wrapper.registerProcessingContextGenerator(self.source)
            self.widgets[name] = wrapper.createWrappedWidget(self.context)
            native.append(wrapper)
        for wrapper in native:
            wrapper.postInitialize(native)
            wrapper.widgetValueHasChanged.connect(self.changed)
        self.wrappers["OLT"].widgetValueHasChanged.connect(lambda: self._prefer("OLT", "OLT_POINT"))
        self.wrappers["OLT_POINT"].widgetValueHasChanged.connect(lambda: self._prefer("OLT_POINT", "OLT"))
        self.had_price_list = False
        self.changed.connect(self._follow_price_list)
        self.outputs = [name for name, parameter in self.parameters.items() if parameter.isDestination()]
        self.update({name: None for name in self.outputs if self.parameters[name].type() == "sink"})
        self.update(self.outputs_in(""))
        self.untouched = {name: self[name] for name in self.outputs}

    def _follow_price_list(self) -> None:
        """The budget is enforced where a list is taken up, and no longer where it is dropped."""
        if self.uses_price_list() != self.had_price_list:
            self.had_price_list = self.uses_price_list()
            self.wrappers["ENFORCE_BUDGET"].setParameterValue(self.had_price_list, self.context)

    def _prefer(self, chosen: str, other: str) -> None:
        """Of two ways to give the same thing, the later counts."""
        if self[chosen] is not None and self[other] is not None:
            self.wrappers[other].setParameterValue(None, self.context)

    def release(self) -> None:
        """Once the widgets are gone, close the layers that they opened. The collector might, on another thread."""
        del self.source, self.context

    def __getitem__(self, name: str) -> Any:
        value = self.wrappers[name].parameterValue()
        if isinstance(value, QgsCoordinateReferenceSystem):
            return value if value.isValid() else None
        return None if is_null(value) or value == [] else value

    def update(self, values: dict[str, Any]) -> None:
        """In the parameters' order, so that a layer is set before the expressions on it."""
        self.blockSignals(True)
        for name in (name for name in self.parameters if name in values):
            self.wrappers[name].setParameterValue(values[name], self.context)
        if values.get("ENFORCE_BUDGET") is not None:
            self.had_price_list = self.uses_price_list()
        self.blockSignals(False)
        self.changed.emit()

    def applies(self, name: str) -> bool:
        """Whether the chosen architecture uses it, and no price list replaces it."""
        if name in REPLACED_BY_LIST and self.uses_price_list():
            return False
        return self["ARCHITECTURE"] in architectures_of(self.parameters[name])

    def uses_price_list(self) -> bool:
        return self["PRICE_LIST"] is not None and self.applies("PRICE_LIST")

    def default(self, name: str) -> Any:
        return self.uses_price_list() if name == "ENFORCE_BUDGET" else self.parameters[name].defaultValue()

    def has_effect(self, name: str) -> bool:
        """Whether the fields that it depends on are set."""
        needs = needs_of(self.parameters[name]).items()
        return all(self[other] is not None if value is None else self[other] == value for other, value in needs)

    def is_changed(self, name: str) -> bool:
        parameter = self.parameters[name]
        if parameter.isDestination():
            return _place(self[name]) != _place(self.untouched[name])
        return self[name] is not None and not is_same(parameter, self[name], self.default(name))

    def values(self) -> dict[str, Any]:
        """For a run. What is hidden is left out, and an output that is skipped is None."""
        values = {name: self[name] for name in self.parameters if self.applies(name)}
        for name, value in values.items():
            if isinstance(value, QgsProcessingOutputLayerDefinition):
                loads = self.wrappers[name].customProperties().get("OPEN_AFTER_RUNNING")
                value.destinationProject = QgsProject.instance() if loads else None
        return values

    def fault(self) -> tuple[str, str] | None:
        """The first parameter that a run would refuse, and why."""
        for name, value in self.values().items():
            parameter = self.parameters[name]
            if value is None and not parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
                return name, tr("Fill in '{label}'.", label=parameter.description())
            if value is not None and parameter.isDestination():
                supported, reason = parameter.isSupportedOutputValue(value, self.context)
                if not supported:
                    return name, f"{parameter.description()}: {reason}"
        if self["OLT"] is None and self["OLT_POINT"] is None:
            return "OLT", tr("Choose the layer with the OLT, or pick its place on the map.")
        return None

    def outputs_in(self, geopackage: str) -> dict[str, Any]:
        """The design in the GeoPackage and each other file beside it. Without one, they are temporary."""
        if geopackage:
            outputs: dict[str, Any] = {"DESIGN": geopackage}
            for name in ("REPORT", "WORKBOOK", "KMZ"):
                outputs[name] = file_beside(Path(geopackage), self.parameters[name].defaultFileExtension())
        else:
            outputs = {**dict.fromkeys(("DESIGN", "REPORT", "WORKBOOK"), QgsProcessing.TEMPORARY_OUTPUT), "KMZ": None}
        if requirements.missing(requirements.OPTIONAL):
            outputs["WORKBOOK"] = None
        return outputs

    def geopackage(self) -> str:
        """The file that the design is saved to, if there is one."""
        place = _place(self["DESIGN"])
        return "" if place == QgsProcessing.TEMPORARY_OUTPUT else place


def first_choices() -> dict[str, Any]:
    """A new dialog prices the whole build: by the planner's latest list, or else by the example."""
    return {"ARCHITECTURE": CASCADE, "PRICE_LIST": next(iter(RECENT_LISTS.files()), EXAMPLE), "ENFORCE_BUDGET": True}


def file_beside(design: Path, extension: str) -> str:
    """Not just the design's name, since a planner's own town.xlsx may well lie beside town.gpkg."""
    return f"{design.with_suffix('')}_ftth.{extension}"


def _place(destination: Any) -> str:
    if isinstance(destination, QgsProcessingOutputLayerDefinition):
        destination = destination.sink.staticValue()
    return str(destination or "")


def _surroundings(bar: QgsMessageBar) -> QgsProcessingParameterWidgetContext:
    surroundings = QgsProcessingParameterWidgetContext()
    surroundings.setProject(QgsProject.instance())
    surroundings.setMessageBar(bar)
    if utils.iface:
        surroundings.setMapCanvas(utils.iface.mapCanvas())
        surroundings.setBrowserModel(utils.iface.browserModel())
        surroundings.setActiveLayer(utils.iface.activeLayer())
    return surroundings
