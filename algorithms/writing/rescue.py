"""A design is never lost: an output that cannot be written goes beside its place, or else to a scratch folder."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TypeVar

from ...solver.core.text import later, tr
from ..invocation import Invocation
from .atomic import replacing
from .destinations import Destination, reason_of, unwritable

T = TypeVar("T")
_LONGEST_STEM = 200  # bytes, which leaves room for a number and for SQLite's journal in any file system


class Rescuer:
    def __init__(self, call: Invocation, destinations: dict[str, Destination]) -> None:
        self.call = call
        self.destinations = dict(destinations)
        self.scratch: Path | None = None

    def write_file(self, name: str, write: Callable[[Path], object]) -> str:
        """For an output that is a file and no layer. It is replaced once `write` has filled the path that it gets."""

        def write_whole(file: Path) -> str:
            with replacing(file) as part:
                write(part)
            return str(file)

        return self.write([name], Path(self.destinations[name].text), write_whole)

    def write(self, names: list[str], file: Path, write: Callable[[Path], T], failure: str = "") -> T:
        """Writes outputs that share a file, to that file or all to another. `write` raises `OSError` if it fails.

        `failure` is the reason why they cannot go where they were asked to, if that is known already.
        """
        for place in self._places(file, only_scratch=bool(failure)):
            try:
                value = write(place)
            except OSError as error:
                failure = failure or reason_of(error)
                continue
            if failure:
                text = later("The output '{output}' could not be written where asked: {reason}. It is in {file}.")
                outputs = "', '".join(map(self.call.label, names))
                self.call.feedback.pushWarning(tr(text, output=outputs, reason=failure, file=place))
            return value
        if self.scratch:
            with suppress(OSError):
                self.scratch.rmdir()  # if nothing went there
        raise unwritable(self.call, names[0], failure)

    def _places(self, file: Path, only_scratch: bool) -> Iterator[Path]:
        if not only_scratch:
            yield file
            yield self._free_name(file)
        # Not Processing's own temporary folder, which is deleted when QGIS ends.
        with suppress(OSError):
            self.scratch = self.scratch or Path(tempfile.mkdtemp(prefix="ftth_design_"))
        if self.scratch:
            yield self._free_name(self.scratch / file.name)

    def _free_name(self, file: Path) -> Path:
        taken = {destination.file for destination in self.destinations.values()}
        stem = file.stem.encode()[:_LONGEST_STEM].decode(errors="ignore")
        names = (file.with_stem(f"{stem}_{number}" if number > 1 else stem) for number in count(1))
        # Unlike `Path.exists`, this does not raise in a folder that may not be read.
        return next(name for name in names if name not in taken and not os.path.lexists(name))
