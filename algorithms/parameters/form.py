"""Adds parameters to an algorithm, each with its help and its group."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExpression,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ...solver.core.text import later

POINT = QgsProcessing.SourceType.TypeVectorPoint
LINE = QgsProcessing.SourceType.TypeVectorLine
POLYGON = QgsProcessing.SourceType.TypeVectorPolygon
TABLE = QgsProcessing.SourceType.TypeVector

GROUPS = {  # the pages of the dialog, in their order
    "start": later("Start"),
    "network": later("Network"),
    "architecture": later("Architecture"),
    "prices": later("Prices"),
    "optics": later("Optics"),
    "cables": later("Cables"),
    "replanning": later("Replanning"),
    "search": later("Search"),
    "outputs": later("Outputs"),
}


def group_of(parameter: QgsProcessingParameterDefinition) -> str:
    """A key of GROUPS."""
    return str(parameter.metadata()["ftth_group"])


def architectures_of(parameter: QgsProcessingParameterDefinition) -> list[int]:
    """The values of ARCHITECTURE with which the parameter has an effect."""
    return list(parameter.metadata()["ftth_architectures"])


def needs_of(parameter: QgsProcessingParameterDefinition) -> dict[str, Any]:
    """The other parameters without which it has no effect, each with the value that it must have, or None for any."""
    layers = dict.fromkeys(parameter.dependsOnOtherParameters())
    return layers | {name: None if value == "" else value for name, value in parameter.metadata()["ftth_needs"].items()}


@dataclass(frozen=True)
class Form:
    algorithm: QgsProcessingAlgorithm
    advanced: bool = False
    group: str = ""
    architectures: tuple[int, ...] = (0, 1, 2)
    needs: tuple[tuple[str, Any], ...] = ()

    def under(self, group: str) -> Form:
        return replace(self, group=group)

    def only_in(self, *architectures: int) -> Form:
        return replace(self, architectures=architectures)

    def needing(self, name: str, value: Any = "") -> Form:
        """For parameters that count only while another is set, or has this value."""
        return replace(self, needs=(*self.needs, (name, value)))

    def add(self, parameter: Any, help_text: str) -> None:
        parameter.setHelp(help_text)
        parameter.setMetadata(
            {"ftth_group": self.group, "ftth_architectures": list(self.architectures), "ftth_needs": dict(self.needs)}
        )
        if self.advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.algorithm.addParameter(parameter)

    def source(self, name: str, label: str, types: list[Any], help_text: str, optional: bool = False) -> None:
        self.add(QgsProcessingParameterFeatureSource(name, label, types, optional=optional), help_text)

    def layers(self, name: str, label: str, kind: Any, help_text: str) -> None:
        self.add(QgsProcessingParameterMultipleLayers(name, label, kind, optional=True), help_text)

    def expression(self, name: str, label: str, layer: str, help_text: str, default: str | None = None) -> None:
        self.add(QgsProcessingParameterExpression(name, label, default, layer, optional=True), help_text)

    def number(self, name: str, label: str, default: float | None, limit: tuple[float, float], help_text: str) -> None:
        """A range of two ints makes it a whole number, and no default makes it optional."""
        types = QgsProcessingParameterNumber.Type
        kind = types.Integer if all(isinstance(end, int) for end in limit) else types.Double
        self.add(QgsProcessingParameterNumber(name, label, kind, default, default is None, *limit), help_text)

    def flag(self, name: str, label: str, help_text: str) -> None:
        self.add(QgsProcessingParameterBoolean(name, label, False), help_text)

    def choice(self, name: str, label: str, options: list[str], help_text: str) -> None:
        """Saved models hold the index, so new options go at the end. The first is the default."""
        self.add(QgsProcessingParameterEnum(name, label, options, defaultValue=0), help_text)

    def text(self, name: str, label: str, default: str | None, help_text: str, optional: bool = True) -> None:
        self.add(QgsProcessingParameterString(name, label, default, optional=optional), help_text)
