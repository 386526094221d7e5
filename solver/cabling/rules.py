"""The prices and rules of cabling."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError
from ..core.text import later, tr
from ..tracing.cables import Cabling, squeezed
from .colors import CODES, Coding, ColorCode

CABLE_PRICES = ((2, 0.7), (4, 0.8), (12, 2.0), (48, 2.6), (144, 4.2), (864, 15.0))
SHORTEST_PIECE = 50  # metres that a drum must hold beside the slack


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

    def __post_init__(self) -> None:
        if not self.longest_piece >= SHORTEST_PIECE:
            message = later(
                "A drum of {drum:g} m is too short for {slack:g} m of slack at each end. "
                "Use a drum of at least {least:g} m, or less slack."
            )
            least = SHORTEST_PIECE + 2 * self.slack
            raise InputError(tr(message, drum=self.drum_length, slack=self.slack, least=least))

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
