"""Fills the empty R-tree of a staged layer in one go, which is several times as fast as row by row.

SQLite keeps an R-tree in three plain tables: its nodes, the parent of each node, and the leaf of each row. The tree is
packed from the leaves up by sort-tile-recursive (Leutenegger, Lopez and Edgington, 1997). Boxes have the shape
(boxes, 4), in the format's order: west, east, south, north.
"""

from __future__ import annotations

import math
import sqlite3
import struct
from typing import Any

import numpy as np

from ....solver.core.arrays import Floats, Ints
from ....solver.core.stopping import checkpoint
from .connection import quoted

_ROOT = 1  # the number of that node
_NODE_HEADER = struct.Struct(">HH")  # the height of the tree, in the root alone, and the number of cells that follow
_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])  # of a row in a leaf, or else of a node below


def fill_index(database: sqlite3.Connection, index: str, fids: Ints, boxes: Floats) -> None:
    """There is at least one row. `index` is the name of the R-tree."""
    try:
        _pack(database, index, fids, boxes)
    except sqlite3.OperationalError as error:
        if "may not be modified" not in str(error):
            raise
        # Some builds of SQLite let nobody else write to those tables.
        rows = zip(fids.tolist(), *boxes.T.tolist(), strict=True)
        for row in rows:
            checkpoint()
            database.execute(f"INSERT INTO {quoted(index)} VALUES (?, ?, ?, ?, ?)", row)  # nosec B608


def _pack(database: sqlite3.Connection, index: str, fids: Ints, boxes: Floats) -> None:
    nodes_table = quoted(f"{index}_node")
    (node_bytes,) = database.execute(f"SELECT length(data) FROM {nodes_table}").fetchone()  # nosec B608
    capacity = (node_bytes - _NODE_HEADER.size) // _CELL.itemsize
    cells = _cells(fids, _rounded_outwards(boxes))
    next_number = _ROOT + 1
    height = 0
    while True:
        checkpoint()
        cells = cells[_in_tiles(cells["box"], capacity)]
        starts = np.arange(0, len(cells), capacity)
        is_root = len(starts) == 1
        numbers = np.arange(len(starts)) + (_ROOT if is_root else next_number)
        nodes = (_node(cells[start : start + capacity], height if is_root else 0, node_bytes) for start in starts)
        rows = zip(numbers.tolist(), nodes, strict=True)
        database.executemany(f"INSERT OR REPLACE INTO {nodes_table} VALUES (?, ?)", rows)  # nosec B608
        holders = np.repeat(numbers, capacity)[: len(cells)]
        _note_holders(database, f"{index}_parent" if height else f"{index}_rowid", cells["id"], holders)
        if is_root:
            return
        cells = _cells(numbers, _extents(cells["box"], starts))
        next_number += len(numbers)
        height += 1


def _cells(ids: Ints, boxes: Any) -> Any:
    cells = np.empty(len(ids), _CELL)
    cells["id"] = ids
    cells["box"] = boxes
    return cells


def _rounded_outwards(boxes: Floats) -> Any:
    """The tree has single precision, and its boxes must still hold their shapes."""
    outwards = np.array([-np.inf, np.inf, -np.inf, np.inf], np.float32)
    rounded = boxes.astype(np.float32)
    has_shrunk = (boxes - rounded) * np.sign(outwards) > 0
    return np.where(has_shrunk, np.nextafter(rounded, outwards), rounded)


def _in_tiles(boxes: Any, capacity: int) -> Ints:
    """The order in which boxes fill nodes: in strips from west to east, and in each from south to north."""
    west, east, south, north = boxes.astype(float).T
    nodes_in_a_strip = math.ceil(math.sqrt(len(boxes) / capacity))
    strip = np.empty(len(boxes), np.int64)
    strip[np.argsort(west + east, kind="stable")] = np.arange(len(boxes)) // (nodes_in_a_strip * capacity)
    return np.lexsort((south + north, strip))


def _extents(boxes: Any, starts: Ints) -> Any:
    """Of the boxes from each start up to the next."""
    extents = np.minimum.reduceat(boxes, starts)
    extents[:, 1::2] = np.maximum.reduceat(boxes[:, 1::2], starts)
    return extents


def _node(cells: Any, height: int, node_bytes: int) -> bytes:
    return bytes(_NODE_HEADER.pack(height, len(cells)) + cells.tobytes()).ljust(node_bytes, b"\0")


def _note_holders(database: sqlite3.Connection, table: str, ids: Ints, holders: Ints) -> None:
    """For each row or node, the node that has its cell. SQLite takes them fastest in the order of their ids."""
    order = np.argsort(ids)
    rows = zip(ids[order].tolist(), holders[order].tolist(), strict=True)
    database.executemany(f"INSERT INTO {quoted(table)} VALUES (?, ?)", rows)  # nosec B608
