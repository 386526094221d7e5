"""Pauses Python's cycle collector while a network is read, or a design is traced and written."""

from __future__ import annotations

import gc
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
