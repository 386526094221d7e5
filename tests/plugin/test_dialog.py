"""The design dialog, as a user works it."""

import gc
import json
from functools import partial
from pathlib import Path

import pytest
from ftth_designer.algorithms.parameters import group_of
from ftth_designer.plugin.dialog.chart import amount
from ftth_designer.plugin.dialog.fields import first_choices
from ftth_designer.plugin.dialog.window import DesignDialog
from ftth_designer.plugin.sample_town import SAMPLE_PARAMETERS, sample_town
from ftth_designer.solver import read_price_list
from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsProviderRegistry,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.gui import QgsGui
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QLocale, Qt, QTimer
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QLineEdit
from support.layers import clients, ducts, in_project, layer, points, street, villages
from support.processes import searchers

PATIENCE = 120_000  # milliseconds


@pytest.fixture
def dialog(qapp, main_window):
    def open_dialog(parameters, name="design"):
        opened = processing.createAlgorithmDialog(f"ftth:{name}", in_project(parameters))
        opened.show()
        return opened

    yield open_dialog
    DesignDialog.close_all()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QgsSettings().remove("ftth_designer/price_lists")


@pytest.fixture
def opened_files(monkeypatch):
    """In place of the programs that would open them."""
    files = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: files.append(Path(url.toLocalFile())) or True)
    return files


def run(qtbot, opened, then=lambda: None):
    with qtbot.waitSignal(opened.algorithmFinished, timeout=PATIENCE) as finished:
        opened.runButton().click()
        then()
    return finished.args[1]


def choose(opened, text):
    combo = opened.pages.chooser.list
    combo.setCurrentIndex(combo.findText(text, Qt.MatchFlag.MatchStartsWith))
    combo.activated.emit(combo.currentIndex())


def shown(opened):
    return {name for name, row in opened.pages.rows.items() if not row.isHidden()}


def message(opened):
    return opened.bar.currentItem().text()


def groups():
    return QgsProject.instance().layerTreeRoot().findGroups()


def homes():
    houses = clients(*((f"{east} 10", 2) for east in (30, 60, 90)))
    return {"DUCTS": ducts("0 0, 100 0"), "CLIENTS": houses, "OLT": points("olt", "0 0"), "DEMAND": "demand"}


def endless():
    return {**sample_town(), **SAMPLE_PARAMETERS, "TARGET_GAP": 0, "TIME_LIMIT": 600}


def last_in_history():
    if hasattr(QgsGui, "historyProviderRegistry"):
        return QgsGui.historyProviderRegistry().queryEntries()[-1].entry["python_command"]
    from processing.core.ProcessingLog import ProcessingLog

    return ProcessingLog.getLogEntries()[-1].text


def test_a_first_run_takes_three_layers_and_one_choice(qtbot, dialog, opened_files):
    in_project({**homes(), "DECOY": points("addresses of the staff", "5 5")})
    opened = dialog({})
    choose(opened, "UK")
    opened.fields.widgets["TARGET_GAP"].setValue(100)  # only to keep the test short
    results = run(qtbot, opened)
    assert (results["SERVED_DEMAND"], results["TERMINAL_COUNT"], results["SPLITTERS_1"]) == (3, 1, 1)
    total = amount(results["TOTAL_COST"])
    assert (opened.view.titles[0].text(), opened.view.cost.text()) == ("Total cost", total)
    assert "example price list" in opened.log.toPlainText()
    assert "The design is valid" in opened.view.verdict.toPlainText()
    (group,) = groups()
    assert group.name() == f"Cost {total} (UK: 4 × 8, straight drops to 60 m)"
    assert [node.name() for node in group.children()][:2] == ["Problems", "Enclosures"]
    for name in ("REPORT", "WORKBOOK", "PDF"):
        opened.view.openers.buttons[name].click()
    assert [file.suffix for file in opened_files if file.exists()] == [".html", ".xlsx", ".pdf"]
    assert opened_files[-1].with_suffix(".dxf").exists()


def test_without_a_list_the_whole_bill_leads_and_the_bound_names_its_own_sum(qtbot, dialog):
    opened = dialog({**homes(), "ARCHITECTURE": 1})
    results = run(qtbot, opened)
    assert opened.view.cost.text() == amount(results["TOTAL_COST"]) != amount(results["COST"])
    assert opened.view.titles[1].text() == f"Bound on {amount(results['COST'])}"


