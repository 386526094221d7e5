"""Reads the earlier design that a run extends or starts from."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ...solver.assets.design import Assets
from ...solver.planning.replanning.earlier import Earlier
from ...solver.planning.replanning.soundness import assignments_from_connections, check_whole
from ..invocation import Invocation
from .design_file import DesignFile
from .ground import Ground


def earlier_path(call: Invocation) -> Path | None:
    """A layer dragged into the field stands for its file."""
    if not call.has("BUILT"):
        return None
    return Path(call.file("BUILT"))


def read_earlier(call: Invocation, ground: Ground) -> Earlier | None:
    if (path := earlier_path(call)) is None:
        return None
    return Earlier.of(read_whole(DesignFile(path, call.label("BUILT")), ground))


def read_whole(file: DesignFile, ground: Ground) -> Assets:
    """Raises unless its layers make one design."""
    assets = file.assets(ground)
    assets = replace(assets, assignments=assets.assignments or assignments_from_connections(Earlier.of(assets)))
    check_whole(Earlier.of(assets))
    return assets
