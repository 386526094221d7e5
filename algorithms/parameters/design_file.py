"""The output that holds a whole design."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterFileDestination

from ...solver.core.text import tr
from .form import Form


def output(form: Form) -> None:
    files = tr("GeoPackage (*.gpkg)")
    form.under("outputs").add(
        QgsProcessingParameterFileDestination("DESIGN", tr("Design"), files, optional=True, createByDefault=False),
        tr(
            "One GeoPackage with every layer of the run, its cables and splices, and the rules and prices that made "
            "it. Other tables in the file stay."
        ),
    )
