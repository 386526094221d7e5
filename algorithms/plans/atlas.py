"""Exports the sheets as the pages of one PDF."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import Qgis, QgsAbstractLayoutIterator, QgsLayout, QgsLayoutExporter

from ...solver.core.stopping import checkpoint
from ...solver.core.text import tr
from ..invocation import Invocation
from .page import Page
from .sheets import Sheet

_DPI = 200  # of raster backgrounds. All else is drawn as vectors


class Atlas(QgsAbstractLayoutIterator):
    """QGIS's exporter calls `next` for each page."""

    def __init__(self, call: Invocation, page: Page, sheets: Sequence[Sheet]) -> None:
        super().__init__()
        self.call = call
        self.page = page
        self.sheets = sheets
        self.number = 0
        self.crowded: list[int] = []  # the sheets on which a box has no room for its name
        self.error: Exception | None = None

    def export(self, file: Path) -> None:
        settings = QgsLayoutExporter.PdfExportSettings()
        settings.dpi = _DPI
        settings.forceVectorOutput = True
        settings.appendGeoreference = False
        settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText
        result, reason = QgsLayoutExporter.exportToPdf(self, str(file), settings)
        if self.error:
            raise self.error
        checkpoint()
        if result != QgsLayoutExporter.ExportResult.Success:
            raise OSError(reason)

    def layout(self) -> QgsLayout:
        return self.page.layout

    def beginRender(self) -> bool:
        self.number = 0
        self.crowded = []
        return True

    def endRender(self) -> bool:
        return True

    def count(self) -> int:
        return len(self.sheets)

    def filePath(self, base: str, extension: str) -> str:
        return base

    def next(self) -> bool:
        if self.number == len(self.sheets):
            return False
        self.number += 1
        try:
            text = tr("Printing sheet {number} of {count}", number=self.number, count=len(self.sheets))
            self.call.stage(text, 5 + 90 * self.number / len(self.sheets))
            if self.page.show(self.sheets, self.number):
                self.crowded.append(self.number)
        except Exception as error:  # It cannot pass through QGIS's C++, so `export` raises it.
            self.error = error
            return False
        return True
