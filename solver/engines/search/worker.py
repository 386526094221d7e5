"""Runs a searcher beside the coordinator: in a process, which can be ended at any moment, or else in a thread."""

from __future__ import annotations

import contextlib
import os
import queue
import subprocess  # nosec B404
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

from ...core.errors import CancelledError
from ...core.stopping import stop_when
from ...core.text import tr
from .interpreter import NO_WINDOW, python_executable
from .messages import Report, Task, rebuild, receive, send
from .model import Model, is_small


class Worker:
    def __init__(self, model: Model, seed: tuple[int, int], reports: queue.SimpleQueue[tuple[Worker, Report]]) -> None:
        self.model = model
        self.seed = seed
        self.reports = reports
        self.tasks: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        self.alive = True
        self.stopping = threading.Event()
        self.obstacle = ""  # why a thread has to stand in for the process
        self.process: subprocess.Popen[bytes] | None = None
        if not is_small(model.problem):
            try:
                self.process = _start_process(model.searcher_module)
            except OSError as error:
                self.obstacle = str(error)
        self.thread = threading.Thread(target=self._work, name="FTTH search", daemon=True)
        self.thread.start()

    def stop(self) -> None:
        self.stopping.set()
        self.tasks.put(None)
        if self.process:
            self.process.kill()

    def join(self) -> None:
        """Wait however long it takes: HiGHS corrupts the heap if it still runs when Python or QGIS ends."""
        if self.process:
            self.process.wait()
        self.thread.join()
        # A report that nobody has read names this worker, and that cycle would keep the model from being freed.
        del self.reports

    def _tell(self, report: Report) -> None:
        self.reports.put((self, report))

    def _work(self) -> None:
        try:
            if not (self.process and self._relay(self.process)) and not self.stopping.is_set():
                with contextlib.suppress(CancelledError), stop_when(self.stopping.is_set):
                    module = import_module(f"...{self.model.searcher_module}", __package__)
                    searcher = module.Searcher(self.model.problem, self.seed, self._tell)
                    while (task := self.tasks.get()) is not None:
                        searcher.perform(task)
        except Exception as error:
            self._tell(Report(failure=repr(error)))

    def _relay(self, process: subprocess.Popen[bytes]) -> bool:
        """Pass tasks and reports through the pipes. False if the process never got as far as to greet."""
        if process.stdin is None or process.stdout is None or process.stderr is None:
            return False
        with process.stdout, process.stderr, ThreadPoolExecutor(1) as reader:
            complaints = reader.submit(process.stderr.read)  # the process closes that pipe when it greets
            try:
                try:
                    receive(process.stdout)
                except (EOFError, MemoryError, OverflowError):
                    process.kill()
                    if not self.stopping.is_set():
                        self.obstacle = _last_words(complaints.result(), process.wait())
                    return False
                send(process.stdin, self.model.problem)
                send(process.stdin, {"seed": self.seed})
                while (task := self.tasks.get()) is not None:
                    send(process.stdin, task)
                    while (report := rebuild(Report, receive(process.stdout))).interim:
                        self._tell(report)
                    self._tell(report)
                return True
            finally:
                with contextlib.suppress(OSError):
                    process.stdin.close()


def _last_words(complaints: bytes, exit_code: int) -> str:
    lines = complaints.decode(errors="replace").strip().splitlines()
    return lines[-1][:500] if lines else tr("Python ended with the code {code}", code=exit_code)


def _start_process(module: str) -> subprocess.Popen[bytes]:
    python = python_executable()
    if python is None:
        raise OSError(tr("no Python program was found beside {program}", program=sys.executable))
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path if entry)
    return subprocess.Popen(  # nosec B603
        [python, "-m", f"solver.{module}"],
        cwd=Path(__file__).parents[3],
        env={**os.environ, **threads, "PYTHONPATH": search_path},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        creationflags=NO_WINDOW,
    )
