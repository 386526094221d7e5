"""Names for the kinds of array that the solver passes around, and two ways of looking things up in them."""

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


def ranks(groups: Ints) -> Ints:
    """For sorted numbers: how many equal ones stand before each."""
    return np.asarray(np.arange(len(groups)) - np.searchsorted(groups, groups), np.int64)
