"""Tells Python's cycle collector and the C library when to free memory, and when not."""

from __future__ import annotations

import ctypes
import gc
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from ...solver.core.errors import CancelledError


@contextmanager
def collector_paused() -> Iterator[None]:
    """A region's design is millions of small objects, which reference counting frees without help. Each pass of the
    collector over them takes seconds, in which Cancel is not heard. Decorate a function with this, so that they are
    gone before it starts again.
    """
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    except CancelledError as error:
        traceback.clear_frames(error.__traceback__)
        raise
    finally:
        if was_running:
            gc.enable()


def collect_young_cycles() -> None:
    """While the collector is paused: frees the cycles among what was made since the last call, and visits no more."""
    gc.collect(0)


def return_freed_memory() -> None:
    """To the system. Linux's usual C library keeps what is freed between blocks in use, where no worker can have it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
