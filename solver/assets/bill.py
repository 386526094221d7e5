"""The lines of a bill."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..model.price_list import KINDS, Item, PriceList, Stage

CABLING = ("cable", "laying", "closure", "splice", "patch")  # the kinds that `CABLING_COST` adds up


@dataclass(frozen=True)
class Line:
    item: Item
    stage: Stage
    quantity: float
    cost: float

    @property
    def unit_cost(self) -> float:
        """The mean, where it differs by duct."""
        return self.item.cost or (self.cost / self.quantity if self.quantity else 0.0)

    @property
    def labor(self) -> float:
        return self.quantity * self.item.labor

    @property
    def material(self) -> float:
        return self.cost - self.labor

    @property
    def is_estimate(self) -> bool:
        """Whether it only stands in for the cabling in the released `COST`. Nobody orders it."""
        return KINDS[self.item.kind].is_estimate

    @property
    def is_cabling(self) -> bool:
        return self.item.kind in CABLING

    def is_in_cost(self, prices: PriceList) -> bool:
        """Whether `COST` counts it. Without a buyer's list that has the estimates in place of the cabling."""
        return prices.real_parts or not self.is_cabling

    def times(self, fraction: float) -> Line:
        return replace(self, quantity=self.quantity * fraction, cost=self.cost * fraction)


def total(lines: Iterable[Line]) -> float:
    return float(sum(line.cost for line in lines))


def added(bill: Iterable[Line], more: Iterable[Line]) -> list[Line]:
    """One line for each item and stage, in the order of a bill."""
    lines: dict[tuple[Item, Stage], Line] = {}
    for line in (*bill, *more):
        known = lines.get((line.item, line.stage), line.times(0))
        quantity = known.quantity + line.quantity
        lines[line.item, line.stage] = replace(line, quantity=quantity, cost=known.cost + line.cost)
    return sorted(lines.values(), key=lambda line: bill_order(line.item))


def bill_order(item: Item) -> tuple[int, str, int, int, str]:
    return list(KINDS).index(item.kind), item.route_class, item.level or 0, item.size or 0, item.code
