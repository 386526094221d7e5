"""What things cost."""

from __future__ import annotations

from ...solver import limits
from ...solver.text import tr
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


def currency(form: Form) -> None:
    form.under("prices").text(
        "CURRENCY", tr("Currency"), None, tr("A label for the amounts, such as EUR or $. Nothing is converted.")
    )
