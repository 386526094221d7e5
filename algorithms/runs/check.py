"""The network check: read, reduce, write."""

from __future__ import annotations

from typing import Any

from ...solver.core.findings import shortlist
from ...solver.core.text import tr
from ...solver.engines.paper.reduction import reduce
from ...solver.model.problem import Equipment
from ..invocation import Invocation
from ..reading.inputs import read_inputs
from ..writing.destinations import find_destinations
from ..writing.network_tables import graph_tables, problems
from ..writing.rescue import Rescuer
from ..writing.sinks import write_layers
from .narration import tell_demand, tell_findings


def run(call: Invocation) -> dict[str, Any]:
    destinations = find_destinations(call)
    inputs = read_inputs(call, Equipment())
    network = inputs.network
    tell_findings(call, network.findings)
    call.stage(tr("Reducing the network"), 60)
    tables = graph_tables(network, reduce(network.problem))
    tables["PROBLEMS"] = lambda: problems(shortlist(network.findings))
    outputs = write_layers(Rescuer(call, destinations), inputs.ground, tables)
    served = int(network.served[0].sum())
    values = {"SERVED_DEMAND": served, "UNSERVED_DEMAND": int(network.asked[0].sum()) - served}
    tell_demand(call, values)
    call.feedback.setProgress(100)
    return {**values, **outputs}
