"""Designs all areas side by side, the largest first, and then again those that overfill a duct together."""

from __future__ import annotations

import hashlib
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.errors import CancelledError, InputError, SolverError
from ...core.stopping import checkpoint, stop_when
from ...core.text import later, tr
from ...model.result import Progress, Settings, Status
from ..solving import cost_of
from ..store import Store
from .cluster import Cluster
from .connection import ClusterLostError
from .division import Area
from .outcome import AreaResult, Draft, equal_shares, rank, total_load
from .region import Region
from .searching import AreaSearch, Order
from .settling import Allotment, Settlement

_POLL = 0.1  # seconds
_MOST_THREADS = 1024  # each waits for one area
_MOST_ROUNDS = 30  # of settling: a safeguard, since each redesign may overfill yet another duct
_REDESIGN = 0.5  # of the time limit, for one redesign
_SETTLING = 2.0  # and for all of one area's


class Listener:
    """Hears how the areas get on, on the calling thread. An area is its index."""

    def tick(self, done: float) -> None:
        """Several times a second, with the finished share of the round."""

    def satisfied(self) -> bool:
        """Whether to end with the best so far. This alone is also called from other threads."""
        return False

    def progress(self, area: int, progress: Progress) -> None:
        """The state of an area's first search."""

    def designed(self, area: int, draft: Draft, again: bool) -> None: ...

    def failed(self, area: int, reason: str) -> None: ...

    def settling(self, number: int, areas: list[int]) -> None:
        """A round of redesigns begins."""

    def warn(self, text: str) -> None: ...


def design_areas(
    region: Region,
    areas: Sequence[Area],
    settings: Settings,
    listener: Listener,
    store: Store | None = None,
    cluster: Cluster | None = None,
) -> list[AreaResult]:
    """An area that fails does not stop the others. If the cluster is lost, the rest is done here."""
    search = AreaSearch(region, store, cluster, listener.satisfied)
    with ThreadPoolExecutor(_MOST_THREADS, "FTTH area") as threads:
        schedule = _Schedule(areas, settings, listener, search, threads)
        try:
            schedule.design(dict.fromkeys(range(len(areas))))
            schedule.settle()
        finally:
            search.stopping.set()
    schedule.fall_back_on_starts()
    return schedule.results()


class _Search(NamedTuple):
    """One that is in progress."""

    area: int
    order: Order
    started: float


