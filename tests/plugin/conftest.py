from types import SimpleNamespace

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform
from qgis.gui import QgsMapCanvas
from support.fixtures import clean_project  # noqa: F401


@pytest.fixture(autouse=True)
def fresh_projections(qapp):
    """QGIS caches the custom CRS of a scratch layer that a task made, and it dies with that task's thread."""
    yield
    QgsCoordinateTransform.invalidateCache()
    QgsCoordinateReferenceSystem.invalidateCache()


@pytest.fixture
def main_window(qapp, monkeypatch):
    """The little that Processing asks of the desktop to open a dialog."""
    canvas = QgsMapCanvas()
    desktop = SimpleNamespace(mainWindow=lambda: canvas, mapCanvas=lambda: canvas)
    monkeypatch.setattr("processing.tools.general.iface", desktop)
    return canvas
