"""The tables of `joint_program`: for a part of a tree, the least cost of each way in which it can meet the rest.

An *entry* is one whole number, so that adding two entries adds their fibers and costs, and sorting groups them:

    | index of its `Drops` | level-3 fibers | fibers of the other level | feeder fibers | cost |

Fibers are those that the part takes from the rest; a negative number is what it gives.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Ints
from .joint_drops import Drops, Rule

_COST_BITS = 24
_FIBER_BITS = 10
_DROPS_SHIFT = _COST_BITS + 3 * _FIBER_BITS
_COST_MASK = 2**_COST_BITS - 1
_FIBER_MASK = 2**_FIBER_BITS - 1
_BELOW_DROPS = 2**_DROPS_SHIFT - 1
_BARRED = -(2**62)  # no entries add up to enough to make it positive
_MOST_DROPS = 60  # different ones in a table. Many clients on few nodes would give one for each set of them

DEAREST = 2 ** (_COST_BITS - 2)  # cost of an entry, so that the sum of three still fits
MOST_FIBERS = 2 ** (_FIBER_BITS - 1) - 1  # either way. It is added to each field, which so is never negative
SHIFTS = tuple(_COST_BITS + field * _FIBER_BITS for field in range(3))
NOTHING = sum(MOST_FIBERS << shift for shift in SHIFTS)  # the entry without fibers or cost


class DropList:
    """The different drops of a table. Many tables share one, so that its `Pairing` is worked out only once."""

    def __init__(self, drops: tuple[Drops, ...]) -> None:
        self.drops = drops
        self.homes = np.array([one.homes for one in drops], np.int64)


@dataclass(eq=False, slots=True)
class Table:
    drop_list: DropList
    entries: Ints
    sources: tuple[tuple[Table, Ints], ...] = ()  # the tables that it was made of, and each entry's row in them

    @classmethod
    def of(cls, choices: dict[Drops, int]) -> Table:
        """From one entry for each of some drops."""
        entries = [(index << _DROPS_SHIFT) + entry for index, entry in enumerate(choices.values())]
        return cls(DropList(tuple(choices)), np.array(entries, np.int64))

    def drops_at(self, row: int) -> Drops:
        return self.drop_list.drops[int(self.entries[row]) >> _DROPS_SHIFT]

    def homes(self, entries: Ints) -> Ints:
        """Those of each entry's drops."""
        return np.asarray(self.drop_list.homes[entries >> _DROPS_SHIFT])


def costs(entries: Any) -> Any:
    return entries & _COST_MASK


def fibers(entries: Any, shift: int) -> Any:
    return ((entries >> shift) & _FIBER_MASK) - MOST_FIBERS


def best_rows(entries: Ints) -> Ints:
    """Those that no other beats with the same drops and fibers, or with fewer feeders. They come sorted."""
    order = entries.argsort()
    ranked = entries[order]
    cost = ranked & _COST_MASK
    # Each group is set below all earlier ones, so that one running minimum serves them all.
    running = np.minimum.accumulate(cost - (ranked >> SHIFTS[1] << _COST_BITS))
    is_best = cost < DEAREST
    is_best[1:] &= running[1:] < running[:-1]
    return np.asarray(order[is_best])


class Pairing:
    """What a rule makes of each pair of drops from two lists. `unit` is the money that a cost of 1 stands for."""

    def __init__(self, first: DropList, second: DropList, rule: Rule, unit: float) -> None:
        index_of: dict[Drops, int] = {}
        self.additions = np.full((len(first.drops), len(second.drops)), _BARRED, np.int64)
        for row, one in enumerate(first.drops):
            for column, other in enumerate(second.drops):
                met = rule(one, other)
                if met and (met[0] in index_of or len(index_of) < _MOST_DROPS):
                    index = index_of.setdefault(met[0], len(index_of))
                    self.additions[row, column] = (index << _DROPS_SHIFT) + min(round(met[1] / unit), DEAREST) - NOTHING
        self.drop_list = DropList(tuple(index_of))

    def join(self, one: Table, other: Table) -> Table:
        """joined[d, f] = the least of one[d1, f1] + other[d2, f2] + the rule's cost, where f1 + f2 = f and the rule
        makes d of d1 and d2."""
        by_drops = self.additions.take(other.entries >> _DROPS_SHIFT, 1) + (other.entries & _BELOW_DROPS)
        sums = (by_drops.take(one.entries >> _DROPS_SHIFT, 0) + (one.entries & _BELOW_DROPS)[:, None]).ravel()
        pairs = (sums >= 0).nonzero()[0]
        pairs = pairs[best_rows(sums[pairs])]
        rows, other_rows = np.divmod(pairs, max(len(other.entries), 1))
        return Table(self.drop_list, sums[pairs], ((one, rows), (other, other_rows)))
