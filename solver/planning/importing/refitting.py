"""Looks for a wiring that the drawn cables and boxes hold, where the first one overfills some.

The wiring is only assumed, so a part may be called too small only if no other wiring helps. Each *move* takes up some
of the feeds that load an overfull part, and lays them again by their cheapest ways, from whichever sites those are.
They may now enter any box on the point of their cable's end, and open cables that pass a hub or a closure. A move is
undone if it raises

    splices + SPLITTER_COST * splitters + the penalties of all that is overfull.

A part that stays overfull gets more urgent with each round, until it pays to push its load on to its neighbours, which
then pass it on in turn. The wiring with the least breach is kept. The moves are seeded and the work is counted, so
every run is the same.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from .layout import Line
from .loads import Resource
from .ways import SPLITTER_COST, Ways
from .wiring import Feed, Ride, Wiring

T = TypeVar("T")

_Course = tuple[int, list[Ride]]  # the start and the rides of a feed

_MOST_MOVED = 12  # feeds in a move, about as many as the cables of a large box
_CABLES_MOVED = 3  # of a box with too many entries: a move takes up feeds of only so many, to free some entirely
_URGENCY_STEP = 0.5  # for each round in which a part stays overfull
# The drawing is taken to be at fault once the breach has not fallen by this share for so many rounds, or for so many
# steps of the searches for ways.
_PROGRESS = 0.25
_IDLE_ROUNDS = 200
_IDLE_STEPS_PER_CABLE = 2_500


def refit(wiring: Wiring) -> None:
    if wiring.loads.excess:
        _Refitting(wiring).run()


def spread(feed: Feed, ways: Ways) -> list[Feed]:
    """The feed in parts. Single fibers leave a cable that is still overfull, as long as that helps."""
    wiring = ways.wiring
    loads = wiring.loads
    parts = [feed]
    while feed.fibers > 1 and any(("usable fibers", ride.line) in loads.excess for ride in feed.rides):
        breach = loads.breach()
        single = Feed(feed.level, feed.need, lit=int(not feed.dark), dark=int(feed.dark > 0), start=feed.start)
        wiring.count_rides(feed.rides, -1)
        single.rides = ways.from_its_start(single)
        wiring.count_rides(single.rides, 1)
        if loads.breach() >= breach:
            wiring.count_rides(single.rides, -1)
            wiring.count_rides(feed.rides, 1)
            break
        feed.lit -= single.lit
        feed.dark -= single.dark
        parts.append(single)
    return parts


class _Refitting:
    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.loads = wiring.loads
        self.ways = Ways(wiring, wiring.layout.openings)
        self.random = np.random.default_rng(0)

    def run(self) -> None:
        loads = self.loads
        first = _courses(self.wiring.laid)
        best = first
        least_breach = loads.breach()
        while least_breach:
            goal = least_breach * (1 - _PROGRESS)
            most_steps = self.ways.steps + _IDLE_STEPS_PER_CABLE * len(self.wiring.layout.lines)
            for _ in range(_IDLE_ROUNDS):
                self._round()
                if loads.breach() < least_breach:
                    least_breach = loads.breach()
                    best = _courses(self.wiring.laid)
                if least_breach <= goal or self.ways.steps > most_steps:
                    break
            if least_breach > goal:
                break
        self._restore(best)
        self._tidy([feed for feed, course in best.items() if course != first[feed]])

    def _tidy(self, moved: list[Feed]) -> None:
        """A feed that made way for others may find a cheaper way again, now that all have settled."""
        self.loads.urgency.clear()
        for feed in moved:
            self._move([feed], most_breach=self.loads.breach())

    def _round(self) -> None:
        loads = self.loads
        for resource in list(loads.excess):
            if resource in loads.excess:
                self._move(self._some_feeds(resource))
        for resource in loads.excess:
            loads.urgency[resource] = loads.urgency.get(resource, 1.0) + _URGENCY_STEP

    def _some_feeds(self, resource: Resource) -> list[Feed]:
        """Some of those that load it. The feed of a site's splitters shrinks only if some of that site's go too."""
        feeds = self._sample(self._feeds_in(resource))
        for feed in list(feeds):
            is_of_site = self.wiring.site_feeds.get((feed.level, feed.goal)) is feed
            if is_of_site and len(feeds) < 2 * _MOST_MOVED:
                feeds += self._sample(list(self.wiring.fed_from[feed.goal]))
        return list(dict.fromkeys(feeds))

    def _sample(self, feeds: list[Feed]) -> list[Feed]:
        feeds = [feed for feed in feeds if feed.fibers]
        return self._shuffled(feeds)[: self.random.integers(1, _MOST_MOVED, endpoint=True)]

    def _shuffled(self, things: list[T]) -> list[T]:
        return [things[nth] for nth in self.random.permutation(len(things))]

    def _feeds_in(self, resource: Resource) -> list[Feed]:
        wiring = self.wiring
        measure, part = resource
        if isinstance(part, Line):
            return list(wiring.riders[part])
        if measure not in ("splices", "entries"):
            return list(wiring.fed_from[part])
        lines = list(self.ways.graph[part])
        if measure == "entries":
            lines = self._shuffled(lines)[:_CABLES_MOVED]
        jointed: dict[Feed, None] = {}
        for line in lines:
            for feed in wiring.riders[line]:
                if any(ride.line is line and part in (ride.entry, ride.exit) for ride in feed.rides):
                    jointed[feed] = None
        return list(jointed)

    def _move(self, feeds: list[Feed], most_breach: float = math.inf) -> None:
        """Those nearest to the homes are laid first, since they decide how many fibers the others have."""
        wiring = self.wiring
        before = _courses(feeds)
        cost = self._cost()
        for feed in feeds:
            wiring.take_up(feed)
        for feed in sorted(feeds, key=lambda feed: -feed.level):
            if wiring.has_splitter(feed):
                feed.start, feed.rides = self.ways.from_any_site(feed)
            else:
                feed.rides = self.ways.from_its_start(feed)
            wiring.lay(feed)
        if self._cost() > cost or self.loads.breach() > most_breach:
            self._restore(before)

    def _cost(self) -> float:
        return self.wiring.splices + SPLITTER_COST * self.wiring.splitters + self.loads.penalty()

    def _restore(self, courses: dict[Feed, _Course]) -> None:
        for feed, course in courses.items():
            if course != (feed.start, feed.rides):
                self.wiring.take_up(feed)
                feed.start, feed.rides = course
                self.wiring.lay(feed)


def _courses(feeds: Iterable[Feed]) -> dict[Feed, _Course]:
    return {feed: (feed.start, feed.rides) for feed in feeds}
