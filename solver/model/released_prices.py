"""Turns the released price parameters into a price list, so that nothing behind this door knows two ways of pricing.

The codes are those of the released bill of materials.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..core.text import tr
from .price_list import Item, PriceList

if TYPE_CHECKING:
    from .build import Build
    from .problem import Equipment


@dataclass(frozen=True)
class CablingPrices:
    sizes: tuple[int, ...] = (12, 24, 36, 48, 72, 96, 144, 288, 432, 576, 720, 864)
    building_sizes: tuple[int, ...] = (2, 4)  # further sizes, for the cable to one building
    # Pairs of a size and the price of a metre laid, by rising size.
    metre_prices: tuple[tuple[int, float], ...] = ((2, 0.7), (4, 0.8), (12, 2.0), (48, 2.6), (144, 4.2), (864, 15.0))
    splice_cost: float = 10.0
    closure_cost: float = 200.0

    def metre_price(self, size: int) -> float:
        """Sizes between those listed are interpolated, and larger ones cost in proportion."""
        sizes, prices = zip(*self.metre_prices, strict=True)
        return round(float(np.interp(size, sizes, prices)) * max(1, size / sizes[-1]), 4)


def released_prices(equipment: Equipment, build: Build | None, cabling: CablingPrices | None = None) -> PriceList:
    """Without `build` it is the list of the paper's model, which buys no ports, boxes for splitters or drops."""
    items = [*_splitters_and_fibers(equipment), *_cabling(cabling or CablingPrices())]
    if build:
        items += _boxes_and_drops(equipment, build)
    return PriceList(tuple(items), real_parts=False)


def _splitters_and_fibers(equipment: Equipment) -> Iterator[Item]:
    for level, ratio, price in zip((1, 2), equipment.splits, equipment.splitter_costs, strict=True):
        if ratio > 1:
            name = tr("Level-{level} splitter 1:{ratio}", level=level, ratio=ratio)
            yield Item("splitter", f"splitter_{level}", name, price, size=int(ratio), level=level)
    for level, price in enumerate(equipment.fiber_costs, 1):
        yield Item("fiber", f"fiber_{level}", tr("Level-{level} fiber", level=level), price, level=level)


def _cabling(prices: CablingPrices) -> Iterator[Item]:
    for size in sorted({*prices.sizes, *prices.building_sizes}):
        name = tr("{size}-fiber cable, laid", size=size)
        is_small = size not in prices.sizes
        yield Item("cable", f"cable_{size}", name, prices.metre_price(size), size=size, near_building_only=is_small)
    yield Item("closure", "closures", tr("Closures"), prices.closure_cost)
    yield Item("splice", "splices", tr("Splices"), prices.splice_cost)


def _boxes_and_drops(equipment: Equipment, build: Build) -> Iterator[Item]:
    ports = int(equipment.split_2 if build.cascade else build.terminal_ports)
    yield Item("olt_port", "olt_ports", tr("OLT ports"), build.port_cost)
    yield Item("terminal", "terminals", tr("{ports}-port terminals", ports=ports), build.terminal_cost, size=ports)
    yield Item("drop", "drop_length", tr("Drop cable"), build.drop_cost, size=1)
    yield Item("sheath", "cable_laid", tr("Cable sheath and laying"), build.cable_cost)
    if not equipment.one_stage:
        yield Item("hub", "hubs", tr("Hubs"), build.hub_cost, size=build.hub_size and int(build.hub_size))
    if not build.cascade:
        outputs = build.cabinet_size and int(build.cabinet_size * equipment.split_2)
        yield Item("cabinet", "cabinets", tr("Cabinets"), build.cabinet_cost, size=outputs)
