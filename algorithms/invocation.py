"""One run of an algorithm: its parameter values, its log and its Cancel button."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
)

from ..solver.core.errors import InputError
from ..solver.core.stopping import checkpoint
from ..solver.core.text import tr
from .audience import Audience
from .values import is_null

T = TypeVar("T")


@dataclass(frozen=True)
class Invocation:
    algorithm: QgsProcessingAlgorithm
    parameters: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback

    @property
    def audience(self) -> Audience | None:
        return self.feedback if isinstance(self.feedback, Audience) else None

    def satisfied(self) -> bool:
        """Whether the user has asked to stop the search and keep its best design. Any thread may ask."""
        return self.audience is not None and self.audience.satisfied

    def collect(self, items: Iterable[T]) -> list[T]:
        """A list of the items, unless the run is cancelled on the way."""
        found = []
        for item in items:
            checkpoint()
            found.append(item)
        return found

    def stage(self, text: str, percent: float) -> None:
        checkpoint()
        self.feedback.setProgressText(text)
        self.feedback.setProgress(percent)

    def offers(self, name: str) -> bool:
        """Whether the algorithm has this parameter."""
        return self.algorithm.parameterDefinition(name) is not None

    def has(self, name: str) -> bool:
        """Whether the algorithm has this parameter and it was given a value."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink  # which is empty for a batch's blank cell
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        if isinstance(value, QgsCoordinateReferenceSystem) and not value.isValid():
            return False  # as an empty field gives it
        return self.offers(name) and not is_null(value) and not (isinstance(value, list) and not value)

    def label(self, name: str) -> str:
        return str(self.algorithm.parameterDefinition(name).description())

    def number(self, name: str) -> float:
        return float(self.algorithm.parameterAsDouble(self.parameters, name, self.context))

    def integer(self, name: str) -> int:
        number = self.number(name)
        if not number.is_integer():
            raise InputError(tr("'{label}' is {number:g}. Use a whole number.", label=self.label(name), number=number))
        return int(number)

    def flag(self, name: str) -> bool:
        return bool(self.algorithm.parameterAsBoolean(self.parameters, name, self.context))

    def choice(self, name: str) -> int:
        return int(self.algorithm.parameterAsEnum(self.parameters, name, self.context))

    def text(self, name: str) -> str:
        if isinstance(crs := self.parameters.get(name), QgsCoordinateReferenceSystem):
            return str(crs.userFriendlyIdentifier())
        return str(self.algorithm.parameterAsString(self.parameters, name, self.context) or "").strip()

    def file(self, name: str) -> str:
        """A path as it was given. A table that is dragged from the project into the field stands for its file."""
        value = self.parameters.get(name)
        if isinstance(value, QgsMapLayer):
            return str(QgsProviderRegistry.instance().decodeUri(value.providerType(), value.source()).get("path"))
        text = str(value).strip() if isinstance(value, os.PathLike) else self.text(name)
        return re.sub(r"\|(layername|layerid|geometrytype|subset)=.*", "", text, flags=re.DOTALL)

    def source(self, name: str) -> QgsProcessingFeatureSource:
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise self.unopened(name)
        return source

    def unopened(self, name: str, value: Any = None, remedy: str = "") -> InputError:
        """`value` is the layer or text at fault, if not the parameter's whole value."""
        value = self.parameters.get(name) if value is None else value
        message = tr(
            "The layer for '{label}' cannot be opened: {value}. {remedy}",
            label=self.label(name),
            value=value.name() if isinstance(value, QgsMapLayer) else value,
            remedy=remedy or tr("Check its path, name and format."),
        )
        return InputError(message)
