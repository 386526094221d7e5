"""Runs inside the QGIS desktop as a new user would, and writes what it saw to seen.json."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialog, QPushButton


def wait_for(condition):
    deadline = time.monotonic() + 100
    while not (found := condition()):
        assert time.monotonic() < deadline
        QApplication.processEvents()
        time.sleep(0.01)
    return found


def menus():
    return [action.menu() for action in utils.iface.pluginMenu().actions() if action.text() == "FTTH Designer"]


def start():
    utils.updateAvailablePlugins()
    assert utils.loadPlugin("ftth_designer")
    assert utils.startPlugin("ftth_designer")


def tour():
    seen, registry, before = {}, QgsApplication.processingRegistry(), set(sys.modules)
    start()
    seen["heavy imports at start"] = sorted(
        {"scipy", "shapely", "networkx", "pyomo", "highspy"} & (set(sys.modules) - before)
    )
    seen["menu"] = [action.text() for action in menus()[0].actions()]

    wait_for(lambda: [one for one in utils.iface.messageBar().findChildren(QPushButton) if one.text() == "Install"])[
        0
    ].click()
    seen["installed"] = wait_for(lambda: registry.algorithmById("ftth:design").canExecute()[0])

    menus()[0].actions()[2].trigger()
    dialog = next(
        one for one in QApplication.topLevelWidgets() if isinstance(one, QDialog) and hasattr(one, "runButton")
    )
    dialog.runButton().click()
    seen["designed"] = wait_for(dialog.results)["STATUS"] in ("optimal", "feasible")
    seen["layers"] = [
        node.name() for node in QgsProject.instance().layerTreeRoot().findLayers() if "Sample" not in node.name()
    ]
    dialog.close()

    assert utils.unloadPlugin("ftth_designer")
    left = [*menus(), registry.providerById("ftth"), *(entry for entry in sys.path if "ftth_designer" in entry)]
    seen["left after unloading"] = [
        str(one) for one in [*left, *(name for name in sys.modules if "ftth_designer" in name)] if one
    ]
    start()
    seen["algorithms after reloading"] = len(registry.providerById("ftth").algorithms())
    Path("seen.json").write_text(json.dumps(seen))


def main():
    try:
        tour()
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
    os._exit(0)


QTimer.singleShot(0, main)
