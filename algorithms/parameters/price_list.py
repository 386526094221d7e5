"""The buyer's price list, and the parameters that come with it or give way to it."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterFile

from ...solver.core.text import tr
from ...solver.model.build import CABINETS, CASCADE
from .form import Form

# The prices and sizes that have no effect beside a list.
REPLACED_BY_LIST = (
    "SPLITTER_COST_1",
    "SPLITTER_COST_2",
    "FIBER_COST_1",
    "FIBER_COST_2",
    "FIBER_COST_3",
    "PORT_COST",
    "HUB_COST",
    "CABINET_COST",
    "TERMINAL_COST",
    "DROP_COST",
    "CABLE_COST",
    "TERMINAL_PORTS",
    "HUB_SIZE",
    "CABINET_SIZE",
    "CABLE_SIZES",
    "DROP_CABLE_SIZES",
    "CABLE_PRICES",
    "SPLICE_COST",
    "CLOSURE_COST",
    "CONNECTORS",
    "SPLICES",
)


def file(form: Form) -> None:
    # QGIS refuses what fits no filter, as the word "example" would.
    files = tr("Price lists (*.csv *.xlsx *.ods);;All files (*)")
    form.under("start").only_in(CASCADE, CABINETS).add(
        QgsProcessingParameterFile("PRICE_LIST", tr("Price list"), optional=True, fileFilter=files),
        tr(
            "A CSV, XLSX or ODS file of the parts that can be bought, or the word example. It replaces the single "
            "prices and sizes, and the search then lowers the whole bill."
        ),
    )


def options(form: Form) -> None:
    form = form.only_in(CASCADE, CABINETS)
    form.under("network").needing("PRICE_LIST").expression(
        "ROUTE_CLASS",
        tr("Class of a route"),
        "DUCTS",
        tr(
            "A field or expression: the class, such as 'verge', by which the price list prices a route. "
            "Unset means the field class, where a layer has one."
        ),
    )
    form.under("network").expression(
        "TAKE_RATE",
        tr("Take rate (%)"),
        "CLIENTS",
        tr(
            "A number, field or expression: how many in a hundred homes will become customers. The search then lowers "
            "the expected cost. Unset or NULL means 100."
        ),
    )
    form.under("architecture").only_in(CABINETS).choice(
        "WIRED_PORTS",
        tr("Ports that get a fiber"),
        [tr("Those in use"), tr("All ports of a terminal"), tr("Whole tubes for each terminal")],
        tr("Which ports of a terminal have a fiber to their cabinet from the start."),
    )
