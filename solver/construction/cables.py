"""Which cables carry a stretch's fibers."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Cabling:
    sizes: tuple[int, ...]
    drop_sizes: tuple[int, ...]  # further sizes, for drops only
    spare_percent: float

    def cables(self, fibers: int, is_drop: bool) -> dict[int, int]:
        """The count of each size: the largest as often as needed, then the smallest that holds the rest."""
        sizes = self.sizes + self.drop_sizes if is_drop else self.sizes
        needed, largest = math.ceil(fibers * (1 + self.spare_percent / 100) - 1e-9), max(sizes)
        whole, rest = divmod(needed, largest)
        cables = {largest: whole} if whole else {}
        if rest:
            last = min(size for size in sizes if size >= rest)
            cables[last] = cables.get(last, 0) + 1
        return cables
