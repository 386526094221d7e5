"""The project's layers: which are likely inputs, and where a run's results go."""

from __future__ import annotations

import re

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

from ...solver.core.text import tr
from .fields import Fields

_RESULT = "ftth_designer/result"  # a custom property of the layers and groups that the dialog adds
_USUAL_NAMES = {
    "OLT": r"olts?|nro|exchanges?|central office|pops?",
    "DUCTS": r"ducts?|conduits?|trench(es)?|routes?|roads?|streets?|cheminement",
    "CLIENTS": r"clients?|buildings?|homes?|premises|add?ress?es?|address|customers?",
    "AREAS": r"areas?|zones?|municipalit(y|ies)|districts?|communes?",
}


def likely_inputs(fields: Fields) -> dict[str, QgsVectorLayer]:
    """By parameter, the layer whose name says that it is meant. A layer with a shorter name goes first."""
    found: dict[str, QgsVectorLayer] = {}
    for name in (name for name in _USUAL_NAMES if name in fields.parameters):
        fitting = QgsProcessingUtils.compatibleVectorLayers(QgsProject.instance(), fields.parameters[name].dataTypes())
        for layer in sorted(fitting, key=lambda layer: len(layer.name())):
            named = re.search(rf"\b({_USUAL_NAMES[name]})\b", layer.name().replace("_", " "), re.IGNORECASE)
            if named and not layer.customProperty(_RESULT) and layer not in found.values():
                found.setdefault(name, layer)
    return found


def background_layers() -> list[QgsMapLayer]:
    """Those that are shown on the map and are no design, the topmost first."""
    root = QgsProject.instance().layerTreeRoot()
    shown = root.checkedLayers()
    return [one for one in root.layerOrder() if one in shown and one.isSpatial() and not one.customProperty(_RESULT)]


def load_results(context: QgsProcessingContext, feedback: QgsProcessingFeedback, title: str) -> None:
    """Into a group at the top. Earlier runs' groups are folded and unchecked, so that two designs never mix."""
    project = QgsProject.instance()
    loading = context.layersToLoadOnCompletion()
    if not loading:
        return
    root = project.layerTreeRoot()
    earlier = [group for group in root.findGroups() if group.customProperty(_RESULT)]
    group = root.insertGroup(0, title)
    group.setCustomProperty(_RESULT, True)
    # An earlier layer on a table that has been replaced would show this design under the old one's name.
    sources = set(loading)
    project.removeMapLayers(
        [one.id() for one in project.mapLayers().values() if one.customProperty(_RESULT) and one.source() in sources]
    )
    for source, details in loading.items():
        layer = QgsProcessingUtils.mapLayerFromString(source, context)
        if layer is None:
            feedback.pushWarning(tr("The layer '{name}' is written, but cannot be loaded.", name=details.name))
            continue
        layer = context.takeResultLayer(layer.id()) or layer.clone()  # the user may have the same table open
        details.setOutputLayerName(layer)
        layer.setCustomProperty(_RESULT, True)
        project.addMapLayer(layer, False)
        group.insertLayer(0, layer)
        if details.postProcessor():
            details.postProcessor().postProcessLayer(layer, context, feedback)
    group.setExpanded(False)  # the layer panel hears only of a change
    group.setExpanded(True)
    for other in earlier:
        other.setItemVisibilityChecked(False)
        other.setExpanded(False)
        if not other.children():
            root.removeChildNode(other)
