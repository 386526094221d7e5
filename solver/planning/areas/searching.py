"""One area's search: cut its part, look in the work folder, and solve here or on the cluster."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arrays import Floats
from ...core.stopping import checkpoint, stop_when
from ...core.text import tr
from ...model.cut import Cut
from ...model.problem import Problem
from ...model.result import Progress, Result, Settings
from ..solving import recall, solve
from ..store import Store
from .cluster import Cluster
from .division import Area
from .outcome import Draft
from .region import Region
from .remote import Job
from .settling import Allotment

_WIDEST = 9  # widenings, which take the margin beyond the extent of any network


@dataclass(frozen=True, eq=False)
class Order:
    """An area's task, on its part."""

    cut: Cut
    job: Job
    room: Floats | None = None  # by edge of the part, if less than the capacity anywhere
    former_bound: float = 0.0  # for the full capacity


@dataclass(eq=False)
class AreaSearch:
    """`run` is called from a thread for each area in progress, which leaves the work to a process or the cluster."""

    region: Region
    store: Store | None
    cluster: Cluster | None
    satisfied: Callable[[], bool]
    stopping: threading.Event = field(default_factory=threading.Event)
    _whole_network: threading.Lock = field(default_factory=threading.Lock)  # one such problem in memory at a time

    def first_order(self, area: Area, settings: Settings) -> Order:
        posed = area.pose()
        also = posed.start.nodes_used(posed.problem) if posed.start else np.zeros(0, np.int64)
        cut = self.region.cut(posed.problem, posed.streets, also)
        start = cut.inward(posed.start) if posed.start and len(cut.nodes) else None
        return Order(cut, Job(cut.problem(posed.problem), settings, start))

    def next_order(self, area: Area, settings: Settings, draft: Draft, allotment: Allotment) -> Order:
        """On a wider part, which has a way round the full ducts if there is any."""
        posed = area.pose()
        room = allotment.room(draft)
        region = self.region
        whole = posed.problem
        tight = room < 1
        detours = region.detours(whole, tight)
        tight[draft.edges[draft.load > room[draft.edges]]] = True
        tight[allotment.missed] = True
        detours = np.append(detours, region.detours(whole, tight))
        least_widening = 2 if len(allotment.missed) else 1
        for widening in range(least_widening, _WIDEST + 1):
            cut = region.cut(whole, posed.streets, detours, widening)
            cut = region.induced(np.union1d(cut.nodes, draft.cut.nodes), cut.clients)
            shares = bool((room[cut.edges] < whole.capacity[cut.edges]).any())
            # An area that lacks room by itself gains by nothing but more ducts.
            if shares or len(cut.edges) > len(draft.cut.edges) or region.is_whole(cut):
                break
        start = cut.inward(draft.cut.outward(draft.result.solution, whole))
        job = Job(replace(cut.problem(whole), capacity=room[cut.edges]), settings, start)
        return Order(cut, job, room[cut.edges] if shares else None, draft.bound)

    def run(self, area: Area, order: Order, first: bool, on_progress: Callable[[Progress], None]) -> Draft:
        with stop_when(self.stopping.is_set):
            return self._search(area, order, first, on_progress)

    def _search(self, area: Area, order: Order, first: bool, on_progress: Callable[[Progress], None]) -> Draft:
        job = order.job
        store = self.store
        if not job.problem.node_count:
            return Draft.of(order.cut, job.problem, _nothing(job.problem), 0.0, False)
        result = None
        if store and (self.cluster or store.holds_whole_networks):
            result = recall(job.problem, job.settings, store, job.start)
            if not result and first and (draft := self._from_whole_network(area, order, store)):
                return draft
        if not result and (cluster := self.cluster):
            result = self._remotely(area, job, on_progress, cluster)
        if not result:
            result = solve(
                job.problem,
                job.settings,
                on_progress=on_progress,
                store=store,
                start=job.start,
                satisfied=self.satisfied,
            )
        # A bound for less room than the ducts have is none for the area: the room might be shared in another way.
        bound = result.bound if order.room is None else order.former_bound
        return Draft.of(order.cut, job.problem, result, bound, not result.history)

    def _remotely(self, area: Area, job: Job, on_progress: Callable[[Progress], None], cluster: Cluster) -> Result:
        result, records = cluster.solve(area.name, job, area.size, on_progress)
        try:
            if self.store:
                self.store.take(records)
        except OSError as error:
            failure = tr("the work folder cannot be written: {reason}", reason=error)
            return replace(result, failures=(*result.failures, failure))
        return result

    def _from_whole_network(self, area: Area, order: Order, store: Store) -> Draft | None:
        """Version 1.0 searched each area on the whole network, and stored it under the digest of that.

        It knew no rules of a build.
        """
        if not store.holds_whole_networks or order.job.problem.rules:
            return None
        with self._whole_network:
            checkpoint()
            posed = area.pose()
            result = recall(posed.problem, order.job.settings, store, posed.start)
            if not result:
                return None
            nodes = np.union1d(order.cut.nodes, result.solution.nodes_used(posed.problem))
            cut = self.region.induced(nodes, order.cut.clients)
            result = replace(result, solution=cut.inward(result.solution))
            return Draft.of(cut, cut.problem(posed.problem), result, result.bound, True)


def _nothing(problem: Problem) -> Result:
    """For an area without demand."""
    return Result(problem.solution_type.empty(problem), "optimal", 0.0, 0.0, "gap", ())
