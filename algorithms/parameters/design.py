"""The advanced parameters and the outputs that all algorithms which make a design have, in their order."""

from __future__ import annotations

from qgis.core import QgsProcessingAlgorithm

from . import (
    architecture,
    cables,
    construction,
    design_file,
    network,
    optics,
    outputs,
    price_list,
    prices,
    replanning,
    search,
)
from .form import Form


def advanced_options(algorithm: QgsProcessingAlgorithm) -> None:
    form = Form(algorithm, advanced=True)
    prices.splitters_and_fibers(form)
    prices.building(form)
    prices.currency(form)
    architecture.rules(form)
    price_list.options(form)
    search.stopping(form)
    network.snapping(form)
    network.detours(form)
    network.sites(form)
    cables.sizes(form)
    construction.rules(form)
    optics.budget(form)
    replanning.options(form)
    architecture.preset(form)


def results(form: Form, *further_layers: str) -> None:
    design_file.output(form)
    outputs.layers(form, *outputs.DESIGN_LAYERS, *further_layers, *outputs.BUILD_LAYERS)
    outputs.report(form)
    outputs.values(form, *outputs.VALUES)
    construction.results(form)
