"""Has a Dask cluster solve problems. Dask is imported only here, and only once a cluster is asked for."""

from __future__ import annotations

import math
import pkgutil
import threading
import time
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from ...core.errors import CancelledError, InputError, SolverError
from ...core.stopping import checkpoint, stop_when
from ...core.text import later, tr
from ...engines.search.interpreter import python_executable
from ...model.result import Progress, Result
from ...version import VERSION
from .remote import Job, OtherVersionError, progress_from, request, verified

T = TypeVar("T")

_PACKAGE = "ftth_designer.solver"  # its name on the cluster. Here the plugin's folder may have any
_POLL = 0.1  # seconds, like the rest
CONNECTING = 5.0
ANSWERING = 30.0
WITHOUT_WORKERS = 30.0  # in which one that died may come back


class ClusterLostError(Exception):
    """Its text is the cause."""


class _Named:
    """Arrives on the cluster as the function of this name in the package there, so no code travels."""

    def __init__(self, name: str) -> None:
        self.name = f"{_PACKAGE}.planning.areas.remote:{name}"

    def __reduce__(self) -> tuple[Any, tuple[str]]:
        return pkgutil.resolve_name, (self.name,)

    def __call__(self, *arguments: Any) -> Any:
        return pkgutil.resolve_name(self.name)(*arguments)


