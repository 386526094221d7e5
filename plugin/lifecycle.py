"""Loading and unloading."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QLocale, QTranslator

from ..solver.core.text import set_translator
from . import packages
from .provider import FtthProvider

if TYPE_CHECKING:
    from .menu import Menu

TRANSLATION_CONTEXT = "FtthDesigner"


class FtthDesignerPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: FtthProvider | None = None
        self.menu: Menu | None = None
        self.translator = QTranslator()

    def initProcessing(self) -> None:
        """All that `qgis_process` calls."""
        if self.provider:
            return
        if self.translator.load(QLocale(QgsApplication.locale()), "ftth", "_", str(Path(__file__).with_name("i18n"))):
            QCoreApplication.installTranslator(self.translator)
        set_translator(lambda text: QCoreApplication.translate(TRANSLATION_CONTEXT, text.encode()))
        packages.activate()
        self.provider = FtthProvider()
        QgsApplication.processingRegistry().addProvider(self.provider)
        self.provider.refreshAlgorithms()

    def initGui(self) -> None:
        from .menu import Menu

        self.initProcessing()
        self.menu = Menu(self.iface)

    def unload(self) -> None:
        if self.menu:
            self.menu.remove()
        if self.provider:
            QgsApplication.processingRegistry().removeProvider(self.provider.id())
        self.menu = self.provider = None
        packages.deactivate()
        set_translator(str)
        QCoreApplication.removeTranslator(self.translator)
        # QGIS forgets the modules that were imported by name, but not the packages that came with them.
        prefix = __name__.split(".")[0] + "."
        for name, module in list(sys.modules.items()):
            if name.startswith(prefix) and hasattr(module, "__path__"):
                del sys.modules[name]
