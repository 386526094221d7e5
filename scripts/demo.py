"""Designs the sample town, and leaves a GeoPackage, a map and a report in a folder."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from headless import start_qgis


def render(layers: list[Any], extent: Any, picture: Path, width: int = 1600) -> None:
    """The first layer is drawn on top."""
    from qgis.core import QgsExpressionContext, QgsExpressionContextUtils, QgsMapRendererSequentialJob, QgsMapSettings
    from qgis.PyQt.QtCore import QSize

    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setExtent(extent.buffered(0.03 * extent.width()))
    settings.setOutputSize(QSize(width, min(round(width * extent.height() / extent.width()), width)))
    settings.setOutputDpi(110)
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    if not job.renderedImage().save(str(picture)):
        raise SystemExit(f"{picture} cannot be written.")


def main(folder: Path) -> None:
    start_qgis()
    from ftth_designer.algorithms.parameters import DESIGN_LAYERS
    from ftth_designer.plugin.sample_town import SAMPLE_PARAMETERS, sample_town
    from qgis import processing
    from qgis.core import QgsProcessingFeedback, QgsVectorLayer

    class Printer(QgsProcessingFeedback):
        def pushInfo(self, text: str) -> None:
            if not text.startswith("Results:"):
                print(text)

        pushWarning = pushInfo

    folder.mkdir(parents=True, exist_ok=True)
    package, picture, report = (folder / f"sample_town.{suffix}" for suffix in ("gpkg", "png", "html"))
    town = sample_town()
    processing.run("native:package", {"LAYERS": list(town.values()), "OUTPUT": str(package), "OVERWRITE": True})
    outputs = {**dict.fromkeys(DESIGN_LAYERS, str(package)), "REPORT": str(report)}
    result = processing.run("ftth:design", {**town, **SAMPLE_PARAMETERS, **outputs}, feedback=Printer())
    design = [QgsVectorLayer(result[name]) for name in ("PROBLEMS", "SPLITTER_SITES", "CONNECTIONS", "FIBERS")]
    render([town["OLT"], *design, town["CLIENTS"], town["DUCTS"]], town["CLIENTS"].extent(), picture)
    print(f"Wrote {package}, {picture} and {report}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/demo").absolute())
