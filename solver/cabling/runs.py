"""Reads the cables off the cable program's choice, and finds each leg's way through them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..core.stopping import checkpoint
from .enclosures import Enclosure, Enclosures
from .offers import Ending, Offer, Stop, each_ending
from .sections import Section
from .tree import Tree


@dataclass(eq=False, slots=True)
class Run:
    """A sheaf of cables from one cut end to the other."""

    stops: list[Enclosure]  # from the top
    sections: list[Section]  # from the top. A run between two boxes of one place has none
    sizes: tuple[int, ...]
    depth: int = 0  # the runs from the root down to it, itself included
    cables: list[int] = field(default_factory=list)  # their ids


class Ride(NamedTuple):
    """A way in one run, from one of its stops to another."""

    run: Run
    entry: Enclosure
    exit: Enclosure


class Runs:
    """They are a tree again: each box but the root hangs on one run, as a stop below its top."""

    def __init__(self, chosen: Iterable[Offer], tree: Tree, enclosures: Enclosures) -> None:
        self.tree = tree
        self.enclosures = enclosures
        self.all: list[Run] = []
        self._hangs: dict[Enclosure, Run] = {}
        # Boxes whose cables from below are still to be read: the top's box, those cables, and the top's depth.
        waiting: list[tuple[Enclosure | None, object, int]] = [(None, offer.rest.endings, 0) for offer in chosen]
        while waiting:
            checkpoint()
            top, endings, depth = waiting.pop()
            for ending in each_ending(endings):
                if isinstance(ending, Stop):
                    waiting.append((self._box_of(ending), ending.endings, 0))
                elif top:
                    waiting += self._add_run(top, ending, depth + 1)

    def _add_run(self, top: Enclosure, ending: Ending, depth: int) -> Iterator[tuple[Enclosure, object, int]]:
        run = Run([top], [], ending.sizes, depth)
        self.all.append(run)
        stop: Stop | None = ending.stop
        while stop:
            box = self._box_of(stop)
            self._hangs[box] = run
            run.stops.append(box)
            yield box, stop.endings, depth
            stop = stop.before
        place = run.stops[-1].place
        while place != top.place:
            run.sections.append(self.tree.above[place])
            place = self.tree.parent(place)
        run.sections.reverse()

    def _box_of(self, stop: Stop) -> Enclosure:
        enclosure = stop.enclosure or self.enclosures.new("closure", stop.place)
        if stop.item and not enclosure.box.built:
            enclosure.box.item = stop.item.code
        return enclosure

    def rides(self, start: Enclosure, end: Enclosure) -> list[Ride]:
        """Both ends climb, the deeper one first, until they are in one box or on one run."""
        upwards = []
        downwards = []
        while start is not end:
            one = self._hangs.get(start, _AT_ROOT)
            other = self._hangs.get(end, _AT_ROOT)
            if one is other:
                upwards.append(Ride(one, start, end))
                break
            if one.depth >= other.depth:
                upwards.append(Ride(one, start, one.stops[0]))
                start = one.stops[0]
            else:
                downwards.append(Ride(other, other.stops[0], end))
                end = other.stops[0]
        return upwards + downwards[::-1]


_AT_ROOT = Run([], [], ())
