"""Makes fields in the way that the running QGIS asks for."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsField
from qgis.PyQt.QtCore import QMetaType

_TAKES_META_TYPES = 33800  # QGIS warns of a QVariant type from this version on, and takes no other before it


def new_field(name: str, kind: Any, length: int = 0) -> QgsField:
    """`kind` is a type of QVariant, or that of another field."""
    return QgsField(name, QMetaType.Type(kind) if Qgis.QGIS_VERSION_INT >= _TAKES_META_TYPES else kind, len=length)
