"""The whole job for the sample town: from its streets and the example price list to one bill and the crews' plans."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from headless import start_qgis

WIDTH = 320  # mm of the map
SHOWN = ("ENCLOSURES", "CONNECTIONS", "CABLES", "DROPS", "SERVICE_AREAS")  # on the map, from the top
FILES = {
    "INPUTS": ("inputs.gpkg", "the town's ducts, buildings and OLT"),
    "DESIGN": ("design.gpkg", "every layer of the design, with its rules and prices"),
    "REPORT": ("report.html", "the total with its proof, the bill, and the cost of each coverage"),
    "WORKBOOK": ("workbook.xlsx", "the bill with prices to change, and the splice sheets"),
    "PDF": ("plans.pdf", "the plans for the crews"),
    "DXF": ("plans.dxf", "the design for CAD"),
    "KMZ": ("design.kmz", "the design for Google Earth"),
    "MAP": ("sample_town.png", "a map"),
}


def render(layers: list[Any], keyed: list[Any], extent: Any, picture: Path) -> None:
    """A plan with a scale, and a legend of the `keyed` layers. The first layer is drawn on top."""
    from qgis import core
    from qgis.PyQt.QtGui import QFont

    project = core.QgsProject.instance()
    project.addMapLayers(layers)
    layout = core.QgsLayout(project)
    extent = extent.buffered(0.02 * extent.width())
    height = WIDTH * extent.height() / extent.width()
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(core.QgsLayoutSize(WIDTH, height))
    plan, legend, scale = (
        kind(layout) for kind in (core.QgsLayoutItemMap, core.QgsLayoutItemLegend, core.QgsLayoutItemScaleBar)
    )
    for item in (plan, legend, scale):
        layout.addLayoutItem(item)
    plan.attemptResize(core.QgsLayoutSize(WIDTH, height))
    plan.setCrs(layers[0].crs())
    plan.setLayers(layers)
    plan.zoomToExtent(extent)

    legend.setLinkedMap(plan)
    legend.setAutoUpdateModel(False)
    keys = legend.model().rootGroup()
    keys.clear()
    for layer in keyed:
        core.QgsLegendRenderer.setNodeLegendStyle(keys.addLayer(layer), core.QgsLegendStyle.Style.Hidden)
    legend.setLegendFilterByMapEnabled(True)
    legend.setStyleFont(core.QgsLegendStyle.Style.SymbolLabel, QFont("sans-serif", 9))
    legend.setStyleMargin(core.QgsLegendStyle.Style.Symbol, core.QgsLegendStyle.Side.Top, 0.8)
    legend.setBackgroundEnabled(False)
    legend.attemptMove(core.QgsLayoutPoint(2, 2))

    scale.setLinkedMap(plan)
    lettering = core.QgsTextFormat()
    lettering.setSize(9)
    scale.setTextFormat(lettering)
    scale.setStyle("Line Ticks Up")
    scale.applyDefaultSize()
    scale.attemptMove(core.QgsLayoutPoint(WIDTH - scale.rect().width() - 4, height - scale.rect().height() - 3))

    exporter = core.QgsLayoutExporter(layout)
    if not exporter.renderPageToImage(0, dpi=130).save(str(picture)):
        raise SystemExit(f"{picture} cannot be written.")


def main(folder: Path) -> None:
    start_qgis()
    from ftth_designer.plugin.sample_town import SAMPLE_PARAMETERS, sample_town
    from qgis import processing
    from qgis.core import QgsProcessingFeedback, QgsVectorLayer

    class Printer(QgsProcessingFeedback):
        def pushInfo(self, text: str) -> None:
            if not text.startswith("Results:"):
                print(text)

        pushWarning = pushInfo

    folder.mkdir(parents=True, exist_ok=True)
    files = {name: str(folder / file) for name, (file, _) in FILES.items()}
    town = sample_town()
    processing.run("native:package", {"LAYERS": list(town.values()), "OUTPUT": files["INPUTS"], "OVERWRITE": True})

    outputs = {name: files[name] for name in ("DESIGN", "REPORT", "WORKBOOK", "KMZ")}
    parameters = {**town, **SAMPLE_PARAMETERS, "PRICE_LIST": "example", **outputs}
    result = processing.run("ftth:design", parameters, feedback=Printer())

    background = [town["CLIENTS"], town["DUCTS"]]
    plans = {"DESIGN": result["DESIGN"], "BACKGROUND": background, "TITLE": "Sample town"}
    processing.run("ftth:printplans", {**plans, "PDF": files["PDF"], "DXF": files["DXF"]}, feedback=Printer())

    *design, areas = (QgsVectorLayer(result[name]) for name in SHOWN)
    for layer in design:
        layer.setLabelsEnabled(False)
    render([*design, *background, areas], [*design, areas], town["CLIENTS"].extent(), Path(files["MAP"]))

    print(f"\nIn {folder}:")
    for file, content in FILES.values():
        print(f"  {file:<16} {content}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/demo").absolute())
