"""A design while it is being made: the rows of its assets, and where in the network they lie.

Rows have ids from 1, in the order of their lists, and what is built comes first. Nodes, edges and clients are the
network's indexes from 0, so a row's `node_id` is its node plus 1 and a client's `conn_id` its index plus 1.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from ..assets.records import Assignment, Box, Cable, Drop, Joint, Splitter, Stretch, Terminal
from ..assets.terms import Terms
from ..topology.network import Network
from .bundles import Trails

Kind = Literal["olt", "splitter", "terminal", "client", "cable"]


class Device(NamedTuple):
    kind: Kind
    number: int  # an OLT's node, or else the id of its row


class Feed(NamedTuple):
    """Fibers from one device to the next. A terminal's feeds take its free ports in their order."""

    source: Device
    target: Device
    fibers: int
    step: int  # the last of their way, in the design's `Trails`
    area: str | None
    is_dark: bool = False  # they wire unused ports, and have no joint at the source
    idle: int = 0  # further fibers that fill up their last tube, and have no joint at all


class Path(NamedTuple):
    """From the OLT to a client."""

    loss: float  # in dB, with the usual numbers of joints
    metres: float


class Site(NamedTuple):
    """What one area has at one node."""

    area: str | None
    node: int


class Span(NamedTuple):
    """An edge, or its part between two built boxes, with the built cables that run along all of it."""

    places: tuple[int, int]  # each a node, or the negative id of a box that stands between nodes
    marks: dict[int, tuple[float, float]]  # by cable id: the metres of both places along that cable

    def turned(self) -> Span:
        return Span(self.places[::-1], {cable: marks[::-1] for cable, marks in self.marks.items()})


@dataclass(eq=False)
class Design:
    """Tracing adds the devices with their boxes, and the feeds between them. Cabling turns those into cables."""

    network: Network
    terms: Terms
    extends: bool = False  # whether it adds to an earlier build

    boxes: list[Box] = field(default_factory=list)
    splitters: list[Splitter] = field(default_factory=list)
    terminals: list[Terminal] = field(default_factory=list)
    drops: list[Drop] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)
    cables: list[Cable] = field(default_factory=list)
    joints: list[Joint] = field(default_factory=list)

    stretch_edges: list[int] = field(default_factory=list)  # by stretch
    drop_clients: list[int] = field(default_factory=list)  # by drop
    drop_edges: list[Sequence[int]] = field(default_factory=list)  # by drop, from its terminal; none if it is straight
    stops: dict[int, dict[int, float]] = field(default_factory=dict)  # as in `Assets`
    passages: list[tuple[int, int, float]] = field(default_factory=list)  # a cable's id, an edge, and metres along it
    spans: dict[int, list[Span]] = field(default_factory=dict)  # by edge with built cables, from its tail

    feeds: list[Feed] = field(default_factory=list)  # those that still need cables
    trails: Trails = field(default_factory=Trails)
    direct: Counter[int] = field(default_factory=Counter)  # by client: its unsplit fibers
    worst_paths: dict[int, Path] = field(default_factory=dict)  # by client; the best, for one that is left out
    built_housings: Counter[tuple[str, Site]] = field(default_factory=Counter)  # the count of "hub" and of "cabinet"
    new_housings: Counter[tuple[str, Site]] = field(default_factory=Counter)

    def extension(self) -> Design:
        """A design that starts as this one, and can grow without changing it."""
        return replace(
            self,
            boxes=list(self.boxes),
            splitters=list(map(copy, self.splitters)),
            terminals=list(map(copy, self.terminals)),
            drops=list(self.drops),
            assignments=list(self.assignments),
            stretches=list(map(copy, self.stretches)),
            cables=list(map(copy, self.cables)),
            joints=list(self.joints),
            stretch_edges=list(self.stretch_edges),
            drop_clients=list(self.drop_clients),
            drop_edges=list(self.drop_edges),
            stops=dict(self.stops),
            passages=list(self.passages),
            feeds=[],
            trails=Trails(),
            direct=self.direct.copy(),
            worst_paths=dict(self.worst_paths),
            new_housings=Counter(),
        )

    def node_of(self, device: Device) -> int:
        kind, number = device
        if kind == "olt":
            return number
        if kind == "client":
            return int(self.network.client_node[number - 1])
        rows = self.splitters if kind == "splitter" else self.terminals
        return rows[number - 1].node_id - 1

    def add_path(self, client: int, splitter: Splitter | None, metres: float) -> float:
        """Notes a path to a client, behind a level-2 splitter or direct, and returns its loss."""
        loss = self.terms.optics.loss(metres, self._splitting[splitter.ratio] if splitter else 0.0)
        path = Path(loss, metres)
        self.worst_paths[client] = max(self.worst_paths.get(client, path), path)
        return loss

    @cached_property
    def _splitting(self) -> dict[int, float]:
        """The loss in the splitters of a path, by the ratio of its level-2 splitter."""
        optics = self.terms.optics
        split_1, split_2 = self.terms.splits
        first = optics.splitter_loss(1, split_1, split_1) if split_1 > 1 else 0.0
        ratios = {*range(1, split_2 + 1), *(row.ratio for row in self.splitters)}
        return {ratio: first + optics.splitter_loss(2, ratio, split_2) for ratio in ratios}

    @cached_property
    def olt_fid(self) -> dict[int, int]:
        """By node: the feature id of the first OLT there."""
        olts = zip(self.network.olt_node.tolist(), self.network.olts.fid.tolist(), strict=True)
        return dict(sorted(olts, reverse=True))

    @cached_property
    def client_fid(self) -> list[int]:
        return list(self.network.clients.fid.tolist())
