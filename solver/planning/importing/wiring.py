"""Leads each fiber through the drawn cables, by the fewest splices that their sizes allow, and lists its joints."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx

from ...core.stopping import checkpoint
from .layout import Layout, Line
from .setting import Setting

# What a way pays for entering a cable, in splices. Only the order of these matters.
_SPLICE = 1.0
_TOWARDS_THE_OLT = 0.45  # so that fibers go back in a feeder only where no other cable does
_FIRST_OPENING = 0.3  # of a passing cable in a box
_USES_SPARES = 2.5
_TOO_THIN = 100.0
_PER_METRE = 1e-5  # of the whole cable. It breaks ties


class End(NamedTuple):
    """One side of a joint, as `records.Joint` has it."""

    kind: str
    number: int
    port: int


class Ride(NamedTuple):
    entry: int  # box ids
    line: Line
    exit: int


@dataclass(eq=False)
class Feed:
    """Fibers that go together from one box to another."""

    level: int
    start: int
    goal: int
    fibers: list[tuple[End | None, End]]  # the source and the target of each. A port that is only wired has no source
    rides: list[Ride] = field(default_factory=list)


class Wiring:
    def __init__(self, layout: Layout, setting: Setting) -> None:
        self.layout = layout
        self.usable = setting.terms.cable_rules.usable
        self.used = Counter[Line]()
        self.opened = Counter[tuple[int, Line]]()
        self.length = {line: line.feature.shape.length for line in layout.lines}

    def weight(self, fibers: int) -> Any:
        """For networkx, on the steps from a box into a cable and out of it."""
        depth = self.layout.depth

        def of_step(one: Any, other: Any, _: object) -> float:
            if isinstance(one, Line):
                return _FIRST_OPENING * (other not in one.ends and not self.opened[other, one])
            cost = _SPLICE + _TOWARDS_THE_OLT * (depth[other] < depth[one]) + _PER_METRE * self.length[other]
            if size := other.feature.size:
                load = self.used[other] + fibers
                cost += _USES_SPARES * (load > self.usable(size)) + _TOO_THIN * (load > size)
            return float(cost + of_step(other, one, None))

        return of_step

    def lay(self, feeds: list[Feed]) -> None:
        """Those with the least choice go first. What then lies in an overfull cable tries again, fiber by fiber."""
        for feed in sorted(feeds, key=lambda feed: (self.layout.graph.degree[feed.goal] > 1, -len(feed.fibers))):
            self._lay(feed)
        for feed in [feed for feed in feeds if self._overfills(feed)]:
            self._count(feed, -1)
            self._lay(feed)
        for feed in list(feeds):
            while len(feed.fibers) > 1 and self._overfills(feed):
                self._count(feed, -1)
                single = Feed(feed.level, feed.start, feed.goal, [feed.fibers.pop()])
                self._count(feed, 1)
                self._lay(single)
                feeds.append(single)

    def _overfills(self, feed: Feed) -> bool:
        return any(self.used[line] > (line.feature.size or self.used[line]) for _, line, _ in feed.rides)

    def _lay(self, feed: Feed) -> None:
        checkpoint()
        way = nx.bidirectional_dijkstra(self.layout.graph, feed.start, feed.goal, self.weight(len(feed.fibers)))[1]
        feed.rides = rides_of(way)
        self._count(feed, 1)

    def _count(self, feed: Feed, sign: int) -> None:
        for ride in feed.rides:
            self.used[ride.line] += sign * len(feed.fibers)
            self.opened[ride.entry, ride.line] += sign
            self.opened[ride.exit, ride.line] += sign


def rides_of(way: list[Any]) -> list[Ride]:
    """From a way through the layout's graph, in which boxes and cables take turns."""
    return [Ride(*way[nth : nth + 3]) for nth in range(0, len(way) - 1, 2)]


def joints_of(feeds: list[Feed], cable_id: dict[Line, int]) -> Iterator[tuple[int, End, End]]:
    """Each with its box. A cable's fibers are taken in turn, level by level, so those of one box are neighbours."""
    taken: dict[Line, int] = defaultdict(int)
    for feed in sorted(feeds, key=lambda feed: (feed.level, feed.goal)):
        checkpoint()
        boxes = [feed.start, *(ride.exit for ride in feed.rides)]
        for source, target in feed.fibers:
            ends = [source]
            for ride in feed.rides:
                taken[ride.line] += 1
                ends.append(End("cable", cable_id[ride.line], taken[ride.line]))
            for box, (one, other) in zip(boxes, pairwise([*ends, target]), strict=True):
                if one and other:
                    yield box, one, other
