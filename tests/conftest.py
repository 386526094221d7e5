import os

import pytest
from headless import import_checkout, start_qgis

import_checkout()
os.environ.setdefault("OGR_SQLITE_SYNCHRONOUS", "OFF")  # or writing a GeoPackage is mostly waiting for the disk


@pytest.fixture(scope="session")
def qapp():
    """The real QGIS with the plugin loaded, which pytest-qt takes for its application."""
    return start_qgis()[0]
