import pytest
from qgis.core import QgsProject


@pytest.fixture(autouse=True)
def clean_project(qapp):
    yield
    QgsProject.instance().clear()
