"""One verdict that weighs all that is wrong with a design, for the log and the report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ...solver.core.findings import CODES, Finding, worst_first
from ...solver.core.text import later, metres, tr
from ...solver.tracing.assembly import Design
from .facts import Facts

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
    "no_geometry",
    "over_budget",
    "over_reach",
)
_HARMLESS = ("near_miss", "duplicate_duct", "rerouted_site")
_WEIGHED_BY_DROP = ("rerouted_client", "long_drop")
_ONE_FOR_A_LAYER = ("lost_rows", "garbled_text", "no_capacities", "unread_layers")


@dataclass(frozen=True)
class Verdict:
    grade: Literal["valid", "caution", "fault"]
    headline: str
    remarks: list[str]  # what a planner must know, the worst first


def judge(facts: Facts) -> Verdict:
    design = facts.design
    values = facts.values
    remarks = [*_on_clients(design, values), *_on_findings(facts.findings)]
    if not values["SERVED_DEMAND"] + values["SERVED_DIRECT"]:
        text = tr("NO CLIENT IS SERVED. Check the problems, the demand and the area.")
        if (design.network.client_status == "not_worth_it").any():
            text = tr("NO CLIENT IS WORTH SERVING at these prices and values.")
        return Verdict("fault", text, remarks)
    if values["STATUS"] in _FAULTS:
        if facts.summary and values["STATUS"] == "over_capacity":
            remarks.append(tr("That is proven for this division into areas. One design for all may need fewer fibers."))
        return Verdict("fault", tr(_FAULTS[values["STATUS"]]), remarks)
    if design.failing_clients[design.network.client_node >= 0].all():
        return Verdict("fault", tr("THIS DESIGN CANNOT WORK: no client gets enough light."), remarks)
    template = _PROOFS[values["STATUS"], facts.summary is not None]
    proof = tr(template, gap=values["GAP"], bound=facts.money(values["LOWER_BOUND"]))
    if facts.summary and any(facts.summary.columns.get("shared", ())):
        proof += " " + tr("So may areas that share more routes and cables than these do.")
    if values["VALUE_FORGONE"]:
        text = later("With the value forgone that makes {sum}, which is what the proof is about.")
        proof = f"{tr(text, sum=facts.money(values['OBJECTIVE']))} {proof}"
    cost = facts.money(values["COST"])
    figures = {"cost": tr("{cost} beyond what is built", cost=cost) if design.built else cost, "proof": proof}
    if remarks:
        return Verdict("caution", tr("The design needs attention. It costs {cost}. {proof}", **figures), remarks)
    return Verdict("valid", tr("The design is valid and costs {cost}. {proof}", **figures), remarks)


def _on_clients(design: Design, values: dict[str, Any]) -> Iterator[str]:
    network = design.network
    left_out = network.client_status == "not_worth_it"
    lacking = (network.asked - network.served).sum(axis=0)
    for clients, text in (
        (
            network.unserved & ~left_out,
            later("Clients not served: {count:,}, with a demand of {demand:,}. Problems gives the reasons."),
        ),
        (left_out, later("Clients left out as not worth their cost: {count:,}, with a demand of {demand:,}.")),
    ):
        if clients.any():
            yield tr(text, count=clients.sum(), demand=lacking[clients].sum())
    if values["OVER_BUDGET"]:
        text = later(
            "Clients over the optical budget or reach: {count:,}. Use a higher optical class, smaller splits or a "
            "nearer OLT. Enforcing the budget shortens the new paths that can be shortened."
        )
        if values["OVER_BUDGET"] == len(design.hopeless):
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
