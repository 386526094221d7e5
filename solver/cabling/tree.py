"""The sections as trees that hang from the OLTs or from what is built, and the kind of enclosure at each place."""

from __future__ import annotations

from collections import defaultdict

from networkx.utils import UnionFind

from ..core.stopping import checkpoint
from ..model.build import CABINETS
from .plan import EnclosureKind
from .sections import Routes, Section


class Tree:
    """Of each cycle, the section with the fewest fibers is left loose: it gets a cable that is cut at both ends."""

    def __init__(self, routes: Routes) -> None:
        self.routes = routes
        self.loose: list[Section] = []
        self.order: list[int] = []  # each place before those below it, the smaller branches first
        self.above: dict[int, Section] = {}  # by place, but for the roots
        self.children: dict[int, list[int]] = defaultdict(list)
        joined = UnionFind()
        around = defaultdict(list)
        for section in sorted(routes.sections, key=lambda section: -section.fibers):
            checkpoint()
            if joined[section.ends[0]] == joined[section.ends[1]]:
                self.loose.append(section)
            else:
                joined.union(*section.ends)
                for place in section.ends:
                    around[place].append(section)
        self.loose_ends = {place for section in self.loose for place in section.ends}
        olts = sorted(filter(self.is_olt, routes.devices))
        for root in dict.fromkeys([*olts, *(leg.start for leg in routes.legs if leg.start >= 0), *routes.devices]):
            stack = [] if root in self.above else [root]
            while stack:
                checkpoint()
                self.order.append(place := stack.pop())
                for section in around[place]:
                    if section is not self.above.get(place):
                        self.above[section.other_end(place)] = section
                        self.children[place].append(section.other_end(place))
                stack += self.children[place]

    def is_olt(self, place: int) -> bool:
        return place not in self.routes.new_xy and bool(self.routes.design.network.problem.is_olt[place])

    def must_open(self, place: int) -> bool:
        """Elsewhere the cables of all branches may run on side by side."""
        routes = self.routes
        if place in routes.devices or place in routes.drum_ends or place in self.loose_ends or self.is_olt(place):
            return True
        turning = sum(self.above[child].fibers for child in self.children[place]) - self.above[place].fibers
        return turning > 0

    def kind(self, place: int) -> EnclosureKind:
        design = self.routes.design
        devices = self.routes.devices.get(place, ())
        levels = {design.splitters[number].level for kind, number in devices if kind == "splitter"}
        if place in self.routes.standing:
            return self.routes.standing[place].kind
        if self.is_olt(place) or any(device.kind == "olt" for device in devices):
            return "olt"
        if 2 in levels and design.build and design.build.architecture == CABINETS:
            return "cabinet"
        if 1 in levels:
            return "hub"
        return "terminal" if any(device.kind == "terminal" for device in devices) else "closure"

    def is_outlet(self, place: int) -> bool:
        """Whether a cable just ends here, in a wall box at clients."""
        kinds = {device.kind for device in self.routes.devices.get(place, ())}
        return kinds == {"client"} and not (self.children[place] or place in self.loose_ends or self.is_olt(place))

    def is_priced(self, place: int) -> bool:
        """Whether opening it takes a new closure."""
        return self.kind(place) == "closure" and not self.is_outlet(place) and place not in self.routes.standing

    def lead_in(self, place: int) -> float | None:
        """The length of the lead-in that ends here, if one does."""
        network = self.routes.design.network
        section = self.above[place]
        edge = section.edges[0 if section.ends[0] == place else -1]
        return float(network.problem.length[edge]) if network.kind[edge] == "drop" else None
