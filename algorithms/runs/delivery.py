"""From a design to output values, layers and the report: the part that single and by-area runs share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...solver.assets.checks import review
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.figures import figures
from ...solver.assets.terms import Proof
from ...solver.assets.verdict import judge
from ...solver.core.errors import InputError
from ...solver.core.findings import Finding, shortlist, worst_first
from ...solver.core.text import later, tr
from ...solver.planning.realising import Workshop
from ...solver.planning.replanning.renaming import keep_names
from ...solver.topology.inputs import Points, Texts
from ...solver.topology.network import Network
from ..invocation import Invocation
from ..parameters.construction import PACK_OUTPUTS
from ..reading.inputs import Inputs
from ..reading.options import Options
from ..report.facts import Facts
from ..report.page import render_report
from ..writing.asset_tables import asset_tables
from ..writing.destinations import Destination
from ..writing.network_tables import problems
from ..writing.rescue import Rescuer
from ..writing.service_table import service_table
from ..writing.sinks import write_layers
from .construction import write_field_files
from .narration import tell_findings, tell_verdict


def insist_on_service(clients: Points, status: Texts) -> None:
    """To leave out a client that is not worth it is what the planner asked for."""
    unserved = np.flatnonzero(~np.isin(status, ("served", "no_demand", "gone", "not_worth_it")))
    if len(unserved):
        message = later(
            "Unserved clients: {count:,}, among them {feature} ({status}). 'Check duct network' shows why. "
            "Mend the data, or turn off the strict mode."
        )
        first = unserved[0]
        if status[first] in ("over_budget", "over_reach"):
            message = later(
                "Unserved clients: {count:,}, among them {feature}, which no path can serve within the optical budget "
                "and the reach. Turn off the strict mode to see what each lacks."
            )
        raise InputError(tr(message, count=len(unserved), feature=clients.name(first), status=status[first]))


def insist_on_room(findings: Sequence[Finding]) -> None:
    overloads = worst_first(found for found in findings if found.code == "overload")
    if overloads:
        message = later("Overfull ducts: {count:,}. {worst} Turn off the strict mode to see them all.")
        raise InputError(tr(message, count=len(overloads), worst=overloads[0].message))


def workshop_of(options: Options, inputs: Inputs, network: Network) -> Workshop:
    names = inputs.areas.names if inputs.areas else None
    terms = replace(options.terms, inputs=inputs.digests)
    return Workshop(network, terms, options.pack_rules, inputs.client_area, names, inputs.brief.built)


def facts_of(
    call: Invocation, inputs: Inputs, evaluation: Evaluation, proof: Proof, findings: Sequence[Finding]
) -> Facts:
    """Names and reviews the design, and tells the log what is found. In the strict mode, a fault stops the run."""
    network = inputs.network
    if start := inputs.brief.start:
        keep_names(evaluation.assets, start.earlier)
    found = [*review(evaluation), *findings]
    if call.flag("STRICT"):
        insist_on_service(network.clients, np.array([row.status for row in evaluation.assets.clients], object))
        insist_on_room(found)
    tell_findings(call, found)
    values = figures(evaluation, proof)
    found = [*network.findings, *found]
    return Facts(evaluation, proof, values, found, inputs.ground, inputs.attributes, network)


def deliver(call: Invocation, destinations: dict[str, Destination], facts: Facts) -> dict[str, Any]:
    for warning in facts.search_warnings:
        call.feedback.pushWarning(warning)
    rescuer = Rescuer(call, destinations)
    evaluation = facts.evaluation
    verdict = judge(evaluation, facts.proof, facts.values, facts.findings)
    has_pack = any(name in destinations for name in PACK_OUTPUTS)
    tables = asset_tables(evaluation, facts.proof, facts.attributes, facts.area_names, has_pack)
    tables["PROBLEMS"] = lambda: problems(shortlist(facts.findings))
    tables["SERVICE_AREAS"] = lambda: service_table(facts.service_areas, by_area=facts.summary is not None)
    if summary := facts.summary:
        tables["SUMMARY"] = lambda: summary
    outputs = write_layers(rescuer, facts.ground, tables, evaluation.terms.architecture)
    outputs.update(write_field_files(rescuer, facts, verdict))
    if "REPORT" in destinations:
        call.stage(tr("Writing: {layer}", layer=call.label("REPORT")), 99)
        page = render_report(call, facts, verdict)
        outputs["REPORT"] = rescuer.write_file("REPORT", lambda file: file.write_text(page, "utf-8"))
    tell_verdict(call, facts.values, verdict)
    call.feedback.setProgress(100)
    return {**facts.values, **outputs}
