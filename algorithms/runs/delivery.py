"""From a design to output values, layers and the report: the part that single and by-area runs share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...solver.assets.checks import each_duct_once, review
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.overview import Overview
from ...solver.assets.schema import SCHEMA
from ...solver.assets.terms import Terms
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
from ..reading.points import Attributes
from ..report.facts import Facts
from ..report.page import Report
from ..writing.asset_tables import AssetTables, terms_table
from ..writing.bill_tables import BillTables
from ..writing.destinations import Destination
from ..writing.network_tables import problems
from ..writing.rescue import Rescuer
from ..writing.service_table import service_table
from ..writing.sinks import write_layers
from ..writing.table import Table
from .collector import return_freed_memory
from .construction import FIELD_FILES, write_field_files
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


class Inspection:
    """Names and reviews a design that was made here, group by group."""

    def __init__(self, call: Invocation, inputs: Inputs) -> None:
        self.call = call
        self.inputs = inputs
        self._found: list[Finding] = []
        self._status = inputs.network.client_status.copy()

    def add(self, evaluation: Evaluation) -> None:
        if start := self.inputs.brief.start:
            keep_names(evaluation.assets, start.earlier)
        self._found += review(evaluation)
        for row in evaluation.assets.clients:
            self._status[row.conn_id - 1] = row.status

    def findings(self, further: Sequence[Finding]) -> list[Finding]:
        """Those of the data too. It tells the log what is new. In the strict mode, a fault stops the run."""
        network = self.inputs.network
        found = [*each_duct_once(self._found), *further]
        if self.call.flag("STRICT"):
            insist_on_service(network.clients, self._status)
            insist_on_room(found)
        tell_findings(self.call, found)
        return [*network.findings, *found]


class Delivery:
    """Takes the groups of a design one after the other, and writes nothing before it has them all."""

    def __init__(
        self,
        call: Invocation,
        destinations: dict[str, Destination],
        terms: Terms,
        attributes: Attributes,
        area_names: Sequence[str] | None = None,
    ) -> None:
        self.call = call
        self.destinations = destinations
        self.overview = Overview(terms)
        has_pack = any(name in destinations for name in PACK_OUTPUTS)
        self._assets = AssetTables(self.overview, attributes, area_names is not None, has_pack)
        self._bills = BillTables(self.overview, area_names)
        self._report = Report(call) if "REPORT" in destinations else None
        self._latest: Evaluation | None = None

    @property
    def needs_one_group(self) -> bool:
        """The workbook and the KMZ are made in memory, from all assets at once."""
        return any(name in self.destinations for name in FIELD_FILES)

    def add(self, evaluation: Evaluation) -> None:
        self._latest = evaluation
        self.overview.add(evaluation)
        self._assets.add(evaluation)
        self._bills.add(evaluation)
        if self._report:
            self._report.add(evaluation)

    def make_room(self) -> None:
        """For the next group: keeps of the latest one only what the outputs need."""
        if self._latest:
            self.overview.let_go()
            self._assets.let_go(wanted=self.destinations)
            self._latest = None

    def write(self, facts: Facts) -> dict[str, Any]:
        """Returns the algorithm's results."""
        call = self.call
        for warning in facts.search_warnings:
            call.feedback.pushWarning(warning)
        rescuer = Rescuer(call, self.destinations)
        values = facts.values
        verdict = judge(self.overview, facts.proof, values, facts.findings)
        outputs = write_layers(rescuer, facts.ground, self._tables(facts), facts.terms.architecture)
        return_freed_memory()
        if self._latest:
            outputs.update(write_field_files(rescuer, facts, self._latest, verdict))
        if self._report:
            call.stage(tr("Writing: {layer}", layer=call.label("REPORT")), 99)
            outputs["REPORT"] = rescuer.write_file("REPORT", partial(self._report.write, facts, verdict))
        tell_verdict(call, values, verdict)
        call.feedback.setProgress(100)
        return {**values, **outputs}

    def _tables(self, facts: Facts) -> dict[str, Callable[[], Table]]:
        """By the name of the output."""
        tables: dict[str, Callable[[], Table]] = {name: partial(self._assets.table, name) for name in SCHEMA}
        tables["BOM"] = self._bills.bill
        tables["CABLING_BOM"] = self._bills.cabling
        tables["TERMS"] = lambda: terms_table(facts.terms, facts.proof)
        tables["PROBLEMS"] = lambda: problems(shortlist(facts.findings))
        tables["SERVICE_AREAS"] = lambda: service_table(facts.service_areas, by_area=facts.summary is not None)
        if summary := facts.summary:
            tables["SUMMARY"] = lambda: summary
        return tables
