"""Lets long work in a thread be stopped. A search in a process needs none of this: it is killed."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ..errors import CancelledError

_thread = threading.local()


@contextmanager
def stopped_by(signal: threading.Event) -> Iterator[None]:
    """Once the signal is set, the block ends at its next checkpoint."""
    _thread.signal = signal
    try:
        with suppress(CancelledError):
            yield
    finally:
        _thread.signal = None


@contextmanager
def heeding(check: Callable[[], None]) -> Iterator[None]:
    """For long steps on the caller's own thread: each checkpoint in the block calls `check`, which may raise."""
    outer, _thread.check = getattr(_thread, "check", None), check
    try:
        yield
    finally:
        _thread.check = outer


def stop_signal() -> threading.Event | None:
    return getattr(_thread, "signal", None)


def checkpoint() -> None:
    if check := getattr(_thread, "check", None):
        check()
    if (signal := stop_signal()) and signal.is_set():
        raise CancelledError
