"""How the output layers look."""

from __future__ import annotations

import math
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
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...solver.core.text import later, tr
from ...solver.model.build import CASCADE
from .. import palette
from ..palette import ALERT, FAINT, FAULT, FINE, INK, LEVELS, MUTED, NEARLY_FULL, Marker
from .actions import add_actions

# A lone level-2 splitter is the usual site, and needs no label.
_COUNTS = (
    """if("count_1" > 0 OR "count_2" > 1, concat(nullif("count_1", 0) || '×L1 ', nullif("count_2", 0) || '×L2'), '')"""
)
_LABELS = {  # each with the scale from which it shows
    "SPLITTER_SITES": (_COUNTS, 6000),
    "ENCLOSURES": ('if("wall_box" = 1, NULL, "name")', 3000),
    "CABLES": ("""concat("name", ' (', "size", ')')""", 1500),
    "SUMMARY": ('"area"', 0),
}

# Symbols shrink as the map zooms out, so that a whole town stays readable.
_ZOOM = "clamp(0.4, (5000 / coalesce(@map_scale, 5000)) ^ 0.45, 1.2)"

_IN_SPARES = '"fibers" > 0 AND "cable_fib" = 0'

Rule = tuple[str, str, QgsSymbol]  # label, filter, symbol; later rules are drawn on top


def apply_style(layer: QgsVectorLayer, output: str, aliases: dict[str, str], architecture: int, run: str = "") -> None:
    """`run` ties the layers of one splice plan together."""
    if run:
        add_actions(layer, output, run)
    for index, field in enumerate(layer.fields()):
        if field.name() in aliases:
            layer.setFieldAlias(index, aliases[field.name()])
    if output == "FIBERS":
        styles = {tr("Cables by size"): _cables_and_spares if _has_built(layer) else _cables} if architecture else {}
        _offer(layer, {**styles, tr("Fibers by level"): _fibers, tr("Duct fill"): _fill})
    elif output == "SPLITTER_SITES" and architecture:
        layer.setRenderer(_renderer(_by_state(layer, _boxes(architecture))))
    elif output in _RULES:
        layer.setRenderer(_renderer(_by_state(layer, _RULES[output]())))
        if output in _LABELS:
            _label(layer, *_LABELS[output])


def _offer(layer: QgsVectorLayer, styles: dict[str, Callable[[], list[Rule]]]) -> None:
    """Named styles, of which the first shows."""
    manager = layer.styleManager()
    shown, *others = styles
    for name in others:
        if name not in manager.styles():
            layer.setRenderer(_renderer(_by_state(layer, styles[name]())))
            manager.addStyleFromLayer(name)
    manager.renameStyle(manager.currentStyle(), shown)
    layer.setRenderer(_renderer(_by_state(layer, styles[shown]())))


def _has_built(layer: QgsVectorLayer) -> bool:
    """A client's own attributes may have a `state` too."""
    fields = layer.fields()
    return "conn_id" not in fields.names() and "built" in layer.uniqueValues(fields.indexOf("state"))


def _by_state(layer: QgsVectorLayer, rules: list[Rule]) -> list[Rule]:
    """In an extension, what is built is pale, and what is new lies on top of it."""
    if not _has_built(layer):
        return rules
    by_state: dict[str, list[Rule]] = {"built": [], "new": []}
    for label, condition, symbol in rules:
        also = f" AND ({condition})" if condition else ""
        pale = symbol.clone()
        for part in pale.symbolLayers():
            part.setColor(QColor(palette.pale(part.color().name())))
            if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
                part.setStrokeColor(QColor(MUTED))
        by_state["new"].append((tr("{label}, new", label=label), f"\"state\" = 'new'{also}", symbol))
        if condition != _IN_SPARES:
            by_state["built"].append((tr("{label}, built", label=label), f"\"state\" = 'built'{also}", pale))
    return by_state["built"] + by_state["new"]


def _renderer(rules: list[Rule]) -> QgsRuleBasedRenderer:
    root = QgsRuleBasedRenderer.Rule(None)
    for order, (label, condition, symbol) in enumerate(rules):
        for part in symbol.symbolLayers():
            part.setRenderingPass(order)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    return QgsRuleBasedRenderer(root)


