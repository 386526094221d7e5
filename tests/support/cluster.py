"""A real Dask cluster on the loopback address, started by the commands in the docs."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from distributed import Client

ROOT = Path(__file__).parents[2]


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


class LoopbackCluster:
    """Its processes see the solver alone, as pip installs it, and cannot import QGIS."""

    def __init__(self, folder, checkout=ROOT):
        self.folder = folder
        self.checkout = checkout
        self.processes = []
        self.workers = {}
        self.client = None
        self.package = self.install("current")

    def __enter__(self):
        try:
            file = self.folder / "scheduler.json"
            self.scheduler = self._start(
                self.package, "scheduler", "--port", "0", "--scheduler-file", file, "--dashboard-address", "127.0.0.1:0"
            )
            until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            self.address = json.loads(file.read_text())["address"]
            self.client = Client(self.address, set_as_default=False)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.client:
            self.client.close(timeout=5)
        for process in self.processes:
            process.kill()
            process.wait()

    def install(self, name):
        package = self.folder / name / "ftth_designer"
        shutil.copytree(self.checkout / "solver", package / "solver")
        for file in ("__init__.py", "metadata.txt"):
            shutil.copy(self.checkout / file, package)
        (package.parent / "qgis.py").write_text("raise ImportError('no QGIS here')")
        return package

    def staff(self, count, package=None):
        """Add workers of one thread until there are so many."""
        while len(self.workers) < count:
            name = f"worker-{len(self.processes)}"
            self.workers[name] = self._start(
                package or self.package, "worker", self.address, "--name", name, "--nthreads", "1", "--no-nanny",
                "--local-directory", self.folder, "--dashboard-address", "127.0.0.1:0",
            )  # fmt: skip
        until(lambda: len(self.client.nthreads()) == count)

    def kill(self, name):
        process = self.workers.pop(name)
        process.kill()
        process.wait()

    def searches(self, name):
        """The search processes of a worker."""
        found = []
        for child in psutil.Process(self.workers[name].pid).children():
            with suppress(psutil.Error):
                found += [child] * any(word.endswith(".searcher") for word in child.cmdline())
        return found

    def _start(self, package, *arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
        environment = {**os.environ, "PYTHONPATH": str(package.parent)}
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment, stdout=log, stderr=log))
        return self.processes[-1]
