"""Reads a design file for a comparison: its assets, and what its run wrote about them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ...solver.planning.comparing.stored import Entry, Stored
from .design_file import DesignFile
from .earlier import read_whole
from .ground import Ground


def read_stored(file: DesignFile, ground: Ground) -> Stored:
    terms, proof = file.terms() or (None, None)
    problems = Counter(row["code"] for row in _rows(file, "problem_id"))
    return Stored(read_whole(file, ground), terms, proof, list(_written_bill(file)), problems)


def _written_bill(file: DesignFile) -> Iterator[Entry]:
    """The bills of release 1.0 have no codes."""
    for row in _rows(file, "item_id"):
        if isinstance(row.get("cost"), int | float):
            name = str(row.get("item"))
            yield Entry(row.get("code") or name, name, str(row.get("unit")), row.get("quantity") or 0.0, row["cost"])


def _rows(file: DesignFile, identity: str) -> list[dict[str, Any]]:
    """Of the table with this id. The bill of the cabling has the bill's, and is told from it by its name."""
    fitting = (layer for layer in file.layers if layer.FindFieldIndex(identity, True) >= 0)
    layer = next((one for one in fitting if "cabling" not in one.GetName().casefold()), None)
    return [] if layer is None else [feature.items() for feature in layer]
