import pytest
from headless import import_checkout, start_qgis

import_checkout()


@pytest.fixture(scope="session")
def qapp():
    """The real QGIS with the plugin loaded, which pytest-qt takes for its application."""
    return start_qgis()[0]
