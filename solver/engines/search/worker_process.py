"""The program of a worker process: it takes tasks from its standard input, and reports to its standard output."""

from __future__ import annotations

import os
import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from .messages import Arrays, Report, Task, rebuild, receive, send
from .model import Searcher


def serve(problem_kind: type, make_searcher: Callable[[Any, Any, Callable[[Report], None]], Searcher]) -> None:
    # The pipes move off the standard streams. What a library prints must not get into the reports, and on
    # Windows, loading a library hangs while another thread waits on the standard input.
    tasks = os.fdopen(os.dup(0), "rb")
    tell = partial(send, os.fdopen(os.dup(1), "wb"))
    for stream in (0, 1, 2):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    inbox: queue.SimpleQueue[Arrays] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(receive(tasks))
        finally:
            os._exit(0)  # QGIS is gone, perhaps by a crash: burn no core on its behalf

    tell(Report(interim=True))
    threading.Thread(target=listen, daemon=True).start()
    try:
        searcher = make_searcher(rebuild(problem_kind, inbox.get()), inbox.get()["seed"], tell)
        while True:
            searcher.perform(rebuild(Task, inbox.get()))
    except Exception as error:
        tell(Report(failure=repr(error)))
        os._exit(1)
