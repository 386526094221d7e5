"""The layers that a run's parameters name."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingFeatureSourceDefinition, QgsProcessingUtils, QgsVectorLayer

from ...solver.core.errors import InputError
from ..invocation import Invocation
from .origins import Origin
from .text_files import text_file_fault


def layer_behind(call: Invocation, parameter: str) -> QgsVectorLayer | None:
    """The layer that a source parameter reads, also when only its selection is used."""
    value = call.parameters.get(parameter)
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        text = value.source.valueAsString(call.context.expressionContext())[0]
        return QgsProcessingUtils.mapLayerFromString(text, call.context)
    return call.algorithm.parameterAsVectorLayer(call.parameters, parameter, call.context)


def listed_layers(call: Invocation, parameter: str) -> list[QgsVectorLayer]:
    """Those of a parameter that takes several."""
    layers = []
    for value in _values(call, parameter):
        found = call.algorithm.parameterAsLayerList({**call.parameters, parameter: value}, parameter, call.context)
        if not found or not all(isinstance(one, QgsVectorLayer) and one.isValid() for one in found):
            raise unopened(call, parameter, value)
        layers += found
    return layers


def unopened(call: Invocation, parameter: str, value: Any) -> InputError:
    """The error on a layer that cannot be opened, with the cause if its file shows one."""
    return call.unopened(parameter, value, text_file_fault(Origin.of(value)))


def input_layers(call: Invocation) -> list[QgsMapLayer]:
    """Those that can be opened, of all parameters."""
    layers = []
    for parameter in call.algorithm.parameterDefinitions():
        if parameter.type() == "multilayer":
            layers += call.algorithm.parameterAsLayerList(call.parameters, parameter.name(), call.context)
        elif parameter.type() == "source" and call.has(parameter.name()):
            layers.append(layer_behind(call, parameter.name()))
    return [layer for layer in layers if layer is not None]


def unreadable_text_file(call: Invocation) -> str:
    """The message on an input that QGIS refuses before the run starts, if its file shows the cause."""
    for parameter in call.algorithm.parameterDefinitions():
        for value in _values(call, parameter.name()) if parameter.type() in ("source", "multilayer") else ():
            if not parameter.checkValueIsAcceptable(value, call.context) and text_file_fault(Origin.of(value)):
                return str(unopened(call, parameter.name(), value))
    return ""


def _values(call: Invocation, parameter: str) -> list[Any]:
    given = call.parameters[parameter] if call.has(parameter) else []
    return given if isinstance(given, list) else [given]
