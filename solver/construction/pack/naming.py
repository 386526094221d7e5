"""Names that show a thing's place in the tree: `HUB3-T07` is the seventh terminal that the third hub feeds."""

from __future__ import annotations

from collections import Counter

from ..tracing import Feed
from .sections import node_of
from .tree import Tree

_HEADS = {"olt": "OLT", "hub": "HUB", "cabinet": "CAB"}


class Names:
    """Things are numbered in the order in which their names are asked for."""

    def __init__(self, tree: Tree) -> None:
        self.tree, self.design = tree, tree.routes.design
        self.counts: Counter[str] = Counter()
        self.heads: dict[int, str] = {}  # by place
        self.feed: dict[int, Feed] = {}  # by place: one that ends there or, failing that, near it
        self.parent: dict[int, Feed] = {}  # by splitter
        for feed in self.design.feeds:
            tree.routes.check()
            self.feed.setdefault(node_of(self.design, feed.target), feed)
            if feed.target.kind == "splitter":
                self.parent[feed.target.number] = feed
        for place in reversed(tree.order):
            tree.routes.check()
            if place in self.feed and place in tree.above:
                self.feed.setdefault(tree.above[place].other_end(place), self.feed[place])
        for place in tree.order:
            tree.routes.check()
            if place not in self.feed:
                is_root = place not in tree.above
                self.feed[place] = self.design.feeds[0] if is_root else self.feed[tree.above[place].other_end(place)]
            if prefix := _HEADS.get(tree.kind(place)):
                self.heads[place] = self._next(prefix, 1)

    def enclosure(self, place: int) -> str:
        if place in self.heads:
            return self.heads[place]
        letter = "T" if self.tree.kind(place) == "terminal" else "W" if self.tree.is_outlet(place) else "J"
        return self._next(f"{self._head_of(place)}-{letter}", 2)

    def cable(self, far_end: int) -> str:
        return self._next(f"{self._head_of(far_end)}-C", 2)

    def _head_of(self, place: int) -> str:
        source = self.feed[place].source
        while node_of(self.design, source) not in self.heads:
            source = self.parent[source.number].source
        return self.heads[node_of(self.design, source)]

    def _next(self, prefix: str, digits: int) -> str:
        self.counts[prefix] += 1
        return f"{prefix}{self.counts[prefix]:0{digits}}"
