"""Designs the sample town, and leaves a GeoPackage, a map, a report, a workbook and a KMZ in a folder."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from headless import start_qgis

WIDTH = 320  # mm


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
    files = [folder / f"sample_town.{suffix}" for suffix in ("gpkg", "png", "html", "xlsx", "kmz")]
    package, picture, report, workbook, kmz = files
    town = sample_town()
    processing.run("native:package", {"LAYERS": list(town.values()), "OUTPUT": str(package), "OVERWRITE": True})
    outputs = {"DESIGN": str(package), "REPORT": str(report), "WORKBOOK": str(workbook), "KMZ": str(kmz)}
    parameters = {**town, **SAMPLE_PARAMETERS, "PRICE_LIST": "example", **outputs}
    result = processing.run("ftth:design", parameters, feedback=Printer())
    shown = ("SPLITTER_SITES", "TERMINALS", "CONNECTIONS", "FIBERS", "DROPS")
    design = [QgsVectorLayer(result[name]) for name in shown]
    render([town["OLT"], *design, town["CLIENTS"], town["DUCTS"]], design, town["CLIENTS"].extent(), picture)
    print("Wrote", ", ".join(map(str, files)))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/demo").absolute())
