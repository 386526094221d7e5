"""What a design consists of, besides its terminals and drops. `built` marks what an earlier build has left."""

from __future__ import annotations

from dataclasses import dataclass

from .tracing import Splitter


@dataclass(frozen=True)
class PlacedSplitter(Splitter):
    area: int
    pon_port: int  # counted from 1 at each OLT
    built: bool = False


@dataclass(frozen=True)
class Assignment:
    area: int
    client: int
    splitter: int | None  # None for direct fibers
    fibers: int
    path: float  # metres from the OLT; the mean, should the fibers take different ways
    longest: float
    loss: float  # of the longest
    headroom: float
    built: bool = False


@dataclass(frozen=True)
class Stretch:
    area: int
    edge: int
    flows: tuple[int, int, int]
    cables: dict[int, int]  # the count of each size, for the fibers without the drops
    drops: int
    route_share: float = 1.0  # the fraction that this area pays, where several use the stretch
    cable_share: float = 1.0
    built: bool = False
    reused: tuple[int, int, int] = (0, 0, 0)  # by level: its fibers that are spare ones of built cables

    @property
    def bought(self) -> list[int]:
        """The other fibers, by level. Its cables hold these."""
        return [abs(flow) - reused for flow, reused in zip(self.flows, self.reused, strict=True)]


@dataclass(frozen=True)
class Housing:
    """The boxes that are paid for at a splitter site."""

    hubs: int
    cabinets: int
