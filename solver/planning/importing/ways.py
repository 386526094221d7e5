"""Finds the cheapest way for a feed through the drawn cables. Costs are in splices, and include the penalties."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from itertools import count
from typing import Any

import networkx as nx

from ...core.stopping import checkpoint
from .layout import Line
from .loads import SPLITTERS
from .wiring import Feed, Ride, Wiring, rides_of

# What a fiber pays for entering a cable, beside its splice. These only decide between ways with as many splices.
_TOWARDS_THE_OLT = 0.45  # so that fibers go back in a feeder only where no other cable does
_PER_ENTRY = 0.15  # that the cable newly takes of a box
_PER_METRE = 1e-5  # of the whole cable

SPLITTER_COST = 20.0  # about what a splitter and its OLT port cost, in splices
_SITES_TRIED = 8  # the nearest to a box. Farther ones are reached by moving their neighbours' feeds first


class Ways:
    def __init__(self, wiring: Wiring, graph: nx.Graph) -> None:
        """The graph joins each cable to the boxes that it may enter."""
        self.wiring = wiring
        self.loads = wiring.loads
        self.graph = graph
        self.depth = wiring.layout.depth
        self.length = {line: line.feature.shape.length for line in wiring.layout.lines}
        self.steps = 0  # that were priced, as a measure of the work done

    def weight(self, fibers: int) -> Callable[..., float]:
        """For networkx, on the steps from a box into a cable and out of it."""
        return lambda one, other, _: self._step(one, other, fibers)

    def _step(self, one: Any, other: Any, fibers: int) -> float:
        """In the direction of the light."""
        self.steps += 1
        loads = self.loads
        if isinstance(one, Line):
            return self._opening(one, other, fibers) + loads.penalty_of(("splices", other), fibers)
        is_backwards = self.depth[other] < self.depth[one]
        cost = fibers * (1 + _TOWARDS_THE_OLT * is_backwards + _PER_METRE * self.length[other])
        return cost + self._opening(other, one, fibers) + self._filling(other, fibers)

    def _opening(self, line: Line, box: int, fibers: int) -> float:
        entries = self.loads.entries_to_open(line, box)
        if not entries:
            return 0.0
        return _PER_ENTRY * entries * fibers + self.loads.penalty_of(("entries", box), entries)

    def _filling(self, line: Line, fibers: int) -> float:
        return self.loads.penalty_of(("fibers", line), fibers) + self.loads.penalty_of(("usable fibers", line), fibers)

    def from_its_start(self, feed: Feed) -> list[Ride]:
        checkpoint()
        weight = self.weight(max(feed.fibers, 1))
        return rides_of(nx.bidirectional_dijkstra(self.graph, feed.start, feed.goal, weight)[1])

    def from_any_site(self, feed: Feed) -> tuple[int, list[Ride]]:
        """The site and the way from it, by Dijkstra's algorithm from the goal against the light."""
        checkpoint()
        fibers = max(feed.fibers, 1)
        order = count()  # breaks ties, since boxes and cables cannot be compared
        queue: list[tuple[float, int, Any, Any]] = [(0.0, next(order), feed.goal, None)]
        onward: dict[Any, Any] = {}  # by box or cable: the next one towards the goal
        costs: dict[int, float] = {}  # by site
        while queue and len(costs) < _SITES_TRIED:
            cost, _, node, following = heapq.heappop(queue)
            if cost >= min(costs.values(), default=math.inf):
                break
            if node in onward:
                continue
            onward[node] = following
            if (feed.level - 1, node) in self.wiring.site_feeds:
                costs[node] = cost + self._outputs(feed.level - 1, node, feed.lit)
            for before in self.graph[node]:
                if before not in onward:
                    heapq.heappush(queue, (cost + self._step(before, node, fibers), next(order), before, node))
        way = [min(costs, key=costs.__getitem__)]
        while onward[way[-1]] is not None:
            way.append(onward[way[-1]])
        return way[0], rides_of(way)

    def _outputs(self, level: int, site: int, outputs: int) -> float:
        """The cost of so many more at a site: their splices, any further splitters, and the fibers that feed those."""
        wiring = self.wiring
        loads = self.loads
        upstream = wiring.site_feeds[level, site]
        cost = 0.0 if level + 1 == wiring.patched_level else loads.penalty_of(("splices", site), outputs)
        splitters = wiring.splitters_for(level, site, outputs) - upstream.lit
        if not splitters:
            return cost
        cost += SPLITTER_COST * splitters + loads.penalty_of((SPLITTERS[level], site), splitters)
        for entry, line, end in upstream.rides:
            cost += self._step(entry, line, splitters) + self._step(line, end, splitters)
        if wiring.has_splitter(upstream):
            cost += self._outputs(level - 1, upstream.start, splitters)
        return cost
