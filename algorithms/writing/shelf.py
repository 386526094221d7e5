"""Keeps the tables of the groups that are done in little memory, and makes one table of all groups.

They are compressed, and not put into a temporary file, so that a design is not lost where none can be written.
"""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import shapely

from ...solver.core.stopping import checkpoint
from .table import Table

_EFFORT = 1  # of zlib. More takes several times as long, and saves a tenth


def shelved(table: Table) -> Table:
    """The same table without its rows' objects. It can be read again and again."""
    columns = {name: _Column(list(values)) for name, values in table.columns.items()}
    return replace(table, columns=columns, shapes=None if table.shapes is None else _Shapes(table.shapes))


def stacked(tables: Sequence[Table]) -> Table:
    """The rows of tables with the same columns, one table after the other. Each is unpacked when its turn comes."""
    last = tables[-1]
    if len(tables) == 1:
        return last
    columns = {name: chain.from_iterable([table.columns[name] for table in tables]) for name in last.columns}
    shapes = None if last.shapes is None else _StackedShapes([table.shapes for table in tables])
    return replace(last, columns=columns, shapes=shapes)


class _Column:
    def __init__(self, values: list[Any]) -> None:
        checkpoint()
        text = json.dumps(values, separators=(",", ":"), default=lambda number: number.item())  # for numpy's
        self._packed = zlib.compress(text.encode(), _EFFORT)

    def __iter__(self) -> Iterator[Any]:
        return iter(json.loads(zlib.decompress(self._packed)))


class _Shapes:
    """Like an array of geometries, as far as `Table` needs that. So is the next class."""

    def __init__(self, shapes: Any) -> None:
        checkpoint()
        wkbs = [wkb or b"" for wkb in shapely.to_wkb(shapes).tolist()]
        self._sizes = np.array(list(map(len, wkbs)), np.int32)
        self._packed = zlib.compress(b"".join(wkbs), _EFFORT)

    def __len__(self) -> int:
        return len(self._sizes)

    def __getitem__(self, rows: slice) -> Any:
        content = zlib.decompress(self._packed)
        ends = np.cumsum(self._sizes)
        spans = zip((ends - self._sizes)[rows].tolist(), ends[rows].tolist(), strict=True)
        return shapely.from_wkb(np.array([content[start:end] or None for start, end in spans], object))


class _StackedShapes:
    def __init__(self, parts: list[Any]) -> None:
        self._parts = parts

    def __len__(self) -> int:
        return sum(map(len, self._parts))

    def __getitem__(self, rows: slice) -> Any:
        start, stop, _ = rows.indices(len(self))
        found = [np.empty(0, object)]
        for part in self._parts:
            if start < len(part) and stop > 0:
                found.append(part[max(start, 0) : stop])
            start -= len(part)
            stop -= len(part)
        return np.concatenate(found)
