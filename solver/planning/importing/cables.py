"""The drawn cables as they are bought: their direction, their stops, their size and what runs in each span."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from ...assets.records import Cable
from ...core.findings import Finding
from ...core.text import later
from ...model.price_list import Item
from .drawing import DRAWN
from .layout import Layout, Line
from .loads import Loads
from .setting import Setting
from .stretches import Run
from .wiring import Feed, Ride


@dataclass(frozen=True, eq=False)
class LaidCable:
    line: Line
    row: Cable
    marks: dict[int, float]  # by the id of each box in which it ends or is opened, in their order: the metres along it
    flows: Any  # shape (spans, 3): the lit fibers of each level, positive along the cable

    def spans(self) -> Iterator[Run]:
        xy = shapely.get_coordinates(self.row.shape)
        measure = np.append(0.0, np.hypot(*np.diff(xy, axis=0).T).cumsum())
        for (start, stop), flows in zip(pairwise(self.marks.values()), self.flows.tolist(), strict=True):
            at = np.array([start, *measure[(measure > start) & (measure < stop)], stop])
            yield Run(np.column_stack([np.interp(at, measure, axis) for axis in xy.T]), tuple(flows), self.row.size)

    def gaps(self, layout: Layout) -> Iterator[Run]:
        """From the cable to each of its boxes, which may be drawn beside it. The fibers that leave there run in it."""
        padded = np.pad(self.flows, ((1, 1), (0, 0)))
        leaving = (padded[:-1] - padded[1:]).tolist()
        feet = shapely.line_interpolate_point(self.row.shape, list(self.marks.values()))
        for box, foot, flows in zip(self.marks, feet, leaving, strict=True):
            yield Run(shapely.get_coordinates([foot, layout.box(box).shape]), tuple(flows))


def lay_cables(feeds: list[Feed], loads: Loads) -> list[LaidCable]:
    rides = defaultdict(list)
    for feed in feeds:
        for ride in feed.rides:
            rides[ride.line].append((ride, feed))
    return [_laid(number, line, rides[line], loads) for number, line in enumerate(loads.layout.lines, 1)]


def _laid(number: int, line: Line, rides: list[tuple[Ride, Feed]], loads: Loads) -> LaidCable:
    layout = loads.layout
    setting = loads.setting
    ends = loads.ends(line)
    first, last = ends
    shape = line.feature.shape
    if layout.depth.get(last, 0) < layout.depth.get(first, 0) or _is_lit_only_from(last, rides):
        last, first = ends
        shape = shapely.reverse(shape)
    opened = {box for ride, _ in rides for box in (ride.entry, ride.exit)} - {first, last}
    between = sorted((shape.project(layout.box(box).shape) if shape.length else 0.0, box) for box in opened)
    marks = {first: 0.0, **{box: mark for mark, box in between}, last: shape.length}

    stop = {box: nth for nth, box in enumerate(marks)}
    boarding = np.zeros((len(marks), 3), np.int64)
    for ride, feed in rides:
        boarding[stop[ride.entry], feed.level - 1] += feed.lit
        boarding[stop[ride.exit], feed.level - 1] -= feed.lit
    used = sum(feed.fibers for _, feed in rides)
    item = _item(line.feature.size, used, setting)
    rules = setting.terms.cable_rules
    row = Cable(
        cable_id=number,
        name=line.feature.name,
        size=line.feature.size or item.size or max(used, 1),
        used=used,
        from_encl=first,
        to_encl=last,
        length_m=shape.length,
        order_m=shape.length + rules.slack * len(marks),
        opened=len(between),
        per_tube=rules.fibers_per_tube,
        colors=setting.colors.text,
        item=item.code,
        origin=DRAWN,
        shape=shape,
    )
    return LaidCable(line, row, marks, boarding.cumsum(axis=0)[:-1])


def _is_lit_only_from(box: int, rides: list[tuple[Ride, Feed]]) -> bool:
    """For a cable whose ends are equally far from the OLT."""
    entries = {ride.entry for ride, _ in rides}
    return entries == {box}


def _item(size: int | None, used: int, setting: Setting) -> Item:
    """A drawn size is priced as the item of that size, or else as the cheapest larger one.

    Without a size it is the cheapest that keeps its spares. Where no item is large enough, it is the largest.
    """
    offer = setting.prices.of("cable")
    usable = setting.terms.cable_rules.usable
    if size:
        fitting = [item for item in offer if item.size == size] or [item for item in offer if item.holds(size)]
    else:
        fitting = [item for item in offer if not item.near_building_only and usable(item.size or used + 1) >= used]
    return fitting[0] if fitting else max(offer, key=lambda item: item.size or np.inf)


def review_sizes(cables: list[LaidCable], usable: dict[Line, int], setting: Setting) -> Iterator[Finding]:
    not_listed = later(
        "{feature} has {size} fibers, a size that is not on offer. It is priced as {item}. Add the size and its price."
    )
    few_spares = later(
        "{feature} has {size} fibers, of which {used} are used. That leaves less than {spare:g}% spare. "
        "Use a larger cable, or ask for fewer spare fibers."
    )
    rules = setting.terms.cable_rules
    for cable in cables:
        row = cable.row
        feature = cable.line.feature
        if setting.prices.by_code[row.item or ""].size not in (None, row.size):
            yield feature.finding("unlisted_size", not_listed, row.length_m, size=row.size, item=row.item)
        most = usable.get(cable.line, rules.usable(row.size))
        if most < row.used <= row.size:
            figures = {"size": row.size, "used": row.used, "spare": rules.spare_percent}
            yield feature.finding("few_spares", few_spares, row.used - most, **figures)
