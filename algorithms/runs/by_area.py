"""One design per area: pose them, have them solved, and merge them."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...solver.assets.design import joined
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.figures import figures_by_area
from ...solver.assets.terms import Proof
from ...solver.core.arrays import Bools, Ints
from ...solver.core.errors import InputError
from ...solver.core.findings import Finding
from ...solver.core.text import tr
from ...solver.planning.areas.cluster import Cluster
from ...solver.planning.areas.division import Area, Posed, area_problem
from ...solver.planning.areas.grouping import independent_groups
from ...solver.planning.areas.outcome import AreaResult, joint_bound
from ...solver.planning.areas.region import Region
from ...solver.planning.areas.scheduling import design_areas
from ...solver.planning.realising import Series, proof_of
from ...solver.planning.replanning.brief import Task
from ...solver.planning.store import Store
from ...solver.topology.polygons import points_in
from ...solver.tracing.part import Part
from ..invocation import Invocation
from ..reading.areas import Areas
from ..reading.inputs import Inputs, read_inputs
from ..reading.options import Options, read_options
from ..reading.points import check_client_count
from ..report.facts import Facts
from ..writing.destinations import Destination, find_destinations
from ..writing.summary import summary_table
from .area_narration import AreaNarrator
from .collector import collect_young_cycles, collector_paused, return_freed_memory
from .delivery import Delivery, Inspection, insist_on_service, workshop_of
from .narration import tell_findings
from .staying_close import close_results, stays_close

_WORST_FIRST = ("failed", "over_capacity", "unresolved", "feasible", "optimal")


def run(call: Invocation) -> dict[str, Any]:
    destinations = find_destinations(call)
    options = read_options(call)
    store = Store(Path(call.text("WORK_FOLDER"))) if call.has("WORK_FOLDER") else None
    with ExitStack() as stack:
        cluster = stack.enter_context(closing(_connect(call))) if call.has("SCHEDULER") else None
        with collector_paused():
            inputs = read_inputs(call, options.equipment, options.build, by_area=True)
        return_freed_memory()  # joining the ducts takes twice what the network keeps
        if inputs.areas is None:
            raise call.unopened("AREAS")
        tell_findings(call, inputs.network.findings)
        if call.flag("STRICT"):
            insist_on_service(inputs.network.clients, inputs.network.client_status)

        call.stage(tr("Optimizing {count:,} areas", count=len(inputs.areas.names)), 8)
        division = _Division(inputs, inputs.areas)
        narrator = AreaNarrator(call, inputs.areas.names)
        results = design_areas(division.region, division.all(), options.settings, narrator, store, cluster)
    if stays_close(call):
        capacity = division.region.problem.capacity
        results = close_results(call, division.task, results, capacity, options.settings)
    return _finish(call, options, destinations, division, results, list(dict.fromkeys(narrator.warnings)))


def _connect(call: Invocation) -> Cluster:
    """Before the layers are read, so that a wrong address is told at once."""
    call.stage(tr("Connecting to the cluster"), 0)
    cluster = Cluster(call.text("SCHEDULER"))
    call.feedback.pushInfo(tr("The cluster solves {count:,} areas at a time.", count=cluster.slots))
    return cluster


class _Division:
    """The polygons as tasks for the solver, and their results as parts of a design."""

    def __init__(self, inputs: Inputs, areas: Areas) -> None:
        self.inputs = inputs
        self.areas = areas
        self.region = Region(inputs.brief.shared_problem)

    def clients(self, area: int) -> Bools:
        return np.asarray(self.inputs.client_area == area)

    def clients_of(self, group: list[int]) -> Ints:
        """The group of the first area also lists those that lie in no area."""
        return np.flatnonzero(np.isin(self.inputs.client_area.clip(0), group))

    def groups(self, results: list[AreaResult]) -> list[list[int]]:
        """An earlier design is matched and renamed as a whole, so with one all areas are one group."""
        brief = self.inputs.brief
        if brief.built or brief.start:
            return [list(range(len(results)))]
        homes = np.bincount(self.inputs.client_area + 1, self.inputs.network.wanted.sum(axis=0), len(results) + 1)
        return independent_groups(results, homes[1:].astype(np.int64))

    def all(self) -> list[Area]:
        network = self.inputs.network
        sizes = np.bincount(self.inputs.client_area + 1, network.wanted.any(axis=0), len(self.areas.names) + 1)[1:]
        return [Area(name, int(sizes[area]), partial(self.pose, area)) for area, name in enumerate(self.areas.names)]

    def pose(self, area: int) -> Posed:
        task, streets = self._task(area)
        return Posed(task.problem, streets, task.start)

    def task(self, area: int) -> Task:
        return self._task(area)[0]

    def _task(self, area: int) -> tuple[Task, Ints]:
        """With the nodes that lie in the area."""
        network = self.inputs.network
        shape = self.areas.shapes[area]
        clients = self.clients(area)
        if not shapely.area(shape):
            raise InputError(tr("It has no polygon. Redraw or delete it."))
        check_client_count(int(clients.sum()), self.areas.names[area])
        streets = points_in(shape, network.xy)
        served = np.flatnonzero(clients & network.wanted.any(axis=0))
        problem = area_problem(self.region, network.problem, streets, served, network.client_node, *network.wanted)
        return self.inputs.brief.pose(problem, clients, area), streets

    def part(self, area: int, result: AreaResult) -> Part | None:
        if not (draft := result.draft):
            return None
        task = self.task(area)
        solution = draft.cut.outward(draft.result.solution, task.problem)
        return replace(task.part(solution), cut=draft.cut, shares=result.shares)


@collector_paused()
def _finish(
    call: Invocation,
    options: Options,
    destinations: dict[str, Destination],
    division: _Division,
    results: list[AreaResult],
    warnings: list[str],
) -> dict[str, Any]:
    call.stage(tr("Tracing the fibers and planning the cables"), 90)
    return_freed_memory()  # of the searches' threads
    merger = _Merger(call, options, destinations, division, results)
    merger.take_groups()
    return merger.delivery.write(merger.facts(warnings))


class _Merger:
    """Cables, reviews and prices the areas' results. Only one group of areas has its assets in memory at a time."""

    def __init__(
        self,
        call: Invocation,
        options: Options,
        destinations: dict[str, Destination],
        division: _Division,
        results: list[AreaResult],
    ) -> None:
        inputs = division.inputs
        self.call = call
        self.target_gap = options.settings.target_gap
        self.division = division
        self.results = results
        self.failed = [area for area, result in enumerate(results) if result.status == "failed"]
        lost = np.isin(inputs.client_area, self.failed) & inputs.network.wanted.any(axis=0)
        self.workshop = workshop_of(options, inputs, inputs.network.without(lost, "area_failed"))
        self.series = Series()
        self.inspection = Inspection(call, inputs)
        self.delivery = Delivery(call, destinations, self.workshop.terms, inputs.attributes, division.areas.names)
        self.values: dict[str, dict[str, Any]] = {}  # by the name of the area

    def take_groups(self) -> None:
        groups = self.division.groups(self.results)
        if self.delivery.needs_one_group and len(groups) > 1:
            # They are still cabled one by one, so that ids and names do not depend on the outputs that are asked for.
            assets = joined([self._realise(group).assets for group in groups])
            self._take(range(len(self.results)), Evaluation(assets, self.workshop.terms))
            return
        for done, group in enumerate(groups):
            self.call.feedback.setProgress(90 + 2 * done / len(groups))
            self.delivery.make_room()
            collect_young_cycles()
            self._take(group, self._realise(group))

    def _realise(self, group: list[int]) -> Evaluation:
        """The drafts of its areas are used up."""
        parts = filter(None, (self.division.part(area, self.results[area]) for area in group))
        evaluation = self.workshop.realise(parts, self.division.clients_of(group), self.series)
        for area in group:
            self.results[area] = replace(self.results[area], draft=None, shares=None)
        return evaluation

    def _take(self, group: Iterable[int], evaluation: Evaluation) -> None:
        self.inspection.add(evaluation)
        self.delivery.add(evaluation)
        results = [self.results[area] for area in group]
        proofs = {result.name: Proof(result.status, result.cost, result.bound) for result in results}
        self.values |= figures_by_area(evaluation, proofs, self.target_gap)

    def facts(self, warnings: list[str]) -> Facts:
        """Once all groups are taken."""
        inputs = self.division.inputs
        areas = self.division.areas
        overview = self.delivery.overview
        status = min((result.status for result in self.results), key=_WORST_FIRST.index)
        proof = proof_of(overview, status, joint_bound(self.results, overview.objective), self.target_gap)
        proof = replace(proof, by_area=True)
        failures = [_failure(areas, area, self.results[area].message) for area in self.failed]
        findings = self.inspection.findings([*self.workshop.doubts, *failures])
        values = [self.values[name] for name in areas.names]
        summary = summary_table(areas, self.results, values, overview.terms.has_terminals)
        return Facts(overview, proof, findings, inputs.ground, inputs.attributes, inputs.network, warnings, summary)


def _failure(areas: Areas, area: int, reason: str) -> Finding:
    message = tr(
        "The area '{name}' of '{layer}' has no design. {reason}",
        name=areas.names[area],
        layer=areas.layer,
        reason=reason,
    )
    place = shapely.get_coordinates(shapely.point_on_surface(areas.shapes[area]))
    return Finding.of(
        "area_failed", message, place[0] if len(place) else (np.nan, np.nan), areas.layer, areas.fid[area]
    )
