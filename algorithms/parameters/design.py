"""The advanced parameters that both design algorithms have, in their order."""

from __future__ import annotations

from qgis.core import QgsProcessingAlgorithm

from . import architecture, cables, construction, network, optics, price_list, prices, replanning, search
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
