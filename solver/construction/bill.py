"""The bill of materials."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from ..text import tr
from .assembly import Design


@dataclass(frozen=True)
class Item:
    code: str  # the same in every language
    name: str
    unit: str
    quantity: float
    unit_cost: float | None = None  # None for what the objective does not price

    @property
    def cost(self) -> float | None:
        return None if self.unit_cost is None else self.quantity * self.unit_cost


def bill_of_materials(design: Design, area: int | None = None) -> list[Item]:
    """For one area, or for all. The priced items add up to the cost."""
    network, equipment = design.network, design.network.problem.equipment
    splitters = [splitter for splitter in design.splitters if area in (None, splitter.area)]
    fiber_metres, drops = [0.0, 0.0, 0.0], []
    cable_metres: dict[int, float] = defaultdict(float)
    for stretch in design.stretches:
        if area in (None, stretch.area):
            length = float(network.problem.length[stretch.edge])
            for level, flow in enumerate(stretch.flows):
                fiber_metres[level] += abs(flow) * length
            for size, count in stretch.cables.items():
                cable_metres[size] += count * length
            if network.kind[stretch.edge] == "drop":
                drops.append(length)
    direct_ports = sum(
        each.fibers for each in design.assignments if each.splitter is None and area in (None, each.area)
    )

    each, metre, items = tr("each"), "m", []
    for level, ratio, price in zip((1, 2), equipment.splits, equipment.splitter_costs, strict=True):
        if ratio > 1:
            name = tr("Level-{level} splitter 1:{ratio}", level=level, ratio=ratio)
            items.append(Item(f"splitter_{level}", name, each, sum(one.level == level for one in splitters), price))
    for level, length, price in zip((1, 2, 3), fiber_metres, equipment.fiber_costs, strict=True):
        items.append(Item(f"fiber_{level}", tr("Level-{level} fiber", level=level), metre, length, price))
    for size, length in sorted(cable_metres.items()):
        items.append(Item(f"cable_{size}", tr("{size}-fiber cable", size=size), metre, length))
    items += [
        Item("drops", tr("Drops"), each, len(drops)),
        Item("drop_length", tr("Drop length"), metre, sum(drops)),
        Item("sites", tr("Splitter sites"), each, len({(one.area, one.node) for one in splitters})),
        Item("olt_ports", tr("OLT ports"), each, sum(one.parent is None for one in splitters)),
    ]
    if direct_ports:
        items.append(Item("direct_ports", tr("Ports for direct fibers"), each, direct_ports))
    return items
