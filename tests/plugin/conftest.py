from types import SimpleNamespace

import pytest
from qgis.gui import QgsMapCanvas
from support.fixtures import clean_project  # noqa: F401


@pytest.fixture
def main_window(qapp, monkeypatch):
    """The little that Processing asks of the desktop to open a dialog."""
    canvas = QgsMapCanvas()
    desktop = SimpleNamespace(mainWindow=lambda: canvas, mapCanvas=lambda: canvas)
    monkeypatch.setattr("processing.tools.general.iface", desktop)
    return canvas
