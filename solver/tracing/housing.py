"""The boxes in which a design's splitters and terminals stand.

With a buyer's list each box is one item, so several may stand on a node. Without one, a node has a single box for all
that is housed there. The item that a box gets here is the least that it needs: cabling may choose a larger one.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict

from ..assets.records import Box
from ..model.build import CABINETS
from ..model.cover import UNLIMITED, Cover
from ..model.kits import Kit
from ..model.price_list import Item
from .design import Design, Site

# A box that holds things of several kinds is called after the first of them.
_BY_RANK = ("olt", "cabinet", "hub", "terminal", "building_box", "closure")


class Housing:
    def __init__(self, design: Design, one_box_a_node: bool) -> None:
        self.design = design
        self.one_box_a_node = one_box_a_node
        self.prices = design.terms.prices
        self.at: dict[int, list[Box]] = defaultdict(list)  # by node
        for box in design.boxes:
            if box.node_id is not None:
                self.at[box.node_id - 1].append(box)
        self.built_splitters = Counter((row.encl_id, row.level) for row in design.splitters)

    def shared_box(self, kind: str, site: Site) -> Box:
        """The one box of a node."""
        if self.design.network.problem.is_olt[site.node]:
            kind = "olt"
        if not self.at[site.node]:
            return self._new(kind, site, None)
        box = self.at[site.node][0]
        if not box.built:
            box.kind = min(box.kind, kind, key=_BY_RANK.index)
        return box

    def olt(self, site: Site) -> Box:
        if self.one_box_a_node:
            return self.shared_box("olt", site)
        return next((box for box in self.at[site.node] if box.kind == "olt"), None) or self._new("olt", site, None)

    def terminal(self, site: Site, kit: Kit) -> Box:
        return self.shared_box("terminal", site) if self.one_box_a_node else self._new(kit.box.kind, site, kit.box)

    def splitters(self, site: Site, counts: list[int], room: list[float]) -> tuple[list[Box], list[Box]]:
        """The box of each new splitter outside the terminals. All three are by level; `room` is that of built boxes."""
        first, second = counts
        if self.one_box_a_node:
            is_cabinet = second and self.design.terms.architecture == CABINETS
            box = self.shared_box("cabinet" if is_cabinet else "hub" if first else "closure", site)
            return [box] * first, [box] * second
        if self.design.network.problem.is_olt[site.node]:
            box = self.olt(site)
            return [box] * first, [box] * second

        cabinets = self._in_built_boxes(site, 2, int(min(second, room[1])))
        new_cabinets = self._new_cabinets(site, second - len(cabinets), first)
        hubs = self._in_built_boxes(site, 1, int(min(first, room[0])))
        if new_cabinets:
            hubs += [new_cabinets[0]] * (first - len(hubs))
        return hubs + self._new_hubs(site, first - len(hubs)), cabinets + new_cabinets

    def _in_built_boxes(self, site: Site, level: int, count: int) -> list[Box]:
        boxes: list[Box] = []
        for box in self.at[site.node]:
            housed = [self.built_splitters[box.encl_id, one] for one in (1, 2)]
            if box.built and (box.kind in ("hub", "cabinet") or (box.item is None and any(housed))):
                item = self.prices.by_code.get(box.item or "")
                room = splitter_room(box.kind, item, level, housed[level - 1], self.design.terms.splits[1])
                boxes += [box] * int(min(room, count - len(boxes)))
        return boxes

    def _new_hubs(self, site: Site, count: int) -> list[Box]:
        splices_each = 1 + self.design.terms.splits[0]
        sizes = {item: _fewest(item.size, item.splices, splices_each) for item in self.prices.of("hub")}
        return self._cheapest_boxes("hub", site, count, sizes)

    def _new_cabinets(self, site: Site, count: int, level_1: int) -> list[Box]:
        split_1, split_2 = self.design.terms.splits
        splices_each = 1 if self.prices.of("patch") else 1 + split_2
        sizes = {}
        for item in self.prices.of("cabinet"):
            if item.holds(split_2):
                splices = item.splices and max(item.splices - level_1 * split_1, 1)
                sizes[item] = _fewest(item.size and item.size // split_2, splices, splices_each)
        return self._cheapest_boxes("cabinet", site, count, sizes)

    def _cheapest_boxes(self, kind: str, site: Site, count: int, sizes: dict[Item, int]) -> list[Box]:
        """By splitter. `sizes` has the number that each item takes."""
        if not count:
            return []
        items = list(sizes)
        boxes: list[Box] = []
        for part in Cover((size, item.cost) for item, size in sizes.items()).parts(count):
            item = items[part]
            boxes += [self._new(kind, site, item)] * min(sizes[item], count - len(boxes))
            self.design.new_housings[kind, site] += 1
        return boxes

    def _new(self, kind: str, site: Site, item: Item | None) -> Box:
        box = Box(
            encl_id=len(self.design.boxes) + 1,
            name="",
            kind=kind,
            node_id=site.node + 1,
            item=item.code if item else None,
            area=site.area,
            shape=None,
        )
        self.design.boxes.append(box)
        self.at[site.node].append(box)
        return box


def splitter_room(kind: str, item: Item | None, level: int, housed: int, split_2: int) -> float:
    """How many more splitters of a level a hub or cabinet takes. A box of no known item has no limit."""
    if item is None or (kind == "cabinet" and level == 1):
        return math.inf
    if kind == "hub" and level == 2:
        return 0
    if item.size is None:
        return math.inf
    return max((item.size if kind == "hub" else item.size // split_2) - housed, 0)


def _fewest(size: int | None, splices: int | None, splices_each: int) -> int:
    """The splitters that a box takes by its size and by its splices. It takes one even if that overfills it."""
    return max(min(size or UNLIMITED, (splices or UNLIMITED) // splices_each), 1) if size or splices else UNLIMITED
