"""The verdict on a design, for the log and the report."""

from __future__ import annotations

from typing import Any

from ...solver.text import later, tr

_VERDICTS = {
    "optimal": later(
        "The design is valid and costs {cost:,.2f}. It is proven to be within {gap:.2f}% of the cheapest."
    ),
    "feasible": later(
        "The design is valid and costs {cost:,.2f}. No design can cost less than {bound:,.2f}, so at most {gap:.2f}% "
        "could still be saved."
    ),
    "over_capacity": later(
        "THE DUCTS CANNOT CARRY THE DEMAND. This design overfills their bottlenecks and cannot be "
        "built as it is. Problems lists the fibers that each duct lacks."
    ),
    "unresolved": later(
        "THIS DESIGN OVERFILLS SOME DUCTS and cannot be built as it is. Problems lists the fibers that each duct "
        "lacks. It is not proven that no design fits: allow more time, or design areas that share a duct "
        "as one."
    ),
    "failed": later("SOME AREAS HAVE NO DESIGN. The summary gives the reason for each."),
}


def is_buildable(values: dict[str, Any]) -> bool:
    return values["STATUS"] in ("optimal", "feasible") and bool(values["SERVED_DEMAND"] + values["SERVED_DIRECT"])


def verdict(values: dict[str, Any]) -> str:
    if not values["SERVED_DEMAND"] + values["SERVED_DIRECT"]:
        return tr("NO CLIENT IS SERVED, so the design is empty. Check the problems, the demand and the area.")
    return tr(_VERDICTS[values["STATUS"]], cost=values["COST"], bound=values["LOWER_BOUND"], gap=values["GAP"])