class Cluster:
    """`solve` may be called from many threads, while one other calls `watch` and in the end `close`."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.run = f"ftth-{uuid.uuid4().hex}"
        self.lost = ""  # why
        self.slots = 0  # the threads of all workers
        self._progress: dict[str, Progress] = {}  # by task
        self._satisfied = False
        self._staffed = self._watched = time.monotonic()
        self._client = self._connect()
        try:
            self._await_workers()
            self._compare_versions()
            self._ask(partial(self._client.subscribe_topic, self.run, self._hear))
        except BaseException as error:
            self.close()
            if isinstance(error, ClusterLostError):
                raise self._unreachable(error) from error
            raise

    def solve(self, job: Job, priority: int, on_progress: Callable[[Progress], None]) -> tuple[Result, dict[str, Any]]:
        """The verified result and its records for the work folder. If a worker dies, Dask gives its task to another."""
        key = f"ftth-area-{uuid.uuid4().hex}"
        packed = request(job, self.run, self._satisfied)
        future = self._ask(partial(self._client.submit, _Named("work"), packed, key=key, priority=priority))
        try:
            while not future.done():
                checkpoint()
                if self.lost:
                    raise ClusterLostError(self.lost)
                if progress := self._progress.pop(key, None):
                    on_progress(progress)
                time.sleep(_POLL)
            if future.status == "error":
                raise _failure(self._ask(future.exception))
            # A result that is lost with its worker before it is fetched gets computed again, which takes its time.
            return verified(self._ask(future.result, 3 * job.settings.time_limit + ANSWERING), job.problem)
        except OtherVersionError as error:
            raise ClusterLostError(self._other_version(tr("A worker"), str(error))) from error
        finally:
            future.release()  # which cancels it, if it still runs

    def watch(self, satisfied: bool) -> None:
        """Follow the number of workers, and pass on the wish to stop with the best so far."""
        news = satisfied and not self._satisfied
        if self.lost or not (news or time.monotonic() > self._watched + 1):
            return
        try:
            self.slots = sum(self._ask(self._client.nthreads).values())
            self._satisfied = satisfied
            if satisfied:
                self._ask(partial(self._client.run, _Named("satisfy"), self.run, on_error="ignore"))
        except ClusterLostError as error:
            self.lost = str(error)
        self._watched = time.monotonic()
        if self.slots:
            self._staffed = self._watched
        elif self._watched > self._staffed + WITHOUT_WORKERS:
            self.lost = tr("all its workers are gone")

    def close(self) -> None:
        """The scheduler cancels the tasks of a client that leaves."""
        wait([_in_background(partial(self._client.close, timeout=CONNECTING))], 1)

    async def _hear(self, event: tuple[float, list[Any]]) -> None:
        key, *row = event[1]
        self._progress[key] = progress_from(row)

    def _connect(self) -> Any:
        def close_unused(done: Future[Any]) -> None:
            with suppress(Exception):
                done.result().close()

        try:
            distributed = _awaited(_in_background(partial(import_module, "distributed")), math.inf)
        except ImportError as error:
            message = later(
                "A scheduler is given, but Dask cannot be loaded here: {reason}. Install the version that the cluster "
                'has, with: "{python}" -m pip install "dask[distributed]". Or leave the scheduler empty.'
            )
            raise InputError(tr(message, reason=error, python=python_executable() or "python")) from error
        # The versions that matter are compared apart.
        warnings.filterwarnings("ignore", category=distributed.versions.VersionMismatchWarning)
        connecting = _in_background(
            partial(distributed.Client, self.address, timeout=CONNECTING, set_as_default=False, name="FTTH Designer")
        )
        try:
            return _awaited(connecting, CONNECTING + 2)
        except Exception as error:
            connecting.add_done_callback(close_unused)
            if isinstance(error, CancelledError):
                raise
            raise self._unreachable(error) from error

    def _unreachable(self, error: Exception) -> InputError:
        message = later(
            "The Dask scheduler at '{address}' cannot be reached: {reason}. Check that 'dask scheduler' runs there, "
            "and use the address that it prints, such as tcp://10.0.0.5:8786. Or leave the scheduler empty."
        )
        return InputError(tr(message, address=self.address, reason=_reason(error)))

    def _await_workers(self) -> None:
        deadline = time.monotonic() + CONNECTING
        while not (slots := sum(self._ask(self._client.nthreads).values())):
            if time.monotonic() > deadline:
                message = later("The Dask scheduler at '{address}' has no workers. Start one: dask worker {address}")
                raise InputError(tr(message, address=self.address))
            time.sleep(_POLL)
        self.slots = slots

    def _compare_versions(self) -> None:
        """Of Dask and of this package. Python and numpy may differ, since only bytes travel."""
        dask = import_module("distributed").__version__
        for where, found in self._everywhere("distributed:__version__").items():
            if found != dask:
                message = later(
                    "{where} has Dask {found}, and this computer has {wanted}. Install one version on all, for "
                    'example with: pip install "dask[distributed]=={wanted}"'
                )
                raise InputError(tr(message, where=where, found=found or "?", wanted=dask))
        for where, found in self._everywhere(f"{_PACKAGE}.version:VERSION").items():
            if found != VERSION:
                raise InputError(self._other_version(where, found))

    def _everywhere(self, name: str) -> dict[str, str | None]:
        """The text of this name on each worker and on the scheduler, or None."""
        on_workers = self._ask(partial(self._client.run, pkgutil.resolve_name, name, on_error="return"))
        found = {tr("The worker {address}", address=address): value for address, value in on_workers.items()}
        asking = _in_background(partial(self._client.run_on_scheduler, pkgutil.resolve_name, name))
        try:
            found[tr("The scheduler")] = _awaited(asking, ANSWERING)
        except (ImportError, AttributeError):
            found[tr("The scheduler")] = None
        except OSError as error:
            raise ClusterLostError(_reason(error)) from error
        return {where: value if isinstance(value, str) else None for where, value in found.items()}

    def _other_version(self, where: str, found: str | None) -> str:
        message = later(
            "{where} has {found}, and this computer has FTTH Designer {wanted}. Install the same source there with "
            'pip install ".[dask]", and start it again.'
        )
        has = tr("FTTH Designer {version}", version=found) if found else tr("no FTTH Designer, or an older one")
        return tr(message, where=where, found=has, wanted=VERSION)

    def _ask(self, call: Callable[[], T], seconds: float | None = None) -> T:
        def raise_if_lost() -> None:
            if self.lost or self._client.status != "running":
                raise ClusterLostError(self.lost or tr("the connection to its scheduler broke"))

        try:
            with stop_when(raise_if_lost):
                checkpoint()
                return _awaited(_in_background(call), seconds or ANSWERING)
        except (CancelledError, ClusterLostError):
            raise
        except Exception as error:
            raise ClusterLostError(_reason(error)) from error


def _failure(error: BaseException) -> SolverError:
    if type(error).__name__ == "KilledWorker":
        return SolverError(tr("Each worker that took it died. Give the workers more memory, or divide the area."))
    return SolverError(tr("A worker failed on it: {reason}.", reason=repr(error)))


def _reason(error: Exception) -> str:
    return str(error).strip().rstrip(".") or type(error).__name__


def _in_background(call: Callable[[], T]) -> Future[T]:
    """Dask's calls block, some for ever when the other side is silent. This thread can be left behind."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error if isinstance(error, Exception) else OSError(repr(error)))

    threading.Thread(target=run, name="FTTH cluster", daemon=True).start()
    return future


def _awaited(future: Future[T], seconds: float) -> T:
    deadline = time.monotonic() + seconds
    while not wait([future], _POLL).done:
        checkpoint()
        if time.monotonic() > deadline:
            raise TimeoutError(tr("no answer in {seconds:g} s", seconds=seconds))
    return future.result()
