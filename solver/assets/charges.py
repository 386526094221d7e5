"""What a design buys: for each item of the price list, how much of it each thing takes and who shares that.

To price a new kind of item, name it in `model/price_list.py` and give it a method here that `charges` calls.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints, positions
from ..core.text import tr
from ..model.build import CABINETS
from ..model.price_list import LEAD_IN, Item, Stage
from .records import Stretch, cable_sizes
from .sharing import Sharing, Spread
from .terms import Terms


@dataclass(frozen=True, eq=False)
class Charge:
    """Its arrays are by thing: by box, cable, joint or stretch."""

    item: Item
    quantities: Floats
    areas: Sequence[str | None]
    spread: Spread
    stage: Stage
    costs: Floats  # the quantities at the item's cost, unless that differs from thing to thing


class Intervals:
    """Counts what stands at intervals, such as poles. Groups of areas that share one are rounded up once, together."""

    def __init__(self) -> None:
        self._metres: dict[tuple[Item, bool], float] = defaultdict(float)  # so far

    def count(self, item: Item, for_customers: bool, metres: float) -> int:
        """How many more it takes for these further metres."""
        before = self._metres[item, for_customers]
        self._metres[item, for_customers] += metres
        return _whole_number(item, before + metres) - _whole_number(item, before)


def _whole_number(item: Item, metres: float) -> int:
    return math.ceil(metres / (item.every or 1) - 1e-9)


def charges(sharing: Sharing, terms: Terms, intervals: Intervals) -> Iterator[Charge]:
    """Of what is new."""
    purchases = _Purchases(sharing, terms, intervals)
    yield from purchases.joints()
    yield from purchases.splitters()
    yield from purchases.boxes() if terms.prices.real_parts else purchases.housings()
    yield from purchases.cables()
    yield from purchases.laying()
    yield from purchases.routes()
    yield from purchases.drops()
    yield from purchases.homes()
    yield from purchases.estimates()


class _Purchases:
    def __init__(self, sharing: Sharing, terms: Terms, intervals: Intervals) -> None:
        self.sharing = sharing
        self.intervals = intervals
        self.light = sharing.light
        self.assets = sharing.assets
        self.terms = terms
        self.prices = terms.prices
        self.stretches = self.assets.stretches
        self.stretch_areas = [row.area for row in self.stretches]
        self.new_metres = np.array([0.0 if row.built else row.length_m for row in self.stretches])
        self.route_class = np.array([row.route_cls or "" for row in self.stretches], object)

    def _charge(self, item: Item, quantities: Any, areas: Sequence[str | None], spread: Spread) -> Charge:
        stage = item.stage_in(has_cabinets=self.terms.architecture == CABINETS)
        quantities = np.asarray(quantities, float)
        return Charge(item, quantities, areas, spread, stage, quantities * item.cost)

    def _by_item(self, rows: Sequence[Any], quantities: Iterable[float], spread: Spread) -> Iterator[Charge]:
        """For rows that name their item."""
        codes = np.array([None if row.built else row.item for row in rows], object)
        amounts = np.fromiter(quantities, float, len(rows))
        areas = [row.area for row in rows]
        for code in sorted(set(codes) & self.prices.by_code.keys()):
            yield self._charge(self.prices.by_code[code], amounts * (codes == code), areas, spread)

    def _at_joints(self, kind: str, chosen: Bools, areas: Sequence[str | None]) -> Iterator[Charge]:
        if item := self.prices.cheapest(kind):
            yield self._charge(item, chosen & self.light.is_new, areas, self.sharing.over_each_joint)

    @cached_property
    def _joint_boxes(self) -> Ints:
        """By joint: the index of its box."""
        return positions(np.array(list(self.assets.box), np.int64), self.light.box)

    def joints(self) -> Iterator[Charge]:
        light = self.light
        areas = _areas_at(self.assets.boxes, self._joint_boxes)
        yield from self._at_joints("splice", light.of_sort("splice"), areas)
        yield from self._at_joints("patch", light.of_sort("patch"), areas)
        yield from self._at_joints("olt_port", light.starts_at("olt"), self._client_areas())

    def _client_areas(self) -> list[str | None]:
        """By joint: the area of a client behind it, or else of a splitter. Areas share no fiber."""
        light = self.light
        owners: list[Any] = [*self.assets.splitters, *self.assets.clients]
        index = {row.split_id: nth for nth, row in enumerate(self.assets.splitters, 1)}
        owner = np.where(light.client >= 0, light.client + 1 + len(index), 0)
        inputs = np.flatnonzero(light.ends_at("splitter"))
        owner[inputs] = [index[number] for number in light.to_id[inputs].tolist()]
        for joints in reversed(light.generations[1:]):
            joints = joints[owner[light.parent[joints]] == 0]
            owner[light.parent[joints]] = owner[joints]
        return _areas_at(owners, owner - 1)

    def _devices(self, kind: str, thing_of: dict[int, int]) -> Ints:
        """By joint that leads into a device of this kind: the thing that the device's id belongs to, or -1."""
        joints = np.flatnonzero(self.light.ends_at(kind))
        things = np.full(len(self.light.joints), -1)
        things[joints] = [thing_of.get(number, -1) for number in self.light.to_id[joints].tolist()]
        return things

    def splitters(self) -> Iterator[Charge]:
        rows = self.assets.splitters
        users = self._devices("splitter", {row.split_id: nth for nth, row in enumerate(rows)})
        yield from self._by_item(rows, np.ones(len(rows)), self.sharing.over_joints(users))

    def _box_users(self) -> Ints:
        """A box falls on the homes of its terminals, or else of its splitters, or else of all its joints."""
        users = self._joint_boxes
        rank = 2 * self.light.ends_at("terminal") + self.light.ends_at("splitter")
        best = np.zeros(len(self.assets.boxes), np.int64)
        np.maximum.at(best, users, rank)
        return np.where(rank == best[users], users, -1)

    def boxes(self) -> Iterator[Charge]:
        rows = self.assets.boxes
        yield from self._by_item(rows, np.ones(len(rows)), self.sharing.over_joints(self._box_users()))

    def housings(self) -> Iterator[Charge]:
        """Without a buyer's list one box stands for all at its place, so what it holds is counted."""
        assets = self.assets
        yield from self.boxes()  # the closures
        if item := self.prices.cheapest("terminal"):
            rows = assets.terminals
            users = self._devices("terminal", {row.term_id: nth for nth, row in enumerate(rows)})
            counts = [not row.built for row in rows]
            yield self._charge(item, counts, [row.area for row in rows], self.sharing.over_joints(users))
        site = {(row.node_id, row.area): nth for nth, row in enumerate(assets.sites)}
        for kind, level in (("hub", 1), ("cabinet", 2)):
            if item := self.prices.cheapest(kind):
                housed = {row.split_id: site[row.node_id, row.area] for row in assets.splitters if row.level == level}
                spread = self.sharing.over_joints(self._devices("splitter", housed))
                numbers = [row.new_boxes[level - 1] for row in assets.sites]
                yield self._charge(item, numbers, [row.area for row in assets.sites], spread)

    def cables(self) -> Iterator[Charge]:
        rows = self.assets.cables
        yield from self._by_item(rows, (row.order_m for row in rows), self.sharing.over_cables)

    def _by_class(self, kind: str, metres: Floats, spread: Spread, for_customers: bool = False) -> Iterator[Charge]:
        """What stands at intervals is rounded up to a whole number over all the metres that it applies to."""
        items_of = self.prices.routes if kind == "route" else self.prices.layings
        applies: dict[Item, Bools] = {}
        for route_class in sorted(set(self.route_class)):
            for item in items_of(route_class):
                applies[item] = applies.get(item, False) | (self.route_class == route_class)
        for item, stretches in applies.items():
            quantities = metres * stretches
            if item.every and (length := quantities.sum()):
                quantities *= self.intervals.count(item, for_customers, length) / length
            yield self._charge(item, quantities, self.stretch_areas, spread)

    def _by_duct(self, item: Item, metres: Floats, prices: Iterable[float], spread: Spread) -> Charge:
        """For a price that comes with each duct."""
        charge = self._charge(item, metres, self.stretch_areas, spread)
        return replace(charge, costs=metres * np.fromiter(prices, float, len(metres)))

    def laying(self) -> Iterator[Charge]:
        count_of = cache(lambda cables: sum(cable_sizes(cables).values()))
        counts = np.array([count_of(row.cables) for row in self.stretches])
        spread = self.sharing.over_cabled_routes
        yield from self._by_class("laying", self.new_metres * counts, spread)
        if self.prices.of("sheath"):
            # The released cable prices include laying. A duct whose own price is above the plainest cable's adds that.
            plainest = min((item.cost for item in self.prices.of("cable") if not item.near_building_only), default=0.0)
            excess = np.array([max((row.cable_cost or 0.0) - plainest, 0.0) for row in self.stretches])
            item = Item("laying", "laying_extra", tr("Dearer laying in some ducts"))
            yield self._by_duct(item, self.new_metres * (counts > 0) * (excess > 0), excess, spread)

    def routes(self) -> Iterator[Charge]:
        """A lead-in that carries only drops is bought with them, for customers."""
        metres = self.new_metres * np.array([row.route_part for row in self.stretches])
        is_lead_in = np.array([row.is_lead_in for row in self.stretches], bool)
        is_customers = is_lead_in & np.array([not row.fibers for row in self.stretches], bool)
        own_prices = np.array([row.route_cost for row in self.stretches])
        spread = self.sharing.over_routes
        for_customers = list(self._by_class("route", metres * is_customers, spread, for_customers=True))
        yield from self._by_class("route", metres * ~is_customers, spread)
        if self.terms.has_terminals:
            # A buyer's bill has these two lines only where something is paid beyond the list.
            metres = metres * ((own_prices > 0) | (not self.prices.real_parts))
            route = Item("route", "route", tr("Route: trench, poles or rent"))
            lead_in = Item("route", LEAD_IN, tr("Lead-ins"), route_class=LEAD_IN)
            yield self._by_duct(route, metres * ~is_lead_in, own_prices, spread)
            yield self._by_duct(lead_in, metres * is_lead_in * ~is_customers, own_prices, spread)
            for_customers.append(self._by_duct(lead_in, metres * is_customers, own_prices, spread))
        for charge in for_customers:
            yield replace(charge, stage=charge.item.stage or "connect")

    def drops(self) -> Iterator[Charge]:
        rows = self.assets.drops
        yield from self._by_item(rows, (row.order_m for row in rows), self.sharing.over_joints(self.light.drop))

    def homes(self) -> Iterator[Charge]:
        light = self.light
        is_home = light.starts_at("terminal") & (light.client >= 0)
        in_buildings = [row.encl_id for row in self.assets.boxes if row.kind == "building_box"]
        areas = _areas_at(self.assets.clients, light.client)
        yield from self._at_joints("connection", is_home, areas)
        yield from self._at_joints("riser", is_home & np.isin(light.box, in_buildings), areas)

    def estimates(self) -> Iterator[Charge]:
        """What the released `COST` has in place of the cabling: metres of fiber, and of route with any new cable."""
        fibers = self.prices.of("fiber")
        if not fibers:
            return
        dearest_first = [(item.level or 1) - 1 for item in reversed(fibers)]
        bought = _bought(self.stretches, dearest_first)
        outputs = np.flatnonzero(self.light.starts_at("splitter"))
        level_before = np.zeros(len(self.light.joints), np.int64)
        level_before[outputs] = [self.assets.splitter[one].level for one in self.light.from_id[outputs].tolist()]
        level = self.light.latest(level_before) + 1
        if self.terms.splits[0] == 1:  # one stage: level-2 fibers start at the OLT, and only direct ones are of level 1
            level[(level == 1) & (self.light.below(self.light.ends_at("splitter")) > 0)] = 2
        for item in fibers:
            metres = self.new_metres * bought[(item.level or 1) - 1]
            yield self._charge(item, metres, self.stretch_areas, self.sharing.over_fibers(level == item.level))
        for item in self.prices.of("sheath"):
            metres = self.new_metres * bought.any(axis=0) * np.array([row.cable_part for row in self.stretches])
            prices = (row.cable_cost or 0.0 for row in self.stretches)
            yield self._by_duct(item, metres, prices, self.sharing.over_cabled_routes)


def _areas_at(rows: Sequence[Any], indexes: Ints) -> list[str | None]:
    """Of the rows with these indexes, and None for -1."""
    areas = np.array([*(row.area for row in rows), None], object)
    return list(areas[indexes].tolist())


def _bought(stretches: Sequence[Stretch], dearest_first: list[int]) -> Ints:
    """By level and stretch: the fibers less the spare ones that are reused, which go to the dearest level first."""
    fibers = np.array([list(map(attrgetter(f"fibers_{level}"), stretches)) for level in (1, 2, 3)], np.int64)
    reused = np.array([row.reused for row in stretches], np.int64)
    for level in dearest_first:
        covered = np.minimum(reused, fibers[level])
        fibers[level] -= covered
        reused -= covered
    return fibers
