"""The boxes as cabling sees them: what they hold whatever the cables do, and which items they may be."""

from __future__ import annotations

import math
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from ..assets.records import Box
from ..core.stopping import checkpoint
from ..model.build import CABINETS
from ..model.cable_rules import PORTS_IN_USE
from ..model.price_list import Item
from ..tracing.design import Design, Device
from .legs import Leg, joint_sort
from .spans import place_of

# For each splice or cable entry beyond a box's limit. Any cabling within the limits is to be cheaper than that.
OVERFULL_COST = 1e7


class Choice:
    """The items that a box may be, the cheapest first. With none, it costs nothing and has no limits."""

    def __init__(self, items: Iterable[Item]) -> None:
        self.items = list(items)
        self.cheapest = cache(self._cheapest)
        self.least_cost = self.items[0].cost if self.items else 0.0

    def _cheapest(self, splices: int, entries: int) -> tuple[float, Item | None]:
        """The cost and the item. If none holds so much, it is the one that comes nearest."""
        costs = [(item.cost + OVERFULL_COST * _excess(item, splices, entries), item) for item in self.items]
        return min(costs, key=lambda pair: pair[0], default=(0.0, None))


def _excess(item: Item, splices: int, entries: int) -> int:
    limits = ((splices, item.splices), (entries, item.cables))
    return sum(max(count - limit, 0) for count, limit in limits if limit is not None)


@dataclass(eq=False, slots=True)
class Enclosure:
    box: Box
    place: int
    choice: Choice
    splices: int = 0  # those that are built, and those at the ends of legs
    entries: int = 0  # of built cables, and of stubs
    strands: dict[Any, int] = field(default_factory=dict)  # the fibers that end in it; see `tree.Strand`

    def holds(self, splices: int, entries: int) -> bool:
        """So many more."""
        return self.choice.cheapest(self.splices + splices, self.entries + entries)[0] < OVERFULL_COST

    def least_holds(self, splices: int, entries: int) -> bool:
        """The same, without a dearer item."""
        return self.choice.cheapest(self.splices + splices, self.entries + entries)[0] <= self.choice.least_cost


