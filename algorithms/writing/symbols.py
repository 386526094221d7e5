"""The symbols, renderers and labels that the styles of the layers and the printed plans are made of."""

from __future__ import annotations

from qgis.core import (
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...solver.core.text import tr
from ..palette import INK, Marker

# Symbols shrink as the map zooms out, so that a whole town stays readable.
ZOOM = "clamp(0.4, (5000 / coalesce(@map_scale, 5000)) ^ 0.45, 1.2)"

Rule = tuple[str, str, QgsSymbol]  # label, filter, symbol; later rules are drawn on top


def set_by_expression(symbol: QgsSymbol, key: QgsSymbolLayer.Property, expression: str) -> QgsSymbol:
    symbol.symbolLayer(0).setDataDefinedProperty(key, QgsProperty.fromExpression(expression))
    return symbol


def renderer(rules: list[Rule]) -> QgsRuleBasedRenderer:
    """It owns the symbols from now on and deletes them with itself, so rules serve for one renderer only."""
    root = QgsRuleBasedRenderer.Rule(None)
    for order, (label, condition, symbol) in enumerate(rules):
        for part in symbol.symbolLayers():
            part.setRenderingPass(order)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    return QgsRuleBasedRenderer(root)


def line(color: str, width: float, drawn_width: str = "") -> QgsSymbol:
    symbol = QgsLineSymbol.createSimple(
        {"color": color, "width": str(width), "capstyle": "round", "joinstyle": "round"}
    )
    if drawn_width:
        set_by_expression(symbol, QgsSymbolLayer.Property.PropertyStrokeWidth, drawn_width)
    return symbol


def zoomed_line(color: str, width: float) -> QgsSymbol:
    return line(color, width, f"{width} * {ZOOM}")


def points(marker: Marker, condition: str, scaled_by: str = ZOOM) -> Rule:
    look = {"name": marker.shape, "color": marker.color, "size": str(marker.size), "outline_color": marker.outline}
    symbol = QgsMarkerSymbol.createSimple({**look, "outline_width": "0.2"})
    if scaled_by:
        symbol.setDataDefinedSize(QgsProperty.fromExpression(f"{marker.size} * ({scaled_by})"))
    return tr(marker.label), condition, symbol


def set_labels(layer: QgsVectorLayer, expression: str, from_scale: float) -> None:
    halo = QgsTextBufferSettings()
    text = QgsTextFormat()
    settings = QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text.setBuffer(halo)
    text.setSize(7.5)
    text.setColor(QColor(INK))
    settings.setFormat(text)
    settings.fieldName = expression
    settings.isExpression = True
    settings.dist = 1.6
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        settings.placement = QgsPalLayerSettings.Placement.Line
        settings.dist = 0.8
    settings.scaleVisibility = bool(from_scale)
    settings.minimumScale = from_scale
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
