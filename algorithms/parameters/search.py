"""How long the search runs, and what it keeps."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterFile

from ...solver.core.text import tr
from .form import Form


def time_limit(form: Form) -> None:
    form.under("search").number(
        "TIME_LIMIT",
        tr("Time limit (s)"),
        60,
        (0.0, 1e6),
        tr("Seconds of optimization for one design. The best design and bound so far are then written."),
    )


def work_folder(form: Form) -> None:
    folder = QgsProcessingParameterFile.Behavior.Folder
    form.under("search").add(
        QgsProcessingParameterFile("WORK_FOLDER", tr("Work folder"), folder, optional=True),
        tr("Keeps each finished area, so that a rerun skips those whose inputs are unchanged."),
    )


def scheduler(form: Form) -> None:
    form.under("search").text(
        "SCHEDULER",
        tr("Dask scheduler"),
        None,
        tr(
            "An address such as tcp://10.0.0.5:8786. The areas are then solved by that cluster's workers. "
            "Left empty, they are solved on this computer."
        ),
    )


def stopping(form: Form) -> None:
    form = form.under("search")
    form.number(
        "TARGET_GAP",
        tr("Target gap (%)"),
        0.1,
        (0.0, 100.0),
        tr(
            "Stop once the design is proven this close to the optimum, or when more time has stopped helping. "
            "With 0, only a proven optimum or the time limit ends the search."
        ),
    )
    form.number(
        "SEED",
        tr("Random seed"),
        0,
        (0, 2**31 - 1),
        tr("A run that ends on its target gap repeats with the same seed."),
    )
    form.flag(
        "STRICT",
        tr("Fail if a client is unserved or a duct is overfull"),
        tr("For models and batches that must not go on with an incomplete design."),
    )
