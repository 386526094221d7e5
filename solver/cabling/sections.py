"""The routes of a design, cut into sections between the places where an enclosure must or may stand.

A place is a node, or a point within a long edge where a drum ends. Those are numbered on from the nodes.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from shapely.ops import substring

from ..core.stopping import checkpoint
from ..tracing.tracing import Device
from ..tracing.ways import way_shapes
from .legs import Leg
from .plan import Plan


@dataclass(eq=False)
class Section:
    """All its fibers run from one end to the other, either way."""

    ends: tuple[int, int]
    edges: list[int]
    length: float
    room: float  # in its tightest duct, beside the drop cables and the built ones
    shape: Any  # from its first end
    strands: dict[int, int] = field(default_factory=dict)  # the fibers of each group that keeps together
    fibers: int = 0

    def other_end(self, place: int) -> int:
        return sum(self.ends) - place

    def shared_with(self, other: Section) -> int:
        """The fibers that run in both."""
        return sum(self.strands[strand] for strand in self.strands.keys() & other.strands.keys())


class _Chain(NamedTuple):
    """Edges in a row, without a branch or a device between them."""

    nodes: list[int]
    edges: list[int]


class Routes:
    def __init__(self, built: Plan, legs: list[Leg], taken: dict[int, int]) -> None:
        """`taken` has by edge the room that built cables take."""
        design = built.design
        self.legs = legs
        self.design = design
        self.standing = {one.node: one for one in built.enclosures if one.node is not None}
        self.devices: dict[int, set[Device]] = defaultdict(set)  # by place
        for leg in legs:
            checkpoint()
            for place, device in zip((leg.start, leg.end), leg.devices(), strict=True):
                if place >= 0:
                    self.devices[place].add(device)
        for number, terminal in enumerate(design.terminals):  # a pinned one may have no fiber
            self.devices[terminal.node].add(Device("terminal", number))
        self.devices = dict(self.devices)
        self.drum_ends: set[int] = set()
        self.new_xy: dict[int, tuple[float, float]] = {}  # of the places that are no nodes
        self.ways: list[list[Section]] = []  # by leg, from its start
        self.passing: Counter[int] = Counter()  # by place: the fibers that come and go on
        self.sections: list[Section] = []

        room = design.network.problem.capacity.copy()
        for stretch in design.stretches:
            room[stretch.edge] -= stretch.drops
        room[list(taken)] -= list(taken.values())
        self._room = room.tolist()
        self._length = design.network.problem.length.tolist()
        chains = self._chains()
        by_edge = {}
        shapes = way_shapes(design.network, [(chain.nodes[0], chain.edges) for chain in chains])
        for chain, shape in zip(chains, shapes, strict=True):
            checkpoint()
            sections = self._cut(chain, shape, built.rules.longest_piece)
            self.sections += sections
            by_edge[chain.edges[0]] = by_edge[chain.edges[-1]] = (len(chain.edges), sections)
        self._thread(by_edge)

    def _edges(self) -> set[int]:
        """Those that get new cable."""
        if self.standing:
            return {edge for leg in self.legs for edge in leg.edges(self.design)}
        return set().union(*(np.unique(trails.edge).tolist() for trails in self.design.trails.values()))

    def _chains(self) -> list[_Chain]:
        problem = self.design.network.problem
        around = defaultdict(list)
        for edge in sorted(self._edges()):
            checkpoint()
            tail = int(problem.tail[edge])
            head = int(problem.head[edge])
            around[tail].append((edge, head))
            around[head].append((edge, tail))
        ends = {node for node, edges in around.items() if len(edges) != 2 or node in self.devices}
        ends.update(np.flatnonzero(problem.is_olt).tolist())
        chains = []
        done = set()
        for start in sorted(ends):
            checkpoint()
            for edge, node in around[start]:
                if edge not in done:
                    chain = _Chain([start, node], [edge])
                    while node not in ends:
                        edge, node = next(step for step in around[node] if step[0] != edge)
                        chain.edges.append(edge)
                        chain.nodes.append(node)
                    done.add(edge)
                    chains.append(chain)
        return chains

    def _cut(self, chain: _Chain, shape: Any, longest: float) -> list[Section]:
        """Into as few pieces as the drums allow: at a node where that takes no further piece."""
        marks = [0.0, *accumulate(self._length[edge] for edge in chain.edges)]
        total = marks[-1]
        cuts = [(0.0, chain.nodes[0])]
        for left in range(math.ceil(total / longest) - 1, 0, -1):  # the pieces that follow this cut
            start = cuts[-1][0]
            farthest = bisect_right(marks, start + longest) - 1
            if start < marks[farthest] and total - marks[farthest] <= left * longest:
                cuts.append((marks[farthest], chain.nodes[farthest]))
            else:
                cuts.append((start + (total - start) / (left + 1), len(self.design.network.xy) + len(self.new_xy)))
                self.new_xy[cuts[-1][1]] = shape.interpolate(cuts[-1][0] / total, normalized=True).coords[0]
            self.drum_ends.add(cuts[-1][1])
        sections = []
        for (start, first), (stop, last) in pairwise([*cuts, (total, chain.nodes[-1])]):
            edges = chain.edges
            line = shape
            if len(cuts) > 1:
                edges = edges[bisect_right(marks, start) - 1 : bisect_left(marks, stop)]
                line = substring(shape, start / total, stop / total, normalized=True)
            sections.append(Section((first, last), edges, stop - start, min(self._room[edge] for edge in edges), line))
        return sections

    def _thread(self, by_edge: dict[int, tuple[int, list[Section]]]) -> None:
        """Draw each leg through its sections. Past an OLT it is a new strand, since it may turn back there."""
        design = self.design
        strand = 0
        olts = set(np.flatnonzero(design.network.problem.is_olt).tolist())
        for leg in self.legs:
            checkpoint()
            edges = leg.edges(design)
            place = leg.start
            done = 0
            way: list[Section] = []
            while done < len(edges):
                count, sections = by_edge[edges[done]]
                strand += not done or place in olts
                for section in sections if sections[0].ends[0] == place else reversed(sections):
                    self.passing[place] += leg.fibers if way else 0
                    section.strands[strand] = leg.fibers
                    section.fibers += leg.fibers
                    place = section.other_end(place)
                    way.append(section)
                done += count
            self.ways.append(way)
