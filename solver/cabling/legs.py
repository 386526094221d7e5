"""The parts of a design's feeds that need new cable, and the kinds of joint at their ends."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..assets.joints import sort_of_joint
from ..model.build import CABINETS
from ..tracing.design import Design, Device, Feed


class Fibers(NamedTuple):
    """Some of one cable."""

    cable: int  # its id
    numbers: Sequence[int]  # from 1


class Leg(NamedTuple):
    """Fibers of a feed, from its source or a built cable to its target or the next built cable."""

    feed: Feed
    start: int  # a place: a node, or the negative id of a built box that stands between nodes
    end: int
    fibers: int
    span: slice = slice(None)  # of the feed's edges
    arriving: Fibers | None = None  # those of the built cable before it
    leaving: Fibers | None = None  # and of that after it

    @property
    def source(self) -> Device:
        return Device("cable", self.arriving.cable) if self.arriving else self.feed.source

    @property
    def target(self) -> Device:
        return Device("cable", self.leaving.cable) if self.leaving else self.feed.target

    @property
    def starts_dark(self) -> bool:
        return self.feed.is_dark and not self.arriving

    @property
    def idle(self) -> int:
        """Only a feed that has new cable all the way gets its tubes filled up."""
        return 0 if self.arriving or self.leaving else self.feed.idle

    def edges(self, design: Design) -> list[int]:
        return design.trails.edges(self.feed.step)[self.span]


def whole_leg(design: Design, feed: Feed) -> Leg:
    return Leg(feed, design.node_of(feed.source), design.node_of(feed.target), feed.fibers)


def parts_tubes(design: Design) -> bool:
    """Whether feeders share no tube with the fibers from cabinets to terminals. That is a rule of real parts."""
    return design.terms.architecture == CABINETS and design.terms.prices.real_parts


def keeps_apart(design: Design, feed: Feed) -> bool:
    """Whether it is such a feeder."""
    return feed.target.kind != "terminal" and parts_tubes(design)


def joint_sort(design: Design, source: Device, target_kind: str) -> str:
    splitter = design.splitters[source.number - 1] if source.kind == "splitter" else None
    return sort_of_joint(source.kind, target_kind, splitter, design.terms)
