"""One verdict that weighs all that is wrong with a design, for the log and the report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ..core.findings import CODES, Finding, worst_first
from ..core.text import later, metres, tr
from .overview import Census, Overview
from .terms import Proof

WIDE_GAP = 15.0  # percent. Beyond it the proof says too little to quote from

_FAULTS = {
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
_PROOFS = {  # by status, and by whether the design is made by area
    ("optimal", False): later("It is proven to be within {gap:.2f}% of the cheapest."),
    ("feasible", False): later("No design can cost less than {bound}, so at most {gap:.2f}% could still be saved."),
    ("optimal", True): later(
        "For this division into areas, each on its part of the network, it is proven to be within {gap:.2f}% of the "
        "cheapest. One design for all areas may cost less."
    ),
    ("feasible", True): later(
        "For this division into areas, each on its part of the network, the cost cannot fall below {bound}, so at most "
        "{gap:.2f}% could still be saved. One design for all areas may cost less."
    ),
}
# Any other error or warning gets a remark of its own.
_COUNTED_AS_CLIENTS = (
    "too_far",
    "bad_demand",
    "no_area",
    "no_terminal_site",
    "obstructed",
    "no_geometry",
    "over_budget",
    "over_reach",
)
_HARMLESS = ("near_miss", "duplicate_duct", "rerouted_site")
_WEIGHED_BY_DROP = ("rerouted_client", "long_drop")
_ONE_FOR_A_LAYER = ("lost_rows", "garbled_text", "no_capacities", "unread_layers", "motorway_as_duct")


@dataclass(frozen=True)
class Verdict:
    grade: Literal["valid", "caution", "fault"]
    headline: str
    remarks: list[str]  # what a planner must know, the worst first


def judge(overview: Overview, proof: Proof | None, values: dict[str, Any], findings: Sequence[Finding]) -> Verdict:
    """`values` are the design's figures, and `findings` those of its data and of its review."""
    census = overview.census
    remarks = [*_on_clients(census, values), *_on_findings(findings)]
    if not values["SERVED_DEMAND"] + values["SERVED_DIRECT"]:
        text = tr("NO CLIENT IS SERVED. Check the problems, the demand and the area.")
        if census.not_worth_it:
            text = tr("NO CLIENT IS WORTH SERVING at these prices and values.")
        return Verdict("fault", text, remarks)
    if values["STATUS"] in _FAULTS:
        if proof and proof.by_area and values["STATUS"] == "over_capacity":
            remarks.append(tr("That is proven for this division into areas. One design for all may need fewer fibers."))
        return Verdict("fault", tr(_FAULTS[values["STATUS"]]), remarks)
    if not census.working:
        return Verdict("fault", tr("THIS DESIGN CANNOT WORK: no client gets enough light."), remarks)

    if proof and values["STATUS"] == "feasible" and values["GAP"] > WIDE_GAP:
        text = later(
            "The gap of {gap:.0f}% is wide, so a much cheaper design may exist. Raise the time limit and run again, "
            "or design a large region by area."
        )
        remarks.append(tr(text, gap=values["GAP"]))
    terms = overview.terms
    cost = terms.money(values["TOTAL_COST"] if terms.has_terminals else values["COST"])
    if overview.extends:
        cost = tr("{cost} beyond what is built", cost=cost)
    if remarks:
        opening = tr("The design needs attention. It costs {cost}.", cost=cost)
    else:
        opening = tr("The design is valid and costs {cost}.", cost=cost)
    headline = " ".join([opening, *_on_proof(overview, proof, values)])
    return Verdict("caution" if remarks else "valid", headline, remarks)


def _on_proof(overview: Overview, proof: Proof | None, values: dict[str, Any]) -> Iterator[str]:
    """What the proof is about, where that is not the total, and then what it says."""
    if not proof:
        return
    terms = overview.terms
    if terms.has_terminals and not terms.prices.real_parts:
        text = later(
            "Without a price list the proof is about the search's estimate of {cost}, which has no splices, closures "
            "or cable sizes."
        )
        yield tr(text, cost=terms.money(values["COST"]))
    if overview.census.uncertain:
        text = later("At the take rates {cost} of it is expected to be spent, and the proof counts that.")
        yield tr(text, cost=terms.money(values["OBJECTIVE"] - values["VALUE_FORGONE"]))
    if values["VALUE_FORGONE"]:
        text = later("With the value forgone that makes {sum}, which is what the proof is about.")
        yield tr(text, sum=terms.money(values["OBJECTIVE"]))
    yield tr(_PROOFS[values["STATUS"], proof.by_area], gap=values["GAP"], bound=terms.money(values["LOWER_BOUND"]))
    if proof.by_area and overview.census.shared_stretches:
        yield tr("So may areas that share more routes and cables than these do.")


def _on_clients(census: Census, values: dict[str, Any]) -> Iterator[str]:
    if census.unserved:
        text = later("Clients not served: {count:,}, with a demand of {demand:,}. Problems gives the reasons.")
        yield tr(text, count=census.unserved, demand=census.unserved_demand)
    if census.not_worth_it:
        text = later("Clients left out as not worth their cost: {count:,}, with a demand of {demand:,}.")
        yield tr(text, count=census.not_worth_it, demand=census.not_worth_it_demand)
    if values["OVER_BUDGET"]:
        text = later(
            "Clients over the optical budget or reach: {count:,}. Use a higher optical class, smaller splits or a "
            "nearer OLT. Enforcing the budget shortens the new paths that can be shortened."
        )
        if values["OVER_BUDGET"] == census.left_in_the_dark:
            text = later(
                "Of the clients not served, {count:,} are over the optical budget or reach even by the shortest way. "
                "Use a higher optical class, smaller splits or a nearer OLT."
            )
        yield tr(text, count=values["OVER_BUDGET"])


def _on_findings(findings: Sequence[Finding]) -> Iterator[str]:
    by_code: dict[str, list[Finding]] = {}
    for found in worst_first(findings):
        if found.severity != "info" and found.code not in _COUNTED_AS_CLIENTS + _HARMLESS:
            by_code.setdefault(found.code, []).append(found)
    for code, group in by_code.items():
        things = tr(CODES[code][1])
        worst = group[0]
        counted = {"things": things[0].upper() + things[1:], "count": len(group)}
        if code in _WEIGHED_BY_DROP:
            yield tr("{things}: {count:,}. The longest drop is {length}.", **counted, length=metres(worst.weight))
        elif len(group) > 1 and code not in _ONE_FOR_A_LAYER:
            yield tr("{things}: {count:,}. The worst: {message}", **counted, message=worst.message)
        else:
            yield from (found.message for found in group)
