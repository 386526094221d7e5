"""A design is never lost: an output that cannot be written goes beside its place, or else to a scratch folder."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count
from pathlib import Path

from ...solver.core.text import later, tr
from ..invocation import Invocation
from .destinations import Destination, unwritable


class Rescuer:
    def __init__(self, call: Invocation, destinations: dict[str, Destination]) -> None:
        self.call, self.destinations = call, dict(destinations)  # kept up to date with where each output went
        self.beside: dict[Path, Path] = {}  # layers that were to share a file still do

    def write(self, name: str, write: Callable[[Destination], str]) -> str:
        """`write` returns the output's value, and raises `OSError` if it fails."""
        reasons: list[str] = []
        for destination in self._places(name):
            try:
                value = write(destination)
            except OSError as error:
                reasons.append(str(error).rstrip(". "))
                continue
            if reasons:
                text = later("The output '{output}' could not be written where asked: {reason}. It is in {file}.")
                self.call.feedback.pushWarning(
                    tr(text, output=self.call.label(name), reason=reasons[0], file=destination.file)
                )
            self.destinations[name] = destination
            return value
        raise unwritable(self.call, name, reasons[0])

    def write_file(self, name: str, write: Callable[[Path], object]) -> str:
        """For an output that is a file and no layer."""
        asked = self.call.algorithm.parameterAsFileOutput(self.call.parameters, name, self.call.context)
        self.destinations[name] = Destination(asked, Path(asked))

        def write_to(destination: Destination) -> str:
            write(Path(destination.text))
            return destination.text

        return self.write(name, write_to)

    def _places(self, name: str) -> Iterator[Destination]:
        asked = self.destinations[name]
        yield asked
        if asked.file:
            if asked.file not in self.beside:
                self.beside[asked.file] = self._free_name(asked.file)
            yield asked.moved_to(self.beside[asked.file], name)
        if self._scratch:
            file = self._scratch / (asked.file.name if asked.file else f"{name.lower()}.gpkg")
            yield asked.moved_to(file if asked.table else self._free_name(file), name)

    def _free_name(self, file: Path) -> Path:
        taken = {*self.beside.values(), *(destination.file for destination in self.destinations.values())}
        names = (file.with_stem(f"{file.stem}_{number}") if number > 1 else file for number in count(1))
        # Unlike `Path.exists`, this does not raise in a folder that may not be read.
        return next(name for name in names if name not in taken and not os.path.lexists(name))

    @cached_property
    def _scratch(self) -> Path | None:
        """Not Processing's own temporary folder, which is deleted when QGIS ends."""
        try:
            return Path(tempfile.mkdtemp(prefix="ftth_design_"))
        except OSError:
            return None
