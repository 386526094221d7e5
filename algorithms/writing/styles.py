"""Gives an output layer its styles, labels and field aliases."""

from __future__ import annotations

from qgis.core import QgsMarkerSymbol, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...solver.core.text import tr
from .. import palette
from ..palette import MUTED
from ..values import is_null
from . import change_styles, style_rules
from .actions import add_actions
from .symbols import Rule, renderer, set_labels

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

# These carry a planner's own attributes, among which may be a `state`.
_WITHOUT_STATE = ("CONNECTIONS", "ROUTES", "CLIENTS", "SUMMARY", "CHANGES", "CHANGED_LINES")


def apply_style(layer: QgsVectorLayer, output: str, aliases: dict[str, str], architecture: int, run: str = "") -> None:
    """`run` ties the layers of one splice plan together."""
    if run:
        add_actions(layer, output, run)
    for index, field in enumerate(layer.fields()):
        if field.name() in aliases:
            layer.setFieldAlias(index, aliases[field.name()])
    if output in _LABELS and not (output == "SPLITTER_SITES" and architecture):
        set_labels(layer, *_LABELS[output])
    extends = output not in _WITHOUT_STATE and "built" in layer.uniqueValues(layer.fields().indexOf("state"))
    styles = _styles(layer, output, architecture, extends)
    if extends:
        styles = {name: by_state(rules) for name, rules in styles.items()}
    if styles:
        _offer(layer, styles)


def _styles(layer: QgsVectorLayer, output: str, architecture: int, extends: bool) -> dict[str, list[Rule]]:
    """By name, of which the first shows. A layer's only style has no name."""
    if output == "FIBERS":
        styles = {tr("Fibers by level"): style_rules.fibers(), tr("Duct fill"): style_rules.fill()}
        cables = style_rules.cables_and_spares() if extends else style_rules.cables()
        return {tr("Cables by size"): cables, **styles} if architecture else styles
    if output == "CABLES":
        sizes = layer.uniqueValues(layer.fields().indexOf("size"))
        side_by_side = style_rules.cables_side_by_side(int(size) for size in sizes if not is_null(size))
        return {tr("Cables by size"): style_rules.cables("size"), tr("Cables side by side"): side_by_side}
    if output == "CONNECTIONS" and architecture:
        return {tr("Status"): style_rules.connections(), tr("Roll-out"): style_rules.rollout()}
    if output == "SPLITTER_SITES" and architecture:
        return {"": style_rules.boxes(architecture)}
    plain = {**style_rules.RULES, "CHANGES": change_styles.changes, "CHANGED_LINES": change_styles.changed_lines}
    return {"": plain[output]()} if output in plain else {}


def _offer(layer: QgsVectorLayer, styles: dict[str, list[Rule]]) -> None:
    manager = layer.styleManager()
    shown, *others = styles
    for name in others:
        if name not in manager.styles():
            layer.setRenderer(renderer(styles[name]))
            manager.addStyleFromLayer(name)
    if shown:
        manager.renameStyle(manager.currentStyle(), shown)
    layer.setRenderer(renderer(styles[shown]))


def by_state(rules: list[Rule]) -> list[Rule]:
    """In an extension, what is built is pale, and what is new lies on top of it."""
    states: dict[str, list[Rule]] = {"built": [], "new": []}
    for label, condition, symbol in rules:
        also = f" AND ({condition})" if condition else ""
        pale = symbol.clone()
        for part in pale.symbolLayers():
            part.setColor(QColor(palette.pale(part.color().name())))
            if isinstance(symbol, QgsMarkerSymbol):
                part.setStrokeColor(QColor(MUTED))
        states["new"].append((tr("{label}, new", label=label), f"\"state\" = 'new'{also}", symbol))
        if condition != style_rules.IN_SPARES:
            states["built"].append((tr("{label}, built", label=label), f"\"state\" = 'built'{also}", pale))
    return states["built"] + states["new"]
