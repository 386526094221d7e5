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
        with part.open("r+b") as stream:
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(file, part)
        part.replace(file)
    finally:
        with suppress(OSError):
            part.unlink()


def remove_abandoned_parts(folder: Path) -> None:
    """Those that a killed run has left."""
    with suppress(OSError):
        for part in folder.glob(_PART + "[0-9a-f]" * 12 + "*"):
            if time.time() - part.stat().st_mtime > _ABANDONED_AFTER:
                part.unlink()
