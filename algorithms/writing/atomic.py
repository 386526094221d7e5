"""Replaces a file in one step, so that a Cancel, a kill or a full disk leaves the old one whole."""

from __future__ import annotations

import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PART = "ftth_part_"
_ABANDONED_AFTER = 24 * 3600  # seconds. A younger part may be that of a run which is still going
_SHAPEFILE_INDEXES = (".qix", ".sbn", ".sbx")  # they would lead to the features of the old one


def part_beside(file: Path) -> Path:
    """A free name in the same folder, with the same extension, since some writers choose their format by it."""
    return file.with_name(f"{_PART}{uuid.uuid4().hex[:12]}{file.suffix[:16]}")


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A path to write to. It takes the file's place if the block ends without an error."""
    file = Path(os.path.realpath(file))  # a link stays a link
    if file.exists() and not file.is_file():
        yield file  # a pipe can be written to, and a folder raises
        return
    part = part_beside(file)
    try:
        yield part
        _wait_for_disk(part)
        with suppress(OSError):
            shutil.copymode(file, part)
        part.replace(file)
    finally:
        with suppress(OSError):
            part.unlink()


@contextmanager
def replacing_layer(file: Path) -> Iterator[Path]:
    """The same for a layer, which takes its name from its file and may have further files beside it.

    So it is written under its own name in a folder of its own.
    """
    file = Path(os.path.realpath(file))
    folder = part_beside(file.with_suffix(""))
    folder.mkdir()
    try:
        yield folder / file.name
        made = list(folder.iterdir())
        for part in filter(Path.is_file, made):
            _wait_for_disk(part)
        for part in made:
            part.replace(file.with_name(part.name))
        for suffix in _SHAPEFILE_INDEXES if file.suffix.lower() == ".shp" else ():
            file.with_suffix(suffix).unlink(missing_ok=True)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _wait_for_disk(file: Path) -> None:
    with file.open("r+b") as stream:
        os.fsync(stream.fileno())


def remove_abandoned_parts(folder: Path) -> None:
    """Those that a killed run has left."""
    with suppress(OSError):
        for part in folder.glob(_PART + "[0-9a-f]" * 12 + "*"):
            if time.time() - part.stat().st_mtime > _ABANDONED_AFTER:
                (shutil.rmtree if part.is_dir() else os.unlink)(part)