class _Schedule:
    def __init__(
        self,
        areas: Sequence[Area],
        settings: Settings,
        listener: Listener,
        search: AreaSearch,
        threads: ThreadPoolExecutor,
    ) -> None:
        self.areas = areas
        self.settings = settings
        self.listener = listener
        self.search = search
        self.threads = threads
        self.settlement = Settlement(search.region, lambda area: areas[area].pose().problem)
        self.drafts: dict[int, Draft] = {}
        self.starts: dict[int, Draft] = {}  # the valid ones
        self.failures: dict[int, str] = {}
        self.progress: dict[int, Progress] = {}  # of the areas being searched, written by their threads
        self.redesigning = [0.0] * len(areas)  # seconds spent
        self.tried: set[tuple[int, bytes]] = set()  # the redesigns

    def design(self, allotments: dict[int, Allotment | None]) -> None:
        """One round. Only the areas in progress have a problem in memory."""
        waiting = deque(sorted(allotments, key=lambda area: -self.areas[area].size))
        with_clients = max(sum(self.areas[area].size > 0 for area in waiting), 1)
        running: dict[Future[Draft], _Search] = {}
        while waiting or running:
            self._tick(len(allotments) - len(waiting) - len(running), len(allotments))
            cluster = self.search.cluster
            if waiting and len(running) < (cluster.slots if cluster else self.settings.cores):
                area = waiting.popleft()
                cores = 1 if cluster else max(self.settings.cores // with_clients, 1)
                if order := self._order(area, allotments[area], cores):
                    running[self._start(area, order)] = _Search(area, order, time.monotonic())
                continue
            if not running:
                time.sleep(_POLL)  # for a worker to come back
            for future in wait(running, _POLL, FIRST_COMPLETED).done:
                search = running.pop(future)
                self.progress.pop(search.area, None)
                if isinstance(error := future.exception(), ClusterLostError):
                    self._send_back(search, error)
                    waiting.appendleft(search.area)
                elif error:
                    self._fail(search.area, error)
                else:
                    self._accept(search, future.result())

    def settle(self) -> None:
        """Until all fit, or a lack is proven, or those that would have to change have spent their time."""
        while not self.listener.satisfied():
            sharing = self.threads.submit(self._next_round)
            while not wait([sharing], _POLL).done:
                self._tick(1, 1)
            allowance = _SETTLING * self.settings.time_limit
            allotments: dict[int, Allotment | None] = {
                area: allotment for area, allotment in sharing.result().items() if self.redesigning[area] < allowance
            }
            if not allotments or self.settlement.rounds > _MOST_ROUNDS:
                return
            self.listener.settling(self.settlement.rounds, list(allotments))
            tried = len(self.tried)
            self.design(allotments)
            if len(self.tried) == tried:
                return

    def fall_back_on_starts(self) -> None:
        """Areas that each improve on their start may share less than the starts did, and cost more together."""
        capacity = self.search.region.problem.capacity
        kept = dict(self.drafts)
        for area, start in self.starts.items():
            kept[area] = replace(start, bound=min(self.drafts[area].bound, start.result.cost))
        if self.starts and rank(kept, capacity) < rank(self.drafts, capacity):
            self.drafts = kept
            self.listener.warn(tr("The start design is kept: the areas' new designs were no better together."))

    def results(self) -> list[AreaResult]:
        capacity = self.search.region.problem.capacity
        proven = self.settlement.proven
        overfull = total_load(self.drafts.values(), len(capacity)) > capacity
        shares = equal_shares(self.drafts, len(capacity))
        results = []
        for index, area in enumerate(self.areas):
            if not (draft := self.drafts.get(index)):
                results.append(AreaResult(area.name, "failed", message=self.failures[index]))
                continue
            share = shares[index]
            status: Status = "feasible"
            if overfull[draft.edges].any():
                status = "over_capacity" if (overfull & proven)[draft.edges].any() else "unresolved"
            alone = draft.result.cost
            shared = float((draft.prices * share)[share < 1].sum())
            result = AreaResult(area.name, status, cost_alone=alone, shared=shared, draft=draft, shares=share)
            results.append(result.paying(alone - draft.saving(share), self.settings.target_gap))
        return results

    def _next_round(self) -> dict[int, Allotment]:
        allotments = {}
        with suppress(CancelledError), stop_when(self.search.stopping.is_set):
            allotments = self.settlement.next_round(self.drafts)
        return allotments

    def _tick(self, finished: int, count: int) -> None:
        running = 0.0
        for area, progress in self.progress.copy().items():
            limit = self.settings.time_limit * (_REDESIGN if area in self.drafts else 1)
            running += min(progress.seconds / max(limit, 1e-3), 1)
            if area not in self.drafts:
                self.listener.progress(area, progress)
        tick = partial(self.listener.tick, (finished + running) / count)
        checkpoint()
        tick()
        if cluster := self.search.cluster:
            with stop_when(tick):  # so the listener goes on hearing while the cluster is slow to answer
                cluster.watch(self.listener.satisfied())
            while cluster.warnings:
                self.listener.warn(cluster.warnings.popleft())
            if cluster.connection.lost:
                message = later("The cluster was given up, and this computer designed the remaining areas: {reason}.")
                self.listener.warn(tr(message, reason=cluster.connection.lost.rstrip(".")))
                self.search.cluster = None

    def _order(self, area: int, allotment: Allotment | None, cores: int) -> Order | None:
        """None if the area has failed, or has nothing new to try."""
        settings = replace(self.settings, cores=cores)
        try:
            if allotment is None:
                return self.search.first_order(self.areas[area], settings)
            settings = replace(settings, time_limit=_REDESIGN * settings.time_limit)
            order = self.search.next_order(self.areas[area], settings, self.drafts[area], allotment)
        except (CancelledError, MemoryError):
            raise
        except Exception as error:
            self._fail(area, error)
            return None
        attempt = _attempt(area, order)
        if attempt in self.tried:
            return None
        self.tried.add(attempt)
        return None if self.listener.satisfied() else order

    def _start(self, area: int, order: Order) -> Future[Draft]:
        note_progress = partial(self.progress.__setitem__, area)
        return self.threads.submit(self.search.run, self.areas[area], order, area not in self.drafts, note_progress)

    def _send_back(self, search: _Search, error: ClusterLostError) -> None:
        """A search that was lost with the cluster has not been tried."""
        self.tried.discard(_attempt(search.area, search.order))
        if cluster := self.search.cluster:
            cluster.connection.lost = cluster.connection.lost or str(error)

    def _accept(self, search: _Search, draft: Draft) -> None:
        area, order, started = search
        again = area in self.drafts
        self.drafts[area] = draft
        problem = order.job.problem
        start = order.job.start
        if start and not again and not start.faults(problem) and start.within_reach(problem):
            result = replace(draft.result, solution=start, cost=cost_of(problem, start))
            self.starts[area] = Draft.of(order.cut, problem, result, draft.bound, False)
        if again:
            self.redesigning[area] += time.monotonic() - started
        self.settlement.note(area, draft, order.room)
        self.listener.designed(area, draft, again)

    def _fail(self, area: int, error: BaseException) -> None:
        reason = str(error) if isinstance(error, InputError | SolverError) else repr(error)
        if area in self.drafts:
            self.redesigning[area] = np.inf
            message = later("{name} keeps its earlier design, because its redesign failed. {reason}")
            self.listener.warn(tr(message, name=self.areas[area].name, reason=reason))
        else:
            self.failures[area] = reason
            self.listener.failed(area, reason)


def _attempt(area: int, order: Order) -> tuple[int, bytes]:
    """What tells one redesign from another: the area, and a digest of its part and its room."""
    return area, hashlib.sha256(np.append(order.cut.edges, order.job.problem.capacity).tobytes()).digest()
