"""Which cables carry a number of fibers."""

from __future__ import annotations

import math
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

from .rules import PackRules


class Load(NamedTuple):
    """What a cable has to carry."""

    fibers: int  # those with joints
    feeders: int = 0  # those of them that must not share a tube with the others
    idle: int = 0  # further ones, which fill up the tubes of terminals


class Sheaf(NamedTuple):
    """Cables that run together from end to end. It is one cable, unless no one size will do."""

    sizes: tuple[int, ...]
    fibers: int
    price: float  # of a metre, without the laying
    has_spares: bool


NO_CABLE = Sheaf((), 0, 0.0, True)


class Sizer:
    def __init__(self, rules: PackRules) -> None:
        self.rules = rules.cables
        self.items = {item.size or 1: item for item in reversed(rules.prices.of("cable"))}  # the cheapest of each size
        self.all_sizes = sorted(self.items)
        self.street_sizes = [size for size in self.all_sizes if not self.items[size].near_building_only]
        self.sheaf = cache(self._sheaf)

    @property
    def has_building_sizes(self) -> bool:
        return self.all_sizes != self.street_sizes

    def _sheaf(self, load: Load, room: float, near_building: bool) -> Sheaf:
        """The cheapest that keeps the spares and fits the room. Failing that it gives up spares, and then fitting."""
        usable = self.rules.usable
        offer = self.all_sizes if near_building else self.street_sizes
        needed = self._in_tubes(load)
        largest = offer[-1]
        whole = max((load.fibers - 1) // usable(largest), (needed - 1) // largest)
        choices = [
            size
            for size in offer
            if whole * usable(largest) + usable(size) >= load.fibers and needed <= whole * largest + size <= room
        ]
        if not choices:
            return self._of_sizes(_squeezed(needed, offer, room), load)
        return self._of_sizes((*[largest] * whole, min(choices, key=self._price)), load)

    def _of_sizes(self, sizes: tuple[int, ...], load: Load) -> Sheaf:
        usable = self.rules.usable
        return Sheaf(sizes, sum(sizes), sum(map(self._price, sizes)), sum(map(usable, sizes)) >= load.fibers)

    def _price(self, size: int) -> float:
        return self.items[size].cost

    def _in_tubes(self, load: Load) -> int:
        """The fibers that the load takes up. What the feeders leave of their last tube is lost to the others."""
        others = load.fibers - load.feeders + load.idle
        tube = self.rules.fibers_per_tube
        return others + (math.ceil(load.feeders / tube) * tube if others else load.feeders)


def _squeezed(fibers: int, sizes: list[int], room: float) -> tuple[int, ...]:
    """As few cables as hold the fibers within the room, with as many spares as it leaves; or else the smallest."""
    whole = (sizes[-1],) * ((fibers - 1) // sizes[-1])
    for count in (1, 2):
        choices = (whole + last for last in combinations_with_replacement(reversed(sizes), count))
        if fitting := [choice for choice in choices if fibers <= sum(choice) <= room]:
            return max(fitting, key=sum)
    return (*whole, min(size for size in sizes if sum(whole) + size >= fibers))
