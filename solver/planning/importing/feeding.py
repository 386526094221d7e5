"""Assumes the splitters of the hubs, cabinets and OLTs, and which of them feeds what.

It works from the homes upward. At each stage the boxes that need fibers choose among the drawn sites and the OLTs, so
that few splitters and splices are bought and the drawn cables hold the fibers.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple

import networkx as nx

from ...assets.records import Splitter
from ...core.stopping import checkpoint
from ...model.price_list import Item
from .choosing import Choice, Limit, Use
from .drawing import ASSUMED
from .layout import Layout
from .setting import Setting
from .wiring import End, Feed, Ride, Wiring, rides_of

_OPTIONS = 6  # the sites that a box may choose from, besides its OLT
_ANY_NUMBER = 10_000  # of splitters, in a box without a limit


class Need(NamedTuple):
    """The inputs of one box that are fed from one place."""

    box: int
    inputs: list[End]
    wired: tuple[End, ...] = ()  # ports that get a fiber, but no light yet


class Feeder:
    def __init__(self, layout: Layout, setting: Setting) -> None:
        self.layout = layout
        self.setting = setting
        self.wiring = Wiring(layout, setting)
        self.splitters: list[Splitter] = []
        self.feeds: list[Feed] = []
        self.olts = layout.of_kind("olt")
        self.sites = [box for box in layout.of_kind("hub", "cabinet") if box in layout.depth]
        self.way_from_olt = nx.multi_source_dijkstra_path(layout.graph, self.olts, weight=self.wiring.weight(0))
        self.pon_ports = Counter[int]()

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

    def split(self, level: int, needs: list[Need]) -> list[Need]:
        """Feeds the needs from splitters of this level, and returns what those need in turn."""
        ratio = int(self.setting.equipment.splits[level - 1])
        item = self.setting.prices.splitter(level, ratio)
        fed_from = defaultdict(list)
        for need, site in zip(needs, self._choose_sites(level, needs), strict=True):
            fed_from[site].append(need)
        feeds = []
        upstream = []
        for site, fed in sorted(fed_from.items()):
            count = sum(len(need.inputs) for need in fed)
            rows = [self.add_splitter(level, item, ratio, site, min(left, ratio)) for left in range(count, 0, -ratio)]
            outputs = (End("splitter", number, port + 1) for number in rows for port in range(ratio))
            for need in fed:
                fibers: list[tuple[End | None, End]] = [(next(outputs), target) for target in need.inputs]
                feeds.append(Feed(level + 1, site, need.box, [*fibers, *((None, port) for port in need.wired)]))
            upstream.append(Need(site, [End("splitter", number, 0) for number in rows]))
        self._lay(feeds)
        return upstream

    def light(self, level: int, needs: list[Need]) -> None:
        """Feeds the needs from the ports of their OLTs, by fibers of this level."""
        feeds = []
        for need in needs:
            olt = self.way_from_olt[need.box][0]
            fibers: list[tuple[End | None, End]] = []
            for target in need.inputs:
                self.pon_ports[olt] += 1
                fibers.append((End("olt", self.layout.features[olt][0].fid, self.pon_ports[olt]), target))
            feeds.append(Feed(level, olt, need.box, fibers))
        self._lay(feeds)

    def _lay(self, feeds: list[Feed]) -> None:
        self.wiring.lay(feeds)
        self.feeds += feeds

    def _choose_sites(self, level: int, needs: list[Need]) -> list[int]:
        setting = self.setting
        choice = Choice[int]()
        ways = self._ways_to({need.box for need in needs})
        for need in needs:
            options = {}
            fibers = len(need.inputs) + len(need.wired)
            for site, rides in ways[need.box].items():
                apart = self.layout.box(site).shape.distance(self.layout.box(need.box).shape)
                cost = fibers * (setting.prices.cost("splice") * len(rides) + setting.tariff.fiber_costs[level] * apart)
                options[site] = Use(cost, {("outputs", site): len(need.inputs), **self._room(rides, fibers, choice)})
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
            for box, way in nx.single_source_dijkstra_path(layout.graph, site, weight=self.wiring.weight(0)).items():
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
                used = self.wiring.used[line]
                taken["fibers", line] = taken["beyond spares", line] = fibers
                choice.limits["fibers", line] = Limit(size - used)
                usable = self.wiring.usable(size)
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
        is_cabinet = any(row.encl_id == site and row.level == 2 for row in self.splitters if level == 1)
        if site not in self.olts and not (is_cabinet and not setting.build.cascade):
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
