"""The least cost of two residues that add up to a given one. Most of the residue bound's time is spent here."""

from __future__ import annotations

from typing import Any

import numpy as np

Tables = Any  # shape (count, modulus): a cost for each residue

_BATCH = 2**19  # bytes of the largest temporary array: it should stay in the processor's cache
_STEPS = 16_000  # of a rough table: the sum of two still fits a signed 16-bit number
_TINY = np.float32(1e-30)  # keeps a flat table from being divided by 0


def convolve(first: Tables, second: Tables) -> Tables:
    """result[n, r] = the least over s of first[n, (r − s) mod modulus] + second[n, s]."""
    count, modulus = first.shape
    twice = np.empty((count, 2 * modulus), first.dtype)
    twice[:, :modulus] = first
    twice[:, modulus:] = first
    item = first.itemsize
    batch = max(1, _BATCH // (item * modulus**2))
    sums = np.empty((modulus, min(batch, count), modulus), first.dtype)
    result = np.empty((count, modulus), first.dtype)
    for start in range(0, count, batch):
        tables = slice(start, start + batch)
        size = min(batch, count - start)
        # A view, not a copy: shifted[s, n, r] = twice[n, modulus + r − s].
        strides = (-item, 2 * modulus * item, item)
        shifted: Tables = np.ndarray((modulus, size, modulus), first.dtype, twice[tables], modulus * item, strides)
        np.add(shifted, second[tables].T[:, :, None], out=sums[:, :size])
        sums[:, :size].min(axis=0, out=result[tables])
    return result


def convolve_roughly(first: Tables, second: Tables) -> Tables:
    """The same but for a constant in each table, to 14 bits. That takes half the time."""
    both = np.array([first, second])
    both -= both.min(axis=2, keepdims=True)
    # No entry of the result exceeds the smaller of the two ranges, so greater entries may be cut down to that.
    most = both.max(axis=2, keepdims=True).min(axis=0) + _TINY
    np.minimum(both, most, out=both)
    first_steps, second_steps = (both * (_STEPS / most) + 0.5).astype(np.int16)
    return convolve(first_steps, second_steps) * (most / _STEPS)