class Enclosures:
    def __init__(self, design: Design) -> None:
        self.design = design
        self.prices = design.terms.prices
        self.closures = Choice(self.prices.of("closure"))
        # A cache around a method would tie this object to itself, and keep the whole design from being freed.
        self._choices: dict[tuple[str | None, bool], Choice] = {}
        self.at: dict[int, list[Enclosure]] = defaultdict(list)  # by place
        self.of_box = [self._add(box, place_of(box.node_id, box.encl_id), self._choice_of(box)) for box in design.boxes]
        for joint in design.joints:
            self.of_box[joint.encl_id - 1].splices += joint.joint == "splice"
        for stops in design.stops.values():
            boxes = list(stops)
            for box in boxes + boxes[1:-1]:
                self.of_box[box - 1].entries += 1

    def _add(self, box: Box, place: int, choice: Choice) -> Enclosure:
        enclosure = Enclosure(box, place, choice)
        self.at[place].append(enclosure)
        return enclosure

    def _choice_of(self, box: Box) -> Choice:
        if box.kind == "closure" and not box.built:
            return self.closures
        return self._choice(box.item if self.prices.real_parts else None, box.built)

    def _choice(self, code: str | None, is_built: bool) -> Choice:
        if (code, is_built) not in self._choices:
            self._choices[code, is_built] = self._choice_for(code, is_built)
        return self._choices[code, is_built]

    def _choice_for(self, code: str | None, is_built: bool) -> Choice:
        """A new box may be any that is as large. Where unused ports are wired, their number must stay."""
        least = self.prices.by_code.get(code or "")
        if least is None:
            return Choice([])
        if is_built:
            return Choice([replace(least, price=0.0, labor=0.0)])
        terms = self.design.terms
        is_wired = terms.architecture == CABINETS and terms.cable_rules.wired_ports != PORTS_IN_USE
        items = self.prices.of(least.kind)
        if is_wired and least.kind in ("terminal", "building_box"):
            return Choice(item for item in items if item.size == least.size)
        return Choice(item for item in items if (item.size or math.inf) >= (least.size or math.inf))

    def new(self, kind: str, place: int) -> Enclosure:
        """A closure, or the box of an OLT. It gets its id once all boxes are known."""
        node_id = place + 1 if place < len(self.design.network.xy) else None
        box = Box(encl_id=0, name="", kind=kind, node_id=node_id, shape=None)
        return self._add(box, place, self.closures if kind == "closure" else self._choice(None, False))

    def olt(self, node: int) -> Enclosure:
        for enclosure in self.at[node]:
            if enclosure.box.kind == "olt" or not self.prices.real_parts:
                return enclosure
        return self.new("olt", node)

    def for_joints(self, place: int, splices: int, entries: int) -> Enclosure:
        """A box for joints that belong to no device: one that is there and has room, or else a new closure."""
        for enclosure in self.at[place]:
            if enclosure.box.kind != "building_box" and enclosure.holds(splices, entries):
                return enclosure
        return self.new("closure", place)

    def of_housed(self, device: Device) -> Enclosure | None:
        """The box of a splitter or a terminal."""
        if device.kind not in ("splitter", "terminal"):
            return None
        rows = self.design.splitters if device.kind == "splitter" else self.design.terminals
        return self.of_box[(rows[device.number - 1].encl_id or 0) - 1]

    def of_device(self, device: Device, place: int) -> Enclosure:
        """A client without a drop has its fibers end in any box at its place."""
        if enclosure := self.of_housed(device):
            return enclosure
        if device.kind == "olt" or self.design.network.problem.is_olt[place]:
            return self.olt(place)
        return self.at[place][0] if self.at[place] else self.new("closure", place)

    def house(self, legs: list[Leg]) -> list[tuple[Enclosure, Enclosure]]:
        """The boxes in which each leg starts and ends. The splices there are counted into them."""
        within = [self._within_one_box(leg) for leg in legs]
        taps = self._taps([leg for leg, box in zip(legs, within, strict=True) if box is None])
        ends = []
        for leg, box in zip(legs, within, strict=True):
            checkpoint()
            source = leg.source
            target = leg.target
            start = box or (taps[source.number, leg.start] if leg.arriving else self.of_device(source, leg.start))
            end = box or (taps[target.number, leg.end] if leg.leaving else self.of_device(target, leg.end))
            first_target = target.kind if start is end else "cable"
            if not leg.starts_dark and joint_sort(self.design, source, first_target) == "splice":
                start.splices += leg.fibers
            if start is not end and target.kind != "client":
                end.splices += leg.fibers
            ends.append((start, end))
        return ends

    def _within_one_box(self, leg: Leg) -> Enclosure | None:
        """The box, if a leg joins a device to a built cable that is open in that device's own."""
        fibers = leg.arriving or leg.leaving
        if fibers is None or (leg.arriving and leg.leaving) or leg.start != leg.end:
            return None
        enclosure = self.of_device(leg.target if leg.arriving else leg.source, leg.start)
        return enclosure if enclosure.box.encl_id in self.design.stops[fibers.cable] else None

    def _taps(self, legs: list[Leg]) -> dict[tuple[int, int], Enclosure]:
        """By built cable and place: the box in which new fibers enter or leave it."""
        fibers = Counter[tuple[int, int]]()
        partners = defaultdict(list)  # for each of its legs: the box of the device at the other end, if that is here
        for leg in legs:
            for built, place, other in ((leg.arriving, leg.start, leg.target), (leg.leaving, leg.end, leg.source)):
                if built:
                    is_here = leg.start == leg.end and other.kind != "cable"
                    fibers[built.cable, place] += leg.fibers
                    partners[built.cable, place].append(self.of_device(other, place) if is_here else None)
        taps = {}
        promised = Counter[Enclosure]()  # splices
        for (cable, place), count in fibers.items():
            checkpoint()
            enclosure = self._tap(cable, place, count, partners[cable, place], promised)
            promised[enclosure] += count
            if enclosure.box.encl_id not in self.design.stops[cable]:
                enclosure.entries += 2
            taps[cable, place] = enclosure
        return taps

    def _tap(
        self, cable: int, place: int, fibers: int, partners: list[Enclosure | None], promised: Counter[Enclosure]
    ) -> Enclosure:
        """The box of the device that the fibers are for comes first, and then one in which the cable is open."""
        stops = self.design.stops[cable]
        for enclosure in sorted(self.at[place], key=lambda one: (one not in partners, one.box.encl_id not in stops)):
            if enclosure.box.kind == "building_box" and any(partner is not enclosure for partner in partners):
                continue
            new_entries = 0 if enclosure.box.encl_id in stops else 2
            if any(partner is not enclosure for partner in partners):
                new_entries += 1
            if place < 0 or enclosure.holds(promised[enclosure] + fibers, new_entries):
                return enclosure
        return self.new("closure", place)


def stand_in(place: int) -> Enclosure:
    """For a box at the end of a stub. It costs nothing, since that box is paid in its own tree."""
    return Enclosure(Box(encl_id=0, name="", kind="closure", shape=None), place, Choice([]))


def opened_in(stops: dict[int, float], box: int, mark: float) -> dict[int, float]:
    """A cable's stops with one more, between its ends."""
    pairs = list(stops.items())
    pairs.insert(bisect(list(stops.values()), mark, 1, len(pairs) - 1), (box, mark))
    return dict(pairs)
