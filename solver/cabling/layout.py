"""Draws the legs through the sections, and so finds the runs that carry them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.stopping import checkpoint
from ..model.build import CABINETS
from ..tracing.design import Design
from .enclosures import Enclosure, Enclosures
from .legs import Leg
from .program import choose_stops
from .rules import PackRules
from .runs import Ride, Run, Runs
from .sections import Section, Sections
from .sizing import Load, Sizer
from .tree import Tree, Use, closing_cycles


class _Break(NamedTuple):
    """Where a leg leaves the tree: to cross a loose section, or to turn back at an OLT."""

    place: int
    section: Section | None


class Layout:
    """The new cables of a design, before they have fibers or names.

    The program needs trees, so some sections are left loose. Each gets a cable that is cut at both its ends.
    """

    def __init__(self, design: Design, legs: list[Leg], enclosures: Enclosures, sizer: Sizer, rules: PackRules) -> None:
        self.design = design
        self.legs = legs
        self.enclosures = enclosures
        self.ends = enclosures.house(legs)  # by leg
        self.parts_tubes = design.terms.architecture == CABINETS and rules.prices.real_parts
        edges = self._edges()
        self._olts = self._open_olts(edges)
        self.sections = Sections(design, edges, {place for place, boxes in enclosures.at.items() if boxes})
        loose = closing_cycles(self.sections.all)
        self.tree = Tree(set_aside(self.sections.all, loose), self._roots(loose))

        breaks = self._breaks(set(loose))
        crossings = self._loose_runs(breaks, sizer)
        hops = [list(self._hops(ends, breaks.get(nth, []), crossings)) for nth, ends in enumerate(self.ends)]
        self._thread(hops)
        runs = Runs(choose_stops(self.tree, enclosures, sizer, rules), self.tree, enclosures)
        self.runs = [*runs.all, *crossings.values()]
        self.rides: list[list[Ride]] = []  # by leg, from its start
        for way in hops:
            checkpoint()
            self.rides.append([ride for hop in way for ride in ([hop] if isinstance(hop, Ride) else runs.rides(*hop))])

    def is_feeder(self, leg: Leg) -> bool:
        """Whether its fibers keep to tubes without any that go from a cabinet to a terminal."""
        return self.parts_tubes and leg.feed.target.kind != "terminal"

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

    def _roots(self, loose: list[Section]) -> list[int]:
        """Cables fan out from an OLT, or else from where their fibers leave what is built."""
        new = [box.place for some in self.enclosures.at.values() for box in some if not box.box.built]
        loose_ends = [place for section in loose for place in section.ends]
        return [
            *sorted(self._olts),
            *(leg.start for leg in self.legs),
            *(leg.end for leg in self.legs),
            *new,
            *loose_ends,
        ]

    def _breaks(self, loose: set[Section]) -> dict[int, list[_Break]]:
        """By the index of a leg, in the order of its way."""
        may_turn_back = len(self._olts) > 1 and self.design.terms.splits[0] == 1
        if not (loose or may_turn_back):
            return {}
        loose_edges = {section.edges[0] for section in loose}
        breaks = defaultdict(list)
        for nth, leg in enumerate(self.legs):
            checkpoint()
            edges = leg.edges(self.design)
            if loose_edges.isdisjoint(edges) and len(set(edges)) == len(edges):
                continue
            place = leg.start
            for section in self.sections.along(place, edges):
                if section in loose:
                    breaks[nth].append(_Break(place, section))
                elif place in self._olts and place != leg.start:
                    breaks[nth].append(_Break(place, None))
                place = section.other_end(place)
        return breaks

    def _loose_runs(self, breaks: dict[int, list[_Break]], sizer: Sizer) -> dict[Section, Run]:
        fibers: dict[Section, Counter[Use]] = defaultdict(Counter)
        for nth, some in breaks.items():
            for _, section in some:
                if section:
                    fibers[section].update(self._fibers_by_use(self.legs[nth]))
        runs = {}
        for section, uses in fibers.items():
            load = Load(uses["any"] + uses["feeder"], uses["feeder"], uses["idle"])
            sizes = sizer.sheaf(load, section.room, False).sizes
            stops = []
            for place in section.ends:
                box = self.enclosures.for_joints(place, load.fibers, len(sizes) + 1)
                box.entries += len(sizes)
                stops.append(box)
            runs[section] = Run(stops, [section], sizes)
        return runs

    def _hops(
        self, ends: tuple[Enclosure, Enclosure], breaks: list[_Break], crossings: dict[Section, Run]
    ) -> Iterator[Ride | tuple[Enclosure, Enclosure]]:
        """A leg's way, as rides in loose sections and the pairs of boxes between which it keeps to one tree."""
        box, end = ends
        for place, section in breaks:
            if section is None:
                olt = self.enclosures.olt(place)
                yield box, olt
                box = olt
            else:
                entry = section.ends.index(place)
                run = crossings[section]
                yield box, run.stops[entry]
                yield Ride(run, entry, 1 - entry)
                box = run.stops[1 - entry]
        yield box, end

    def _thread(self, hops: list[list[Ride | tuple[Enclosure, Enclosure]]]) -> None:
        for leg, way in zip(self.legs, hops, strict=True):
            checkpoint()
            for hop in way:
                if not isinstance(hop, Ride) and hop[0] is not hop[1]:
                    for use, fibers in self._fibers_by_use(leg).items():
                        self.tree.thread(*hop, fibers, use)
            if len(way) > 1:
                _count_splices_at_breaks(way, leg.fibers)

    def _fibers_by_use(self, leg: Leg) -> dict[Use, int]:
        uses: dict[Use, int] = {"feeder" if self.is_feeder(leg) else "any": leg.fibers}
        if leg.idle:
            uses["idle"] = leg.idle
        return uses


def set_aside(sections: list[Section], loose: list[Section]) -> list[Section]:
    skipped = set(loose)
    return [section for section in sections if section not in skipped]


def _count_splices_at_breaks(way: list[Ride | tuple[Enclosure, Enclosure]], fibers: int) -> None:
    """There is one between each two hops that run in a cable."""
    starts = [
        hop.run.stops[hop.entry] if isinstance(hop, Ride) else hop[0]
        for hop in way
        if isinstance(hop, Ride) or hop[0] is not hop[1]
    ]
    for box in starts[1:]:
        box.splices += fibers
