"""Has a Dask cluster solve problems, and keeps an eye on its workers."""

from __future__ import annotations

import json
import pkgutil
import time
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...core.errors import SolverError
from ...core.stopping import checkpoint
from ...core.text import later, tr
from ...model.result import Progress, Result
from .connection import PACKAGE, POLL, ClusterLostError, Connection, in_background, other_version, reason
from .remote import HEARTBEAT, Job, OtherVersionError, request, verified

OVERDUE = 20 * HEARTBEAT  # seconds of silence. The longest step between two checkpoints takes a tenth of that
WITHOUT_WORKERS = 30.0  # seconds in which a worker that died may come back
_COUNTING_WORKERS = 1.0  # seconds between two counts


class _Named:
    """Arrives on the cluster as the function of this name in the package there, so no code travels."""

    def __init__(self, name: str) -> None:
        self.name = f"{PACKAGE}.planning.areas.remote:{name}"

    def __reduce__(self) -> tuple[Any, tuple[str]]:
        return pkgutil.resolve_name, (self.name,)

    def __call__(self, *arguments: Any) -> Any:
        return pkgutil.resolve_name(self.name)(*arguments)


@dataclass
class _Pulse:
    """The last sign of life of a task."""

    when: float
    worker: str = ""  # the address of the one that gave it
    progress: Progress | None = None


class Cluster:
    """`solve` may be called from many threads, while one other calls `watch` and in the end `close`."""

    def __init__(self, address: str) -> None:
        self.connection = Connection(address)
        self.warnings: deque[str] = deque()  # for the thread that watches to take
        self._client = self.connection.client
        self._run = f"ftth-{uuid.uuid4().hex}"
        self._threads: dict[str, int] = {}  # by worker
        self._frozen: set[str] = set()  # the workers that get no more tasks in this run
        self._pulses: dict[str, _Pulse] = {}  # by task
        self._satisfied = False
        self._satisfying: Future[Any] | None = None
        self._counted = time.monotonic()
        self._staffed = time.monotonic()
        try:
            self.connection.ask(partial(self._client.subscribe_topic, self._run, self._hear))
            self._threads = self.connection.ask(self._client.nthreads)
        except ClusterLostError as error:
            self.connection.lost = str(error)
        except BaseException:
            self.close()
            raise

    @property
    def slots(self) -> int:
        """How many areas it can solve at a time."""
        return sum(self._responsive().values())

    def solve(self, name: str, job: Job, priority: int, on_progress: Callable[[Progress], None]) -> tuple[Result, Any]:
        """The verified result, and its records for the work folder.

        If a worker dies, Dask gives its task to another. One that freezes holds on to it for many minutes, so that task
        is given up and sent anew.
        """
        answer = None
        while answer is None:
            answer = self._attempt(name, job, priority, on_progress)
        try:
            return verified(answer, job.problem)
        except OtherVersionError as error:
            raise ClusterLostError(other_version(tr("A worker"), str(error))) from error

    def watch(self, satisfied: bool) -> None:
        """Follow the number of workers, and pass on the wish to stop with the best so far."""
        has_news = satisfied and not self._satisfied
        if self.connection.lost or not (has_news or time.monotonic() > self._counted + _COUNTING_WORKERS):
            return
        self._satisfied = satisfied
        self._count_workers()
        # It is told again and again, for workers that join. Nobody waits for it, since a frozen one never answers.
        if satisfied and (self._satisfying is None or self._satisfying.done()):
            self._satisfying = in_background(partial(self._client.run, _Named("satisfy"), self._run, on_error="ignore"))

    def close(self) -> None:
        self.connection.close()

    def _responsive(self) -> dict[str, int]:
        return {worker: threads for worker, threads in self._threads.items() if worker not in self._frozen}

    def _count_workers(self) -> None:
        try:
            self._threads = self.connection.ask(self._client.nthreads)
        except ClusterLostError as error:
            self.connection.lost = str(error)
        self._counted = time.monotonic()
        if self.slots:
            self._staffed = self._counted
        elif self._counted > self._staffed + WITHOUT_WORKERS:
            self.connection.lost = tr("all its workers are gone")

    def _attempt(self, name: str, job: Job, priority: int, on_progress: Callable[[Progress], None]) -> bytes | None:
        """A worker's answer, or None if that worker has frozen."""
        key = f"ftth-area-{uuid.uuid4().hex}"
        self._pulses[key] = _Pulse(time.monotonic())
        task = self._submit(key, job, priority)
        answer = in_background(task.result)
        try:
            while not wait([answer], POLL).done:
                checkpoint()
                self.connection.raise_if_lost()
                pulse = self._pulses[key]
                if pulse.progress:
                    on_progress(pulse.progress)
                if time.monotonic() > pulse.when + OVERDUE and (worker := self._frozen_holder(key)):
                    self._give_up(worker, name)
                    return None
            if error := answer.exception():
                raise _failure(error) if task.status == "error" else ClusterLostError(reason(error))
            return answer.result()
        finally:
            del self._pulses[key]
            task.release()  # which cancels it, if it still runs

    def _submit(self, key: str, job: Job, priority: int) -> Any:
        options: dict[str, Any] = {"key": key, "priority": priority}
        if self._frozen:
            if not self.slots:
                raise ClusterLostError(tr("none of its workers responds"))
            options |= {"workers": list(self._responsive()), "allow_other_workers": True}
        packed = request(job, self._run, self._satisfied)
        return self.connection.ask(partial(self._client.submit, _Named("work"), packed, **options))

    def _frozen_holder(self, key: str) -> str | None:
        """The worker that is to blame for a task's silence. A task may also just be waiting for its turn."""
        pulse = self._pulses[key]
        running = [worker for worker, keys in self.connection.ask(self._client.processing).items() if key in keys]
        finished = [worker for worker, keys in self.connection.ask(self._client.has_what).items() if key in keys]
        for worker in running + finished:
            has_fallen_silent = worker in running and worker == pulse.worker and pulse is self._pulses[key]
            if has_fallen_silent or not self.connection.answers(worker):
                return worker
        self._pulses[key].when = time.monotonic()
        return None

    def _give_up(self, worker: str, name: str) -> None:
        message = later(
            "{name} is overdue: the worker {worker} has been silent for {seconds:g} s. The area was sent elsewhere. "
            "Restart that worker."
        )
        self._frozen.add(worker)
        self.warnings.append(tr(message, name=name, worker=worker, seconds=OVERDUE))

    async def _hear(self, event: tuple[float, list[Any]]) -> None:
        key, worker, text = event[1]
        if key in self._pulses:
            progress = Progress(**json.loads(text)) if text else None
            self._pulses[key] = _Pulse(time.monotonic(), worker, progress)


def _failure(error: BaseException) -> SolverError:
    if type(error).__name__ == "KilledWorker":
        return SolverError(tr("Each worker that took it died. Give the workers more memory, or divide the area."))
    return SolverError(tr("A worker failed on it: {reason}.", reason=repr(error)))