def test_a_list_hides_the_prices_that_it_replaces_and_enforces_the_budget(dialog):
    def state():
        given = opened.createProcessingParameters()
        assert ("HUB_COST" in given) == ("HUB_COST" in shown(opened)) and "ROUTE_COST" in given
        return given["PRICE_LIST"], "HUB_COST" in given, given["ENFORCE_BUDGET"]

    opened = dialog({})
    assert state() == ("example", False, True)
    opened.fields.price_list.list.setCurrentIndex(0)
    assert state() == (None, True, False)
    opened.setParameters({"PRICE_LIST": "example", "ENFORCE_BUDGET": False})
    assert state() == ("example", False, False)
    opened = dialog({"ARCHITECTURE": 1})
    assert state() == (None, True, False)


@pytest.mark.parametrize("name", ["ours.xlsx", "ours.csv"])
def test_the_example_is_saved_for_editing_and_the_next_dialog_starts_with_it(dialog, tmp_path, name):
    field = dialog({}).fields.price_list
    assert field.save_example(tmp_path / name)
    assert read_price_list(tmp_path / name) == read_price_list("example")
    assert dialog({}).fields["PRICE_LIST"] == field.parameterValue() == str(tmp_path / name)
    (tmp_path / name).write_text("kind,price\nhub,1.200")
    assert "Row 2: 'price' is '1.200'" in dialog({}).fields.price_list.summary.text()


def test_a_preset_with_prices_of_its_own_goes_before_the_example_list(dialog, tmp_path):
    (tmp_path / "ours.json").write_text('{"ARCHITECTURE": 1, "HUB_COST": 5}')
    opened = dialog({})
    opened.pages.chooser.load(str(tmp_path / "ours.json"))
    assert [opened.createProcessingParameters()[name] for name in ("PRICE_LIST", "HUB_COST")] == [None, 5]


@pytest.mark.parametrize("name", ["design", "designbyarea"])
def test_each_parameter_has_a_field_that_starts_at_its_default(dialog, name):
    opened = dialog({}, name)
    assert set(opened.pages.rows) == {one.name() for one in opened.algorithm().parameterDefinitions()} - {"PRESET"}
    for key, parameter in opened.fields.parameters.items():
        assert opened.pages.pages[group_of(parameter)].isAncestorOf(opened.fields.widgets[key])
        assert parameter.isDestination() or opened.fields[key] == first_choices().get(key, parameter.defaultValue()), (
            key
        )
    assert opened.minimumSizeHint().height() < 500 and opened.minimumSizeHint().width() < 800


def test_only_what_the_architecture_uses_is_shown_and_run(dialog):
    opened, some = dialog({"SPLIT_1": 8}), {"SPLIT_2", "DROP_COST", "DROPS", "CABINET_COST"}
    for preset, expected in (("France", some), ("Brazil", some - {"CABINET_COST"}), ("Splitters and", {"SPLIT_2"})):
        choose(opened, preset)
        assert shown(opened) & some == set(opened.createProcessingParameters()) & some == expected
    assert not opened.fields.widgets["CUSTOM_BUDGET"].isEnabled()
    opened.setParameters({"OPTICAL_CLASS": 6})
    assert opened.fields.widgets["CUSTOM_BUDGET"].isEnabled()


def test_the_list_of_presets_follows_the_fields_and_leaves_the_prices(dialog):
    opened = dialog({"HUB_COST": 999})
    chooser, spare = opened.pages.chooser, opened.fields.widgets["SPARE_PORTS"]
    choose(opened, "UK")
    choose(opened, "France")
    assert [opened.fields[name] for name in ("STRAIGHT_DROPS", "MAX_DROP_CABLE", "HUB_COST")] == [False, 150, 999]
    assert "12 ports, 4 of them spare" in chooser.summary.text()
    spare.setValue(3)
    assert chooser.name() == "Own settings"
    spare.setValue(4)
    assert chooser.name().startswith("France")


def test_a_saved_preset_fills_in_another_dialog_and_outlasts_a_change_of_layers(dialog, tmp_path):
    own = {"ARCHITECTURE": 2, "FIBER_COST_2": 0.0125, "HUB_SIZE": 4, "ROUTE_COST": "45", "CURRENCY": "€"}
    dialog({**street(), **own}).pages.chooser.save(tmp_path / "Our rules.json")
    saved = json.loads((tmp_path / "Our rules.json").read_bytes())["inputs"]
    assert not {"DUCTS", "DEMAND", "REPORT", "ENFORCE_BUDGET"} & set(saved)
    other = dialog({"CABINET_SIZE": 3}, "designbyarea")
    choose(other, "Our rules")
    other.setParameters(in_project({"DUCTS": ducts("0 0, 5 5")}))
    assert {name: other.fields[name] for name in (*own, "CABINET_SIZE")} == {**own, "CABINET_SIZE": None}
    assert other.pages.chooser.name() == "Our rules"


