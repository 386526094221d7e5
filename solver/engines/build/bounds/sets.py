"""Many sets at once, as the rows of a sparse matrix, and other work on all rows of such a matrix."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats, Ints


def set_matrix(sets: Sequence[Collection[int]], size: int) -> Any:
    """Of sets of numbers below `size`."""
    start = np.cumsum([0, *map(len, sets)])
    members = np.fromiter(chain.from_iterable(sets), np.int32, start[-1])
    matrix = sparse.csr_matrix((np.ones(len(members)), members, start), (len(sets), size))
    matrix.sort_indices()
    return matrix


def incidence(members: Ints, size: int) -> Any:
    """Of sets with one member each."""
    return sparse.csr_matrix((np.ones(len(members)), members, np.arange(len(members) + 1)), (len(members), size))


def contains(sets: Any, index: Ints, member: Ints) -> Bools:
    """For each pair: whether the set with that index has that member."""
    return np.asarray(sets[index, member]).ravel() > 0 if len(index) else np.zeros(0, bool)


def best_of_each(group: Ints, merit: Any) -> Ints:
    """The index of the entry with the most merit in each group that has any, by rising group."""
    order = np.lexsort((-merit, group))
    return order[np.diff(group[order], prepend=-1) != 0]


def by_entry(table: Any, by_row: Any) -> Any:
    """Each row's value, once for each of its entries."""
    return np.repeat(by_row, np.diff(table.indptr))


def least_by_row(table: Any, values: Any, ceiling: Floats) -> Floats:
    """The least of the values of each row's entries and of its ceiling."""
    filled = np.flatnonzero(np.diff(table.indptr))
    least = ceiling.copy()
    if len(filled):
        least[filled] = np.minimum(ceiling[filled], np.minimum.reduceat(values, table.indptr[filled]))
    return least
