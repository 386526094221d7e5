"""Layers that a run opens for itself, on its own thread."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import QgsVectorLayer


@contextmanager
def own_layer(uri: str, *, styled: bool) -> Iterator[QgsVectorLayer]:
    """An OGR layer whose parts may be used from Python, until the block ends.

    PyQt watches each QObject that C++ made and Python has seen. When one dies, the main thread strikes it from a set
    that has no lock, just as the run's thread does the same, and QGIS crashes. So the parts die unwatched.
    """
    layer = QgsVectorLayer(uri, "", "ogr", QgsVectorLayer.LayerOptions(loadDefaultStyle=styled))
    try:
        yield layer
    finally:
        for part in (layer.dataProvider(), layer.styleManager(), layer.actions()):
            if part is not None:
                part.destroyed.disconnect()
