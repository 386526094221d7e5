"""From a design to output values, layers and the report: the part that single and by-area runs share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...solver.arrays import Bools
from ...solver.construction.assembly import Design
from ...solver.errors import InputError
from ...solver.findings import Finding, shortlist, worst_first
from ...solver.result import gap_percent
from ...solver.text import later, tr
from ...solver.topology.network import Network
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
    served, unserved = clients & (network.client_node >= 0), clients & (network.client_node < 0)
    return {
        "SERVED_DEMAND": int(network.clients.demand[served].sum()),
        "UNSERVED_DEMAND": int(network.clients.demand[unserved].sum()),
        "SERVED_DIRECT": int(network.clients.direct_demand[served].sum()),
        "UNSERVED_DIRECT": int(network.clients.direct_demand[unserved].sum()),
    }


def output_values(
    design: Design, clients: Bools, area: int | None, status: str, cost: float, bound: float
) -> dict[str, Any]:
    """For one area and its clients, or for all."""
    levels = [splitter.level for splitter in design.of_area(area).splitters]
    demand = demand_values(design.network, clients)
    return {
        "STATUS": status,
        "COST": cost,
        "LOWER_BOUND": bound,
        "GAP": gap_percent(cost, bound),
        "SPLITTERS_1": levels.count(1),
        "SPLITTERS_2": levels.count(2),
        **demand,
        "OVER_BUDGET": int((design.failing_clients & clients).sum()),
        "TERMINAL_COUNT": len(design.of_area(area).terminals),
        "CABLE_LENGTH": design.cable_length(area),
        "ROUTE_LENGTH": design.route_length(area),
        "COST_PER_HOME": cost / demand["SERVED_DEMAND"] if demand["SERVED_DEMAND"] else None,
        "VALUE_FORGONE": 0.0,
        "OBJECTIVE": cost,
    }


def insist_on_service(network: Network) -> None:
    unserved = np.flatnonzero(network.unserved)
    if len(unserved):
        message = later(
            "Unserved clients: {count:,}, among them {feature} ({status}). 'Check duct network' shows why. "
            "Mend the data, or turn off the strict mode."
        )
        first = unserved[0]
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
    rescuer, verdict = Rescuer(call, destinations), judge(facts)
    pack = facts.pack
    tables = (PackTables(inputs, pack, call.check) if pack else DesignTables(inputs, facts.design, call.check)).all()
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