def test_a_broken_preset_changes_nothing(dialog, tmp_path):
    (tmp_path / "bad.json").write_text('{"SPLIT_1": 4, "HUB_COST": -1}')
    opened = dialog({"PRESET": str(tmp_path / "bad.json")})
    assert "HUB_COST is -1" in message(opened)
    assert opened.fields["SPLIT_1"] == 8


def test_numbers_are_typed_in_the_users_way(qtbot, dialog, request):
    request.addfinalizer(partial(QLocale.setDefault, QLocale()))
    QLocale.setDefault(QLocale("de_DE"))
    opened = dialog({})
    field = opened.fields.widgets["FIBER_COST_1"]
    field.selectAll()
    qtbot.keyClicks(field, "1200,125")
    field.interpretText()
    assert (field.text(), opened.fields["FIBER_COST_1"]) == ("1200,125", 1200.125)


def test_one_geopackage_takes_all_outputs_and_a_rerun_replaces_its_layers(qtbot, dialog, tmp_path):
    opened = dialog({**homes(), "ARCHITECTURE": 1})
    qtbot.keyClicks(opened.pages.geopackage.lineEdit(), str(tmp_path / "phase 1.5"))
    assert run(qtbot, opened), opened.log.toPlainText()
    stored = QgsProviderRegistry.instance().querySublayers(str(tmp_path / "phase 1.5.gpkg"))
    sinks = {name.lower() for name, one in opened.fields.parameters.items() if one.type() == "sink"}
    assert {one.name() for one in stored} - {"layer_styles", "terms"} == sinks
    assert {file.suffix for file in tmp_path.glob("phase 1.5_ftth.*")} == {".html", ".xlsx", ".kmz"}
    opened.setParameters({"SPLIT_2": 4})
    assert "exists" in opened.pages.saving.text()
    assert run(qtbot, opened)["TERMINAL_COUNT"] == 2
    assert [len(group.children()) for group in groups()] == [len(sinks)]
    assert [one.featureCount() for one in QgsProject.instance().mapLayersByName("Terminals")] == [2]

    opened.pages.geopackage.lineEdit().clear()
    assert not any(map(opened.fields.is_changed, ("DESIGN", "REPORT", "WORKBOOK", "KMZ")))
    run(qtbot, opened)
    assert [group.isVisible() for group in groups()] == [True, False]


def test_what_is_missing_is_pointed_out(qtbot, dialog):
    opened = dialog({"TIME_LIMIT": 5})
    opened.pages.reveal("HUB_COST")
    qtbot.keyClick(opened, Qt.Key.Key_Return)
    assert (message(opened), opened.pages.index.currentRow(), opened.isVisible()) == ("Fill in 'Ducts'.", 0, True)
    opened.setParameters(in_project({**street(), "OLT": None}))
    opened.runButton().click()
    assert "OLT" in message(opened) and not opened.run


def test_a_place_for_the_olt_replaces_its_layer_and_the_other_way_round(dialog):
    town = street()
    opened = dialog(town)
    opened.fields.widgets["OLT_POINT"].findChild(QLineEdit).setText("100,0")
    assert opened.fields["OLT"] is None and opened.fields["OLT_POINT"].startswith("100")
    opened.setParameters({"OLT": town["OLT"]})
    assert (opened.fields["OLT"], opened.fields["OLT_POINT"]) == (town["OLT"].id(), None)


def test_a_refusal_is_shown_and_the_next_run_works(qtbot, dialog):
    opened = dialog({**street(), "CABLE_SIZES": "<b>many</b>"})
    assert run(qtbot, opened) == {}
    assert "'Cable sizes' is '<b>many</b>'" in opened.view.verdict.toPlainText()
    assert not groups()
    opened.setParameters({"CABLE_SIZES": "12, 96"})
    assert run(qtbot, opened)["COST"] == pytest.approx(364.5)


