"""One design: read, solve, trace, write."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...solver.core.text import tr
from ...solver.model.result import Result
from ...solver.planning.replanning.brief import Task
from ...solver.planning.solving import solve
from ...solver.tracing.assembly import assemble
from ..invocation import Invocation
from ..reading.inputs import Inputs, read_inputs
from ..reading.options import Options, read_options
from ..report.facts import Facts
from ..writing.destinations import Destination, find_destinations
from .collector import collector_paused
from .construction import pack_and_review
from .delivery import deliver, insist_on_room, insist_on_service, output_values
from .narration import SearchNarrator, search_warnings, tell_ending, tell_findings, tell_start


def run(call: Invocation) -> dict[str, Any]:
    options = read_options(call)
    destinations = find_destinations(call)
    inputs = read_inputs(call, options.equipment)
    network = inputs.network
    tell_findings(call, network.findings)
    if options.strict:
        insist_on_service(network)

    call.stage(tr("Optimizing"), 8)
    task = inputs.brief.pose(network.problem, np.ones(len(network.client_node), bool))
    tell_start(call, task)
    narrator = SearchNarrator(call, options.settings.time_limit)
    result = solve(
        task.problem,
        options.settings,
        on_progress=narrator,
        start=task.start,
        satisfied=call.satisfied,
    )
    tell_ending(call, result)
    return _finish(call, options, destinations, inputs, task, result)


@collector_paused()
def _finish(
    call: Invocation, options: Options, destinations: dict[str, Destination], inputs: Inputs, task: Task, result: Result
) -> dict[str, Any]:
    call.stage(tr("Tracing the fibers"), 90)
    parts = [task.part(result.solution)]
    design = assemble(inputs.network, parts, options.optics, options.cabling, inputs.brief.built)
    network = design.network
    everyone = np.ones(len(task.clients), bool)
    pack, findings = pack_and_review(call, options, design)
    if options.strict:
        insist_on_service(network)
        insist_on_room(findings)
    tell_findings(call, findings)
    values = output_values(design, everyone, None, result.status, result.cost, result.bound)
    facts = Facts(design, [*network.findings, *findings], values, options.currency, search_warnings(result), pack=pack)
    return deliver(call, destinations, inputs, facts)
