"""Names for the kinds of array that the solver passes around, and ways of looking things up in them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def positions(keys: Ints, wanted: Ints) -> Ints:
    """Where each wanted number first stands among the keys, or -1."""
    if not len(keys):
        return np.full(np.shape(wanted), -1)
    order = np.argsort(keys, kind="stable")
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)


def row_numbers(columns: Sequence[NDArray[Any]]) -> Ints:
    """For a table that is given by its columns: a number for each row, from 0, which equal rows share."""
    order = np.lexsort(columns)
    starts_anew = np.zeros(len(order), bool)
    for column in columns:
        starts_anew[1:] |= np.diff(column[order]) != 0
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(starts_anew)
    return numbers


def row_positions(keys: Sequence[NDArray[Any]], wanted: Sequence[NDArray[Any]]) -> Ints:
    """Where each wanted row last stands among the keys, or -1. Both tables are given by their columns."""
    count = len(keys[0])
    numbers = row_numbers([np.concatenate(pair) for pair in zip(keys, wanted, strict=True)])
    position = np.full(len(numbers), -1)
    position[numbers[:count]] = np.arange(count)
    return position[numbers[count:]]


def object_array(items: Sequence[Any]) -> NDArray[Any]:
    """An array of the items as they are. numpy would ask each whether it is a sequence, which is slow for shapes."""
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def shared_list(values: NDArray[Any]) -> list[Any]:
    """As `tolist`, but equal values are one object. That spares memory where millions of rows keep them."""
    distinct, which = np.unique(values, return_inverse=True)
    return list(distinct.astype(object)[which].tolist())


def ranks(groups: Ints) -> Ints:
    """For sorted numbers: how many equal ones stand before each."""
    return np.asarray(np.arange(len(groups)) - np.searchsorted(groups, groups), np.int64)
