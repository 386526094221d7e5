"""The one way to stop long work: the caller says when with `stop_when`, and the work calls `checkpoint` often.

Conditions belong to the thread that set them. A search in a process needs none of this: it is killed.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from .errors import CancelledError

T = TypeVar("T")
Condition = Callable[[], object]


class _ThreadState(threading.local):
    conditions: tuple[Condition, ...] = ()


_thread = _ThreadState()


@contextmanager
def stop_when(condition: Condition) -> Iterator[None]:
    """Within the block, `checkpoint` raises once this condition, or that of an enclosing block, is true."""
    outer = _thread.conditions
    _thread.conditions = (*outer, condition)
    try:
        yield
    finally:
        _thread.conditions = outer


def checkpoint() -> None:
    """Raises `CancelledError` if the work is to stop."""
    for condition in _thread.conditions:
        if condition():
            raise CancelledError


def checked(items: Iterable[T]) -> Iterator[T]:
    """The items, with a chance to cancel before each."""
    for item in items:
        checkpoint()
        yield item


def stop_condition() -> Callable[[], bool] | None:
    """This thread's conditions as one, for code that must not raise or that runs on another thread; or None."""
    conditions = _thread.conditions
    return (lambda: any(condition() for condition in conditions)) if conditions else None
