"""The prices and rules of cabling."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..assets.colors import CODES, Coding, ColorCode
from ..assets.terms import Terms
from ..tracing.cables import Cabling, squeezed

CABLE_PRICES = ((2, 0.7), (4, 0.8), (12, 2.0), (48, 2.6), (144, 4.2), (864, 15.0))


class Sheaf(NamedTuple):
    """Cables that run together from end to end. It is one cable, unless no one size will do."""

    sizes: tuple[int, ...]
    fibers: int
    price: float  # per metre
    has_spares: bool


@dataclass(frozen=True)
class PackRules:
    """Lengths are in metres."""

    cabling: Cabling
    cable_prices: tuple[tuple[int, float], ...] = CABLE_PRICES  # (size, price of a metre laid), by rising size
    splice_cost: float = 10.0
    closure_cost: float = 200.0
    drum_length: float = 4000.0
    slack: float = 10.0  # of each cable in each enclosure
    fibers_per_tube: int = 12
    colors: ColorCode = field(default_factory=lambda: ColorCode.parse(CODES["TIA-598"]))

    @classmethod
    def of(cls, terms: Terms, colors: ColorCode) -> PackRules:
        prices = terms.prices
        rules = terms.cable_rules
        cables = [(item.size or 1, item) for item in prices.of("cable")]
        cabling = Cabling(
            tuple(sorted(size for size, item in cables if not item.near_building_only)),
            tuple(sorted(size for size, item in cables if item.near_building_only)),
            rules.spare_percent,
        )
        metre_prices = {size: item.cost + prices.laying_cost("") for size, item in reversed(cables)}
        return cls(
            cabling,
            tuple(sorted(metre_prices.items())),
            prices.cost("splice"),
            prices.cost("closure"),
            rules.drum_length,
            rules.slack,
            rules.fibers_per_tube,
            colors,
        )

    @property
    def longest_piece(self) -> float:
        return self.drum_length - 2 * self.slack

    def price(self, size: int) -> float:
        """Sizes between those listed are interpolated, and larger ones cost in proportion."""
        sizes, prices = zip(*self.cable_prices, strict=True)
        return round(float(np.interp(size, sizes, prices)) * max(1, size / sizes[-1]), 4)

    def sheaf(self, fibers: int, room: float, is_drop: bool) -> Sheaf:
        """The cheapest that keeps the spares and fits. Failing that it gives up spares, and then fitting."""
        cabling = self.cabling
        offer = self.cabling.on_offer(is_drop)
        whole = (max(offer),) * ((fibers - 1) // cabling.usable(max(offer)))
        rest = fibers - len(whole) * cabling.usable(max(offer))
        last = [size for size in sorted(offer) if cabling.usable(size) >= rest and sum(whole) + size <= room]
        sizes = (*whole, min(last, key=self.price)) if last else squeezed(fibers, offer, room)
        return Sheaf(sizes, sum(sizes), sum(map(self.price, sizes)), sum(map(cabling.usable, sizes)) >= fibers)

    @cached_property
    def coding(self) -> Coding:
        return Coding(self.fibers_per_tube, self.colors)
