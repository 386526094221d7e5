"""The rules, prices and routes under which a drawing is filled in."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ...assets.colors import ColorCode
from ...assets.terms import Terms
from ...model.build import Build
from ...model.kits import Kit, Kits
from ...model.price_list import PriceList
from ...model.problem import Equipment
from ...model.tariff import Tariff
from ...topology.inputs import Ducts, Places, Points, Sites, Snapping


@dataclass(frozen=True, eq=False)
class Setting:
    terms: Terms
    equipment: Equipment
    build: Build
    colors: ColorCode
    ducts: Ducts  # the planner's, or else the drawn cables
    has_ducts: bool
    olts: Points
    snapping: Snapping
    sites: Sites | None = None  # the permitted ones, like the next
    terminal_sites: Places | None = None

    @property
    def prices(self) -> PriceList:
        return self.terms.prices

    @cached_property
    def tariff(self) -> Tariff:
        return Tariff(self.prices, self.equipment, self.build)

    @property
    def kits(self) -> Kits:
        return self.tariff.kits

    def fed_cost(self, kit: Kit) -> float:
        """With the level-1 outputs that its splitters take."""
        return kit.cost + self.kits.feed_price * len(kit.splitters)
