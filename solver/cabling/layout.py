"""Draws the legs through the sections, and finds the runs that carry them.

The cable program needs trees. So a section that closes a cycle, or that leads into the tree of a hub or cabinet, is
made a stub: it hangs on the tree at one of its ends, and its cable is cut in a box at the other. The program sees a
stand-in for that box.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.stopping import checkpoint
from ..tracing.design import Design
from .enclosures import Enclosure, Enclosures, stand_in
from .legs import Leg, keeps_apart
from .program import choose_stops
from .rooting import own_trees
from .rules import PackRules
from .runs import Ride, Run, Runs
from .sections import Section, Sections
from .sizing import Load, Sizer
from .tree import Tree, Use, closing_cycles

Hop = tuple[Enclosure, Enclosure]  # a leg's way within one tree


class _Stub(NamedTuple):
    section: Section  # as the program sees it
    box: Enclosure
    stand_in: Enclosure


class Layout:
    """The new cables of a design, before they have fibers or names."""

    def __init__(self, design: Design, legs: list[Leg], enclosures: Enclosures, sizer: Sizer, rules: PackRules) -> None:
        self.design = design
        self.legs = legs
        self.enclosures = enclosures
        self.sizer = sizer
        self.ends = enclosures.house(legs)  # by leg
        edges = self._edges()
        self._olts = self._open_olts(edges)
        self.sections = Sections(design, edges, {place for place, boxes in enclosures.at.items() if boxes})
        # By box: the splices and cable entries that it has whatever the new cables do.
        self.fixed = {box: (box.splices, box.entries) for boxes in enclosures.at.values() for box in boxes}

        self._stubs: dict[Section, _Stub] = {}
        for section in closing_cycles(self.sections.all):
            self._add_stub(section, max(section.ends, key=lambda place: bool(enclosures.at.get(place))))
        self.tree = self._tree([])
        if design.terms.has_terminals and (cuts := own_trees(self.tree, enclosures)):
            for place in cuts.values():
                self._add_stub(self.tree.above[place], place)
            self.tree = self._tree(list(cuts))

        hops = self._hops()
        self._thread(hops)
        runs = Runs(choose_stops(self.tree, enclosures, sizer, rules), self.tree, enclosures)
        self.runs = runs.all
        self.rides: list[list[Ride]] = []  # by leg, from its start
        for way in hops:
            checkpoint()
            self.rides.append([ride for start, end in way for ride in runs.rides(start, end)])
        self._replace_stand_ins()
        self._turn_runs()

    def _edges(self) -> set[int]:
        """Those that get new cable."""
        if self.design.cables:
            return {edge for leg in self.legs for edge in leg.edges(self.design)}
        return set(self.design.trails.edge)

    def _open_olts(self, edges: set[int]) -> set[int]:
        """An OLT that a cable passes has its box, even if it lights nothing yet."""
        problem = self.design.network.problem
        used = np.fromiter(edges, np.int64, len(edges))
        nodes = np.union1d(problem.tail[used], problem.head[used])
        olts = nodes[problem.is_olt[nodes]].tolist()
        for node in olts:
            self.enclosures.olt(node)
        return set(olts)

    def _add_stub(self, section: Section, place: int) -> None:
        """Its cable is cut at this end."""
        cables = len(self.sizer.sheaf(Load(max(section.fibers, 1)), section.room, False).sizes)
        box = self.enclosures.for_joints(place, section.fibers, cables + 1)
        box.entries += cables
        unreal = len(self.design.network.xy) + len(self.sections.drum_ends) + len(self._stubs)
        first, last = section.ends
        seen = replace(section, ends=(first, unreal) if place == last else (unreal, last))
        self._stubs[section] = _Stub(seen, box, stand_in(unreal))
        self.enclosures.at[unreal].append(self._stubs[section].stand_in)

    def _tree(self, heads: list[int]) -> Tree:
        """Cables fan out from an OLT, from one of the `heads`, or else from where their fibers leave what is built."""
        sections = [self._stubs[one].section if one in self._stubs else one for one in self.sections.all]
        roots = [*sorted(self._olts), *heads]
        roots += [leg.start for leg in self.legs]
        roots += [leg.end for leg in self.legs]
        roots += [place for section in self._stubs for place in section.ends]
        roots += [box.place for boxes in self.enclosures.at.values() for box in boxes if not box.box.built]
        return Tree(sections, roots)

    def _hops(self) -> list[list[Hop]]:
        """By leg. With one stage and several OLTs, a fiber may even turn back at one."""
        may_turn_back = len(self._olts) > 1 and self.design.terms.splits[0] == 1
        stub_edges = {section.edges[0] for section in self._stubs}
        hops = []
        for leg, (start, end) in zip(self.legs, self.ends, strict=True):
            checkpoint()
            edges = leg.edges(self.design) if stub_edges or may_turn_back else []
            if stub_edges.isdisjoint(edges) and not (may_turn_back and len(set(edges)) < len(edges)):
                way = [(start, end)]
            else:
                way = self._broken_way(start, end, edges)
            hops.append([hop for hop in way if hop[0] is not hop[1]])
        return hops

    def _broken_way(self, start: Enclosure, end: Enclosure, edges: list[int]) -> list[Hop]:
        way = []
        place = start.place
        for section in self.sections.along(place, edges):
            if place in self._olts and place != start.place:
                way.append((start, self.enclosures.olt(place)))
                start = way[-1][1]
            if stub := self._stubs.get(section):
                near, far = (stub.box, stub.stand_in) if stub.box.place == place else (stub.stand_in, stub.box)
                way.append((start, near))
                start = far
            place = section.other_end(place)
        return [*way, (start, end)]

    def _thread(self, hops: list[list[Hop]]) -> None:
        """A fiber is spliced between each two of its hops."""
        real = {stub.stand_in: stub.box for stub in self._stubs.values()}
        for leg, way in zip(self.legs, hops, strict=True):
            checkpoint()
            use: Use = "feeder" if keeps_apart(self.design, leg.feed) else "any"
            for start, end in way:
                self.tree.thread(start, end, leg.fibers, use)
                if leg.idle:
                    self.tree.thread(start, end, leg.idle, "idle")
            for start, _ in way[1:]:
                real.get(start, start).splices += leg.fibers

    def _replace_stand_ins(self) -> None:
        if not self._stubs:
            return
        boxes = {stub.stand_in: stub.box for stub in self._stubs.values()}
        sections = {stub.section: section for section, stub in self._stubs.items()}
        for box in boxes:
            del self.enclosures.at[box.place]
        for run in self.runs:
            run.stops = [boxes.get(stop, stop) for stop in run.stops]
            run.sections = [sections.get(section, section) for section in run.sections]
        for rides in self.rides:
            rides[:] = [Ride(run, boxes.get(entry, entry), boxes.get(exit, exit)) for run, entry, exit in rides]

    def _turn_runs(self) -> None:
        """One whose light all runs up the tree starts at its lower end."""
        downwards = Counter[Run]()
        for rides in self.rides:
            for run, entry, exit in rides:
                downwards[run] += entry is run.stops[0] or run.stops.index(entry) < run.stops.index(exit)
        for run in self.runs:
            if not downwards[run]:
                run.stops.reverse()
                run.sections.reverse()