@pytest.mark.parametrize("name", ["design", "designbyarea"])
def test_stop_keeps_the_best_design(qtbot, dialog, name):
    parameters = endless()
    everywhere = parameters["CLIENTS"].extent().asWktPolygon()
    opened = dialog({**parameters, "AREAS": layer("areas", [everywhere], crs="EPSG:32631")}, name)
    seen = []

    def stop():
        qtbot.waitUntil(lambda: opened.stop_button.isEnabled() and bool(opened.view.chart.steps), timeout=PATIENCE)
        seen.append(opened.view.chart.steps[-1])
        assert opened.view.gap.text() == f"{seen[0].gap:.2f}%"
        assert not opened.view.chart.grab().isNull()
        opened.stop_button.click()

    results = run(qtbot, opened, stop)
    assert results["STATUS"] == "feasible"
    assert seen[0].bound - 1e-6 <= results["LOWER_BOUND"] <= results["COST"] <= seen[0].cost + 1e-6
    assert "The search was stopped" in opened.log.toPlainText()
    assert QgsProject.instance().mapLayersByName("Terminals")[0].featureCount() == results["TERMINAL_COUNT"] > 0
    assert not searchers()


def test_cancel_keeps_nothing_while_another_dialog_finishes(qtbot, dialog):
    def cancel():
        qtbot.waitUntil(opened.stop_button.isEnabled, timeout=PATIENCE)
        assert run(qtbot, dialog(street()))["COST"] == pytest.approx(364.5)
        opened.cancelButton().click()

    opened = dialog(endless())
    assert run(qtbot, opened, cancel) == {}
    assert "cancelled" in opened.view.verdict.toPlainText()
    assert len(groups()) == 1 and opened.runButton().isEnabled() and not searchers()


def test_a_run_outlives_its_closed_dialog_which_then_comes_back(qapp, qtbot, dialog):
    opened = dialog(street())
    assert run(qtbot, opened, opened.close)["COST"] == pytest.approx(364.5)
    assert opened.isVisible() and len(groups()) == 1
    opened.close()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert sip.isdeleted(opened)


def test_the_history_reopens_a_run_as_it_was(qtbot, dialog, tmp_path):
    for name, source in homes().items():
        if name != "DEMAND":
            processing.run("native:savefeatures", {"INPUT": source, "OUTPUT": str(tmp_path / f"{name}.gpkg")})
    files = {name: QgsVectorLayer(str(tmp_path / f"{name}.gpkg"), name) for name in ("DUCTS", "CLIENTS", "OLT")}
    opened = dialog({**files, "DEMAND": "demand", "PRESET": "france", "DROP_COST": 1.25})
    opened.pages.geopackage.setFilePath(str(tmp_path / "design.gpkg"))
    first, seen = run(qtbot, opened), {}
    opened.close()

    def run_again():
        (again,) = (one for one in DesignDialog.living if not sip.isdeleted(one) and one.isVisible())
        seen.update(preset=again.pages.chooser.name(), file=Path(again.pages.geopackage.filePath()))
        again.algorithmFinished.connect(again.close)
        again.runButton().click()

    QTimer.singleShot(0, run_again)
    second = eval(last_in_history().replace("processing.run(", "processing.execAlgorithmDialog("))
    assert seen == {"preset": "France: cabinets, 12-port terminals", "file": tmp_path / "design.gpkg"}
    assert second["COST"] == first["COST"]


def test_the_green_arrows_hand_over_to_the_standard_dialog(qtbot, dialog, main_window, tmp_path):
    parameters = villages()
    each = QgsProcessingFeatureSourceDefinition.Flag.FlagCreateIndividualOutputPerInputFeature
    area = QgsProcessingFeatureSourceDefinition(parameters["AREA"].id(), False, -1, each)
    opened = dialog({**parameters, "AREA": area, "SPLITTERS": str(tmp_path / "splitters.gpkg")})
    opened.runButton().click()
    assert [QgsVectorLayer(str(file)).featureCount() for file in sorted(tmp_path.glob("*.gpkg"))] == [9, 18]
    assert isinstance(
        QgsApplication.processingRegistry().algorithmById("ftth:design").create().createCustomParametersWidget(),
        DesignDialog,
    )


def test_the_widgets_of_a_closed_dialog_keep_their_context_until_they_are_gone(qapp, qtbot, dialog):
    dialog(street()).close()
    gc.collect()
    QgsProject.instance().clear()  # at which each layer field asks the context
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    qtbot.waitUntil(lambda: not DesignDialog.living)


def test_unloading_the_plugin_ends_a_run(qtbot, dialog):
    opened = dialog(endless())
    opened.runButton().click()
    qtbot.waitUntil(opened.stop_button.isEnabled, timeout=PATIENCE)
    DesignDialog.close_all()
    assert not opened.isVisible() and not searchers() and not groups()
