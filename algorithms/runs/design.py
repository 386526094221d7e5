"""One design: read, solve, trace, write."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...solver.assets.evaluator import Evaluation
from ...solver.core.text import tr
from ...solver.model.solution import Solution
from ...solver.planning.appraisal import Appraiser
from ...solver.planning.realising import proof_of
from ...solver.planning.solving import solve
from ..invocation import Invocation
from ..reading.inputs import read_inputs
from ..reading.options import read_options
from ..report.facts import Facts
from ..writing.destinations import find_destinations
from .collector import collector_paused, return_freed_memory
from .delivery import Delivery, Inspection, insist_on_service, workshop_of
from .narration import SearchNarrator, search_warnings, tell_ending, tell_findings, tell_start
from .staying_close import close_result, stays_close


def run(call: Invocation) -> dict[str, Any]:
    destinations = find_destinations(call)
    options = read_options(call)
    with collector_paused():
        inputs = read_inputs(call, options.equipment, options.build)
    return_freed_memory()  # joining the ducts takes twice what the network keeps
    network = inputs.network
    tell_findings(call, network.findings)
    if call.flag("STRICT"):
        insist_on_service(network.clients, network.client_status)

    call.stage(tr("Optimizing"), 8)
    task = inputs.brief.pose(network.problem, np.ones(len(network.client_node), bool))
    tell_start(call, task)
    narrator = SearchNarrator(call, options.settings.time_limit)
    workshop = workshop_of(options, inputs, network)

    @collector_paused()
    def evaluate(solution: Solution) -> Evaluation:
        return workshop.realise([task.part(solution)])

    appraise = Appraiser(evaluate)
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

    @collector_paused()
    def finish() -> dict[str, Any]:
        call.stage(tr("Tracing the fibers and planning the cables"), 90)
        return_freed_memory()  # of the search
        evaluation = appraise.evaluation(result.solution)
        return_freed_memory()  # of the cabling
        inspection = Inspection(call, inputs)
        inspection.add(evaluation)
        delivery = Delivery(call, destinations, workshop.terms, inputs.attributes)
        delivery.add(evaluation)
        proof = proof_of(delivery.overview, result.status, result.bound, options.settings.target_gap)
        findings = inspection.findings(workshop.doubts)
        warnings = search_warnings(result)
        facts = Facts(delivery.overview, proof, findings, inputs.ground, inputs.attributes, network, warnings)
        return delivery.write(facts)

    return finish()
