"""Assumes the splitters of the hubs, cabinets and OLTs, and which of them feeds what.

It works from the homes upward. At each stage the boxes that need fibers choose among the drawn sites and the OLTs, so
that few splitters and splices are bought and the drawn cables hold the fibers. That choice knows only the plainest
ways and no limits on splices or entries, so `refitting.py` has the last word.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import partial
from itertools import count
from typing import Any

import networkx as nx

from ...assets.records import Splitter
from ...core.stopping import checkpoint
from ...model.price_list import Item
from .choosing import Choice, Limit, Use
from .drawing import ASSUMED
from .loads import Loads
from .refitting import refit, spread
from .ways import Ways
from .wiring import End, Feed, Need, Ride, Wiring, rides_of

_OPTIONS = 6  # the sites that a box may choose from, besides its OLT
_ANY_NUMBER = 10_000  # of splitters, in a box without a limit


class Feeder:
    def __init__(self, loads: Loads) -> None:
        self.loads = loads
        self.layout = loads.layout
        self.setting = loads.setting
        self.wiring = Wiring(loads)
        self.ways = Ways(self.wiring, self.layout.graph)
        self.splitters: list[Splitter] = []
        self.feeds: list[Feed] = []
        self.olts = self.layout.of_kind("olt")
        self.sites = [box for box in self.layout.of_kind("hub", "cabinet") if box in self.layout.depth]
        self.way_from_olt = nx.multi_source_dijkstra_path(self.layout.graph, self.olts, weight=self.ways.weight(1))

    def add_splitter(self, level: int, item: Item | None, ratio: int, box: int, ports_used: int) -> int:
        """Its node, parent, PON port and path are filled in once all fibers are laid."""
        row = Splitter(
            split_id=len(self.splitters) + 1,
            level=level,
            ratio=ratio,
            node_id=0,
            ports_used=ports_used,
            pon_port=0,
            path_m=0.0,
            encl_id=box,
            item=item.code if item else None,
            origin=ASSUMED,
            shape=self.layout.box(box).shape,
        )
        self.splitters.append(row)
        return row.split_id

    def feed(self, needs: list[Need], direct: list[Need]) -> None:
        """Fills in the `feeds` and the sites' splitters, for the needs of the terminals and those of unsplit fibers."""
        wiring = self.wiring
        level = 2 if self.setting.build.cascade else 3
        feeds = [Feed(level, need, len(need.inputs), len(need.wired)) for need in needs]
        while level > wiring.top_level:
            level -= 1
            feeds = self._split(level, feeds)
        self._light([*feeds, *(Feed(1, need, len(need.inputs)) for need in direct)])
        self._ready_sites()
        refit(wiring)
        self._add_site_splitters()
        self.feeds = [part for feed in wiring.laid if feed.fibers for part in spread(feed, self.ways)]
        self._join_ends()

    def _split(self, level: int, feeds: list[Feed]) -> list[Feed]:
        """Lays the feeds from splitters of this level, and returns those that the splitters need in turn."""
        upstream = [Feed(level, Need(site, []), 0) for site in sorted([*self.sites, *self.olts])]
        self.wiring.site_feeds |= {(level, feed.goal): feed for feed in upstream}
        for feed, site in zip(feeds, self._choose_sites(level, feeds), strict=True):
            feed.start = site
        self._lay(feeds)
        return [feed for feed in upstream if feed.lit]

    def _light(self, feeds: list[Feed]) -> None:
        """Lays the feeds from the ports of their OLTs."""
        for feed in feeds:
            feed.start = self.way_from_olt[feed.goal][0]
        self._lay(feeds)

    def _lay(self, feeds: list[Feed]) -> None:
        """Those with the least choice go first."""
        for feed in sorted(feeds, key=lambda feed: (self.layout.graph.degree[feed.goal] > 1, -feed.fibers)):
            feed.rides = self.ways.from_its_start(feed)
            self.wiring.lay(feed)

    def _ready_sites(self) -> None:
        """For `refit`: a site with only level-1 splitters is a hub, and one without any may yet get some."""
        wiring = self.wiring
        for site in self.sites:
            if wiring.outputs[1, site] and not wiring.outputs[2, site]:
                self.loads.limit_as(site, "hub")
        for feed in wiring.site_feeds.values():
            if feed not in wiring.laid:
                feed.start = self.way_from_olt[feed.goal][0]
                feed.rides = rides_of(self.way_from_olt[feed.goal])
                wiring.lay(feed)

    def _add_site_splitters(self) -> None:
        """Their inputs are what the feeds of the sites are for."""
        for (level, site), feed in self.wiring.site_feeds.items():
            ratio = self.wiring.ratios[level]
            item = self.setting.prices.splitter(level, ratio)
            for left in range(self.wiring.outputs[level, site], 0, -ratio):
                number = self.add_splitter(level, item, ratio, site, min(left, ratio))
                feed.need.inputs.append(End("splitter", number, 0))

    def _join_ends(self) -> None:
        """Gives each fiber the next free output or OLT port at its start, and the next input or port at its goal."""
        sources: dict[tuple[int | None, int], Iterator[End]] = {}  # by level and box. An OLT's ports have no level
        for (level, site), feed in self.wiring.site_feeds.items():
            ports = range(1, self.wiring.ratios[level] + 1)
            outputs = [End("splitter", splitter.number, port) for splitter in feed.need.inputs for port in ports]
            sources[level, site] = iter(outputs)
        for olt in self.olts:
            sources[None, olt] = map(partial(End, "olt", self.layout.features[olt][0].fid), count(1))
        inputs = {feed.need: iter(feed.need.inputs) for feed in self.feeds}
        wired = {feed.need: iter(feed.need.wired) for feed in self.feeds}
        for feed in sorted(self.feeds, key=lambda feed: feed.goal):
            source = sources[feed.level - 1 if self.wiring.has_splitter(feed) else None, feed.start]
            feed.ends += [(next(source), next(inputs[feed.need])) for _ in range(feed.lit)]
            feed.ends += [(None, next(wired[feed.need])) for _ in range(feed.dark)]

    def _choose_sites(self, level: int, feeds: list[Feed]) -> list[int]:
        setting = self.setting
        choice = Choice[int]()
        ways = self._ways_to({feed.goal for feed in feeds})
        for feed in feeds:
            options = {}
            for site, rides in ways[feed.goal].items():
                apart = self.layout.box(site).shape.distance(self.layout.box(feed.goal).shape)
                fiber_cost = setting.prices.cost("splice") * len(rides) + setting.tariff.fiber_costs[level] * apart
                amounts = {("outputs", site): feed.lit, **self._room(rides, feed.fibers, choice)}
                options[site] = Use(feed.fibers * fiber_cost, amounts)
            choice.choosers.append(options)
        for site in (*self.sites, *self.olts):
            self._offer_splitters(choice, level, site)
        return choice.solve()

    def _ways_to(self, boxes: set[int]) -> dict[int, dict[int, list[Ride]]]:
        """By box and site: the ways from its OLT and from the sites with the fewest splices, the nearest first."""
        layout = self.layout
        offers: dict[int, list[tuple[int, float, int, list[Any]]]] = defaultdict(list)
        for site in self.sites:
            checkpoint()
            for box, way in nx.single_source_dijkstra_path(layout.graph, site, weight=self.ways.weight(1)).items():
                if box in boxes:
                    apart = layout.box(site).shape.distance(layout.box(box).shape)
                    offers[box] = heapq.nsmallest(_OPTIONS, [*offers[box], (len(way), apart, site, way)])
        ways = {box: [self.way_from_olt[box], *(offer[-1] for offer in offers[box])] for box in boxes}
        return {box: {way[0]: rides_of(way) for way in own} for box, own in ways.items()}

    def _room(self, rides: list[Ride], fibers: float, choice: Choice[int]) -> dict[Hashable, float]:
        """What fibers on this way take of the cables. One that a parallel cable could relieve sets no limit."""
        taken: dict[Hashable, float] = {}
        graph = self.layout.graph
        for entry, line, end in rides:
            if (size := line.feature.size) and len(set(graph[entry]) & set(graph[end])) == 1:
                used = self.loads.load["fibers", line]
                taken["fibers", line] = taken["beyond spares", line] = fibers
                choice.limits["fibers", line] = Limit(size - used)
                usable = self.loads.limit["usable fibers", line]
                choice.limits["beyond spares", line] = Limit(
                    usable - used, float(self.setting.tariff.splitter_prices.max())
                )
        return taken

    def _offer_splitters(self, choice: Choice[int], level: int, site: int) -> None:
        """A site is one box of the list. An OLT houses any number, and so does a cabinet of level 1."""
        setting = self.setting
        ratio = setting.equipment.splits[level - 1]
        prices = setting.tariff.splitter_prices
        price = prices[0] if level == 1 else prices[1] + prices[0] / setting.equipment.split_1
        feeder = rides_of(self.way_from_olt[site])
        fibers = 1 if level == 1 else 1 / setting.equipment.split_1
        amounts = {("outputs", site): -ratio, **self._room(feeder, fibers, choice)}
        is_cabinet = level == 1 and self.wiring.outputs[2, site] > 0
        if site not in self.olts and not is_cabinet:
            amounts["places", site] = 1
            if setting.prices.real_parts:
                choice.limits["boxes", site] = Limit(1)
            # A drawn site is paid at least as the cheapest box that it can be.
            sunk = setting.prices.cost("cabinet" if setting.equipment.one_stage else "hub")
            for box in setting.prices.of("hub" if level == 1 else "cabinet"):
                places = box.size // (ratio if level == 2 else 1) if box.size else _ANY_NUMBER
                once: dict[Hashable, float] = {("boxes", site): 1} if setting.prices.real_parts else {}
                choice.supplies.append(Use(max(box.cost - sunk, 0.0), {("places", site): -places, **once}))
        choice.supplies.append(Use(price + fibers * setting.prices.cost("splice") * len(feeder), amounts))