def _line(color: str, width: float, drawn_width: str = "") -> QgsSymbol:
    symbol = QgsLineSymbol.createSimple(
        {"color": color, "width": str(width), "capstyle": "round", "joinstyle": "round"}
    )
    if drawn_width:
        width_property = QgsSymbolLayer.Property.PropertyStrokeWidth
        symbol.symbolLayer(0).setDataDefinedProperty(width_property, QgsProperty.fromExpression(drawn_width))
    return symbol


def _zoomed_line(color: str, width: float) -> QgsSymbol:
    return _line(color, width, f"{width} * {_ZOOM}")


def _points(marker: Marker, condition: str, scaled_by: str = _ZOOM) -> Rule:
    look = {"name": marker.shape, "color": marker.color, "size": str(marker.size), "outline_color": marker.outline}
    symbol = QgsMarkerSymbol.createSimple({**look, "outline_width": "0.2"})
    if scaled_by:
        symbol.setDataDefinedSize(QgsProperty.fromExpression(f"{marker.size} * ({scaled_by})"))
    return tr(marker.label), condition, symbol


def _label(layer: QgsVectorLayer, expression: str, from_scale: float) -> None:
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


def _fibers() -> list[Rule]:
    """Each level is a band around those below it, as wide as its count asks for."""
    bands = [
        f'if("fibers_{level}" > 0, {least} + {palette.BAND_GROWTH} * ln("fibers_{level}"), 0)'
        for level, least in enumerate(palette.BAND_WIDTHS, 1)
    ]
    return [
        (
            tr("Level {level}", level=level + 1),
            f'"fibers_{level + 1}" > 0',
            _line(LEVELS[level], 1.3 - 0.4 * level, f"({' + '.join(bands[level:])}) * {_ZOOM}"),
        )
        for level in range(3)
    ]


def _cables(field: str = "cable_fib") -> list[Rule]:
    """A stretch with drop cables alone is left to the layer of the drops."""
    return [
        (
            label,
            f'"{field}" >= {fewest}' + f' AND "{field}" <= {most}' * math.isfinite(most),
            _zoomed_line(color, width),
        )
        for label, fewest, most, color, width in palette.cable_classes()
    ]


def _cables_and_spares() -> list[Rule]:
    return [(tr("Fibers in a built cable"), _IN_SPARES, _zoomed_line(*palette.REUSED)), *_cables()]


def _boxes(architecture: int) -> list[Rule]:
    """In a cascade the level-2 splitters stand in terminals, which have a layer of their own."""
    cascade = architecture == CASCADE
    housed = '"count_1"' if cascade else '"count_1" + "count_2"'
    at_olt = palette.OLT._replace(label=later("Splitters at an OLT"))
    return [
        *([] if cascade else [_points(palette.CABINET, '"cabinets" > 0')]),
        _points(palette.HUB, '"hubs" > 0'),
        _points(at_olt, f'{housed} > 0 AND "hubs" + "cabinets" = 0', ""),
    ]


def _enclosures() -> list[Rule]:
    markers = {"terminal": palette.TERMINAL, "cabinet": palette.CABINET, "hub": palette.HUB, "olt": palette.OLT}
    return [
        _points(palette.OUTLET, '"wall_box" = 1'),
        _points(palette.CLOSURE, """"kind" = 'closure' AND "wall_box" = 0"""),
        *(_points(marker, f"\"kind\" = '{kind}'") for kind, marker in markers.items()),
    ]


def _fill() -> list[Rule]:
    return [
        (tr("No limit"), '"fill_pct" IS NULL', _line(MUTED, 0.3)),
        (tr("Up to 50% full"), '"fill_pct" <= 50', _line(FINE, 0.6)),
        (
            tr("50 to {most}% full", most=NEARLY_FULL),
            f'"fill_pct" > 50 AND "fill_pct" <= {NEARLY_FULL}',
            _line(FINE, 1.2),
        ),
        (
            tr("{least} to 100% full", least=NEARLY_FULL),
            f'"fill_pct" > {NEARLY_FULL} AND "fill_pct" <= 100',
            _line(ALERT, 1.6),
        ),
        (tr("Overfull"), '"fill_pct" > 100', _line(FAULT, 2.0)),
    ]


def _splitters() -> list[Rule]:
    return [_points(marker, f'"level" = {level}') for level, marker in enumerate(palette.SPLITTERS, 1)]


def _sites() -> list[Rule]:
    return [
        _points(marker, f'"count_{level}" > 0', f'{_ZOOM} * (1 + 0.15 * ln("count_2" + {2 - level} * "count_1"))')
        for level, marker in enumerate(palette.SPLITTERS, 1)
    ]


