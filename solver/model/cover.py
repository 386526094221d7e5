"""The cheapest set of parts whose sizes add up to at least some amount."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints

UNLIMITED = 10**9  # the size of a part without a limit


class _Table(NamedTuple):
    """By amount, for its cheapest set."""

    cost: Floats
    parts: Ints  # their number
    last: Ints  # one of its parts


class Cover:
    """cost[n] = the least of cost[max(n - size, 0)] + price over all parts. Of equal costs, the fewest parts win."""

    def __init__(self, parts: Iterable[tuple[int | None, float]]) -> None:
        """Each part is a size, or None for no limit, and a price. There is at least one."""
        listed = list(parts)
        self.sizes = [UNLIMITED if size is None else int(size) for size, _ in listed]
        self.prices = [float(price) for _, price in listed]
        # The part with the least price for its size. Large amounts consist of it, but for a rest.
        self.bulk = min(range(len(listed)), key=lambda part: (self.prices[part] / self.sizes[part], -self.sizes[part]))
        self._table = self._tabulate(0)

    def cost(self, amounts: Ints) -> Floats:
        in_bulk, rest = self._split(amounts)
        return np.asarray(self._table.cost[rest] + in_bulk * self.prices[self.bulk])

    def count(self, amounts: Ints) -> Ints:
        in_bulk, rest = self._split(amounts)
        return np.asarray(self._table.parts[rest] + in_bulk)

    def parts(self, amount: int) -> list[int]:
        """Their indexes, the largest parts first."""
        in_bulk, rest = map(int, self._split(np.array(amount)))
        found = [self.bulk] * in_bulk
        while rest > 0:
            found.append(int(self._table.last[rest]))
            rest -= self.sizes[found[-1]]
        return sorted(found, key=lambda part: -self.sizes[part])

    def _split(self, amounts: Ints) -> tuple[Ints, Ints]:
        """The bulk parts that a cheapest set is sure to have, and the rest, which the table then holds.

        Among as many other parts as the bulk part's size, some add up to a multiple of it, and are no cheaper.
        """
        size = self.sizes[self.bulk]
        longest_rest = size * max(self.sizes) if len(self.sizes) > 1 else 0
        in_bulk = np.maximum(-((longest_rest - amounts) // size), 0)
        rest = np.maximum(amounts - in_bulk * size, 0)
        most = int(np.max(rest, initial=0))
        if most >= len(self._table.cost):
            self._table = self._tabulate(2 * most)
        return in_bulk, rest

    def _tabulate(self, most: int) -> _Table:
        rows = [(0.0, 0, -1)]
        for amount in range(1, most + 1):
            choices = []
            for part, (size, price) in enumerate(zip(self.sizes, self.prices, strict=True)):
                cost, count, _ = rows[max(amount - size, 0)]
                choices.append((round(cost + price, 9), count + 1, part))
            rows.append(min(choices))
        return _Table(*map(np.array, zip(*rows, strict=True)))
