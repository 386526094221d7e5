"""Starts QGIS without a window, with this checkout loaded as the plugin `ftth_designer`."""

from __future__ import annotations

import atexit
import gc
import importlib.util
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


def import_checkout(folder: Path = ROOT) -> Any:
    """The checkout's folder may have any name. The first one that is imported stays."""
    if "ftth_designer" not in sys.modules:
        spec = importlib.util.spec_from_file_location("ftth_designer", folder / "__init__.py")
        if spec is None or spec.loader is None:
            raise ImportError(f"{folder} is not the plugin's folder")
        sys.modules["ftth_designer"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["ftth_designer"])
    return sys.modules["ftth_designer"]


@cache
def start_qgis() -> tuple[Any, Any]:
    """The application and the plugin, in a scratch profile."""
    profile = tempfile.mkdtemp(prefix="ftth-profile-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ.update(QGIS_CUSTOM_CONFIG_PATH=profile, XDG_CONFIG_HOME=profile, XDG_RUNTIME_DIR=profile)
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from qgis.core import QgsApplication

    application = QgsApplication([], True)
    application.initQgis()
    sys.path.append(str(Path(application.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = import_checkout().classFactory(None)
    plugin.initProcessing()
    atexit.register(application.exitQgis)
    atexit.register(gc.collect)
    return application, plugin
