"""The prices that the engines see, all taken from a price list.

For the released prices they give the released cost exactly. For a buyer's list they are a floor: no cabling of a design
costs less than they say. Beside its items, the floor counts what every cabling is sure to buy:

- one slack of the cheapest cable for each box, since a cable ends or is opened in it;
- a splice at both ends of each fiber between two boxes, but none at an OLT port, and a patch at a cabinet's output;
- a splice at each port that is wired though it is not in use, but for the whole tubes of a building box;
- along each edge the cheapest cables with enough fibers, laid once.

`forks.py` adds the closures and parallel cables where cables branch. Left out are the splices there, and boxes that are
larger only for their splices or cable entries.
With take rates, each price is what is expected to be paid.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.text import later, tr
from .build import Build
from .cable_rules import ALL_PORTS, WHOLE_TUBES
from .cover import Cover
from .kits import Kits
from .price_list import Item, PriceList
from .problem import Equipment

Rate = TypeVar("Rate", float, Floats)


@dataclass(frozen=True, eq=False)
class Tariff:
    prices: PriceList
    equipment: Equipment
    build: Build
    least_take: float = 1.0  # the lowest take rate of any client. What clients share is counted at this rate
    keeps_spares: bool = True  # whether every duct has room for the spare fibers of its cables
    extends: bool = False  # whether there are built cables, which a new box may tap without new slack
    fiber_lean: float = 0.0  # added for a metre of each fiber of a cable. With it, the prices are no floor

    @cached_property
    def splitter_prices(self) -> Floats:
        """By level, with the splices at their inputs. A level-1 splitter takes an OLT port; with one stage it is one.

        In a cascade the second is that of the cheapest splitter. `kits` has the price of each.
        """
        first = self.port_price + sum(map(self._shared, self._level_1))
        return np.array([first, min(map(self._installed, self._level_2))])

    @cached_property
    def port_price(self) -> float:
        """Of a fiber that leaves an OLT."""
        return self._cheapest("olt_port")

    @cached_property
    def kits(self) -> Kits:
        ports = self.equipment.split_2 if self.build.cascade else self.build.terminal_ports
        return Kits(
            terminals=self.prices.of("terminal") or [_free("terminal", ports)],
            building_boxes=self.prices.of("building_box"),
            splitters=self._level_2 if self.build.cascade else [],
            spare_ports=int(self.build.spare_ports),
            price=self._installed,
            feed_price=self.splitter_prices[0] / self.equipment.split_1,
            tube=self.build.cable_rules.fibers_per_tube if self._prices_tubes else None,
            splice_price=self.splice_price,
        )

    @cached_property
    def hubs(self) -> Cover:
        """By their number of splitters."""
        boxes = self.prices.of("hub") or [_free("hub")]
        return Cover((box.size, self._installed(box)) for box in boxes)

    @cached_property
    def cabinets(self) -> Cover:
        """By their number of level-2 splitters."""
        ratio = int(self.equipment.split_2)
        boxes = [box for box in self.prices.of("cabinet") or [_free("cabinet")] if box.holds(ratio)]
        if not boxes and not self.build.cascade:
            message = later("No cabinet of the price list holds a splitter 1:{ratio}. Add one, or lower SPLIT_2.")
            raise InputError(tr(message, ratio=ratio))
        return Cover((box.size and box.size // ratio, self._installed(box)) for box in boxes or [_free("cabinet")])

    @cached_property
    def splice_price(self) -> float:
        """The released cost has no splices."""
        return self._cheapest("splice") if self.prices.real_parts else 0.0

    @cached_property
    def slack_price(self) -> float:
        """For each box."""
        if self.extends or not self.prices.real_parts:
            return 0.0
        return self.build.cable_rules.slack * self._cheapest("cable")

    @cached_property
    def closure_price(self) -> float:
        """Of the cheapest, with its slack. It is 0 where forks are not priced: as released, and among built cables."""
        if self.cables is None or self.extends:
            return 0.0
        return self._cheapest("closure") + self.slack_price

    @cached_property
    def cables(self) -> Cover | None:
        """By their fibers in use, for a metre. None where `fiber_costs` and `sheath_cost` say all."""
        items = self.prices.of("cable")
        if not (self.prices.real_parts and items):
            return None
        usable = self.build.cable_rules.usable if self.keeps_spares else int
        sizes = [item.size and usable(item.size) for item in items]
        prices = [self._shared(item) + self.fiber_lean * (size or 0) for item, size in zip(items, sizes, strict=True)]
        return Cover(zip(sizes, prices, strict=True))

    @cached_property
    def fiber_costs(self) -> tuple[float, float, float]:
        """By level, for a metre. With `sheath_cost` they make a line that is nowhere above the steps of `cables`."""
        if not self.prices.real_parts:
            first, second, third = (float(cost) for cost in self.equipment.fiber_costs)
            return first, second, third
        return (self._cable_line[1],) * 3

    @property
    def sheath_cost(self) -> float:
        """For a metre with any fiber, on top of the laying."""
        return self._cable_line[0]

    @cached_property
    def _cable_line(self) -> tuple[float, float]:
        """The line through the cheapest cable that is as steep as the others allow: its base, and its slope.

        Its base is not negative, so it lies below several cables side by side as well.
        """
        if self.cables is None:
            return 0.0, 0.0
        points = list(zip(self.cables.sizes, self.cables.prices, strict=True))
        first_size, first_price = min(points, key=lambda point: (point[1], -point[0]))
        slopes = [(price - first_price) / (size - first_size) for size, price in points if size > first_size]
        slope = min([*slopes, first_price / first_size])
        return max(first_price - slope * first_size, 0.0), slope

    def drop_prices(self, homes: Ints, take: Floats) -> Floats:
        """By client, for a metre of the cheapest set of drop cables with a fiber for each home."""
        items = self.prices.of("drop") or [_free("drop")]
        if all(self._for_customers(item) for item in items):
            return np.asarray(take * Cover((item.size, item.cost) for item in items).cost(homes))
        prices = np.zeros(len(homes))
        for rate in np.unique(take).tolist():
            cover = Cover((item.size, self.expected([item], rate)) for item in items)
            prices[take == rate] = cover.cost(homes[take == rate])
        return prices

    def home_prices(self, in_building: Bools, take: Floats) -> Floats:
        """By client, for each of its homes, wherever its terminal stands."""
        prices = self._least("connection", take) + np.where(in_building, self._least("riser", take), 0.0)
        if self.build.cascade:
            return np.asarray(prices)
        if self.prices.real_parts:
            splice = self._least("splice", take) if self._splices_each_home else 0.0
            if self._prices_tubes:
                splice = np.where(in_building, splice, 0.0)
            at_cabinet = np.minimum(self.splice_price, self._least("patch", take))
            prices = prices + splice + (at_cabinet if self.prices.of("patch") else self.splice_price)
        if self.extends:  # a home may take a built splitter's free output
            return np.asarray(prices)
        # A home's part of the shared equipment is at least that of one output. It counts at the home's own rate.
        split_1, split_2 = self.equipment.splits
        parts = [(item, split_1 * split_2) for item in (*self.prices.of("olt_port")[:1], *self._level_1)]
        parts.append((self._level_2[0], split_2))
        part = sum(item.cost / outputs for item, outputs in parts if self._for_customers(item))
        return np.asarray(prices + part * (take - self.least_take))

    def expected(self, items: Iterable[Item], take: Rate) -> Rate:
        """The sum for one or for a metre, where this share of the homes become customers."""
        total = 0 * take
        for item in items:
            total = total + item.cost / (item.every or 1) * (take if self._for_customers(item) else 1)
        return total

    def _for_customers(self, item: Item) -> bool:
        """Whether it is bought only once a home is connected."""
        return item.stage_in(has_cabinets=not self.build.cascade) == "connect"

    @property
    def _splices_each_home(self) -> bool:
        """Behind a cabinet. Where more ports are wired than used, a built terminal needs no further splice."""
        wired = self.build.cable_rules.wired_ports
        return not (wired == ALL_PORTS or (wired and self.extends))

    @property
    def _prices_tubes(self) -> bool:
        """Whether the kit of a street terminal pays the splices of its wired tubes, so that its homes pay none.

        A terminal without a size has no set ports to wire, and tubes of one fiber are just the ports in use.
        """
        rules = self.build.cable_rules
        if self.build.cascade or not self.prices.real_parts or rules.wired_ports != WHOLE_TUBES:
            return False
        sizes = [item.size for item in self.prices.of("terminal")]
        return rules.fibers_per_tube > 1 and bool(sizes) and all(sizes)

    def _shared(self, item: Item) -> float:
        return self.expected([item], self.least_take)

    def _cheapest(self, kind: str) -> float:
        return min(map(self._shared, self.prices.of(kind)), default=0.0)

    def _least(self, kind: str, take: Floats) -> Floats:
        """By client: the cheapest of a kind at its own rate."""
        costs = [self.expected([item], take) for item in self.prices.of(kind)]
        return np.asarray(np.min(costs, axis=0)) if costs else np.zeros(len(take))

    def _installed(self, item: Item) -> float:
        """A box with its slack, or a level-2 splitter with the splices between it and the level before."""
        if item.kind == "splitter":
            # A terminal is always fed by a cable. In a cabinet or an OLT the level before may stand in the same box.
            splices = int(self.build.cascade) + int(not self.equipment.one_stage)
            return self._shared(item) + splices * self.splice_price
        wires_all = not self.build.cascade and self.build.cable_rules.wired_ports == ALL_PORTS
        ports = (item.size or 0) if wires_all and item.kind in ("terminal", "building_box") else 0
        ports = min(ports, item.splices or ports)
        return self._shared(item) + self.slack_price + ports * self.splice_price

    @cached_property
    def _level_1(self) -> list[Item]:
        """The splitter, or nothing with one stage."""
        return [] if self.equipment.one_stage else self._splitters(1, [int(self.equipment.split_1)])

    @cached_property
    def _level_2(self) -> list[Item]:
        """The splitters that may be used, the smallest first."""
        largest = int(self.equipment.split_2)
        return self._splitters(2, list(range(2, largest + 1)) if self.build.cascade else [largest])

    def _splitters(self, level: int, ratios: list[int]) -> list[Item]:
        if not self.prices.of("splitter"):
            return [_free("splitter", ratios[-1])]
        items = [item for ratio in ratios if (item := self.prices.splitter(level, ratio))]
        if not items:
            message = later("The price list has no splitter 1:{ratio}. Add one, or change SPLIT_{level}.")
            raise InputError(tr(message, ratio=ratios[-1], level=level))
        return items


def _free(kind: str, size: int | None = None) -> Item:
    """It stands in for a kind that the list lacks, and has no code."""
    return Item(kind, "", "", size=size and int(size))
