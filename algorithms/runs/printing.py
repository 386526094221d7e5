"""The plans of a stored design: read it, divide it into sheets, and write the PDF and the DXF."""

from __future__ import annotations

from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsVectorLayer

from ...solver.assets.evaluator import Evaluation
from ...solver.core.errors import InputError
from ...solver.core.text import later, tr
from ..invocation import Invocation
from ..parameters.papers import PAPERS
from ..plans.atlas import Atlas
from ..plans.drawing import Drawing, plan_ground
from ..plans.dxf import write_dxf
from ..plans.layers import mute
from ..plans.page import Page
from ..plans.sheets import sheets_of
from ..reading.design_file import DesignFile
from ..report.names import box_name
from ..writing.destinations import find_destinations
from ..writing.rescue import Rescuer

_SITES_NAMED = 10  # in the message on one that is not found


def run(call: Invocation) -> dict[str, Any]:
    rescuer = Rescuer(call, find_destinations(call))
    if not rescuer.destinations:
        raise InputError(tr("There is nothing to write. Choose a file for the plans, the CAD drawing or both."))
    background = _background(call)
    call.stage(tr("Reading the design"), 1)
    drawing = _read(call)
    sites = _chosen_sites(call, drawing)
    outputs: dict[str, Any] = {"SHEET_COUNT": 0}
    if "PDF" in rescuer.destinations:
        outputs |= _print(rescuer, drawing, background, sites)
    if "DXF" in rescuer.destinations:
        call.stage(tr("Writing: {layer}", layer=call.label("DXF")), 95)
        outputs["DXF"] = rescuer.write_file("DXF", partial(write_dxf, drawing, call.integer("SCALE")))
        call.feedback.pushInfo(tr("The DXF's coordinates are in {crs}.", crs=drawing.crs.userFriendlyIdentifier()))
    call.feedback.setProgress(100)
    return outputs


def _print(rescuer: Rescuer, drawing: Drawing, background: list[QgsMapLayer], sites: set[int] | None) -> dict[str, Any]:
    call = rescuer.call
    title = call.text("TITLE") or call.algorithm.project_name or Path(drawing.assets.name).stem
    paper = list(PAPERS.values())[call.choice("PAPER")]
    with closing(Page(call, drawing, background, paper, title)) as page:
        sheets = sheets_of(drawing, page.frame, call.integer("SCALE"), sites)
        atlas = Atlas(call, page, sheets)
        file = rescuer.write_file("PDF", atlas.export)
    call.feedback.pushInfo(tr("Sheets, with the overview: {count:,}.", count=len(sheets)))
    if atlas.crowded:
        text = later("On the sheets {numbers} some boxes have no room for their names. Choose a larger scale.")
        call.feedback.pushWarning(tr(text, numbers=", ".join(map(str, atlas.crowded))))
    return {"PDF": file, "SHEET_COUNT": len(sheets)}


def _read(call: Invocation) -> Drawing:
    file = DesignFile(Path(call.file("DESIGN")), call.label("DESIGN"))
    ground = plan_ground(call, file.name, file.ground(call))
    assets = file.assets(ground)
    stored = file.terms()
    if not stored:
        message = later(
            "'{file}' lacks the rules and prices of its run. Run the design again with the output 'Design'."
        )
        raise InputError(tr(message, file=file.name))
    if not assets.boxes:
        raise InputError(tr("'{file}' holds no boxes or cables to print. Choose another design.", file=file.name))
    return Drawing(Evaluation(assets, stored[0]), ground)


def _background(call: Invocation) -> list[QgsMapLayer]:
    """A file that is opened for this run alone, and has no style, would get a random colour. It is made grey."""
    given = call.parameters["BACKGROUND"] if call.has("BACKGROUND") else []
    layers = []
    for value in given if isinstance(given, list) else [given]:
        found = call.algorithm.parameterAsLayerList({"BACKGROUND": value}, "BACKGROUND", call.context)
        if not found or not all(layer.isValid() for layer in found):
            raise call.unopened("BACKGROUND", value)
        layers += found
    for layer in layers:
        if layer.isSpatial() and not layer.crs().isValid():
            text = later("The layer '{layer}' has no CRS, so it may be printed in the wrong place. Set its CRS.")
            call.feedback.pushWarning(tr(text, layer=layer.name()))
        is_from_file = call.context.temporaryLayerStore().mapLayer(layer.id()) and layer.providerType() == "ogr"
        if isinstance(layer, QgsVectorLayer) and is_from_file and not layer.loadDefaultStyle()[1]:
            mute(layer)
    return [layer for layer in layers if layer.isSpatial()]


def _chosen_sites(call: Invocation, drawing: Drawing) -> set[int] | None:
    """The ids of their boxes, or None for all."""
    names = [name.strip() for name in call.text("SITES").split(";") if name.strip()]
    boxes = [area.box for area in drawing.site_areas]
    ids = {name: box.encl_id for box in boxes for name in (box.name, box_name(box))}
    for name in names:
        if name not in ids:
            message = later("The design has no site '{name}'. Use names such as these: {known}.")
            raise InputError(tr(message, name=name, known="; ".join(box.name for box in boxes[:_SITES_NAMED]) or "–"))
    return {ids[name] for name in names} or None
