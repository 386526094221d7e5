"""Runs a searcher beside the coordinator: in a process, which can be ended at any moment, or else in a thread."""

from __future__ import annotations

import contextlib
import os
import queue
import subprocess  # nosec B404
import sys
import threading
from pathlib import Path

from ..paper.problem import Problem
from .interpreter import NO_WINDOW, python_executable
from .messages import Report, Task, problem_fields, receive, send

_SMALL = 40  # nodes: such a search is over before a process has started


class Worker:
    def __init__(
        self, problem: Problem, seed: tuple[int, int], reports: queue.SimpleQueue[tuple[Worker, Report]]
    ) -> None:
        self.problem, self.seed, self.reports = problem, seed, reports
        self.tasks: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        self.alive = True
        self.stopping = threading.Event()
        self.process = None if is_small(problem) else _start_process()
        self.thread = threading.Thread(target=self._work, name="FTTH search", daemon=True)
        self.thread.start()

    def stop(self) -> None:
        self.stopping.set()
        self.tasks.put(None)
        if self.process:
            self.process.kill()
            self.process.wait()
        self.thread.join(0.5)

    def _tell(self, report: Report) -> None:
        self.reports.put((self, report))

    def _work(self) -> None:
        try:
            if not (self.process and self._relay(self.process)) and not self.stopping.is_set():
                from ..paper.searcher import Searcher

                searcher = Searcher(self.problem, self.seed, self._tell, self.stopping.is_set)
                while (task := self.tasks.get()) is not None:
                    searcher.perform(task)
        except Exception as error:
            self._tell(Report(failure=repr(error)))

    def _relay(self, process: subprocess.Popen[bytes]) -> bool:
        """Pass tasks and reports through the pipes. False if the process never got as far as to greet."""
        if process.stdin is None or process.stdout is None:
            return False
        try:
            try:
                receive(process.stdout)
            except EOFError:
                return False
            send(process.stdin, problem_fields(self.problem, self.seed))
            while (task := self.tasks.get()) is not None:
                send(process.stdin, vars(task))
                while (report := Report(**receive(process.stdout))).interim:
                    self._tell(report)
                self._tell(report)
            return True
        finally:
            process.stdout.close()
            with contextlib.suppress(OSError):
                process.stdin.close()


def is_small(problem: Problem) -> bool:
    return problem.node_count <= _SMALL


def _start_process() -> subprocess.Popen[bytes] | None:
    python = python_executable()
    if python is None:
        return None
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path if entry)
    try:
        return subprocess.Popen(  # nosec B603
            [python, "-m", "solver.paper.searcher"],
            cwd=Path(__file__).parents[2],
            env={**os.environ, **threads, "PYTHONPATH": search_path},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            creationflags=NO_WINDOW,
        )
    except OSError:
        return None
