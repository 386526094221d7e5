"""Says what each drawn box is, once its contents are known: its kind, its item and its name."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from ...assets.checks import box_contents
from ...assets.design import Assets
from ...assets.records import Box, SplitterSite
from ...model.price_list import Item
from .drawing import ASSUMED
from .setting import Setting

_PREFIXES = {"olt": "OLT", "hub": "HUB", "cabinet": "CAB", "closure": "J", "terminal": "T", "building_box": "B"}


def settle_kinds(assets: Assets, setting: Setting) -> None:
    """A site with level-2 splitters is a cabinet, and so is any where the architecture has no hubs."""
    if setting.build.cascade:
        return
    for box in assets.boxes:
        has_level_2 = any(row.level == 2 for row in assets.splitters_in.get(box.encl_id, ()))
        if box.kind == "hub" and (has_level_2 or setting.equipment.one_stage):
            box.kind = "cabinet"


def settle_items(assets: Assets, setting: Setting) -> None:
    """The cheapest item that holds all, or else the one that lacks the least. The checks then list what it lacks."""
    for box in assets.boxes:
        if box.wall_box and assets.entries_in[box.encl_id] > 1:
            box.wall_box = 0
        if box.wall_box or not (setting.prices.real_parts or box.kind == "closure"):
            continue
        ports = sum(row.ports for row in assets.terminals_in.get(box.encl_id, ()))
        size = max(box_contents(assets, box), ports if box.kind == "terminal" else 0)
        needs = (size, assets.splices_in[box.encl_id], assets.entries_in[box.encl_id])
        if item := min(setting.prices.of(box.kind), key=lambda item: _lacks(item, *needs), default=None):
            box.item = item.code


def _lacks(item: Item, *needs: int) -> list[int]:
    limits = (item.size, item.splices, item.cables)
    return [max(need - (need if limit is None else limit), 0) for need, limit in zip(needs, limits, strict=True)]


def settle_names(assets: Assets) -> None:
    """Drawn names stay. One that stands twice gets a number, and what has none is named by its kind or its far end."""
    taken = {row.name for row in assets.boxes} | {row.name for row in assets.cables}
    given = set()
    counts = Counter[str]()

    def unique(name: str, prefix: str) -> str:
        if not name or name in given:
            prefix = f"{name}-" if name else prefix
            while not name or name in taken:
                counts[prefix] += 1
                name = f"{prefix}{counts[prefix]}"
        given.add(name)
        taken.add(name)
        return name

    for box in assets.boxes:
        box.name = unique(box.name, "END" if box.wall_box else _PREFIXES[box.kind])
    for cable in assets.cables:
        cable.name = unique(cable.name or f"C-{assets.box[cable.to_encl].name}", "")
    for number, terminals in assets.terminals_in.items():
        box = assets.box[number or 0]
        for nth, row in enumerate(terminals):
            row.name = f"{box.name}/{nth + 1}" if nth else box.name


def splitter_sites(assets: Assets, setting: Setting) -> Iterator[SplitterSite]:
    """One for each node with splitters or a drawn site."""
    at_node: dict[int, list[Box]] = defaultdict(list)
    for box in assets.boxes:
        if box.kind in ("hub", "cabinet") or assets.splitters_in.get(box.encl_id):
            at_node[box.node_id or 0].append(box)
    for number, (node, boxes) in enumerate(sorted(at_node.items()), 1):
        splitters = [row for box in boxes for row in assets.splitters_in.get(box.encl_id, ())]
        first = [row.ratio - row.ports_used for row in splitters if row.level == 1]
        second = [row.ratio - row.ports_used for row in splitters if row.level == 2]
        hubs = sum(_housings(assets, box, setting) for box in boxes if box.kind == "hub")
        cabinets = sum(_housings(assets, box, setting) for box in boxes if box.kind == "cabinet")
        yield SplitterSite(
            site_id=number,
            node_id=node,
            count_1=len(first),
            spare_1=sum(first),
            count_2=len(second),
            spare_2=sum(second),
            hubs=hubs,
            cabinets=cabinets,
            new_hubs=hubs,
            new_cabs=cabinets,
            origin=ASSUMED,
            shape=boxes[0].shape,
        )


def _housings(assets: Assets, box: Box, setting: Setting) -> int:
    """Without a buyer's list a box stands for as many hubs or cabinets as its splitters fill."""
    most = setting.build.hub_size if box.kind == "hub" else setting.build.cabinet_size
    if setting.prices.real_parts or not most:
        return 1
    level = 1 if box.kind == "hub" else 2
    return max(math.ceil(sum(row.level == level for row in assets.splitters_in.get(box.encl_id, ())) / most), 1)
