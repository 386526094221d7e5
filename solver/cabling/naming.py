"""Names that show a thing's place in the tree: `HUB3-T07` is the seventh terminal that the third hub feeds."""

from __future__ import annotations

from collections import Counter

from ..core.stopping import checkpoint
from ..tracing.tracing import Device, Feed
from .legs import node_of
from .plan import Plan
from .tree import Tree

_HEADS = {"olt": "OLT", "hub": "HUB", "cabinet": "CAB"}
_UNFED = "X"


class Names:
    """Things are numbered in the order in which their names are asked for."""

    def __init__(self, tree: Tree, built: Plan) -> None:
        self.tree = tree
        self.design = tree.routes.design
        self.counts: Counter[str] = Counter()
        self.taken = {one.code for one in built.enclosures} | {one.name for one in built.cables}
        self.heads = {node: one.code for node, one in tree.routes.standing.items() if one.kind in _HEADS}  # by place
        self.feed: dict[int, Feed] = {}  # by place: one that ends there or, failing that, near it
        for leg in tree.routes.legs:
            checkpoint()
            self.feed.setdefault(leg.end, leg.feed)
        for place in reversed(tree.order):
            checkpoint()
            if place in self.feed and place in tree.above:
                self.feed.setdefault(tree.above[place].other_end(place), self.feed[place])
        for leg in tree.routes.legs:
            self.feed.setdefault(leg.start, leg.feed)
        for place in tree.order:
            checkpoint()
            if place not in self.feed and place in tree.above:
                self.feed[place] = self.feed[tree.above[place].other_end(place)]
            if place not in self.heads and (prefix := _HEADS.get(tree.kind(place))):
                self.heads[place] = self._next(prefix, 1)

    def area(self, place: int) -> int:
        if place in self.feed:
            return self.feed[place].area
        return self.design.terminals[min(self.tree.routes.devices[place]).number].area

    def enclosure(self, place: int) -> str:
        if place in self.heads:
            return self.heads[place]
        letter = "T" if self.tree.kind(place) == "terminal" else "W" if self.tree.is_outlet(place) else "J"
        return self._next(f"{self._head_of(place)}-{letter}", 2)

    def cable(self, far_end: int) -> str:
        return self._next(f"{self._head_of(far_end)}-C", 2)

    def _head_of(self, place: int) -> str:
        """The last OLT, hub or cabinet on the way to a place."""
        source = self.feed[place].source if place in self.feed else None
        while source and source.kind == "splitter" and node_of(self.design, source) not in self.heads:
            splitter = self.design.splitters[source.number]
            source = (
                Device("olt", splitter.olt_node) if splitter.parent is None else Device("splitter", splitter.parent)
            )
        return self.heads.get(node_of(self.design, source), _UNFED) if source else _UNFED

    def _next(self, prefix: str, digits: int) -> str:
        while True:
            self.counts[prefix] += 1
            if (name := f"{prefix}{self.counts[prefix]:0{digits}}") not in self.taken:
                return name
