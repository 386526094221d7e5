"""Puts new fibers into the spare fibers of built cables, wherever those run along their way.

A feed's way is cut into rides, each in one built cable, and the legs before, between and after them. A leg gets new
cable, unless it starts and ends in one box. A spare fiber is one without a joint anywhere along its cable.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ..assets.colors import coding_of
from ..core.stopping import checkpoint
from ..tracing.bundles import share_out
from ..tracing.design import Design, Feed, Span
from .enclosures import Enclosure, Enclosures
from .legs import Fibers, Leg, keeps_apart, parts_tubes

_Free = dict[int, set[int]]  # the spare fibers, by cable


class _Step(NamedTuple):
    """A span of a way."""

    edge: int  # how many of the way's edges come before it
    span: Span


class _Ride(NamedTuple):
    """A way in one built cable."""

    cable: int
    first: _Step
    last: _Step


class Spares:
    def __init__(self, design: Design, enclosures: Enclosures) -> None:
        self.design = design
        self.enclosures = enclosures
        self.marks: dict[tuple[int, int], float] = {}  # by cable and place where a ride starts or ends: its metres
        self.open_in = defaultdict(list)  # by box id: the cables that end or are opened in it
        for cable, stops in design.stops.items():
            for box in stops:
                self.open_in[box].append(cable)
        # By whether they are for feeders, and by cable.
        self._free = {
            use: {row.cable_id: set(range(1, row.size + 1)) for row in design.cables} for use in (False, True)
        }
        for is_feeder, cable, fiber in _used_fibers(design):
            self._use(is_feeder, cable, [fiber])

    def legs(self, feed: Feed) -> Iterator[Leg]:
        """Takes the spare fibers. Where they do not last for all of the feed, the rest gets legs of its own."""
        way = self._way(feed)
        is_feeder = keeps_apart(self.design, feed)
        free = self._free[is_feeder]
        left = feed.fibers
        while left:
            checkpoint()
            rides = self._through_full_boxes(feed, len(way), self._rides(way, free), free)
            uses = Counter(ride.cable for ride in rides)
            fibers = min([left, *(len(free[cable]) // count for cable, count in uses.items())])
            place = self.design.node_of(feed.source)
            done = 0
            arriving = None
            for cable, first, last in rides:
                entry = first.span.places[0]
                leaving = self._take(is_feeder, cable, fibers)
                yield Leg(feed, place, entry, fibers, slice(done, first.edge), arriving, leaving)
                place = last.span.places[1]
                done = last.edge + 1
                arriving = leaving
                self.marks[cable, entry] = first.span.marks[cable][0]
                self.marks[cable, place] = last.span.marks[cable][1]
            yield Leg(feed, place, self.design.node_of(feed.target), fibers, slice(done, None), arriving)
            left -= fibers

    def _through_full_boxes(self, feed: Feed, edges: int, rides: list[_Ride], free: _Free) -> list[_Ride]:
        """A built box that takes no further cable is left or entered in one that it has, which is opened beside it."""
        source, target = (self.enclosures.of_housed(device) for device in (feed.source, feed.target))
        if source is target:
            return rides
        first = rides[0].cable if rides and rides[0].first.edge == 0 else None
        if span := self._spare_in(source, first, rides, free):
            rides = [_Ride(next(iter(span.marks)), _Step(0, span), _Step(-1, span)), *rides]
        last = rides[-1].cable if rides and rides[-1].last.edge == edges - 1 else None
        if span := self._spare_in(target, last, rides, free):
            rides = [*rides, _Ride(next(iter(span.marks)), _Step(edges, span), _Step(edges, span))]
        return rides

    def _spare_in(self, box: Enclosure | None, riding: int | None, rides: list[_Ride], free: _Free) -> Span | None:
        """A span of no length in one of its cables, if the box is full and not on the cable that the fibers ride in."""
        if box is None or not box.box.built or box.holds(0, 2 if riding else 1):
            return None
        cables = self.open_in[box.box.encl_id]
        uses = Counter(ride.cable for ride in rides)
        for cable in () if riding in cables else cables:
            if len(free[cable]) > uses[cable]:
                mark = self.design.stops[cable][box.box.encl_id]
                return Span((box.place, box.place), {cable: (mark, mark)})
        return None

    def _way(self, feed: Feed) -> list[list[Span]]:
        """For each edge of a feed its spans, as the light passes them."""
        problem = self.design.network.problem
        node = self.design.node_of(feed.source)
        way = []
        for edge in self.design.trails.edges(feed.step):
            spans = self.design.spans.get(edge, [])
            is_forward = problem.tail[edge] == node
            way.append(spans if is_forward else [span.turned() for span in reversed(spans)])
            node = problem.head[edge] if is_forward else problem.tail[edge]
        return way

    def _rides(self, way: list[list[Span]], free: _Free) -> list[_Ride]:
        """Each in the cable that goes on farthest, so that there are few splices."""
        steps = [
            _Step(nth, span)
            for nth, spans in enumerate(way)
            if all(any(free[cable] for cable in span.marks) for span in spans)
            for span in spans
        ]
        rides: list[_Ride] = []
        uses = Counter[int]()
        first = 0
        while first < len(steps):
            cables = [cable for cable in steps[first].span.marks if len(free[cable]) > uses[cable]]
            if not cables:  # the way comes back to a cable whose last spare it has taken
                return self._rides([[] if nth == steps[first].edge else spans for nth, spans in enumerate(way)], free)
            last, cable = max((_last_step(steps, first, cable), cable) for cable in cables)
            rides.append(_Ride(cable, steps[first], steps[last]))
            uses[cable] += 1
            first = last + 1
        return rides

    def _take(self, is_feeder: bool, cable: int, count: int) -> Fibers:
        """From as few tubes as may be."""
        coding = coding_of(self.design.cables[cable - 1])
        by_tube = defaultdict(list)
        for fiber in sorted(self._free[is_feeder][cable]):
            by_tube[coding.tube_of(fiber)].append(fiber)
        tubes = list(by_tube.values())
        taken = sorted(fiber for tube, part in share_out([count], map(len, tubes))[0] for fiber in tubes[tube][:part])
        self._use(is_feeder, cable, taken)
        return Fibers(cable, taken)

    def _use(self, is_feeder: bool, cable: int, fibers: list[int]) -> None:
        """Their tubes are then lost to fibers of the other kind."""
        self._free[is_feeder][cable].difference_update(fibers)
        others = self._free[not is_feeder][cable]
        if others:
            tube_of = coding_of(self.design.cables[cable - 1]).tube_of
            tubes = set(map(tube_of, fibers))
            others.difference_update([fiber for fiber in others if tube_of(fiber) in tubes])


def _used_fibers(design: Design) -> Iterator[tuple[bool, int, int]]:
    """Whether it is a feeder that keeps apart, its cable and its number, for each fiber with a joint.

    A tube that has both kinds, from a design without that rule, is taken to be one for the homes.
    """
    onward = {(row.from_id or 0, row.from_no): row for row in design.joints if row.from_kind == "cable"}
    fibers = {*onward, *((row.to_id, row.to_no) for row in design.joints if row.to_kind == "cable")}
    is_feeder = {}
    for fiber in fibers if parts_tubes(design) else ():
        joint = onward.get(fiber)
        while joint and joint.to_kind == "cable":
            joint = onward.get((joint.to_id, joint.to_no))
        is_feeder[fiber] = joint is not None and joint.to_kind != "terminal"

    def tube(cable: int, number: int) -> tuple[int, int]:
        return cable, coding_of(design.cables[cable - 1]).tube_of(number)

    for_homes = {tube(*fiber) for fiber, feeds in is_feeder.items() if not feeds}
    for fiber in fibers:
        yield is_feeder.get(fiber, False) and tube(*fiber) not in for_homes, *fiber


def _last_step(steps: list[_Step], step: int, cable: int) -> int:
    """How far the way stays in a cable from a step on, without a gap and without turning back."""
    while step + 1 < len(steps) and steps[step + 1].edge <= steps[step].edge + 1:
        start, stop = steps[step].span.marks[cable]
        onward = steps[step + 1].span.marks.get(cable)
        if onward is None or (stop - start) * (onward[1] - onward[0]) < 0:
            break
        step += 1
    return step
