"""The fibers between the drawn boxes: where each comes from, which cables it rides in, and its joints.

The terminals need fibers. Those come from the splitters of a site, which need fibers in turn, and so on up to an OLT.
So whenever a feed is laid or taken up, its site's splitters are counted anew, and the feed of those follows them.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from ...core.stopping import checkpoint
from .layout import Line
from .loads import SPLITTERS, Loads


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
class Need:
    """The inputs of one box that are fed from one place."""

    box: int
    inputs: list[End]
    wired: tuple[End, ...] = ()  # ports that get a fiber, but no light yet


@dataclass(eq=False)
class Feed:
    """Fibers that go together from one box to another."""

    level: int
    need: Need
    lit: int
    dark: int = 0  # the fibers for ports that are only wired
    start: int = 0
    rides: list[Ride] = field(default_factory=list)
    # The source and the target of each fiber, once all feeds are final. A dark one has no source.
    ends: list[tuple[End | None, End]] = field(default_factory=list)

    @property
    def goal(self) -> int:
        return self.need.box

    @property
    def fibers(self) -> int:
        return self.lit + self.dark


class Wiring:
    def __init__(self, loads: Loads) -> None:
        self.loads = loads
        self.layout = loads.layout
        setting = loads.setting
        self.ratios = {level: int(ratio) for level, ratio in enumerate(setting.equipment.splits, 1)}
        self.top_level = 2 if setting.equipment.one_stage else 1  # of the fibers that leave an OLT's ports
        self.patched_level = 3 if setting.prices.of("patch") else None  # of the fibers that start without a splice
        self.site_feeds: dict[tuple[int, int], Feed] = {}  # by level and site: that of its splitters of that level
        self.outputs = Counter[tuple[int, int]]()  # likewise: those in use
        # The keys of these dicts are sets of feeds that keep their order, so that every run is the same.
        self.laid: dict[Feed, None] = {}
        self.riders: dict[Line, dict[Feed, None]] = defaultdict(dict)
        self.fed_from: dict[int, dict[Feed, None]] = defaultdict(dict)  # by box id
        self.splices = 0  # in all, like the next
        self.splitters = 0

    def has_splitter(self, feed: Feed) -> bool:
        """Whether it starts at the outputs of splitters, and not at an OLT's ports."""
        return feed.level > self.top_level

    def lay(self, feed: Feed) -> None:
        """From its start, in its rides."""
        self.laid[feed] = None
        self.fed_from[feed.start][feed] = None
        for ride in feed.rides:
            self.riders[ride.line][feed] = None
        self._count(feed, 1)

    def take_up(self, feed: Feed) -> None:
        del self.laid[feed]
        del self.fed_from[feed.start][feed]
        for ride in feed.rides:
            del self.riders[ride.line][feed]
        self._count(feed, -1)

    def splitters_for(self, level: int, site: int, more_outputs: int) -> int:
        """The splitters of a level that a site has if so many more of their outputs are in use."""
        return math.ceil((self.outputs[level, site] + more_outputs) / self.ratios[level])

    def count_rides(self, rides: list[Ride], fibers: int) -> None:
        """Adds so many fibers to the loads of a way, or takes them off it."""
        loads = self.loads
        for ride in rides:
            loads.add(("fibers", ride.line), fibers)
            loads.add(("usable fibers", ride.line), fibers)
            loads.add(("splices", ride.exit), fibers)
            loads.add_joints(ride.line, ride.entry, fibers)
            loads.add_joints(ride.line, ride.exit, fibers)
        self.splices += fibers * len(rides)

    def _count(self, feed: Feed, sign: int) -> None:
        if not feed.fibers:
            return
        self.count_rides(feed.rides, sign * feed.fibers)
        if self.has_splitter(feed):
            if feed.level != self.patched_level:
                self.loads.add(("splices", feed.start), sign * feed.lit)
            self._use_outputs(feed.level - 1, feed.start, sign * feed.lit)

    def _use_outputs(self, level: int, site: int, outputs: int) -> None:
        upstream = self.site_feeds[level, site]
        splitters = self.splitters_for(level, site, outputs)
        self.outputs[level, site] += outputs
        if splitters == upstream.lit:
            return
        self.loads.add((SPLITTERS[level], site), splitters - upstream.lit)
        self.splitters += splitters - upstream.lit
        if upstream in self.laid:
            self._count(upstream, -1)
        upstream.lit = splitters
        if upstream in self.laid:
            self._count(upstream, 1)


def rides_of(way: list[Any]) -> list[Ride]:
    """From a way through the layout's graph, in which boxes and cables take turns."""
    return [Ride(*way[nth : nth + 3]) for nth in range(0, len(way) - 1, 2)]


def joints_of(feeds: list[Feed], cable_id: dict[Line, int]) -> Iterator[tuple[int, End, End]]:
    """Each with its box. A cable's fibers are taken in turn, level by level, so those of one box are neighbours."""
    taken: dict[Line, int] = defaultdict(int)
    for feed in sorted(feeds, key=lambda feed: (feed.level, feed.goal)):
        checkpoint()
        boxes = [feed.start, *(ride.exit for ride in feed.rides)]
        for source, target in feed.ends:
            ends = [source]
            for ride in feed.rides:
                taken[ride.line] += 1
                ends.append(End("cable", cable_id[ride.line], taken[ride.line]))
            for box, (one, other) in zip(boxes, pairwise([*ends, target]), strict=True):
                if one and other:
                    yield box, one, other
