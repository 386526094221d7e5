"""Which cables carry a number of fibers."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from itertools import combinations_with_replacement


@dataclass(frozen=True)
class Cabling:
    sizes: tuple[int, ...]
    drop_sizes: tuple[int, ...]  # further sizes, for drops only
    spare_percent: float

    def on_offer(self, is_drop: bool) -> tuple[int, ...]:
        return self.sizes + self.drop_sizes if is_drop else self.sizes

    def usable(self, size: int) -> int:
        """The fibers of a cable that may be used, if it is to keep its spares."""
        return max(1, math.floor(size / (1 + self.spare_percent / 100) + 1e-9))

    def cables(self, fibers: int, is_drop: bool, room: float = math.inf) -> dict[int, int]:
        """The count of each size for one stretch. Spares give way where that makes the cables fit the room."""
        needed = math.ceil(fibers * (1 + self.spare_percent / 100) - 1e-9)
        sizes = holding(needed, self.on_offer(is_drop))
        return dict(
            Counter(squeezed(fibers, self.on_offer(is_drop), room) if 0 < fibers <= room < sum(sizes) else sizes)
        )


def holding(fibers: int, sizes: tuple[int, ...]) -> tuple[int, ...]:
    """The largest size as often as needed, then the smallest that holds the rest."""
    whole, rest = divmod(fibers, max(sizes))
    return (max(sizes),) * whole + ((min(size for size in sizes if size >= rest),) if rest else ())


def squeezed(fibers: int, sizes: tuple[int, ...], room: float) -> tuple[int, ...]:
    """As few cables as hold the fibers within the room, with as many spares as it leaves; or the smallest."""
    whole = holding(fibers, sizes)[:-1]
    for count in (1, 2):
        choices = (whole + last for last in combinations_with_replacement(sorted(sizes, reverse=True), count))
        if fitting := [choice for choice in choices if fibers <= sum(choice) <= room]:
            return max(fitting, key=sum)
    return holding(fibers, sizes)
