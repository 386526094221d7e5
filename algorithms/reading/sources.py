"""Goes through the features of an input layer, and notes what QGIS loses on the way."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsExpressionContextScope,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ...solver.core.errors import InputError
from ...solver.core.findings import Finding
from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from ..fields import new_field
from ..invocation import Invocation
from ..values import is_null, shown
from .formulas import Formula
from .layers import layer_behind, listed_layers, unopened
from .origins import Origin, json_value
from .text_files import TextFile, text_file_fault

_TYPES = QgsWkbTypes.GeometryType
LINES = (_TYPES.LineGeometry,)
POLYGONS = (_TYPES.PolygonGeometry,)
PLACES = (_TYPES.PointGeometry, *POLYGONS)
_GARBLED = "\ufffd"  # what a decoder leaves of a letter in another encoding


class Source:
    """Yields the features with the wanted kinds of geometry, and those without any. Then `findings` is complete."""

    def __init__(
        self,
        call: Invocation,
        parameter: str,
        features: QgsProcessingFeatureSource,
        layer: QgsVectorLayer | None,
        kinds: tuple[Any, ...],
    ) -> None:
        self.call = call
        self.label = call.label(parameter)
        self.features = features
        self.kinds = kinds
        self.origin = Origin.of(layer)
        self.crs = features.sourceCrs()
        if not self.crs.isValid() and call.has("ASSUMED_CRS"):
            self.crs = call.algorithm.parameterAsCrs(call.parameters, "ASSUMED_CRS", call.context)
        self.fields = features.fields()
        self.name = self.origin.name_for(features.sourceName()) or self.label
        self.scope = call.algorithm.createExpressionContext(call.parameters, call.context, features)
        self.scope.appendScope(QgsExpressionContextScope())
        self.scope_fields = QgsFields(self.fields)  # with those that only other layers have
        self.findings: list[Finding] = []
        self.skipped = 0  # features with another kind of geometry
        self.withheld: set[int] = set()  # ids of features whose geometry QGIS does not hand over

    @classmethod
    def of(cls, call: Invocation, parameter: str, kinds: tuple[Any, ...]) -> Source:
        layer = layer_behind(call, parameter)
        features = call.algorithm.parameterAsSource(call.parameters, parameter, call.context)
        if features is None or (layer is not None and not layer.isValid()):
            raise unopened(call, parameter, call.parameters.get(parameter) if layer is None else layer)
        return cls(call, parameter, features, layer, kinds)

    @classmethod
    def all_of(cls, call: Invocation, parameter: str, further: str, kinds: tuple[Any, ...]) -> list[Source]:
        """The main layer and the further ones, less twins and empty ones. No two have one name."""
        sources = [cls.of(call, parameter, kinds)]
        for layer in listed_layers(call, further):
            source = cls(call, further, QgsProcessingFeatureSource(layer, call.context), layer, kinds)
            if source.origin in (other.origin for other in sources):
                text = later("The layer '{layer}' is given twice and is read once.")
            elif source.is_empty() and not source.origin.is_first_of_several and not text_file_fault(source.origin):
                text = later("The layer '{layer}' has no features and is skipped.")
            else:
                while source.name in (other.name for other in sources):
                    source.name += "+"
                sources.append(source)
                continue
            call.feedback.pushWarning(tr(text, layer=source.name))
        return sources

    def _features(self) -> Iterator[QgsFeature]:
        """Invalid geometries come too, whatever the Processing settings: no feature may vanish."""
        flag = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        return iter(self.features.getFeatures(QgsFeatureRequest(), flag))

    def is_empty(self) -> bool:
        return next(self._features(), None) is None

    def __iter__(self) -> Iterator[QgsFeature]:
        if self.is_empty():
            message = later(
                "The layer '{layer}', chosen as '{label}', has no features. Check its filter and its selection."
            )
            raise self.unusable(tr(message, layer=self.name, label=self.label))
        if self.features.wkbType() == QgsWkbTypes.Type.NoGeometry:
            message = later(
                "The layer '{layer}' is a table without geometry. Run 'Create points layer from table' on it first."
            )
            raise self.unusable(tr(message, layer=self.name))
        json_values = self._json_values()
        padding = [None] * (len(self.scope_fields) - len(self.fields))
        received = 0
        blank = 0
        self.skipped = 0
        shapeless = set()
        garbled = {}
        for feature in self._features():
            checkpoint()
            received += 1
            for index, value in json_values.get(feature.id(), {}).items():
                feature.setAttribute(index, value)
            values = feature.attributes()
            geometry = feature.geometry()
            if geometry.isEmpty():
                if values and all(map(is_null, values)):
                    blank += 1
                    continue
                shapeless.add(feature.id())
            elif geometry.type() not in (*self.kinds, _TYPES.UnknownGeometry):
                self.skipped += 1
                continue
            for value in values:
                if isinstance(value, str) and _GARBLED in value:
                    garbled[feature.id()] = value
            self.scope.setFeature(self._padded(feature, values + padding) if padding else feature)
            yield feature
        self.withheld = self._with_stored_geometry(shapeless)
        self.findings = self.call.collect(self._findings(received, garbled))
        if blank:
            self.call.feedback.pushInfo(tr("Empty rows in '{layer}': {count:,}.", layer=self.name, count=blank))

    def _padded(self, feature: QgsFeature, values: list[Any]) -> QgsFeature:
        padded = QgsFeature(feature)
        padded.setFields(self.scope_fields)
        padded.setAttributes(values)
        return padded

    def _json_values(self) -> dict[int, dict[int, Any]]:
        """By feature id and field. GDAL types a field that mixes numbers and text as JSON, and QGIS misreads it.

        QGIS 3.22 hands over NULL, and 3.44 parses the text itself, which turns "1.200" into 1.2.
        """
        names = {
            index: field.name()
            for index, field in enumerate(self.fields)
            if field.type() == QVariant.Map or field.typeName().upper() == "JSON"
        }
        values = {}
        for feature in self.origin.stored_features() if names else ():
            checkpoint()
            values[feature.GetFID()] = {index: json_value(feature, name) for index, name in names.items()}
        return values

    def _with_stored_geometry(self, ids: set[int]) -> set[int]:
        found = set()
        for feature in self.origin.stored_features() if ids else ():
            checkpoint()
            if feature.GetFID() in ids and (geometry := feature.GetGeometryRef()) and not geometry.IsEmpty():
                found.add(feature.GetFID())
        return found

    def _findings(self, received: int, garbled: dict[int, str]) -> Iterator[Finding]:
        yield from self._withheld_findings()
        file = TextFile.behind(self.origin)
        if losses := file and file.losses(received, self.kinds):
            message = tr("The layer '{layer}' is incomplete: {losses}", layer=self.name, losses=losses)
            yield Finding.about_layer("lost_rows", message, self.name)
        if garbled:
            fid, value = next(iter(garbled.items()))
            message = tr(
                "Features of '{layer}' with unreadable letters: {count:,}, such as {value} in feature {fid}. Set the "
                "layer's encoding to the file's own, often Windows-1252, or save the file as UTF-8.",
                layer=self.name,
                count=len(garbled),
                value=shown(value),
                fid=fid,
            )
            yield Finding.about_layer("garbled_text", message, self.name, len(garbled))
        if self.skipped:
            message = tr(
                "Features of '{layer}' that are skipped, since '{label}' takes another kind of geometry: {count:,}.",
                layer=self.name,
                label=self.label,
                count=self.skipped,
            )
            yield Finding.about_layer("skipped_geometry", message, self.name, self.skipped)
        if self.origin.is_first_of_several and (others := self.other_layers()):
            message = later("Only the first layer of its file, '{layer}', is read as '{label}'. {others}")
            message = tr(message, layer=self.name, label=self.label, others=others)
            yield Finding.about_layer("unread_layers", message, self.name)

    def _withheld_findings(self) -> Iterator[Finding]:
        for fid in sorted(self.withheld):
            message = tr(
                "QGIS hands over no geometry for feature {fid} of '{layer}', though the file has one: it does so with "
                "a MultiGeometry that is nested or mixes kinds. Save its parts as features of their own.",
                fid=fid,
                layer=self.name,
            )
            yield Finding.of("withheld_geometry", message, (math.nan, math.nan), self.name, fid)

    def other_layers(self) -> str:
        """A sentence on the file's other layers that would do, if it has any."""
        names = self.origin.other_layers(self.kinds)
        return (
            ""
            if not names
            else tr(
                "These folders or layers of '{file}' would do: {names}. Name one like this: {file}|layername={first}",
                file=self.origin.path.name,
                names=", ".join(f"'{name}'" for name in names),
                first=names[0],
            )
        )

    def unusable(self, message: str) -> InputError:
        """The error for a layer that gives nothing: the cause that its file shows, or else the message."""
        if self.withheld:
            return InputError(next(self._withheld_findings()).message)
        if cause := text_file_fault(self.origin) or self.other_layers():
            text = later("The layer '{layer}' has nothing that can serve as '{label}'. {cause}")
            return InputError(tr(text, layer=self.name, label=self.label, cause=cause))
        return InputError(message)

    def lacks_field(self, field: str, parameter: str) -> InputError:
        fields = ", ".join(self.fields.names())
        if not fields:
            text = tr(
                "The layer '{layer}' has no field '{field}', which {parameter} names, nor any other. "
                "Add it, or clear {parameter}.",
                layer=self.name,
                field=field,
                parameter=parameter,
            )
            return InputError(text)
        message = tr(
            "The layer '{layer}' has no field '{field}', which {parameter} names. Use one of: {fields}.",
            layer=self.name,
            field=field,
            parameter=parameter,
            fields=fields,
        )
        if _GARBLED in fields:
            message += " " + tr("Its encoding is set wrongly: try Windows-1252.")
        return InputError(message)

    def expression(
        self, parameter: str, optional: bool = False, elsewhere: Collection[str] = (), unset: str = ""
    ) -> Formula | None:
        """None if it is unset, or `optional` and names fields that are not here.

        Fields `elsewhere` are NULL here. `unset` is an expression to take if the parameter has none.
        """
        text = (self.call.text(parameter) if self.call.offers(parameter) else "") or unset
        if not text or self.is_empty():
            return None
        known = [*self.fields.names(), *elsewhere]
        expression = QgsExpression(QgsExpression.quotedColumnRef(text) if text in known else text)
        if expression.hasParserError() and optional:
            return None  # it parsed for the main layer, so it is the bare name of a field there
        if expression.hasParserError():
            message = tr(
                "The expression {text} for {parameter} on '{layer}' cannot be read: {reason}. "
                "Correct it; field names with spaces need double quotes.",
                text=text,
                parameter=parameter,
                layer=self.name,
                reason=expression.parserErrorString().strip(),
            )
            raise InputError(message)
        for name in sorted(expression.referencedColumns() - {QgsFeatureRequest.ALL_ATTRIBUTES}):
            if self.fields.lookupField(name) >= 0:
                continue
            if name.casefold() in map(str.casefold, elsewhere):
                self.scope_fields.append(new_field(name, QVariant.String))
            elif optional:
                return None
            else:
                raise self.lacks_field(name, parameter)
        self.scope.setFields(self.scope_fields)
        self.scope.lastScope().setVariable("input_layer", self.name, True)
        return Formula(parameter, self.name, expression, self.scope)
