"""The folder in the QGIS profile that holds the packages which the plugin has installed."""

from __future__ import annotations

import importlib
import sys
from pathlib import Path

from qgis.core import QgsApplication


def folder() -> Path:
    """One per Python version, and outside the plugin's own folder, which an upgrade replaces."""
    version = "python{}.{}".format(*sys.version_info)
    return Path(QgsApplication.qgisSettingsDirPath()).absolute() / "ftth_designer_packages" / version


def activate() -> None:
    """The folder comes first, since it may hold a newer version of a package that QGIS has too."""
    if folder().is_dir():
        deactivate()
        sys.path.insert(0, str(folder()))
        sys.path_importer_cache.pop(str(folder()), None)
        importlib.invalidate_caches()


def deactivate() -> None:
    if str(folder()) in sys.path:
        sys.path.remove(str(folder()))
