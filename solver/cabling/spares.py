"""Puts new fibers into the spare fibers of built cables, wherever those run along their way."""

from __future__ import annotations

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..core.stopping import checkpoint
from ..topology.inputs import SAME_ROUTE
from ..topology.network import Network
from ..tracing.bundles import share_out
from ..tracing.tracing import Feed
from .legs import Leg, node_of
from .plan import Cable, End, Plan


class _Span(NamedTuple):
    """An edge, or its part between built enclosures."""

    places: tuple[int, int]
    marks: dict[int, tuple[float, float]]  # by cable that runs along all of it: the metres of both places on that

    def turned(self) -> _Span:
        return _Span(self.places[::-1], {cable: marks[::-1] for cable, marks in self.marks.items()})


class _Ride(NamedTuple):
    """A way in one built cable."""

    cable: int
    places: tuple[int, int]
    marks: tuple[float, float]
    edges: tuple[int, int]  # how many of the feed's come before its start, and before its end


class Spares:
    """A spare fiber is one without a joint anywhere along its cable."""

    def __init__(self, built: Plan, edges: Iterable[int]) -> None:
        """`edges` are those that built cables may run in."""
        self.built = built
        self.design = built.design
        self.free = [set(range(1, cable.size + 1)) for cable in built.cables]
        for joint in built.joints:
            if joint.target.kind == "cable":
                self.free[joint.target.number].discard(joint.target.port)
        self.opened: dict[int, dict[int, float]] = defaultdict(dict)  # by cable and place: its metres
        self.spans = dict(_spans(built, self.design.network, sorted(edges)))  # by edge, from its tail

    def laid(self) -> dict[int, int]:
        """By edge: the fibers of the built cables in it."""
        cables = self.built.cables
        return {
            edge: max(sum(cables[cable].size for cable in span.marks) for span in spans)
            for edge, spans in self.spans.items()
        }

    def legs(self, feed: Feed) -> Iterator[Leg]:
        """Takes the spare fibers. Where they do not last for all of the feed, the rest gets legs of its own."""
        way = self._way(feed)
        left = feed.fibers
        while left:
            checkpoint()
            rides = self._rides(way)
            uses = Counter(ride.cable for ride in rides)
            fibers = min([left, *(len(self.free[cable]) // count for cable, count in uses.items())])
            place = node_of(self.design, feed.source)
            done = 0
            arriving = list[End]()
            for ride in rides:
                leaving = self._take(ride.cable, fibers)
                self.opened[ride.cable].update(zip(ride.places, ride.marks, strict=True))
                yield Leg(feed, place, ride.places[0], fibers, slice(done, ride.edges[0]), arriving, leaving)
                place = ride.places[1]
                done = ride.edges[1]
                arriving = leaving
            yield Leg(feed, place, node_of(self.design, feed.target), fibers, slice(done, None), arriving)
            left -= fibers

    def cables(self, enclosure: dict[int, int]) -> Iterator[Cable]:
        """The built ones, each with the enclosures in which it is now opened. `enclosure` is by place."""
        for number, cable in enumerate(self.built.cables):
            stops = list(cable.stops)
            marks = list(cable.marks)
            for place, mark in self.opened[number].items():
                if enclosure[place] not in stops:
                    nth = bisect(marks, mark, 1, len(marks) - 1)
                    stops.insert(nth, enclosure[place])
                    marks.insert(nth, mark)
            yield replace(cable, stops=stops, marks=marks)

    def _way(self, feed: Feed) -> list[list[_Span]]:
        """For each edge of a feed its spans, as the light passes them."""
        problem = self.design.network.problem
        node = node_of(self.design, feed.source)
        way = []
        for edge in self.design.trails[feed.area].edges(feed.step):
            spans = self.spans.get(edge, [])
            forwards = problem.tail[edge] == node
            way.append(spans if forwards else [span.turned() for span in reversed(spans)])
            node = problem.head[edge] if forwards else problem.tail[edge]
        return way

    def _rides(self, way: list[list[_Span]]) -> list[_Ride]:
        """Each in the cable that goes on farthest, so that there are few splices."""
        steps = [
            (nth, span)
            for nth, spans in enumerate(way)
            if all(any(self.free[cable] for cable in span.marks) for span in spans)
            for span in spans
        ]

        def last_step(cable: int, step: int) -> int:
            while step + 1 < len(steps) and steps[step + 1][0] <= steps[step][0] + 1:
                start, stop = steps[step][1].marks[cable]
                onward = steps[step + 1][1].marks.get(cable)
                if onward is None or (stop - start) * (onward[1] - onward[0]) < 0:
                    break
                step += 1
            return step

        rides: list[_Ride] = []
        first = 0
        uses = Counter[int]()
        while first < len(steps):
            before, entry = steps[first]
            choices = [(last_step(cable, first), cable) for cable in entry.marks if len(self.free[cable]) > uses[cable]]
            if not choices:  # the way comes back to a cable whose last spare it has taken
                return self._rides([[] if nth == before else spans for nth, spans in enumerate(way)])
            last, cable = max(choices)
            after, leave = steps[last]
            first = last + 1
            places = (entry.places[0], leave.places[1])
            marks = (entry.marks[cable][0], leave.marks[cable][1])
            rides.append(_Ride(cable, places, marks, (before, after + 1)))
            uses[cable] += 1
        return rides

    def _take(self, cable: int, count: int) -> list[End]:
        """From as few tubes as may be."""
        by_tube = defaultdict(list)
        for fiber in sorted(self.free[cable]):
            by_tube[self.built.cables[cable].coding.tube_of(fiber)].append(fiber)
        tubes = list(by_tube.values())
        taken = sorted(fiber for tube, part in share_out([count], map(len, tubes))[0] for fiber in tubes[tube][:part])
        self.free[cable].difference_update(taken)
        return [End("cable", cable, fiber) for fiber in taken]


def _spans(built: Plan, network: Network, edges: list[int]) -> Iterator[tuple[int, list[_Span]]]:
    """Cables are matched to the edges by their shapes."""
    if not (edges and built.cables):
        return
    lines = network.shapes(np.array(edges))
    problem = network.problem
    stops = [dict(zip(map(built.places.__getitem__, one.stops), one.marks, strict=True)) for one in built.cables]
    shapes = np.array([cable.shape for cable in built.cables], object)
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    near = defaultdict(list)
    hits = shapely.STRtree(shapes).query(
        shapely.box(*(shapely.bounds(lines) + SAME_ROUTE * np.array([-1, -1, 1, 1])).T)
    )
    for line, cable in hits.T.tolist():
        near[line].append(cable)

    def mark(cable: int, place: int, point: Any) -> float:
        """NaN off the cable."""
        if place in stops[cable]:
            return stops[cable][place]
        return float(shapes[cable].project(point)) if shapes[cable].distance(point) <= SAME_ROUTE else np.nan

    for nth, (edge, line) in enumerate(zip(edges, lines, strict=True)):
        checkpoint()
        between = {place for cable in near[nth] for place in stops[cable] if place < 0}
        points = {place: shapely.Point(built.enclosures[~place].xy) for place in between}
        inner = sorted(
            (line.project(point), place) for place, point in points.items() if line.distance(point) <= SAME_ROUTE
        )
        cuts = [(0.0, int(problem.tail[edge])), *inner, (line.length, int(problem.head[edge]))]
        points |= {place: shapely.Point(network.xy[place]) for _, place in (cuts[0], cuts[-1])}
        spans = []
        for (start, first), (stop, last) in pairwise(cuts):
            middle = line.interpolate((start + stop) / 2) if inner else middles[nth]
            marks = {}
            for cable in np.compress(shapely.distance(shapes[near[nth]], middle) <= SAME_ROUTE, near[nth]).tolist():
                ends = mark(cable, first, points[first]), mark(cable, last, points[last])
                if abs(abs(ends[1] - ends[0]) - (stop - start)) <= min(2 * SAME_ROUTE, (stop - start) / 2):
                    marks[cable] = ends
            spans.append(_Span((first, last), marks))
        yield edge, spans
