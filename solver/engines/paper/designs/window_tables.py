"""Tables of costs over a window of changes in two flows, and how two of them combine.

A stack of tables has the shape (count, rows, columns), both odd. The middle entry is for no change.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ....core.arrays import Ints

Table = Any

BARRED = 2.0**50  # the cost of what cannot be. Unlike inf it can be subtracted, and a few of them add up exactly
_BATCH = 2**18  # entries of the largest temporary array: it should stay in the processor's cache


def argmin(table: Table) -> tuple[Ints, Ints]:
    """The row and the column of each table's least entry."""
    row, column = np.divmod(table.reshape(len(table), -1).argmin(axis=1), table.shape[2])
    return row, column


def convolve(first: Table, second: Table) -> Table:
    """result[n, change] = the least over all parts of first[n, change − part] + second[n, part], within the window."""
    count, rows, columns = first.shape
    padded = _padded(first)
    result = np.empty((count, rows * columns), first.dtype)
    batch = max(1, _BATCH // (rows * columns) ** 2)
    for start in range(0, count, batch):
        tables = slice(start, start + batch)
        sums = _all_shifts(padded[tables]) + second[tables, :, :, None]
        result[tables] = sums.reshape(len(sums), rows * columns, -1).min(axis=1)
    return result.reshape(first.shape)


def remainders(table: Table, row: Ints, column: Ints) -> Table:
    """result[n, part] = table[n, change − part], where table n's change stands at this row and column."""
    count, rows, columns = table.shape
    padded = _padded(table)
    by_table, by_row, by_column = padded.strides
    # A view, not a copy: [n, part's row, part's column, change's row, change's column].
    strides = (by_table, -by_row, -by_column, by_row, by_column)
    shifted = as_strided(padded[:, rows - 1 :, columns - 1 :], (count, rows, columns, rows, columns), strides)
    return shifted[np.arange(count), :, :, row, column]


def _padded(table: Table) -> Table:
    """With a barred margin of half a window all round, so that any shift by a part stays inside."""
    count, rows, columns = table.shape
    padded = np.full((count, 2 * rows, 2 * columns - 1), BARRED, table.dtype)
    padded[:, rows // 2 : rows // 2 + rows, columns // 2 : columns // 2 + columns] = table
    return padded


def _all_shifts(padded: Table) -> Table:
    """result[n, part's row, part's column] is the whole table n, shifted by that part and flattened.

    The shifts by columns are copied out. A shift by rows is then one unbroken slice of memory, which numpy adds several
    times faster than many short rows.
    """
    count = len(padded)
    rows = padded.shape[1] // 2
    columns = (padded.shape[2] + 1) // 2
    by_table, by_row, by_column = padded.strides
    strides = (by_table, -by_column, by_row, by_column)
    slid = as_strided(padded[:, :, columns - 1 :], (count, columns, 2 * rows, columns), strides).copy()
    by_table, by_shift, by_row, by_column = slid.strides
    strides = (by_table, -by_row, by_shift, by_column)
    return as_strided(slid[:, :, rows - 1 :], (count, rows, columns, rows * columns), strides)
