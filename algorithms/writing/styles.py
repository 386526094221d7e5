"""How the output layers look."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import (
    QgsFillSymbol,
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
)
from qgis.PyQt.QtGui import QColor

from ...solver.text import tr
from ..palette import ALERT, AMBER, BAND_GROWTH, BAND_WIDTHS, FAINT, FAULT, INK, LEVELS, MUTED, SKY
from .table import FIELDS

# A lone level-2 splitter is the usual site, and needs no label.
_COUNTS = (
    """if("count_1" > 0 OR "count_2" > 1, concat(nullif("count_1", 0) || '×L1 ', nullif("count_2", 0) || '×L2'), '')"""
)

Rule = tuple[str, str, QgsSymbol]  # label, filter, symbol; later rules are drawn on top


def apply_style(layer: QgsVectorLayer, output: str, own_fields: list[str]) -> None:
    for index, field in enumerate(layer.fields()):
        if field.name() in own_fields:
            layer.setFieldAlias(index, tr(FIELDS[field.name()][1]))
    if output not in _RULES:
        return
    if output == "SPLITTER_SITES":
        _label(layer, _COUNTS, 6000)
    if output == "SUMMARY":
        _label(layer, '"area"', 0)
    manager, by_level, by_fill = layer.styleManager(), tr("Fibers by level"), tr("Duct fill")
    if output == "FIBERS" and by_fill not in manager.styles():
        layer.setRenderer(_renderer(_fill()))
        manager.addStyleFromLayer(by_fill)
        manager.renameStyle(manager.currentStyle(), by_level)
    layer.setRenderer(_renderer(_RULES[output]()))


def _renderer(rules: list[Rule]) -> QgsRuleBasedRenderer:
    root = QgsRuleBasedRenderer.Rule(None)
    for order, (label, condition, symbol) in enumerate(rules):
        for part in symbol.symbolLayers():
            part.setRenderingPass(order)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    return QgsRuleBasedRenderer(root)


def _line(color: str, width: float, scaled_by: str = "") -> QgsSymbol:
    symbol = QgsLineSymbol.createSimple(
        {"color": color, "width": str(width), "capstyle": "round", "joinstyle": "round"}
    )
    if scaled_by:
        width_property = QgsSymbolLayer.Property.PropertyStrokeWidth
        symbol.symbolLayer(0).setDataDefinedProperty(width_property, QgsProperty.fromExpression(scaled_by))
    return symbol


def _marker(shape: str, color: str, size: float, outline: str = "white", scaled_by: str = "") -> QgsSymbol:
    look = {"name": shape, "color": color, "size": str(size), "outline_color": outline, "outline_width": "0.2"}
    symbol = QgsMarkerSymbol.createSimple(look)
    if scaled_by:
        symbol.setDataDefinedSize(QgsProperty.fromExpression(f"{size} * ({scaled_by})"))
    return symbol


def _label(layer: QgsVectorLayer, expression: str, from_scale: float) -> None:
    halo, text, settings = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text.setBuffer(halo)
    text.setSize(7.5)
    text.setColor(QColor(INK))
    settings.setFormat(text)
    settings.fieldName, settings.isExpression, settings.dist = expression, True, 1.6
    settings.scaleVisibility, settings.minimumScale = bool(from_scale), from_scale
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


# Symbols shrink as the map zooms out, so that a whole town stays readable.
_ZOOM = "clamp(0.4, (5000 / coalesce(@map_scale, 5000)) ^ 0.45, 1.2)"


def _fibers() -> list[Rule]:
    """Each level is a band around those below it, as wide as its count asks for."""
    bands = [
        f'if("fibers_{level}" > 0, {least} + {BAND_GROWTH} * ln("fibers_{level}"), 0)'
        for level, least in enumerate(BAND_WIDTHS, 1)
    ]
    return [
        (
            tr("Level {level}", level=level + 1),
            f'"fibers_{level + 1}" > 0',
            _line(LEVELS[level], 1.3 - 0.4 * level, f"({' + '.join(bands[level:])}) * {_ZOOM}"),
        )
        for level in range(3)
    ]


def _fill() -> list[Rule]:
    return [
        (tr("No limit"), '"fill_pct" IS NULL', _line(FAINT, 0.3)),
        (tr("Up to 50% full"), '"fill_pct" <= 50', _line(SKY, 0.45)),
        (tr("50 to 80% full"), '"fill_pct" > 50 AND "fill_pct" <= 80', _line(LEVELS[1], 0.7)),
        (tr("80 to 100% full"), '"fill_pct" > 80 AND "fill_pct" <= 100', _line(AMBER, 1.1)),
        (tr("Overfull"), '"fill_pct" > 100', _line(INK, 1.8)),
    ]


def _splitters() -> list[Rule]:
    return [
        (tr("Level {level}", level=1), '"level" = 1', _marker("square", LEVELS[0], 3.4, scaled_by=_ZOOM)),
        (tr("Level {level}", level=2), '"level" = 2', _marker("circle", LEVELS[1], 2.2, scaled_by=_ZOOM)),
    ]


def _sites() -> list[Rule]:
    return [
        (
            tr("Level {level}", level=level),
            f'"count_{level}" > 0',
            _marker(shape, color, size, scaled_by=f'{_ZOOM} * (1 + 0.15 * ln("count_2" + {2 - level} * "count_1"))'),
        )
        for level, shape, color, size in ((1, "square", LEVELS[0], 3.4), (2, "circle", LEVELS[1], 2.2))
    ]


def _connections() -> list[Rule]:
    return [
        (tr("No demand"), "\"status\" = 'no_demand'", _marker("circle", FAINT, 1.1, scaled_by=_ZOOM)),
        (tr("Served"), "\"status\" = 'served'", _marker("circle", INK, 1.0, "transparent", _ZOOM)),
        (tr("Over the optical budget"), '"margin_db" < 0', _marker("circle", FAULT, 2.0, INK, _ZOOM)),
        (tr("Not served"), "\"status\" NOT IN ('served', 'no_demand')", _marker("cross_fill", ALERT, 3.2, INK)),
    ]


def _problems() -> list[Rule]:
    return [
        (tr("Note"), "\"severity\" = 'info'", _marker("diamond", "white", 2.2, MUTED)),
        (tr("Warning"), "\"severity\" = 'warning'", _marker("diamond", ALERT, 3.2, INK, f"sqrt({_ZOOM})")),
        (tr("Error"), "\"severity\" = 'error'", _marker("triangle", FAULT, 3.8, INK, f"sqrt({_ZOOM})")),
    ]


def _nodes() -> list[Rule]:
    return [
        (tr("Removed by reduction"), '"removed" = 1', _marker("circle", FAINT, 1.0, MUTED, _ZOOM)),
        (tr("Kept"), '"removed" = 0', _marker("circle", INK, 1.4, scaled_by=_ZOOM)),
        (tr("OLT"), '"is_olt" = 1', _marker("star", INK, 6)),
    ]


def _edges() -> list[Rule]:
    return [
        (tr("Leads to an OLT"), '"connected" = 1 AND "kind" = \'duct\'', _line(LEVELS[1], 0.5)),
        (tr("Drop"), "\"kind\" = 'drop'", _line(MUTED, 0.2)),
        (tr("Snapped gap"), "\"kind\" = 'link'", _line(AMBER, 1.6)),
        (tr("Detached"), '"connected" = 0', _line(LEVELS[0], 1.1)),
    ]


def _summary() -> list[Rule]:
    valid = "\"status\" IN ('optimal', 'feasible')"
    return [
        (label, condition, QgsFillSymbol.createSimple({"color": f"#30{color[1:]}", "outline_color": MUTED}))
        for label, condition, color in (
            (tr("Valid design"), valid, SKY),
            (tr("No valid design"), f"NOT {valid}", FAULT),
        )
    ]


_RULES: dict[str, Callable[[], list[Rule]]] = {
    "FIBERS": _fibers,
    "SPLITTERS": _splitters,
    "SPLITTER_SITES": _sites,
    "CONNECTIONS": _connections,
    "PROBLEMS": _problems,
    "NODES": _nodes,
    "EDGES": _edges,
    "SUMMARY": _summary,
}
