"""What cabling has to go by."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..assets.colors import CODES, ColorCode
from ..assets.terms import Terms
from ..model.cable_rules import CableRules
from ..model.price_list import PriceList


@dataclass(frozen=True)
class PackRules:
    prices: PriceList
    cables: CableRules = field(default_factory=CableRules)
    colors: ColorCode = field(default_factory=lambda: ColorCode.parse(CODES["TIA-598"]))
    tube_colors: ColorCode | None = None  # where they are not those of the fibers

    @classmethod
    def of(cls, terms: Terms, colors: ColorCode, tube_colors: ColorCode | None = None) -> PackRules:
        return cls(terms.prices, terms.cable_rules, colors, tube_colors)
