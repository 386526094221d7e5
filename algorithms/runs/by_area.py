"""One design per area, side by side, merged."""

from __future__ import annotations

import io
import threading
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...solver.areas.division import area_problem
from ...solver.arrays import Bools
from ...solver.build_cost.problem import BuildProblem
from ...solver.construction.assembly import Design, Part, assemble
from ...solver.errors import InputError
from ...solver.findings import Finding
from ...solver.paper.problem import Problem
from ...solver.paper.solution import Solution
from ...solver.result import Progress, Result, Settings
from ...solver.solving import solve
from ...solver.store import Store
from ...solver.text import later, tr
from ..invocation import Invocation
from ..reading.areas import Areas
from ..reading.inputs import Inputs, read_inputs
from ..reading.options import Options, read_options
from ..reading.points import Attributes, check_client_count
from ..report.facts import Facts
from ..writing.destinations import Destination, find_destinations
from ..writing.network_tables import numbered
from ..writing.table import Table
from .collector import collector_paused
from .construction import pack_and_review
from .delivery import deliver, insist_on_room, insist_on_service, output_values
from .narration import AreaTally, search_warnings, tell_ending, tell_findings

_WORST_FIRST = ("failed", "over_capacity", "unresolved", "feasible", "optimal")
_SUMMARY_FIELDS = {
    "status": "STATUS", "cost": "COST", "bound": "LOWER_BOUND", "gap": "GAP", "count_1": "SPLITTERS_1",
    "count_2": "SPLITTERS_2", "served": "SERVED_DEMAND", "unserved": "UNSERVED_DEMAND",
    "served_dir": "SERVED_DIRECT", "unserv_dir": "UNSERVED_DIRECT", "over_budg": "OVER_BUDGET",
    "cost_home": "COST_PER_HOME",
}  # fmt: skip
_BUILD_FIELDS = {"terminals": "TERMINAL_COUNT", "cable_m": "CABLE_LENGTH", "route_m": "ROUTE_LENGTH"}


def run(call: Invocation) -> dict[str, Any]:
    options, destinations = read_options(call), find_destinations(call)
    store = Store(Path(call.text("WORK_FOLDER"))) if call.has("WORK_FOLDER") else None
    inputs = read_inputs(call, options.equipment, by_area=True)
    network, areas = inputs.network, inputs.areas
    if areas is None:
        raise call.unopened("AREAS")
    tell_findings(call, network.findings)
    if options.strict:
        insist_on_service(network)

    call.stage(tr("Optimizing {count:,} areas", count=len(areas.names)), 8)
    solver = _AreaSolver(call, inputs, areas, options.settings, store)
    solver.solve_all()
    return _finish(call, options, destinations, solver)


@collector_paused()
def _finish(
    call: Invocation, options: Options, destinations: dict[str, Destination], solver: _AreaSolver
) -> dict[str, Any]:
    inputs, areas, network = solver.inputs, solver.areas, solver.inputs.network
    call.stage(tr("Tracing the fibers"), 90)
    lost = np.isin(inputs.client_area, list(solver.failures)) & (network.client_node >= 0)
    network = replace(
        network,
        client_node=np.where(lost, -1, network.client_node),
        client_status=np.where(lost, "area_failed", network.client_status),
    )
    parts = (solver.part(area) for area in sorted(solver.results))
    design = assemble(network, parts, options.optics, options.cabling, call.check)
    pack, findings = pack_and_review(call, options, design)
    findings += [_failure(areas, *failure) for failure in solver.failures.items()]
    if options.strict:
        insist_on_service(network)
        insist_on_room(findings)
    tell_findings(call, findings)

    by_area = call.collect(
        _area_values(inputs, design, area, solver.results.get(area)) for area in range(len(areas.names))
    )
    status = min((values["STATUS"] for values in by_area), key=_WORST_FIRST.index)
    cost, bound = (sum(values[name] for values in by_area) for name in ("COST", "LOWER_BOUND"))
    totals = output_values(design, np.ones(len(lost), bool), None, status, cost, bound)
    summary, warnings = _summary(areas, design, by_area, solver.failures), list(dict.fromkeys(solver.warnings))
    facts = Facts(design, [*network.findings, *findings], totals, options.currency, warnings, summary, pack=pack)
    return deliver(call, destinations, inputs, facts)


class _Solved:
    """A result, compressed, since an area uses a sliver of a region's network."""

    def __init__(self, result: Result) -> None:
        self.status, self.cost, self.bound = result.status, result.cost, result.bound
        self.edges = np.flatnonzero(result.solution.load)  # those that it uses
        self.kind, self.packed = type(result.solution), io.BytesIO()
        np.savez_compressed(self.packed, **{one.name: getattr(result.solution, one.name) for one in fields(self.kind)})

    def solution(self) -> Solution:
        self.packed.seek(0)
        return self.kind(**np.load(self.packed))


