"""The routes that get new cable, cut into sections between the places where a box must or may stand.

A place is a node, or a point within a long edge where a drum ends. Those are numbered on from the nodes.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from ..core.arrays import Floats
from ..core.stopping import checked, checkpoint
from ..tracing.design import Design
from ..tracing.ways import way_shapes


@dataclass(eq=False, slots=True)
class Section:
    ends: tuple[int, int]
    edges: list[int]  # from its first end, like the next two. The first and the last may reach beyond it
    middles: list[float]  # the metres to the middle of each edge
    vertices: Floats
    length: float
    room: float  # in its tightest duct, beside the drop cables and the built ones
    laying: float  # the price of laying one cable along it
    fibers: int  # that are lit and new
    forward: int  # those of them whose light runs from its first end to the other

    def other_end(self, place: int) -> int:
        return self.ends[0] + self.ends[1] - place

    def leaving(self, place: int) -> int:
        """The fibers whose light runs away from one of its ends."""
        return self.forward if place == self.ends[0] else self.fibers - self.forward


class _Chain(NamedTuple):
    """Edges in a row, without a branch or a box between them."""

    nodes: list[int]
    edges: list[int]


class _Cut(NamedTuple):
    metres: float  # along its chain
    place: int


class Sections:
    def __init__(self, design: Design, edges: Collection[int], ends: Collection[int]) -> None:
        """Besides the branches, the nodes in `ends` end a section."""
        self.design = design
        self.all: list[Section] = []
        self.drum_ends: dict[int, tuple[float, float]] = {}  # by place, for those that are no nodes: where it is
        self._chain_at: dict[int, tuple[int, list[Section]]] = {}  # by a chain's end edges: its edge count and sections

        problem: Any = design.network.problem
        used = np.array(sorted(edges), np.int64)
        self._length = dict(zip(used.tolist(), problem.length[used].tolist(), strict=True))
        self._room = dict(zip(used.tolist(), problem.capacity[used].tolist(), strict=True))
        classes = problem.route_class[used].tolist() if design.terms.has_terminals else [""] * len(used)
        self._laying = dict(zip(used.tolist(), map(cache(design.terms.prices.laying_cost), classes), strict=True))
        self._leaving = Counter[tuple[int, int]]()  # by edge and one of its nodes: the fibers that leave from there
        for edge, row in zip(design.stretch_edges, checked(design.stretches), strict=True):
            if edge in self._room:
                self._room[edge] -= row.drops or 0
                for flow in () if row.built else row.flows:
                    self._leaving[edge, (row.from_node if flow > 0 else row.to_node) - 1] += abs(flow)
        for edge in self._room.keys() & design.spans.keys():
            sizes = (sum(design.cables[cable - 1].size for cable in span.marks) for span in design.spans[edge])
            self._room[edge] -= max(sizes)

        chains = _chains(
            zip(used.tolist(), problem.tail[used].tolist(), problem.head[used].tolist(), strict=True), ends
        )
        shapes = way_shapes(design.network, [chain.nodes[0] for chain in chains], [chain.edges for chain in chains])
        for chain, shape in zip(chains, shapes, strict=True):
            checkpoint()
            sections = list(self._sections(chain, shape))
            self.all += sections
            for edge in (chain.edges[0], chain.edges[-1]):
                self._chain_at[edge] = len(chain.edges), sections

    def along(self, place: int, edges: list[int]) -> Iterator[Section]:
        """Those of a way, which starts at a place and ends at another."""
        done = 0
        while done < len(edges):
            count, sections = self._chain_at[edges[done]]
            for section in sections if sections[0].ends[0] == place else reversed(sections):
                place = section.other_end(place)
                yield section
            done += count

    def _sections(self, chain: _Chain, shape: Any) -> Iterator[Section]:
        marks = [0.0, *accumulate(self._length[edge] for edge in chain.edges)]
        cuts = self._cuts(chain, marks, shape)
        forward = self._leaving[chain.edges[0], chain.nodes[0]]
        for start, stop in pairwise(cuts):
            first = 0
            last = len(chain.edges)
            line = shape
            if len(cuts) > 2:
                first = bisect_right(marks, start.metres) - 1
                last = bisect_left(marks, stop.metres)
                line = substring(shape, start.metres / marks[-1], stop.metres / marks[-1], normalized=True)
            edges = chain.edges[first:last]
            spans = [
                (before - start.metres, after - start.metres) for before, after in pairwise(marks[first : last + 1])
            ]
            length = stop.metres - start.metres
            inside = (min(after, length) - max(before, 0.0) for before, after in spans)
            yield Section(
                ends=(start.place, stop.place),
                edges=edges,
                middles=[(before + after) / 2 for before, after in spans],
                vertices=shapely.get_coordinates(line),
                length=length,
                room=min(self._room[edge] for edge in edges),
                laying=sum(self._laying[edge] * metres for edge, metres in zip(edges, inside, strict=True)),
                fibers=forward + self._leaving[chain.edges[0], chain.nodes[1]],
                forward=forward,
            )

    def _cuts(self, chain: _Chain, marks: list[float], shape: Any) -> list[_Cut]:
        """Its ends, and as few cuts between them as the drums allow: at a node where that takes no further piece."""
        longest = self.design.terms.cable_rules.longest_piece
        total = marks[-1]
        cuts = [_Cut(0.0, chain.nodes[0])]
        for pieces_left in range(math.ceil(total / longest) - 1, 0, -1):
            start = cuts[-1].metres
            farthest = bisect_right(marks, start + longest) - 1
            if start < marks[farthest] and total - marks[farthest] <= pieces_left * longest:
                cuts.append(_Cut(marks[farthest], chain.nodes[farthest]))
            else:
                metres = start + (total - start) / (pieces_left + 1)
                place = len(self.design.network.xy) + len(self.drum_ends)
                self.drum_ends[place] = shape.interpolate(metres / total, normalized=True).coords[0]
                cuts.append(_Cut(metres, place))
        return [*cuts, _Cut(total, chain.nodes[-1])]


def _chains(edges: Iterator[tuple[int, int, int]], ends: Collection[int]) -> list[_Chain]:
    """Of edges that are given with their tail and head."""
    around = defaultdict(list)
    for edge, tail, head in edges:
        around[tail].append((edge, head))
        around[head].append((edge, tail))
    stops = {node for node, steps in around.items() if len(steps) != 2 or node in ends}
    chains = []
    done = set()
    for start in sorted(stops):
        checkpoint()
        for edge, node in around[start]:
            if edge not in done:
                chain = _Chain([start, node], [edge])
                while node not in stops:
                    one, other = around[node]
                    edge, node = other if one[0] == edge else one
                    chain.edges.append(edge)
                    chain.nodes.append(node)
                done.add(edge)
                chains.append(chain)
    return chains
