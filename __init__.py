"""FTTH Designer: splitter location and fiber routing for QGIS."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin.lifecycle import FtthDesignerPlugin

    return FtthDesignerPlugin(iface)
