"""Terminals and building boxes as they are bought: a box and, in a cascade, the splitters inside it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from ..core.errors import InputError
from ..core.limits import MAX_PORTS
from ..core.text import later, tr
from .cover import UNLIMITED, Cover
from .price_list import Item


@dataclass(frozen=True)
class Kit:
    """One box. Its splitters have one ratio, but the last may be smaller."""

    box: Item
    splitters: tuple[Item, ...]  # the largest first; none behind a cabinet
    ports: int  # those that can be lit
    usable: int  # the same, less those that stay spare
    box_cost: float
    splitter_cost: float

    @property
    def ratios(self) -> tuple[int, ...]:
        return tuple(one.size or 0 for one in self.splitters)

    @property
    def ratio(self) -> int:
        """The largest, or 0."""
        return max(self.ratios, default=0)

    @property
    def in_building(self) -> bool:
        return self.box.kind == "building_box"

    @property
    def cost(self) -> float:
        return self.box_cost + self.splitter_cost


class Outfit:
    """The new terminals and building boxes of one node."""

    def __init__(self, kits: list[Kit]) -> None:
        self.kits = tuple(kits)
        self.box_cost = sum(kit.box_cost for kit in kits)
        self.splitter_cost = sum(kit.splitter_cost for kit in kits)
        self.cost = self.box_cost + self.splitter_cost
        self.splitters = sum(len(kit.splitters) for kit in kits)
        self.ratio = max((kit.ratio for kit in kits), default=0)


@dataclass(frozen=True, eq=False)
class Kits:
    """Chooses the kits for a node. `ratio` is the largest that its splitters may have; it is ignored without any."""

    terminals: list[Item]
    building_boxes: list[Item]
    splitters: list[Item]  # one for each ratio, the smallest first. Empty behind a cabinet
    spare_ports: int
    price: Callable[[Item], float]  # of a box or a splitter, with what it is sure to need
    feed_price: float  # of the level-1 output that each splitter takes. It counts in the choice, not in a kit's cost
    tube: int | None = None  # its fibers, where terminals are wired by whole tubes and their kits pay those splices
    splice_price: float = 0.0

    def __post_init__(self) -> None:
        if not self.street:
            most = max((kit.ports for kit in self._street_kits()), default=0)
            message = later("A terminal has {ports} ports, and {spare} are to stay spare. Lower SPARE_PORTS.")
            if not most:
                message = later("No terminal of the price list holds a splitter of up to 1:SPLIT_2. Add one of each.")
            raise InputError(tr(message, ports=most, spare=self.spare_ports))

    @cached_property
    def street(self) -> list[Kit]:
        """All terminals but those that another matches in price, ports, number of splitters and ratio."""
        usable = [kit for kit in self._street_kits() if kit.usable > 0]
        kept: list[Kit] = []
        for kit in sorted(usable, key=lambda kit: (kit.cost, -kit.usable, len(kit.splitters), kit.ratio)):
            if not any(_matches(other, kit) for other in kept):
                kept.append(kit)
        return kept

    @cached_property
    def ratios(self) -> list[int]:
        """The limits on the ratio that every node can keep, the smallest first. Without splitters it is [0]."""
        least = min(kit.ratio for kit in self.street)
        return [one.size for one in self.splitters if one.size and one.size >= least] or [0]

    def outfit(self, ports: int, ratio: int, homes: int = 0, pinned: int = 0) -> Outfit:
        """The cheapest for so many `ports` in the street and `homes` in a building, of at least `pinned` boxes."""
        key = (ports, max(ratio, self.ratios[0]), homes, pinned)
        if key not in self._outfits:
            indoors = self._for_building(homes, key[1])
            self._outfits[key] = Outfit(indoors + self._for_street(ports, key[1], pinned - len(indoors)))
        return self._outfits[key]

    @cached_property
    def _outfits(self) -> dict[tuple[int, int, int, int], Outfit]:
        return {}

    @cached_property
    def _covers(self) -> dict[int, tuple[list[Kit], Cover]]:
        return {}

    def _fed_cost(self, kit: Kit) -> float:
        return kit.cost + self.feed_price * len(kit.splitters)

    def _for_street(self, ports: int, ratio: int, pinned: int) -> list[Kit]:
        if ratio not in self._covers:
            kits = sorted((kit for kit in self.street if kit.ratio <= ratio), key=lambda kit: kit.ratio)
            self._covers[ratio] = (kits, Cover((kit.usable, self._fed_cost(kit)) for kit in kits))
        kits, cover = self._covers[ratio]
        # By the ports that are still lacking: the cheapest choice of the pinned terminals so far.
        chosen: dict[int, list[Kit]] = {ports: []}
        for _ in range(pinned):
            longer = [(max(left - kit.usable, 0), [*some, kit]) for left, some in chosen.items() for kit in kits]
            chosen = dict(sorted(longer, key=lambda pair: -self._total(pair[1])))
        return min(
            (some + [kits[part] for part in cover.parts(left)] for left, some in chosen.items()), key=self._total
        )

    def _total(self, kits: list[Kit]) -> float:
        return sum(map(self._fed_cost, kits))

    def _for_building(self, homes: int, ratio: int) -> list[Kit]:
        """A second box comes only when the largest is full."""
        if not homes:
            return []
        largest = max(self._homes_in(box, ratio) for box in self.building_boxes)
        full, rest = divmod(homes, largest)
        kits = [self._building_kit(largest, ratio)] * full if full else []
        return [*kits, self._building_kit(rest, ratio)] if rest else kits

    def _homes_in(self, box: Item, ratio: int) -> int:
        """Each splitter takes a splice, and behind a cabinet each home does."""
        per_splice = max((one.size for one in self.splitters if one.size and one.size <= ratio), default=1)
        return min(box.size or UNLIMITED, (box.splices or UNLIMITED) * per_splice)

    def _building_kit(self, homes: int, ratio: int) -> Kit:
        kits = []
        for inside in self._splitters_for(homes, ratio):
            for box in self.building_boxes:
                if box.holds(homes, splices=len(inside) or homes):
                    ports = min(box.size or UNLIMITED, _outputs(inside) or box.size or homes)
                    kits.append(self._kit(box, inside, ports, ports))
        return min(kits, key=lambda kit: (self._fed_cost(kit), kit.ratio))

    def _splitters_for(self, homes: int, ratio: int) -> Iterator[tuple[Item, ...]]:
        """The sets with enough outputs and no splitter too many."""
        if not self.splitters:
            yield ()
        for index, main in enumerate(self.splitters):
            if main.size and main.size <= ratio:
                full = (main,) * ((homes - 1) // main.size)
                sets = ((*full, last) for last in self.splitters[: index + 1])
                yield from (inside for inside in sets if _outputs(inside) >= homes)

    def _street_kits(self) -> Iterator[Kit]:
        for box in self.terminals:
            size = box.size or MAX_PORTS
            if not self.splitters:
                yield from self._kits_behind_a_cabinet(box, size)
            for inside in self._splitters_within(size):
                if box.holds(splices=len(inside)):
                    yield self._kit(box, inside, _outputs(inside), _outputs(inside) - self.spare_ports)

    def _kits_behind_a_cabinet(self, box: Item, size: int) -> Iterator[Kit]:
        """Where whole tubes are wired, there is one for each number of tubes, with a splice for each wired port."""
        most_wired = min(size, box.splices or size)
        kit = self._kit(box, (), size, min(size - self.spare_ports, most_wired))
        if self.tube is None or kit.usable <= 0:
            yield kit
            return
        for fibers in range(self.tube, kit.usable + self.tube, self.tube):
            splicing = self.splice_price * min(fibers, most_wired)
            yield replace(kit, usable=min(fibers, kit.usable), box_cost=kit.box_cost + splicing)

    def _splitters_within(self, ports: int) -> Iterator[tuple[Item, ...]]:
        for index, main in enumerate(self.splitters):
            for count in range(ports // (main.size or 1) + 1):
                lasts = self.splitters[: index + 1] if count else [main]
                sets = ((main,) * count + (last,) for last in lasts)
                yield from (inside for inside in sets if _outputs(inside) <= ports)

    def _kit(self, box: Item, inside: tuple[Item, ...], ports: int, usable: int) -> Kit:
        return Kit(box, inside, ports, usable, self.price(box), sum(map(self.price, inside)))


def _outputs(splitters: tuple[Item, ...]) -> int:
    return sum(one.size or 0 for one in splitters)


def _matches(kit: Kit, other: Kit) -> bool:
    """Whether a kit that is no dearer does all that the other does."""
    return kit.usable >= other.usable and len(kit.splitters) <= len(other.splitters) and kit.ratio <= other.ratio
