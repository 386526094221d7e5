"""A connection to a Dask scheduler on which no call waits for ever. Dask is imported only here, and only on demand."""

from __future__ import annotations

import math
import pkgutil
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from ...core.errors import CancelledError, InputError
from ...core.stopping import checkpoint, stop_when
from ...core.text import later, tr
from ...engines.search.interpreter import python_executable
from ...version import VERSION

T = TypeVar("T")

PACKAGE = "ftth_designer.solver"  # its name on the cluster. Here the plugin's folder may have any
POLL = 0.1  # seconds between two looks at what is awaited
CONNECTING = 5.0  # seconds for the scheduler to accept the connection, and again for a first worker to join
ANSWERING = 30.0  # seconds for any other answer


class ClusterLostError(Exception):
    """Its text is the cause."""


class Connection:
    """Raises `InputError` unless the scheduler answers, has a worker, and all run the versions of this computer."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.lost = ""  # why the cluster was given up
        self.client = self._connect()
        try:
            self._await_workers()
            self._compare_versions()
        except BaseException as error:
            self.close()
            if isinstance(error, ClusterLostError):
                raise self._unreachable(error) from error
            raise

    def ask(self, call: Callable[[], T]) -> T:
        """The result of a call to the client. Any failure of it means that the cluster is lost."""
        try:
            with stop_when(self.raise_if_lost):
                checkpoint()
                return awaited(in_background(call), ANSWERING)
        except (CancelledError, ClusterLostError):
            raise
        except Exception as error:
            raise ClusterLostError(reason(error)) from error

    def raise_if_lost(self) -> None:
        if self.lost or self.client.status != "running":
            raise ClusterLostError(self.lost or tr("the connection to its scheduler broke"))

    def answers(self, worker: str) -> bool:
        """Whether a worker's program still responds, however busy its threads are."""
        asking = partial(self.client.run, pkgutil.resolve_name, f"{PACKAGE}.version:VERSION", workers=[worker])
        try:
            awaited(in_background(asking), CONNECTING)
        except OSError:
            return False
        return True

    def close(self) -> None:
        """The scheduler cancels the tasks of a client that leaves."""
        wait([in_background(partial(self.client.close, timeout=CONNECTING))], timeout=1)

    def _connect(self) -> Any:
        def close_unused(done: Future[Any]) -> None:
            with suppress(Exception):
                done.result().close()

        connect = partial(_dask().Client, self.address, timeout=CONNECTING, set_as_default=False, name="FTTH Designer")
        connecting = in_background(connect)
        try:
            return awaited(connecting, CONNECTING + 2)  # Dask's own timeout comes first, and has the better words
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
        return InputError(tr(message, address=self.address, reason=reason(error)))

    def _await_workers(self) -> None:
        deadline = time.monotonic() + CONNECTING
        while not self.ask(self.client.nthreads):
            if time.monotonic() > deadline:
                message = later("The Dask scheduler at '{address}' has no workers. Start one: dask worker {address}")
                raise InputError(tr(message, address=self.address))
            time.sleep(POLL)

    def _compare_versions(self) -> None:
        """Of Dask and of this package. Python and numpy may differ, since only bytes travel."""
        dask = _dask().__version__
        for where, found in self._everywhere("distributed:__version__").items():
            if found != dask:
                message = later(
                    "{where} has Dask {found}, and this computer has {wanted}. Install one version on all, for "
                    'example with: pip install "dask[distributed]=={wanted}"'
                )
                raise InputError(tr(message, where=where, found=found or "?", wanted=dask))
        for where, found in self._everywhere(f"{PACKAGE}.version:VERSION").items():
            if found != VERSION:
                raise InputError(other_version(where, found))

    def _everywhere(self, name: str) -> dict[str, str | None]:
        """The text of this name on each worker and on the scheduler, or None."""
        on_workers = self.ask(partial(self.client.run, pkgutil.resolve_name, name, on_error="return"))
        found = {tr("The worker {address}", address=address): value for address, value in on_workers.items()}
        asking = in_background(partial(self.client.run_on_scheduler, pkgutil.resolve_name, name))
        try:
            found[tr("The scheduler")] = awaited(asking, ANSWERING)
        except (ImportError, AttributeError):
            found[tr("The scheduler")] = None
        except OSError as error:
            raise ClusterLostError(reason(error)) from error
        return {where: value if isinstance(value, str) else None for where, value in found.items()}


def _dask() -> Any:
    """The module `distributed`. It takes seconds to load, and Cancel is heard meanwhile."""
    try:
        distributed = awaited(in_background(partial(import_module, "distributed")), math.inf)
    except ImportError as error:
        message = later(
            "A scheduler is given, but Dask cannot be loaded here: {reason}. Install the version that the cluster "
            'has, with: "{python}" -m pip install "dask[distributed]". Or leave the scheduler empty.'
        )
        raise InputError(tr(message, reason=error, python=python_executable() or "python")) from error
    # The versions that matter are compared apart.
    warnings.filterwarnings("ignore", category=distributed.versions.VersionMismatchWarning)
    return distributed


def other_version(where: str, found: str | None) -> str:
    message = later(
        "{where} has {found}, and this computer has FTTH Designer {wanted}. Install the same source there with "
        'pip install ".[dask]", and start it again.'
    )
    has = tr("FTTH Designer {version}", version=found) if found else tr("no FTTH Designer, or an older one")
    return tr(message, where=where, found=has, wanted=VERSION)


def reason(error: BaseException) -> str:
    return str(error).strip().rstrip(".") or type(error).__name__


def in_background(call: Callable[[], T]) -> Future[T]:
    """Dask's calls block, some for ever when the other side is silent. This thread can be left behind."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error if isinstance(error, Exception) else OSError(repr(error)))

    threading.Thread(target=run, name="FTTH cluster", daemon=True).start()
    return future


def awaited(future: Future[T], seconds: float) -> T:
    deadline = time.monotonic() + seconds
    while not wait([future], POLL).done:
        checkpoint()
        if time.monotonic() > deadline:
            raise TimeoutError(tr("no answer in {seconds:g} s", seconds=seconds))
    return future.result()
