"""One design: read, solve, trace, write."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...solver.core.text import tr
from ...solver.model.result import Result
from ...solver.model.solution import Solution
from ...solver.planning.appraisal import Appraisal
from ...solver.planning.realising import proof_of
from ...solver.planning.replanning.brief import Task
from ...solver.planning.solving import solve
from ..invocation import Invocation
from ..reading.inputs import Inputs, read_inputs
from ..reading.options import Options, read_options
from ..writing.destinations import Destination, find_destinations
from .collector import collector_paused
from .delivery import deliver, facts_of, insist_on_service, workshop_of
from .narration import SearchNarrator, search_warnings, tell_ending, tell_findings, tell_start
from .staying_close import close_result, stays_close


def run(call: Invocation) -> dict[str, Any]:
    destinations = find_destinations(call)
    options = read_options(call)
    inputs = read_inputs(call, options.equipment, options.build)
    network = inputs.network
    tell_findings(call, network.findings)
    if call.flag("STRICT"):
        insist_on_service(network.clients, network.client_status)

    call.stage(tr("Optimizing"), 8)
    task = inputs.brief.pose(network.problem, np.ones(len(network.client_node), bool))
    tell_start(call, task)
    narrator = SearchNarrator(call, options.settings.time_limit)
    workshop = workshop_of(options, inputs, network)

    def appraise(solution: Solution) -> Appraisal:
        return Appraisal.of(workshop.realise([task.part(solution)]).evaluation)

    result = solve(
        task.problem,
        options.settings,
        on_progress=narrator,
        start=task.start,
        satisfied=call.satisfied,
        appraise=appraise,
    )
    tell_ending(call, result)
    if stays_close(call):
        result = close_result(call, task, result, options.settings, appraise)
    return _finish(call, options, destinations, inputs, task, result)


@collector_paused()
def _finish(
    call: Invocation, options: Options, destinations: dict[str, Destination], inputs: Inputs, task: Task, result: Result
) -> dict[str, Any]:
    call.stage(tr("Tracing the fibers and planning the cables"), 90)
    realised = workshop_of(options, inputs, inputs.network).realise([task.part(result.solution)])
    proof = proof_of(realised.evaluation, result.status, result.bound, options.settings.target_gap)
    facts = replace(facts_of(call, inputs, realised, proof), search_warnings=search_warnings(result))
    return deliver(call, destinations, facts)
