"""What can be bought, and at what price. Every cost in the product comes from one of these lists."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ..core.text import later

Stage = Literal["pass", "connect"]
Unit = Literal["each", "m"]

LEAD_IN = "lead_in"  # the class of the stretch from a route to a building. It is free unless a row names it
DUCT = "duct"  # the class of existing ducts. It takes the rows without a class unless a row names it


@dataclass(frozen=True)
class Kind:
    """A kind of item, as the column `kind` of a list names it."""

    title: str
    unit: Unit = "each"
    stage: Stage = "pass"
    is_estimate: bool = False  # it stands in for the cabling in the released `COST`, and is on no buyer's list


# In the order of the bill.
KINDS = {
    "olt_port": Kind(later("OLT ports")),
    "splitter": Kind(later("Splitters")),
    "cabinet": Kind(later("Cabinets")),
    "hub": Kind(later("Hubs")),
    "terminal": Kind(later("Terminals")),
    "building_box": Kind(later("Building boxes")),
    "closure": Kind(later("Closures")),
    "cable": Kind(later("Cables"), "m"),
    "laying": Kind(later("Laying of cables"), "m"),
    "splice": Kind(later("Splices")),
    "patch": Kind(later("Patch cords"), stage="connect"),
    "route": Kind(later("Civil works"), "m"),
    "drop": Kind(later("Drop cables"), "m", "connect"),
    "riser": Kind(later("Risers")),
    "connection": Kind(later("Home connections"), stage="connect"),
    "fiber": Kind(later("Fibers"), "m", is_estimate=True),
    "sheath": Kind(later("Cable sheath and laying"), "m", is_estimate=True),
}


@dataclass(frozen=True)
class Item:
    """One row of a price list. A size or limit of None is no limit."""

    kind: str  # a key of KINDS
    code: str  # no two items of a list share one
    name: str
    price: float = 0.0
    labor: float = 0.0
    size: int | None = None  # outputs, ports, homes, splitters or fibers, by its kind
    splices: int | None = None  # the most that a box holds
    cables: int | None = None  # the most cable ends that enter a box. A cable that passes through has two
    route_class: str = ""  # of a route, or of laying
    every: float | None = None  # metres of route between two of them, for things such as chambers
    stage: Stage | None = None  # where the usual stage of its kind does not suit
    level: int | None = None  # of a splitter or fiber, where the levels have prices of their own
    near_building_only: bool = False  # a small cable that may serve only one building

    @property
    def cost(self) -> float:
        return self.price + self.labor

    @property
    def unit(self) -> Unit:
        return "each" if self.every else KINDS[self.kind].unit

    def stage_in(self, has_cabinets: bool) -> Stage:
        """Behind a cabinet, splitters and OLT ports are bought only for customers."""
        if has_cabinets and self.kind in ("splitter", "olt_port"):
            return self.stage or "connect"
        return self.stage or KINDS[self.kind].stage

    def holds(self, size: int = 0, splices: int = 0, cables: int = 0) -> bool:
        needs = ((size, self.size), (splices, self.splices), (cables, self.cables))
        return all(limit is None or need <= limit for need, limit in needs)


@dataclass(frozen=True)
class PriceList:
    """`real_parts` marks a buyer's list: each box is one of its items, and the search prices the whole bill.

    The list that is made from the released price parameters lacks that mark. With it, all that stands at one place is
    one enclosure, and the search prices the cabling by the estimates `fiber` and `sheath`.
    """

    items: tuple[Item, ...]
    real_parts: bool = True

    @cached_property
    def by_code(self) -> dict[str, Item]:
        return {item.code: item for item in self.items}

    @cached_property
    def _by_kind(self) -> dict[str, list[Item]]:
        grouped = defaultdict(list)
        for item in sorted(self.items, key=lambda item: (item.cost, -(item.size or math.inf))):
            grouped[item.kind].append(item)
        return dict(grouped)

    def of(self, kind: str) -> list[Item]:
        """The cheapest first, and of two at one price the larger."""
        return self._by_kind.get(kind, [])

    def cheapest(self, kind: str, size: int = 0, splices: int = 0, cables: int = 0) -> Item | None:
        """Of those that hold so much."""
        return next((item for item in self.of(kind) if item.holds(size, splices, cables)), None)

    def cost(self, kind: str) -> float:
        """Of the cheapest. A kind that the list lacks is free."""
        item = self.cheapest(kind)
        return item.cost if item else 0.0

    def splitter(self, level: int, ratio: int) -> Item | None:
        return next((one for one in self.of("splitter") if one.size == ratio and one.level in (None, level)), None)

    def drop(self, fibers: int) -> tuple[Item | None, int]:
        """The cheapest drop cable for so many fibers, and how many of it they take."""
        choices = [(item, math.ceil(fibers / (item.size or fibers))) for item in self.of("drop")]
        return min(choices, key=lambda pair: (pair[0].cost * pair[1], pair[1]), default=(None, fibers))

    def routes(self, route_class: str) -> list[Item]:
        """All that is paid along a route of this class. It is empty for a class that no row prices."""
        own = self._of_class("route", route_class)
        return own or (self._of_class("route", "") if route_class == DUCT else [])

    def layings(self, route_class: str) -> list[Item]:
        """All that is paid for each cable along a route of this class."""
        return self._of_class("laying", route_class) or self._of_class("laying", "")

    def _of_class(self, kind: str, route_class: str) -> list[Item]:
        return [item for item in self.of(kind) if item.route_class == route_class]

    def prices_class(self, route_class: str) -> bool:
        """False for a class that would be free by oversight: the list prices routes, but has no row for this one."""
        if route_class in ("", DUCT, LEAD_IN) or not self.of("route"):
            return True
        return bool(self._of_class("route", route_class) or self._of_class("laying", route_class))

    def route_cost(self, route_class: str) -> float:
        """Of a metre, with its part of what stands at intervals."""
        return sum(item.cost / (item.every or 1) for item in self.routes(route_class))

    def laying_cost(self, route_class: str) -> float:
        """Of a metre of one cable."""
        return sum(item.cost / (item.every or 1) for item in self.layings(route_class))
