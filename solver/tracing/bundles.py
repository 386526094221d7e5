"""Splits one level's flow into bundles: fibers that start at one node and share their way."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..core.errors import SolverError
from ..core.stopping import checkpoint

NO_STEP = -1


class Bundle(NamedTuple):
    source: int  # the node where it starts
    fibers: int
    metres: float = 0.0  # from there
    step: int = NO_STEP  # the last of its way, in the `Trails`


class Arc(NamedTuple):
    """An edge with the fibers of one level, in their direction."""

    fibers: int
    edge: int
    start: int
    end: int
    length: float


@dataclass(frozen=True)
class Trails:
    """The ways of all bundles, as a forest of steps, so that ways which start alike are stored once."""

    edge: array[int] = field(default_factory=lambda: array("i"))
    previous: array[int] = field(default_factory=lambda: array("i"))  # an earlier step, or NO_STEP

    def add(self, previous: int, edge: int) -> int:
        self.edge.append(edge)
        self.previous.append(previous)
        return len(self.edge) - 1

    def edges(self, step: int) -> list[int]:
        """The way from the source up to a step."""
        edges = []
        while step != NO_STEP:
            edges.append(self.edge[step])
            step = self.previous[step]
        return edges[::-1]


class Pool:
    """The bundles at one node, in order of size."""

    def __init__(self, bundles: Iterable[Bundle]) -> None:
        self.bundles = sorted(bundles, key=_order)

    def draw(self, fibers: int) -> list[Bundle]:
        """Take fibers from as few bundles as may be, and those that have come farthest, so that they go no farther."""
        drawn = []
        pool = self.bundles
        while fibers:
            if not pool:
                raise SolverError("The design failed its check: a node gives out more fibers than it has.")
            bundle = pool.pop(-1 if pool[-1].fibers <= fibers else self._smallest_with(fibers))
            if bundle.fibers > fibers:
                insort(pool, Bundle(bundle.source, bundle.fibers - fibers, bundle.metres, bundle.step), key=_order)
                bundle = Bundle(bundle.source, fibers, bundle.metres, bundle.step)
            drawn.append(bundle)
            fibers -= bundle.fibers
        return drawn

    def _smallest_with(self, fibers: int) -> int:
        pool = self.bundles
        size = pool[bisect_left(pool, (fibers, -np.inf), key=_order)].fibers
        farthest = pool[bisect_right(pool, (size, np.inf), key=_order) - 1]
        return bisect_left(pool, _order(farthest), key=_order)


def _order(bundle: Bundle) -> tuple[int, float]:
    return bundle.fibers, bundle.metres


def follow(
    arcs: Iterable[Arc], takers: Sequence[tuple[int, int]], trails: Trails, arriving: dict[int, list[Bundle]]
) -> list[list[Bundle]]:
    """The bundles that each (node, fibers) in `takers` gets from a flow without circles.

    A node is visited once all its fibers have arrived. What it hands on beyond those starts there, as a new bundle.
    `arriving` has by node the bundles that come from the level before without a splitter. It is used up.
    """
    leaving = defaultdict(list)
    awaited = Counter[int]()  # by node: the arcs that have not arrived yet
    for arc in sorted(arcs, reverse=True):  # the largest choose first, so that few bundles are split
        leaving[arc.start].append(arc)
        awaited[arc.end] += 1
    wanted = defaultdict(list)
    for index, (node, fibers) in enumerate(takers):
        wanted[node].append((fibers, index))

    taken: list[list[Bundle]] = [[] for _ in takers]
    ready = sorted({*leaving, *wanted, *arriving} - awaited.keys(), reverse=True)
    while ready:
        checkpoint()
        node = ready.pop()
        onward = leaving.pop(node, [])
        own = sorted(wanted.get(node, ()), reverse=True)
        amounts = [fibers for fibers, _ in own] + [arc.fibers for arc in onward]
        parts = _divide(node, arriving.pop(node, []), amounts)
        for (_, index), bundles in zip(own, parts, strict=False):
            taken[index] = bundles
        for arc, bundles in zip(onward, parts[len(own) :], strict=True):
            arrived = arriving.setdefault(arc.end, [])
            for source, fibers, metres, step in bundles:
                arrived.append(Bundle(source, fibers, metres + arc.length, trails.add(step, arc.edge)))
            awaited[arc.end] -= 1
            if not awaited[arc.end]:
                ready.append(arc.end)
    if leaving:
        raise SolverError("The design failed its check: fibers run in a circle.")
    return taken


def _divide(node: int, bundles: list[Bundle], amounts: list[int]) -> list[list[Bundle]]:
    """The bundles at a node, for each of the amounts that it hands on."""
    lacking = sum(amounts) - sum(bundle.fibers for bundle in bundles)
    if lacking < 0:
        raise SolverError(f"The design failed its check: fibers end unused at node {node}.")
    if lacking:
        bundles.append(Bundle(node, lacking))
    if len(amounts) == 1:
        return [bundles]
    pool = Pool(bundles)
    return [pool.draw(fibers) for fibers in amounts]


def share_out(amounts: Iterable[int], rooms: Iterable[int]) -> list[list[tuple[int, int]]]:
    """Put each amount in turn into as few of the rooms as may be: its (room's index, part), the first rooms first."""
    amounts = list(amounts)
    rooms = list(rooms)
    if len(rooms) == 1 and sum(amounts) <= rooms[0]:  # the usual case, with nothing to choose
        return [[(0, amount)] if amount else [] for amount in amounts]
    pool = Pool(Bundle(index, room, -index) for index, room in enumerate(rooms) if room)
    return [[(part.source, part.fibers) for part in pool.draw(amount)] for amount in amounts]
