"""Makes output layers load named, ordered and styled, and keeps their styles in a GeoPackage."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qgis.core import (
    QgsLayerTreeLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)

from ..parameters import BUILD_LAYERS
from .own_layers import own_layer
from .styles import apply_style

Style = Callable[[QgsVectorLayer], None]
TOP_DOWN = (
    "PROBLEMS",
    "CHANGES",
    "CHANGED_LINES",
    "ENCLOSURES",
    "SPLITTER_SITES",
    "TERMINALS",
    "SPLITTERS",
    "CONNECTIONS",
    "CABLES",
    "FIBERS",
    "DROPS",
    "NODES",
    "EDGES",
    "ROUTES",
    "CLIENTS",
    "SERVICE_AREAS",
    "SUMMARY",
    "BOM",
    "CABLING_BOM",
    "ASSIGNMENTS",
    "SPLICE_PLAN",
)
# An output loads unchecked if another one shows the same things.
_DRAWN_BY = {
    "SPLITTERS": ("SPLITTER_SITES", "ENCLOSURES"),
    "SPLITTER_SITES": ("ENCLOSURES",),
    "FIBERS": ("CABLES",),
}


def style_of(output: str, aliases: dict[str, str], architecture: int, run: str) -> Style:
    """`run` ties the layers of one splice plan together, and is empty without one."""
    return partial(apply_style, output=output, aliases=aliases, architecture=architecture, run=run)


def present(
    context: QgsProcessingContext, written: dict[str, str], styles: dict[str, Style], architecture: int
) -> None:
    """Styles and orders the layers as they load. `written` has the id of each output's layer."""
    loaded: dict[int, str] = {}
    for output, layer_id in written.items():
        if output in (*BUILD_LAYERS, "SERVICE_AREAS") and not architecture:
            withhold(context, layer_id)  # it is empty
        if context.willLoadLayerOnCompletion(layer_id):
            hidden = any(other in written for other in _DRAWN_BY.get(output, ()))
            styler = _Styler(output, styles[output], hidden, loaded)
            context.layerToLoadOnCompletionDetails(layer_id).setPostProcessor(styler)


def withhold(context: QgsProcessingContext, layer_id: str) -> None:
    """Keep a layer from being loaded when the run ends."""
    loading = context.layersToLoadOnCompletion()
    context.setLayersToLoadOnCompletion({other: details for other, details in loading.items() if other != layer_id})


def save_styles(uri: str, style: Style) -> None:
    """For a layer of a GeoPackage that has none yet."""
    with own_layer(uri, styled=False) as layer:
        if not (layer.isValid() and layer.isSpatial()):
            return
        style(layer)
        manager = layer.styleManager()
        default = manager.currentStyle()
        save = getattr(layer, "saveStyleToDatabaseV2", layer.saveStyleToDatabase)  # QGIS 3.44 warns of the older one
        for name in manager.styles():
            manager.setCurrentStyle(name)
            save(name, "", name == default, "")


class _Styler(QgsProcessingLayerPostProcessorInterface):
    waiting: set[_Styler] = set()  # noqa: RUF012 - QGIS forgets the Python side of one that nothing refers to

    def __init__(self, output: str, style: Style, hidden: bool, loaded: dict[int, str]) -> None:
        """`loaded` is shared by the outputs of a run: their layer ids, by rank."""
        super().__init__()
        self.output = output
        self.style = style
        self.hidden = hidden
        self.loaded = loaded
        self.waiting.add(self)

    def postProcessLayer(
        self, layer: QgsVectorLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self.waiting.discard(self)
        self.style(layer)
        node = context.project().layerTreeRoot().findLayer(layer.id()) if context.project() else None
        if node:
            node.setItemVisibilityChecked(not self.hidden)
            self._move_to_rank(node)

    def _move_to_rank(self, node: QgsLayerTreeLayer) -> None:
        rank = TOP_DOWN.index(self.output)
        group = node.parent()
        ids = [child.layerId() if isinstance(child, QgsLayerTreeLayer) else None for child in group.children()]
        places = {other: ids.index(layer_id) for other, layer_id in self.loaded.items() if layer_id in ids}
        self.loaded[rank] = node.layerId()
        if places:
            below = [place for other, place in places.items() if other > rank]
            group.insertChildNode(min(below) if below else max(places.values()) + 1, node.clone())
            group.removeChildNode(node)
