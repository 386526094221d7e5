"""Costs by a number of fibers, and the ways of combining them that the splitter program needs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from ....core.arrays import Floats, Ints

_LARGEST_SQUARE = 200_000  # sums that are made in one array


class FiberTable(NamedTuple):
    least: int  # fibers; it may be negative
    costs: Floats  # for least, least + 1 and so on. It is never empty

    @property
    def most(self) -> int:
        return self.least + len(self.costs) - 1

    @property
    def fibers(self) -> Ints:
        return np.arange(self.least, self.least + len(self.costs))

    def at(self, fibers: int) -> float:
        return self.costs.item(fibers - self.least) if self.least <= fibers <= self.most else math.inf

    def between(self, least: float, most: float) -> FiberTable:
        first = int(max(least, self.least))
        last = int(min(most, self.most))
        if first > last:
            return FiberTable(int(least if first == least else most), np.full(1, np.inf))
        return FiberTable(first, self.costs[first - self.least : last - self.least + 1])

    def lower(self, other: FiberTable) -> FiberTable:
        """The cheaper of the two for each number."""
        least = min(self.least, other.least)
        costs = np.full(max(self.most, other.most) - least + 1, np.inf)
        costs[self.least - least : self.most - least + 1] = self.costs
        part = costs[other.least - least : other.most - least + 1]
        np.minimum(part, other.costs, out=part)
        return FiberTable(least, costs)

    def plus(self, other: FiberTable) -> FiberTable:
        """plus[f] = the least of self[f - g] + other[g] over g."""
        short, long = sorted((self.costs, other.costs), key=len)
        margin = len(short) - 1
        padded = np.full(len(long) + 2 * margin, np.inf)
        padded[margin : margin + len(long)] = long
        return FiberTable(self.least + other.least, _least_of_shifts(padded, 1, short[::-1], len(long) + margin))

    def share(self, other: FiberTable, total: int) -> int:
        """The other's fibers behind `plus`, when both take `total` together."""
        first = max(other.least, total - self.most)
        last = min(other.most, total - self.least)
        theirs = other.costs[first - other.least : last - other.least + 1]
        ours = self.costs[total - last - self.least : total - first - self.least + 1]
        return first + int((theirs + ours[::-1]).argmin())

    def helped(self, given: int) -> FiberTable:
        """helped[f] = the least of self[f] to self[f + given]: up to so many of the fibers are there already."""
        padded = np.concatenate([np.full(given, np.inf), self.costs])
        ahead = minimum_filter1d(padded, given + 1, mode="nearest", origin=-((given + 1) // 2))
        return FiberTable(self.least - given, ahead)

    def cheapest(self, least: int, most: int) -> int:
        """The cheapest number of fibers in this range."""
        part = self.between(least, most)
        return part.least + int(part.costs.argmin())

    def with_splitters(self, least: int, most: int, ratio: int, prices: Floats) -> FiberTable:
        """For f from `least` to `most`: the least of self[f], and of prices[n] + self[t] for t up to f + n * ratio.

        `prices` is by the number n of splitters, and goes as far as any of these f can need.
        """
        start = min(least, self.least)
        count = max(-((least - self.most) // ratio), 1)
        plain = np.full(max(most + count * ratio, self.most) - start + 1, np.inf)
        plain[self.least - start : self.most - start + 1] = self.costs
        up_to = np.minimum.accumulate(plain)  # outputs may go unused
        size = most - least + 1
        split = _least_of_shifts(up_to[least - start + ratio :], ratio, prices[1 : count + 1], size)
        return FiberTable(least, np.minimum(split, plain[least - start : least - start + size]))


def _least_of_shifts(values: Floats, stride: int, extra: Floats, size: int) -> Floats:
    """result[i] = the least of values[i + n * stride] + extra[n] over n. The values lie together in memory."""
    shifts: Floats = np.ndarray((len(extra), size), float, values, strides=(stride * values.itemsize, values.itemsize))
    block = max(_LARGEST_SQUARE // size, 1)
    least: Floats = (shifts[:block] + extra[:block, None]).min(axis=0)
    for first in range(block, len(extra), block):
        rows = slice(first, first + block)
        np.minimum(least, (shifts[rows] + extra[rows, None]).min(axis=0), out=least)
    return least
