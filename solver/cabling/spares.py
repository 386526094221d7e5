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
from .legs import Fibers, Leg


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
    def __init__(self, design: Design) -> None:
        self.design = design
        self.free = {row.cable_id: set(range(1, row.size + 1)) for row in design.cables}
        for joint in design.joints:
            if joint.from_kind == "cable":
                self.free[joint.from_id or 0].discard(joint.from_no)
            if joint.to_kind == "cable":
                self.free[joint.to_id].discard(joint.to_no)
        self.marks: dict[tuple[int, int], float] = {}  # by cable and place where a ride starts or ends: its metres

    def legs(self, feed: Feed) -> Iterator[Leg]:
        """Takes the spare fibers. Where they do not last for all of the feed, the rest gets legs of its own."""
        way = self._way(feed)
        left = feed.fibers
        while left:
            checkpoint()
            rides = self._rides(way)
            uses = Counter(ride.cable for ride in rides)
            fibers = min([left, *(len(self.free[cable]) // count for cable, count in uses.items())])
            place = self.design.node_of(feed.source)
            done = 0
            arriving = None
            for cable, first, last in rides:
                entry = first.span.places[0]
                leaving = self._take(cable, fibers)
                yield Leg(feed, place, entry, fibers, slice(done, first.edge), arriving, leaving)
                place = last.span.places[1]
                done = last.edge + 1
                arriving = leaving
                self.marks[cable, entry] = first.span.marks[cable][0]
                self.marks[cable, place] = last.span.marks[cable][1]
            yield Leg(feed, place, self.design.node_of(feed.target), fibers, slice(done, None), arriving)
            left -= fibers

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

    def _rides(self, way: list[list[Span]]) -> list[_Ride]:
        """Each in the cable that goes on farthest, so that there are few splices."""
        steps = [
            _Step(nth, span)
            for nth, spans in enumerate(way)
            if all(any(self.free[cable] for cable in span.marks) for span in spans)
            for span in spans
        ]
        rides: list[_Ride] = []
        uses = Counter[int]()
        first = 0
        while first < len(steps):
            cables = [cable for cable in steps[first].span.marks if len(self.free[cable]) > uses[cable]]
            if not cables:  # the way comes back to a cable whose last spare it has taken
                return self._rides([[] if nth == steps[first].edge else spans for nth, spans in enumerate(way)])
            last, cable = max((_last_step(steps, first, cable), cable) for cable in cables)
            rides.append(_Ride(cable, steps[first], steps[last]))
            uses[cable] += 1
            first = last + 1
        return rides

    def _take(self, cable: int, count: int) -> Fibers:
        """From as few tubes as may be."""
        coding = coding_of(self.design.cables[cable - 1])
        by_tube = defaultdict(list)
        for fiber in sorted(self.free[cable]):
            by_tube[coding.tube_of(fiber)].append(fiber)
        tubes = list(by_tube.values())
        taken = sorted(fiber for tube, part in share_out([count], map(len, tubes))[0] for fiber in tubes[tube][:part])
        self.free[cable].difference_update(taken)
        return Fibers(cable, taken)


def _last_step(steps: list[_Step], step: int, cable: int) -> int:
    """How far the way stays in a cable from a step on, without a gap and without turning back."""
    while step + 1 < len(steps) and steps[step + 1].edge <= steps[step].edge + 1:
        start, stop = steps[step].span.marks[cable]
        onward = steps[step + 1].span.marks.get(cable)
        if onward is None or (stop - start) * (onward[1] - onward[0]) < 0:
            break
        step += 1
    return step
