"""Equips the drawn terminals: their sizes, their splitters in a cascade, and the port of each home."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, repeat

from ...core.findings import Finding
from ...core.text import later
from ...model.kits import Kit
from .drawing import Feature
from .homes import Service, Stand, street_terminals
from .layout import Layout
from .setting import Setting


@dataclass(frozen=True, eq=False)
class Equipped:
    """One terminal or building box."""

    box: int
    feature: Feature
    kit: Kit
    ports: list[Service]  # by port in use
    is_reached: bool

    @property
    def drops(self) -> Counter[Service]:
        """With the fibers of each."""
        return Counter(self.ports)


def equip(
    stands: list[Stand], layout: Layout, setting: Setting, ratios: dict[int, int]
) -> tuple[list[Equipped], list[Finding]]:
    """`ratios` has, by box id, the largest splitter that the optical budget allows there."""
    equipped = []
    findings = []
    for stand in stands:
        drawn = [(box, feature) for box in dict.fromkeys(stand.boxes) for feature in layout.terminals[box]]
        ratio = min(ratios.get(box, setting.equipment.split_2) for box in stand.boxes)
        filled = list(_filled(stand, max(ratio, setting.kits.ratios[0]), setting))
        implied = repeat((stand.boxes[0], Feature(stand.point)))
        for (kit, ports), (box, feature) in zip(filled, chain(drawn, implied), strict=False):
            if not (stand.is_reached and (ports or not kit.splitters)):
                kit = replace(kit, splitters=(), ports=0)  # no splitter is assumed for nobody, so no port has light
            equipped.append(Equipped(box, feature, kit, ports, stand.is_reached))
        if len(filled) > len(drawn) and drawn[0][1].layer and not stand.stands_for_any_number:
            message = later(
                "{feature} serves {homes} homes, and a terminal has {ports} ports for them. It is priced as {count} "
                "terminals. Draw a further one, or give some homes to another."
            )
            figures = {"homes": stand.homes, "ports": filled[0][0].usable, "count": len(filled)}
            findings.append(drawn[0][1].finding("overfull_box", message, stand.homes, **figures))
    return equipped, findings


def _filled(stand: Stand, ratio: int, setting: Setting) -> Iterator[tuple[Kit, list[Service]]]:
    """The building boxes and then the terminals of a stand, each with its homes."""
    count = max(street_terminals(stand, setting), bool(stand.services))
    if stand.indoors:
        homes = sum(service.fibers for service in stand.indoors)
        kits = list(setting.kits.outfit(0, ratio, homes).kits)
        drawn = len(stand.boxes) - count
        if len(kits) > drawn:
            kits = [*kits[: drawn - 1], _overfilled(kits[0], homes - (drawn - 1) * kits[0].usable, ratio, setting)]
        yield from _fill(kits, stand.indoors)
    if count:
        yield from _fill(_street_kits(stand.homes, count, ratio, setting), stand.services)


def _street_kits(homes: int, count: int, ratio: int, setting: Setting) -> list[Kit]:
    """Without a buyer's list a box takes any number of terminals. With one, it stays one box however full."""
    cheapest = list(setting.kits.outfit(homes, ratio, pinned=count).kits)
    if len(cheapest) == count or not setting.prices.real_parts:
        return cheapest
    share = math.ceil(homes / count)
    offer = [kit for kit in setting.kits.street if kit.ratio <= ratio]
    fitting = [kit for kit in offer if kit.usable >= share]
    if fitting:
        return [min(fitting, key=setting.fed_cost)] * count
    return [_overfilled(max(offer, key=lambda kit: kit.ports), share, ratio, setting)] * count


def _overfilled(largest: Kit, homes: int, ratio: int, setting: Setting) -> Kit:
    """The largest box, with all that its homes need."""
    allowed = [item for item in setting.kits.splitters if (item.size or 0) <= ratio]
    splitters = tuple(allowed[-1:] * math.ceil(homes / (allowed[-1].size or 1))) if allowed else ()
    outputs = sum(item.size or 0 for item in splitters)
    ports = min(outputs or math.inf, max(homes, largest.box.size or homes))
    return replace(largest, splitters=splitters, ports=int(ports), usable=homes)


def _fill(kits: list[Kit], services: list[Service]) -> Iterator[tuple[Kit, list[Service]]]:
    """The largest clients first, each whole in one box where it fits."""
    filled: list[tuple[Kit, list[Service]]] = [(kit, []) for kit in kits]
    for service in sorted(services, key=lambda service: -service.fibers):
        homes = deque([service] * service.fibers)
        for kit, ports in sorted(filled, key=lambda pair: pair[0].usable - len(pair[1]) < service.fibers):
            while homes and len(ports) < kit.usable:
                ports.append(homes.pop())
    yield from filled
