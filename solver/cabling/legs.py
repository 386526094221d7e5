"""The parts of a design's feeds that need new cable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..tracing.assembly import Design
from ..tracing.tracing import Device, Feed
from .plan import End


class Leg(NamedTuple):
    """Fibers of a feed, from its source or a built cable to its target or the next built cable."""

    feed: Feed
    start: int  # a place: a node, or ~n for the n-th built enclosure if that is between nodes
    end: int
    fibers: int
    span: slice = slice(None)  # of the feed's edges
    arriving: Sequence[End] = ()  # the fibers of the built cable before it
    leaving: Sequence[End] = ()  # and of that after it

    def devices(self) -> tuple[Device, Device]:
        source = Device("cable", self.arriving[0].number) if self.arriving else self.feed.source
        return source, Device("cable", self.leaving[0].number) if self.leaving else self.feed.target

    def edges(self, design: Design) -> list[int]:
        return design.trails[self.feed.area].edges(self.feed.step)[self.span]


def whole_leg(design: Design, feed: Feed) -> Leg:
    return Leg(feed, node_of(design, feed.source), node_of(design, feed.target), feed.fibers)


def node_of(design: Design, device: Device) -> int:
    kind, number = device
    if kind == "olt":
        return number
    if kind == "client":
        return int(design.network.client_node[number])
    return (design.splitters if kind == "splitter" else design.terminals)[number].node