class _AreaSolver:
    """Each area is solved from a thread of its own, which leaves the work to a process."""

    def __init__(self, call: Invocation, inputs: Inputs, areas: Areas, settings: Settings, store: Store | None) -> None:
        self.call, self.inputs, self.areas, self.settings, self.store = call, inputs, areas, settings, store
        self.results: dict[int, _Solved] = {}
        self.failures: dict[int, str] = {}
        self.warnings: list[str] = []
        self.done = np.zeros(len(areas.names))
        self.stopping = threading.Event()
        self.tally = AreaTally(call, len(areas.names))

    def solve_all(self) -> None:
        cores = self.settings.cores
        sizes = np.bincount(self.inputs.client_area + 1, minlength=len(self.done) + 1)[1:]
        self.settings = replace(self.settings, cores=max(cores // max(int(np.count_nonzero(sizes)), 1), 1))
        with ThreadPoolExecutor(cores) as pool:
            waiting = {pool.submit(self._solve, area): area for area in np.argsort(-sizes, kind="stable").tolist()}
            try:
                while waiting:
                    finished = wait(waiting, 0.1, FIRST_COMPLETED).done
                    self.call.check()
                    for future in finished:
                        area, error = waiting.pop(future), future.exception()
                        self.done[area] = 1
                        if error:
                            self.failures[area] = str(error) if isinstance(error, InputError) else repr(error)
                            self.tally.note(area, 0, 0)
                        else:
                            self._accept(area, future.result())
                    self.call.feedback.setProgress(8 + 82 * self.done.mean())
                    self.tally.show()
            finally:
                self.stopping.set()
                pool.shutdown(cancel_futures=True)

    def _solve(self, area: int) -> Result:
        def note(progress: Progress) -> None:
            self.done[area] = min(progress.seconds / max(self.settings.time_limit, 1e-3), 1)
            self.tally.note(area, progress.cost, progress.bound)

        if not shapely.area(self.areas.shapes[area]):
            raise InputError(tr("It has no polygon. Redraw or delete it."))
        clients = self.inputs.client_area == area
        check_client_count(int(clients.sum()), self.areas.names[area])
        problem = self._problem(area, clients)
        return solve(
            problem,
            self.settings,
            on_progress=note,
            cancelled=self.stopping.is_set,
            store=self.store,
            satisfied=self.call.satisfied,
        )

    def _accept(self, area: int, result: Result) -> None:
        self.results[area], prefix = _Solved(result), f"{self.areas.names[area]}: "
        self.tally.note(area, result.cost, result.bound)
        text = later("{status}, cost {cost:,.2f}, gap {gap:.2f}%.")
        self.call.feedback.pushInfo(prefix + tr(text, status=result.status, cost=result.cost, gap=result.gap))
        self.warnings += search_warnings(result, prefix)
        if result.history:
            tell_ending(self.call, result, prefix)
        else:
            self.call.feedback.pushInfo(prefix + tr("Unchanged, so taken from the work folder."))

    def part(self, area: int) -> Part:
        clients = self.inputs.client_area == area
        return Part(area, self._problem(area, clients), self.results[area].solution(), clients)

    def _problem(self, area: int, clients: Bools) -> Problem:
        problem = area_problem(self.inputs.network, self.areas.shapes[area], clients)
        return problem.serving(clients) if isinstance(problem, BuildProblem) else problem


def _area_values(inputs: Inputs, design: Design, area: int, result: _Solved | None) -> dict[str, Any]:
    clients = inputs.client_area == area
    if result is None:
        return output_values(design, clients, area, "failed", 0.0, 0.0)
    status = result.status
    # Areas that each fit a duct may overfill it together. Nothing proves that they must.
    if status != "over_capacity" and (design.load > design.network.problem.capacity)[result.edges].any():
        status = "unresolved"
    return output_values(design, clients, area, status, result.cost, result.bound)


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


def _summary(areas: Areas, design: Design, by_area: list[dict[str, Any]], failures: dict[int, str]) -> Table:
    figures = _SUMMARY_FIELDS | (_BUILD_FIELDS if design.build else {})
    columns = {
        "area_id": numbered(len(by_area)),
        "area": areas.names,
        "area_fid": areas.fid,
        **{field: [values[name] for values in by_area] for field, name in figures.items()},
        "message": [failures.get(area) for area in range(len(by_area))],
    }
    return Table(columns, areas.shapes, Attributes(areas.fields, areas.attributes))
