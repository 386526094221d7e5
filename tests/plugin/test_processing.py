"""The standard dialog, and the model and batch machinery of Processing."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from ftth_designer.algorithms.parameters import BUILD_LAYERS, DESIGN_LAYERS, PACK_LAYERS
from qgis import processing
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, QObject, QThreadPool
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox
from support import layers
from support.layers import Log, Run, ducts, in_project, layer, points, street

PATIENCE = 120_000  # milliseconds


@pytest.fixture
def dialog(qtbot):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    def open_dialog(parameters):
        opened.append(AlgorithmDialog(QgsApplication.processingRegistry().createAlgorithmById("ftth:design")))
        opened[-1].setParameters(in_project(parameters))
        opened[-1].show()
        return opened[-1]

    opened = []
    yield open_dialog
    for one in opened:
        one.close()


def test_every_parameter_has_help_and_every_algorithm_an_icon(qapp):
    provider = qapp.processingRegistry().providerById("ftth")
    ours = [one for one in provider.algorithms() if " " not in one.name()]
    assert {one.name() for one in ours} >= {"design", "designbyarea", "checknetwork", "makeroutes", "makeclients"}
    assert not [parameter.name() for one in ours for parameter in one.parameterDefinitions() if not parameter.help()]
    assert not any(one.icon().pixmap(16).isNull() for one in (provider, *ours))


def test_the_standard_dialog_runs_in_the_background(qtbot, dialog):
    opened = dialog(street())
    with qtbot.waitSignal(opened.algorithmFinished, timeout=PATIENCE) as finished:
        opened.runButton().click()
        assert QgsApplication.taskManager().countActiveTasks() == 1
    assert (finished.args[0], finished.args[1]["COST"]) == (True, pytest.approx(364.5))
    assert QgsProject.instance().mapLayersByName("Fibers")[0].featureCount() == 2


def test_a_background_run_leaves_the_main_thread_no_dead_object_to_forget(qapp, tmp_path):
    """PyQt would strike it from a set that has no lock, at the same time as the run: QGIS crashed now and then."""

    class Listener(QObject):
        def eventFilter(self, receiver, event):
            if event.type() == QEvent.Type.MetaCall:
                receivers.append(receiver.metaObject().className())
            return False

    def notices_after(work):
        qapp.sendPostedEvents(None, QEvent.Type.MetaCall)
        receivers.clear()
        with ThreadPoolExecutor() as pool:
            pool.submit(work).result()
        qapp.installEventFilter(listener)
        qapp.sendPostedEvents(None, QEvent.Type.MetaCall)
        qapp.removeEventFilter(listener)
        return receivers.count("PyQtMonitor")

    def careless():
        scratch = QgsVectorLayer("Point", "", "memory")
        scratch.dataProvider()

    receivers, listener = [], Listener()
    outputs = dict.fromkeys((*DESIGN_LAYERS, *BUILD_LAYERS, *PACK_LAYERS), str(tmp_path / "design.gpkg"))
    parameters = {**street(), "ARCHITECTURE": 1, "TIME_LIMIT": 1, **outputs}
    assert notices_after(careless) == 1
    assert notices_after(lambda: processing.run("ftth:design", parameters, context=QgsProcessingContext())) == 0


def test_a_run_works_after_the_thread_of_an_earlier_one_has_ended(qtbot, dialog):
    """QGIS ends a thread that has been idle for half a minute."""
    crs = "+proj=tmerc +lat_0=-12 +lon_0=-41 +datum=WGS84 +units=m"  # a place that no other test has put in a cache

    def town():
        return {
            "DUCTS": ducts("0 0, 99 0", crs=crs),
            "CLIENTS": points("homes", "99 0", crs=crs),
            "OLT": points("olt", "0 0", crs=crs),
        }

    opened = dialog(town())
    with qtbot.waitSignal(opened.algorithmFinished, timeout=PATIENCE):
        opened.runButton().click()
    before = Run(town())["COST"]
    manager = QgsApplication.taskManager()
    (manager.threadPool() if hasattr(manager, "threadPool") else QThreadPool.globalInstance()).waitForDone()
    qtbot.wait(200)
    assert Run(town())["COST"] == before == pytest.approx(80 + 99 * 0.03)


def test_the_example_model():
    lines = ducts(("0 0, 100 0", 1), ("100 0, 100 50", 2), (None, 1), fields="room:integer")
    outputs = {
        one.description(): one.name()
        for one in QgsApplication.processingRegistry()
        .algorithmById("ftth:Design and find full ducts")
        .destinationParameterDefinitions()
    }
    parameters = {**street(), "DUCTS": lines, "CAPACITY": "room", **dict.fromkeys(outputs.values(), "TEMPORARY_OUTPUT")}
    result = processing.run("ftth:Design and find full ducts", parameters, feedback=Log())
    assert [(row["duct_fid"], row["fill_pct"]) for row in result[outputs["Full ducts"]].getFeatures()] == [(1, 100)]


@pytest.fixture
def villages():
    return layers.villages()


@pytest.mark.parametrize("name", ["design", "designbyarea", "checknetwork"])
def test_a_model_step_takes_layers_and_passes_on_layers_and_values(qapp, villages, name):
    from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingModelChildAlgorithm
    from qgis.core import QgsProcessingModelChildParameterSource as Source

    model = QgsProcessingModelAlgorithm()
    given = {key: Source.fromStaticValue(value if key == "DEMAND" else value.id()) for key, value in villages.items()}
    given["AREAS"] = given["AREA"]
    lines = "EDGES" if name == "checknetwork" else "FIBERS"
    for step, algorithm, sources in (
        ("before", "native:promotetomulti", {"INPUT": given["DUCTS"]}),
        ("ours", f"ftth:{name}", {**given, "DUCTS": Source.fromChildOutput("before", "OUTPUT")}),
        (
            "after",
            "native:buffer",
            {
                "INPUT": Source.fromChildOutput("ours", lines),
                "DISTANCE": Source.fromChildOutput("ours", "SERVED_DEMAND"),
            },
        ),
    ):
        child = QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(step)
        for key, source in sources.items():
            child.addParameterSources(key, [source])
        model.addChildAlgorithm(child)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    results, succeeded = model.run({}, context, Log())
    steps = results.get("CHILD_RESULTS") or {
        key: one.outputs() for key, one in context.modelResult().childResults().items()
    }
    assert succeeded
    assert "PROBLEMS" not in steps["ours"]
    assert context.getMapLayer(steps["after"]["OUTPUT"]).extent().height() == pytest.approx(2 * 192, abs=0.1)


def test_iterating_over_areas(qapp, villages, tmp_path):
    from processing.gui.AlgorithmExecutor import executeIterating

    context, algorithm = QgsProcessingContext(), qapp.processingRegistry().createAlgorithmById("ftth:design")
    context.setProject(QgsProject.instance())
    assert executeIterating(
        algorithm, {**villages, "SPLITTERS": str(tmp_path / "splitters.gpkg")}, "AREA", context, Log()
    )
    assert [QgsVectorLayer(str(file)).featureCount() for file in sorted(tmp_path.glob("*.gpkg"))] == [9, 18]


def test_the_batch_dialog(qapp, qtbot, villages, tmp_path):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    batch = BatchAlgorithmDialog(qapp.processingRegistry().createAlgorithmById("ftth:design"))
    batch.createSummaryTable = lambda *_: None
    panel, context = batch.mainWidget(), QgsProcessingContext()
    context.setProject(QgsProject.instance())
    panel.addRow(2 - panel.batchRowCount())
    for row, feature in enumerate(villages["AREA"].getFeatures()):
        area = in_project({"AREA": layer(f"village {row}", [feature.geometry().asWkt()])})
        for wrapper in filter(None, panel.wrappers[row]):
            if value := {**villages, **area}.get(wrapper.parameterDefinition().name()):
                wrapper.setParameterValue(value, context)
        for name in ("SPLITTERS", "FIBERS", "DESIGN"):
            panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[name]).setValue(
                str(tmp_path / f"{name}{row}.gpkg")
            )
    batch.show()  # a hidden one deletes itself when it is done
    batch.runAlgorithm()
    qtbot.waitUntil(lambda: batch.runButton().isEnabled() and (tmp_path / "FIBERS1.gpkg").exists(), timeout=PATIENCE)
    batch.close()
    assert [QgsVectorLayer(str(tmp_path / f"SPLITTERS{row}.gpkg")).featureCount() for row in range(2)] == [9, 18]
    assert QgsVectorLayer(f"{tmp_path / 'DESIGN1.gpkg'}|layername=splitters").featureCount() == 18
    assert not QgsProject.instance().mapLayersByName("Connections")


def test_a_batch_file_of_the_first_release_keeps_its_meaning(qapp, qtbot, monkeypatch, tmp_path):
    """It knows nothing of later parameters, whose cells stay as they open."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    given = {name: repr(one if name == "DEMAND" else one.id()) for name, one in in_project(street()).items()}
    given |= {"SPLIT_1": "4", "SPLIT_2": "8", "TIME_LIMIT": "60", "AREA": "None", "OPTICAL_CLASS": "1"}
    outputs = {name: str(tmp_path / f"{name}.gpkg") for name in ("SPLITTERS", "FIBERS")}
    (tmp_path / "batch.json").write_text(json.dumps([{"PARAMETERS": given, "OUTPUTS": outputs}]))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "batch.json"), ""))
    monkeypatch.setattr(QMessageBox, "exec", lambda box: box.setResult(QMessageBox.StandardButton.Yes))
    batch, done = BatchAlgorithmDialog(qapp.processingRegistry().createAlgorithmById("ftth:design")), []
    batch.createSummaryTable = lambda results, errors: done.append((results, errors))
    batch.mainWidget().load()
    batch.runAlgorithm()
    qtbot.waitUntil(lambda: bool(done), timeout=PATIENCE)
    (row,), errors = done[0]
    assert not errors
    assert (row["results"]["COST"], row["results"]["SPLITTERS_1"]) == (pytest.approx(10 * 40 + 2 * 4.5), 2)
    assert "SPLICE_PLAN" not in row["results"]