def _connections() -> list[Rule]:
    return [
        _points(Marker(later("No demand"), "circle", FAINT, 1.1), "\"status\" IN ('no_demand', 'gone')"),
        _points(palette.SERVED, "\"status\" = 'served'"),
        _points(palette.OVER_BUDGET, '"margin_db" < 0'),
        _points(palette.NOT_WORTH_IT, "\"status\" = 'not_worth_it'"),
        _points(palette.UNSERVED, "\"status\" NOT IN ('served', 'no_demand', 'gone', 'not_worth_it')", ""),
    ]


def _problems() -> list[Rule]:
    return [
        _points(Marker(later("Note"), "diamond", "white", 2.2, MUTED), "\"severity\" = 'info'", ""),
        _points(Marker(later("Warning"), "diamond", ALERT, 3.2, INK), "\"severity\" = 'warning'", f"sqrt({_ZOOM})"),
        _points(palette.ERROR, "\"severity\" = 'error'", f"sqrt({_ZOOM})"),
    ]


def _nodes() -> list[Rule]:
    return [
        _points(Marker(later("Removed by reduction"), "circle", FAINT, 1.0, MUTED), '"removed" = 1'),
        _points(Marker(later("Kept"), "circle", INK, 1.4), '"removed" = 0'),
        _points(palette.OLT, '"is_olt" = 1', ""),
    ]


def _edges() -> list[Rule]:
    return [
        (tr("Leads to an OLT"), '"connected" = 1 AND "kind" = \'duct\'', _line(FINE, 0.8)),
        (tr("Drop"), "\"kind\" = 'drop'", _line(MUTED, 0.2)),
        (tr("Snapped gap"), "\"kind\" = 'link'", _line(ALERT, 1.8)),
        (tr("Detached"), '"connected" = 0', _line(FAULT, 1.2)),
    ]


def _routes() -> list[Rule]:
    looks = (
        ("verge", later("Verge or path"), LEVELS[2], 0.4),
        ("sidewalk", later("Sidewalk"), MUTED, 0.4),
        ("crossing", later("Crossing"), INK, 0.5),
        ("main_crossing", later("Crossing of a main road"), LEVELS[0], 0.7),
        ("bridge", later("Bridge or tunnel"), palette.MONEY, 0.9),
        ("duct", later("Existing duct"), LEVELS[1], 0.8),
        ("span", later("Span between poles"), FINE, 0.7),
        ("transition", later("Transition"), FAULT, 0.7),
    )
    return [(tr(label), f"\"class\" = '{name}'", _zoomed_line(color, width)) for name, label, color, width in looks]


def _clients() -> list[Rule]:
    looks = (
        (later("No demand"), '"demand" = 0', FAINT),
        (later("One fiber"), '"demand" = 1', FINE),
        (later("2 to 4 fibers"), '"demand" >= 2 AND "demand" <= 4', LEVELS[1]),
        (later("5 or more fibers"), '"demand" >= 5', palette.MONEY),
    )
    return [
        (tr(label), condition, QgsFillSymbol.createSimple({"color": color, "outline_style": "no"}))
        for label, condition, color in looks
    ]


def _summary() -> list[Rule]:
    valid = "\"status\" IN ('optimal', 'feasible')"
    return [
        (label, condition, QgsFillSymbol.createSimple({"color": f"#30{color[1:]}", "outline_color": MUTED}))
        for label, condition, color in (
            (tr("Fits the ducts"), valid, FINE),
            (tr("Overfull, or no design"), f"NOT {valid}", FAULT),
        )
    ]


_RULES: dict[str, Callable[[], list[Rule]]] = {
    "TERMINALS": lambda: [_points(palette.TERMINAL, "")],
    "DROPS": lambda: [(tr("Drop cable"), "", _zoomed_line(LEVELS[2], palette.DROP_WIDTH))],
    "ENCLOSURES": _enclosures,
    "CABLES": lambda: _cables("size"),
    "SPLITTERS": _splitters,
    "SPLITTER_SITES": _sites,
    "CONNECTIONS": _connections,
    "PROBLEMS": _problems,
    "NODES": _nodes,
    "EDGES": _edges,
    "SUMMARY": _summary,
    "ROUTES": _routes,
    "CLIENTS": _clients,
}
