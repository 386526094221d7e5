"""Whether a network of the chosen kind can be built from a price list, and what it means where the list is silent."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..core.errors import InputError
from ..core.text import later, tr
from .price_list import Item, PriceList

if TYPE_CHECKING:
    from .build import Build
    from .problem import Equipment

# What it means if a list lacks a kind. Without the kinds that are not here, nothing can be built.
_WITHOUT = {
    "olt_port": later("OLT ports are free"),
    "hub": later("hubs are free and have no limits"),
    "building_box": later("terminals stand in blocks of flats instead"),
    "closure": later("closures are free and have no limits"),
    "laying": later("the laying of cables is taken to be in their price"),
    "splice": later("splices are free"),
    "patch": later("the splitters' outputs in a cabinet are spliced"),
    "route": later("routes cost only what 'Cost of a route per metre' says"),
    "drop": later("drop cables are free"),
    "riser": later("risers are free"),
    "connection": later("connecting a home is free"),
}
# A design has these whether they are priced or not.
_STAND_INS = (
    Item("hub", "unpriced_hub", later("Hub, not in the price list")),
    Item("closure", "unpriced_closure", later("Closure, not in the price list")),
    Item("drop", "unpriced_drop", later("Drop cable, not in the price list"), size=1),
)


def with_stand_ins(prices: PriceList) -> PriceList:
    """The list with a free hub, closure and drop where it has none."""
    lacking = [replace(item, name=tr(item.name)) for item in _STAND_INS if not prices.of(item.kind)]
    return replace(prices, items=(*prices.items, *lacking)) if lacking else prices


def lacking_kinds(prices: PriceList, equipment: Equipment, build: Build) -> list[str]:
    """A sentence on each kind that this design would buy and the list lacks."""
    is_unused = {"hub": equipment.one_stage, "patch": build.cascade, "riser": not prices.of("building_box")}
    return [
        tr("The price list has no row of the kind '{kind}', so {meaning}.", kind=kind, meaning=tr(meaning))
        for kind, meaning in _WITHOUT.items()
        if not prices.of(kind) and not is_unused.get(kind)
    ]


def check_buildable(prices: PriceList, equipment: Equipment, build: Build) -> None:
    """Raises `InputError` unless the list has the parts to serve one home."""
    faults = [] if prices.of("cable") else [_no_row("cable")]
    if not equipment.one_stage:
        faults += _level_1_faults(prices, equipment)
    faults += _cascade_faults(prices, equipment, build) if build.cascade else _cabinet_faults(prices, equipment, build)
    if faults:
        raise InputError(" ".join([tr("Nothing can be built from the price list."), *dict.fromkeys(faults)]))


def _level_1_faults(prices: PriceList, equipment: Equipment) -> list[str]:
    return [] if prices.splitter(1, equipment.split_1) else [_no_splitter(prices, "SPLIT_1", equipment.split_1)]


def _cascade_faults(prices: PriceList, equipment: Equipment, build: Build) -> list[str]:
    """A terminal holds splitters of any ratio up to the level-2 split."""
    ratios = [item.size for item in prices.of("splitter") if item.size and item.size <= equipment.split_2]
    if not ratios:
        return [_no_splitter(prices, "SPLIT_2", equipment.split_2)]
    # The fewest outputs of whole splitters that leave one for a home beside the spare ports.
    ports = min(ratio * (build.spare_ports // ratio + 1) for ratio in ratios)
    if not prices.of("terminal"):
        return [_no_row("terminal")]
    if prices.cheapest("terminal", size=ports, splices=1, cables=1):
        return []
    message = later(
        "No terminal has the {ports} ports and the splice that its smallest splitter needs, with {spare} ports spare. "
        "Add a larger terminal or a smaller splitter, or lower SPARE_PORTS."
    )
    return [tr(message, ports=ports, spare=build.spare_ports)]


def _cabinet_faults(prices: PriceList, equipment: Equipment, build: Build) -> list[str]:
    faults = []
    if not prices.splitter(2, equipment.split_2):
        faults.append(_no_splitter(prices, "SPLIT_2", equipment.split_2))
    if not prices.of("cabinet"):
        faults.append(tr("It has no row of the kind 'cabinet'. Add one, or choose a splitter in each terminal."))
    elif not prices.cheapest("cabinet", size=equipment.split_2, splices=2, cables=1):
        message = later(
            "No cabinet holds a 1:{ratio} splitter and its splices. The size of a cabinet counts its splitters' "
            "outputs: correct it, or lower SPLIT_2."
        )
        faults.append(tr(message, ratio=equipment.split_2))
    if not prices.of("terminal"):
        faults.append(_no_row("terminal"))
    elif not prices.cheapest("terminal", size=build.spare_ports + 1, splices=1, cables=1):
        message = later(
            "No terminal has a port and a splice for a home, with {spare} ports spare. "
            "Add a larger terminal, or lower SPARE_PORTS."
        )
        faults.append(tr(message, spare=build.spare_ports))
    return faults


def _no_row(kind: str) -> str:
    return tr("It has no row of the kind '{kind}'. Add one.", kind=kind)


def _no_splitter(prices: PriceList, parameter: str, ratio: int) -> str:
    ratios = sorted({item.size for item in prices.of("splitter") if item.size})
    if not ratios:
        return _no_row("splitter")
    message = later("It has no 1:{ratio} splitter. Add a row for one, or set {parameter} to one of: {ratios}.")
    return tr(message, ratio=ratio, parameter=parameter, ratios=", ".join(map(str, ratios)))
