"""From a design to output values, layers and the report: the part that single and by-area runs share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...solver.core.arrays import Bools
from ...solver.core.errors import InputError
from ...solver.core.findings import Finding, shortlist, worst_first
from ...solver.core.text import later, tr
from ...solver.model.result import gap_percent
from ...solver.topology.network import Network
from ...solver.tracing.assembly import Design
from ..invocation import Invocation
from ..reading.inputs import Inputs
from ..report.facts import Facts
from ..report.page import render_report
from ..report.verdict import judge
from ..writing.design_tables import DesignTables
from ..writing.destinations import Destination
from ..writing.network_tables import problems
from ..writing.pack_tables import PackTables
from ..writing.rescue import Rescuer
from ..writing.sinks import write_layers
from .construction import write_field_files
from .narration import tell_verdict


def demand_values(network: Network, clients: Bools | bool = True) -> dict[str, int]:
    served, asked = ((amounts * clients).sum(axis=1).tolist() for amounts in (network.served, network.asked))
    return {
        "SERVED_DEMAND": served[0],
        "UNSERVED_DEMAND": asked[0] - served[0],
        "SERVED_DIRECT": served[1],
        "UNSERVED_DIRECT": asked[1] - served[1],
    }


def output_values(
    design: Design, clients: Bools, area: int | None, status: str, objective: float, bound: float
) -> dict[str, Any]:
    """For one area and its clients, or for all."""
    levels = [splitter.level for splitter in design.of_area(area).splitters]
    demand = demand_values(design.network, clients)
    new_demand = int(design.network.wanted[0, clients].sum())
    forgone = float(design.forgone[clients].sum())
    cost = max(round(objective - forgone, 6), 0.0) if forgone else objective
    return {
        "STATUS": status,
        "COST": cost,
        "LOWER_BOUND": bound,
        "GAP": gap_percent(objective, bound),
        "SPLITTERS_1": levels.count(1),
        "SPLITTERS_2": levels.count(2),
        **demand,
        "OVER_BUDGET": int((design.failing_clients & clients).sum()),
        "TERMINAL_COUNT": len(design.of_area(area).terminals),
        "CABLE_LENGTH": design.cable_length(area),
        "ROUTE_LENGTH": design.route_length(area),
        "COST_PER_HOME": cost / new_demand if new_demand else None,
        "NEW_DEMAND": new_demand,
        "VALUE_FORGONE": forgone,
        "OBJECTIVE": objective,
    }


def insist_on_service(network: Network) -> None:
    """To leave out a client that is not worth it is what the planner asked for."""
    unserved = np.flatnonzero(network.unserved & (network.client_status != "not_worth_it"))
    if len(unserved):
        message = later(
            "Unserved clients: {count:,}, among them {feature} ({status}). 'Check duct network' shows why. "
            "Mend the data, or turn off the strict mode."
        )
        first = unserved[0]
        if network.client_status[first] in ("over_budget", "over_reach"):
            message = later(
                "Unserved clients: {count:,}, among them {feature}, which no path can serve within the optical budget "
                "and the reach. Turn off the strict mode to see what each lacks."
            )
        raise InputError(
            tr(message, count=len(unserved), feature=network.clients.name(first), status=network.client_status[first])
        )


def insist_on_room(findings: Sequence[Finding]) -> None:
    overloads = worst_first(found for found in findings if found.code == "overload")
    if overloads:
        message = later("Overfull ducts: {count:,}. {worst} Turn off the strict mode to see them all.")
        raise InputError(tr(message, count=len(overloads), worst=overloads[0].message))


def deliver(call: Invocation, destinations: dict[str, Destination], inputs: Inputs, facts: Facts) -> dict[str, Any]:
    for warning in facts.search_warnings:
        call.feedback.pushWarning(warning)
    rescuer = Rescuer(call, destinations)
    verdict = judge(facts)
    pack = facts.pack
    tables = (PackTables(inputs, pack) if pack else DesignTables(inputs, facts.design)).all()
    tables["PROBLEMS"] = lambda: problems(shortlist(facts.findings))
    if summary := facts.summary:
        tables["SUMMARY"] = lambda: summary
    outputs = write_layers(rescuer, inputs.ground, tables, facts.design.build.architecture if facts.design.build else 0)
    outputs.update(write_field_files(rescuer, inputs, facts, verdict))
    if "REPORT" in destinations:
        call.stage(tr("Writing: {layer}", layer=call.label("REPORT")), 99)
        page = render_report(call, facts, verdict)
        outputs["REPORT"] = rescuer.write_file("REPORT", lambda file: file.write_text(page, "utf-8"))
    tell_verdict(call, facts.values, verdict)
    call.feedback.setProgress(100)
    return {**facts.values, "CABLING_COST": pack.cost if pack else None, **outputs}
