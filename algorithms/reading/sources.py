"""Goes through the features of an input layer, with its expressions."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...solver.errors import InputError
from ...solver.text import tr
from ..invocation import Invocation


class Source:
    def __init__(self, call: Invocation, features: QgsProcessingFeatureSource, label: str) -> None:
        self.call, self.features, self.label = call, features, label
        self.name, self.crs, self.fields = features.sourceName() or label, features.sourceCrs(), features.fields()
        self.scope = call.algorithm.createExpressionContext(call.parameters, call.context, features)
        self.scope.setFields(self.fields)
        if features.wkbType() == QgsWkbTypes.Type.NoGeometry:
            message = tr(
                "The layer '{layer}' is a table without geometry. Run 'Create points layer from table' on it first.",
                layer=self.name,
            )
            raise InputError(message)

    @classmethod
    def of(cls, call: Invocation, parameter: str) -> Source:
        layer = layer_behind(call, parameter)
        if layer is not None and not layer.isValid():
            raise call.unopened(parameter)
        source = cls(call, call.source(parameter), call.label(parameter))
        # QGIS names a layer given by path after its file, which does not tell the layers of a GeoPackage apart.
        if layer is not None:
            parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
            if parts.get("layerName") and source.name == Path(parts.get("path") or "").stem:
                source.name = parts["layerName"]
        return source

    def __iter__(self) -> Iterator[QgsFeature]:
        """Invalid geometries come too, whatever the Processing settings: no feature may vanish."""
        for feature in self.features.getFeatures(
            QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        ):
            self.call.check()
            self.scope.setFeature(feature)
            yield feature

    def empty(self) -> InputError:
        message = tr(
            "The layer '{layer}', chosen as '{label}', has no features. Check its filter and its selection.",
            layer=self.name, label=self.label,
        )  # fmt: skip
        return InputError(message)

    def lacks_field(self, field: str, parameter: str) -> InputError:
        message = tr(
            "The layer '{layer}' has no field '{field}', which {parameter} names. Use one of: {fields}.",
            layer=self.name, field=field, parameter=parameter, fields=", ".join(self.fields.names()),
        )  # fmt: skip
        return InputError(message)

    def expression(self, parameter: str, only_if_fields_exist: bool = False) -> Formula | None:
        text = self.call.text(parameter) if self.call.has(parameter) else ""
        if not text:
            return None
        expression = QgsExpression(QgsExpression.quotedColumnRef(text) if text in self.fields.names() else text)
        if expression.hasParserError() and only_if_fields_exist:
            return None  # it parsed for the main layer, so it is the bare name of a field there
        if expression.hasParserError():
            message = tr(
                "The expression {text} for {parameter} on '{layer}' cannot be read: {reason}. "
                "Correct it; field names with spaces need double quotes.",
                text=text, parameter=parameter, layer=self.name, reason=expression.parserErrorString().strip(),
            )  # fmt: skip
            raise InputError(message)
        named = expression.referencedColumns() - {QgsFeatureRequest.ALL_ATTRIBUTES}
        absent = sorted(name for name in named if self.fields.lookupField(name) < 0)
        if absent and only_if_fields_exist:
            return None
        if absent:
            raise self.lacks_field(absent[0], parameter)
        expression.prepare(self.scope)
        return Formula(expression, self)


class Formula:
    def __init__(self, expression: QgsExpression, source: Source) -> None:
        self.expression, self.scope = expression, source.scope

    def __call__(self) -> Any:
        """The value for the source's current feature, or the text of the error."""
        value = self.expression.evaluate(self.scope)
        return f"({self.expression.evalErrorString()})" if self.expression.hasEvalError() else value


def more_ducts(call: Invocation) -> list[QgsVectorLayer]:
    if not call.has("MORE_DUCTS"):
        return []
    given, layers = (
        call.parameters["MORE_DUCTS"],
        call.algorithm.parameterAsLayerList(call.parameters, "MORE_DUCTS", call.context),
    )
    if len(layers) < (len(given) if isinstance(given, list) else 1) or not all(
        isinstance(one, QgsVectorLayer) for one in layers
    ):
        raise call.unopened("MORE_DUCTS")
    return list(layers)


def layer_behind(call: Invocation, parameter: str) -> QgsVectorLayer | None:
    """The layer that a source parameter reads, also when only its selection is used."""
    value = call.parameters.get(parameter)
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        text = value.source.valueAsString(call.context.expressionContext())[0]
        return QgsProcessingUtils.mapLayerFromString(text, call.context)
    return call.algorithm.parameterAsVectorLayer(call.parameters, parameter, call.context)
