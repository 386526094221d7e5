"""What things cost."""

from __future__ import annotations

from ...solver.core import limits
from ...solver.core.text import tr
from ...solver.model.build import CABINETS, CASCADE, Build
from .form import Form

_MONEY = (0.0, limits.MAX_COST)


def splitters_and_fibers(form: Form) -> None:
    form = form.under("prices")
    for level in (1, 2):
        label = tr("Cost of a level-{level} splitter", level=level)
        form.number(f"SPLITTER_COST_{level}", label, 40, _MONEY, tr("Per splitter, in any currency."))
    ways = (
        tr("the OLT to a level-1 splitter"),
        tr("a level-1 to a level-2 splitter"),
        tr("a level-2 splitter to a client"),
    )
    for level, way in enumerate(ways, 1):
        label = tr("Cost of a level-{level} fiber per metre", level=level)
        form.number(f"FIBER_COST_{level}", label, 0.03, _MONEY, tr("Per fiber and metre, from {way}.", way=way))


def building(form: Form) -> None:
    form = form.under("prices").only_in(CASCADE, CABINETS)
    form.number("PORT_COST", tr("Cost of an OLT port"), Build.port_cost, _MONEY, tr("Per fiber that leaves an OLT."))
    form.number(
        "HUB_COST",
        tr("Cost of a hub"),
        Build.hub_cost,
        _MONEY,
        tr("A box for level-1 splitters. It is free at an OLT or with a cabinet."),
    )
    form.only_in(CABINETS).number(
        "CABINET_COST",
        tr("Cost of a cabinet"),
        Build.cabinet_cost,
        _MONEY,
        tr("A box for level-2 splitters. It is free at an OLT."),
    )
    form.number(
        "TERMINAL_COST",
        tr("Cost of a terminal"),
        Build.terminal_cost,
        _MONEY,
        tr("The box where drop cables start, without a splitter."),
    )
    form.number(
        "DROP_COST",
        tr("Cost of a drop cable per metre"),
        Build.drop_cost,
        _MONEY,
        tr("A client has one drop cable for each fiber of its demand."),
    )
    form.expression(
        "CABLE_COST",
        tr("Cost of laying cable per metre"),
        "DUCTS",
        tr("A number, field or expression: sheath and laying, paid once where any fiber of levels 1 to 3 runs."),
        f"{Build.cable_cost:g}",
    )
    form.expression(
        "ROUTE_COST",
        tr("Cost of a route per metre"),
        "DUCTS",
        tr(
            "A number, field or expression: trench, poles or rent, paid once where anything runs. "
            "@input_layer names the duct's layer."
        ),
        f"{Build.route_cost:g}",
    )
    form.number(
        "LEAD_IN_COST",
        tr("Cost of a lead-in per metre"),
        Build.lead_in_cost,
        _MONEY,
        tr("The cost of the route on the straight way from a duct to a client, a site or an OLT."),
    )


def currency(form: Form) -> None:
    form.under("prices").text(
        "CURRENCY", tr("Currency"), None, tr("A label for the amounts, such as EUR or $. Nothing is converted.")
    )
