"""The sections as trees, and the fibers in them.

In a tree, a fiber climbs from each of its two ends to the place where it turns. Fibers that turn alike are one strand.
So what passes a point of the tree is found by adding up the strands that end below it, and dropping those that have
turned. There are few at any point: about one for each hub or cabinet whose fibers pass there.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from networkx.utils import UnionFind

from ..core.stopping import checkpoint
from .enclosures import Enclosure
from .sections import Section
from .sizing import Load

Use = Literal["any", "feeder", "idle"]  # as in `Load`


@dataclass(frozen=True, eq=False, slots=True)
class Strand:
    """Fibers of one use that turn at one place, between the same two of its branches and boxes."""

    place: int
    use: Use


Strands = dict[Strand, int]  # with the fibers of each


def load_of(strands: Iterable[tuple[Strand, int]]) -> Load:
    fibers = 0
    feeders = 0
    idle = 0
    for strand, count in strands:
        if strand.use == "idle":
            idle += count
        else:
            fibers += count
            if strand.use == "feeder":
                feeders += count
    return Load(fibers, feeders, idle)


def merged(one: Strands, other: Strands, place: int) -> Strands:
    """What goes on upwards from two things at a place. A strand that turns here and is in both has met itself."""
    strands = dict(one)
    for strand, count in other.items():
        if strand.place == place and strand in strands:
            del strands[strand]
        else:
            strands[strand] = strands.get(strand, 0) + count
    return strands


def closing_cycles(sections: list[Section]) -> list[Section]:
    """Of each cycle, the section with the fewest fibers."""
    joined = UnionFind()
    closing = []
    for section in sorted(sections, key=lambda section: -section.fibers):
        checkpoint()
        if joined[section.ends[0]] == joined[section.ends[1]]:
            closing.append(section)
        else:
            joined.union(*section.ends)
    return closing


class Tree:
    def __init__(self, sections: Iterable[Section], roots: Iterable[int]) -> None:
        """The sections have no cycle. Each connected part hangs from the first of the `roots` that it has."""
        self.order: list[int] = []  # each place before those below it, the smaller branches first
        self.above: dict[int, Section] = {}  # by place, but for the roots
        self.children: dict[int, list[int]] = {}
        around = defaultdict(list)
        for section in sorted(sections, key=lambda section: section.fibers):
            for place in section.ends:
                around[place].append(section)
        for root in roots:
            stack = [] if root in self.children else [root]
            while stack:
                checkpoint()
                place = stack.pop()
                below = {one.other_end(place): one for one in around[place] if one is not self.above.get(place)}
                self.order.append(place)
                self.above.update(below)
                self.children[place] = list(below)
                stack += reversed(self.children[place])

        # The places below one, itself included, are those from its rank up to its last.
        self._rank = {place: nth for nth, place in enumerate(self.order)}
        self._last = dict(self._rank)
        for place in reversed(self.order):
            if self.children[place]:
                self._last[place] = self._last[self.children[place][-1]]
        self._strands: dict[tuple[Enclosure | int, Enclosure | int, Use], Strand] = {}

    def parent(self, place: int) -> int:
        return self.above[place].other_end(place)

    def thread(self, start: Enclosure, end: Enclosure, fibers: int, use: Use) -> None:
        """Notes fibers between two boxes of one tree in the `strands` of both."""
        goal = self._rank[end.place]
        place = start.place
        one_side: Enclosure | int = start
        while not self._rank[place] <= goal <= self._last[place]:
            one_side = place
            place = self.parent(place)
        other_side: Enclosure | int = end
        if place != end.place:
            children = self.children[place]
            other_side = children[bisect_right(children, goal, key=self._rank.__getitem__) - 1]
        key = one_side, other_side, use
        if key not in self._strands:
            self._strands[key] = Strand(place, use)
        strand = self._strands[key]
        for enclosure in (start, end):
            enclosure.strands[strand] = enclosure.strands.get(strand, 0) + fibers
