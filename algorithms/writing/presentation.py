"""Makes output layers load named, ordered and styled, and keeps their styles in a GeoPackage."""

from __future__ import annotations

from collections.abc import Container

from qgis.core import (
    QgsLayerTreeLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)

from ...solver.text import tr
from ..parameters import LAYERS
from .destinations import Destination
from .styles import apply_style

TOP_DOWN = (
    "PROBLEMS", "SPLITTER_SITES", "SPLITTERS", "CONNECTIONS", "FIBERS", "NODES", "EDGES", "SUMMARY",
    "BOM", "ASSIGNMENTS",
)  # fmt: skip
_RANK = "ftth/rank"


def present(
    context: QgsProcessingContext, output: str, layer_id: str, destination: Destination, written: Container[str]
) -> None:
    if destination.suffix == ".gpkg":
        _save_styles(output, layer_id)
    if context.willLoadLayerOnCompletion(layer_id):
        details = context.layerToLoadOnCompletionDetails(layer_id)
        if destination.table or destination.file is None:
            details.name, details.forceName = details.name or tr(LAYERS[output][1]), True
        if hasattr(details, "layerSortKey"):
            details.layerSortKey = len(TOP_DOWN) - TOP_DOWN.index(output)
        details.setPostProcessor(_Styler(output, hidden=output == "SPLITTERS" and "SPLITTER_SITES" in written))


def _save_styles(output: str, uri: str) -> None:
    layer = QgsVectorLayer(uri, output, "ogr")
    if layer.isValid() and layer.isSpatial():
        apply_style(layer, output)
        manager = layer.styleManager()
        default = manager.currentStyle()
        for name in manager.styles():
            manager.setCurrentStyle(name)
            layer.saveStyleToDatabase(name, "", name == default, "")


class _Styler(QgsProcessingLayerPostProcessorInterface):
    waiting: set[_Styler] = set()  # noqa: RUF012 - QGIS forgets the Python side of one that nothing refers to

    def __init__(self, output: str, hidden: bool) -> None:
        super().__init__()
        self.output, self.hidden = output, hidden
        self.waiting.add(self)

    def postProcessLayer(
        self, layer: QgsVectorLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self.waiting.discard(self)
        apply_style(layer, self.output)
        layer.setCustomProperty(_RANK, TOP_DOWN.index(self.output))
        node = context.project().layerTreeRoot().findLayer(layer.id()) if context.project() else None
        if node:  # newer QGIS adds the node later, by its sort key
            node.setItemVisibilityChecked(not self.hidden)
            _sink_to_rank(node)


def _sink_to_rank(node: QgsLayerTreeLayer) -> None:
    """Move a newly added layer down past those of the same run that belong above it."""
    group = node.parent()
    siblings = group.children()
    start = position = siblings.index(node)
    previous = -1
    for below in siblings[start + 1 :]:
        layer = below.layer() if isinstance(below, QgsLayerTreeLayer) else None
        rank = int(layer.customProperty(_RANK, -1)) if layer else -1
        if not previous < rank < node.layer().customProperty(_RANK):
            break
        position, previous = position + 1, rank
    if position > start:
        group.insertChildNode(position + 1, node.clone())
        group.removeChildNode(node)
