"""The states of the cable program: the ways in which the cables of a branch may arrive at its upper end.

An offer has one cable that may yet stay uncut in the next box, its trunk. A fiber carries one signal, so a cable needs
one for each signal anywhere along it, and the trunk's size is known only once it is cut. Any further cables run beside
it to the next box that takes them. They end there, so their sizes are settled.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any, NamedTuple

from ..model.cable_rules import CableRules
from ..model.price_list import Item
from .enclosures import Enclosure
from .sections import Section
from .sizing import NO_CABLE, Load, Sheaf, Sizer
from .tree import Strands

# The program is exact as long as these limits do not bite. On real towns, three times as much gains under 0.05%.
MOST_SINGLE = 12  # offers with the fewest cables
MOST_MULTIPLE = 5  # offers for each larger number of cables
MOST_FURTHER_CABLES = 8  # beyond the fewest
MOST_SETTLED = 6  # ways to end all cables of a branch, besides that with the fewest

_ROUNDING = 1e-6

# The cables that end together, as a tree, so that joining two takes one step: None, an `Ending`, a pair of such trees,
# or the `Stop` of a box from which no cable goes on.
Endings = Any


class Stop(NamedTuple):
    """A box in which a trunk starts or is opened."""

    place: int
    enclosure: Enclosure | None  # None for a closure that is added for it
    item: Item | None
    strands: Strands  # what leaves it upwards
    fibers: int  # of those
    before: Stop | None  # the trunk's stop below, if it passes uncut
    endings: Endings  # the other cables from below


class Ending(NamedTuple):
    """A cable that is cut."""

    stop: Stop  # the last before its upper end
    sizes: tuple[int, ...]


class Trunk(NamedTuple):
    stop: Stop  # its last
    load: Load
    cables: int  # more than one only if no single size will do
    length: float  # so far, with slack
    room: float  # in its tightest duct
    excused: int  # up to so many fibers it may lack spares, since a duct on its way leaves no room for them
    building_reach: float  # the length up to which it may be of a size that is for one building


class Settled(NamedTuple):
    """Cables whose sizes are known, and all that hangs below them."""

    cost: float  # up to here, with the slack at their upper ends
    price: float  # of a further metre of them all
    cables: int
    fibers: int  # the room that they take
    reach: float  # the metres that they may still run
    endings: Endings


NOTHING = Settled(0.0, 0.0, 0, 0, math.inf, None)


class Offer(NamedTuple):
    cost: float  # of the branch, if all its cables end here
    price: float  # of a further metre of them all
    cables: int
    trunk: Trunk | None  # None where no fiber goes on
    sheaf: Sheaf  # the trunk's, if it ends here
    rest: Settled  # its cost has all but the metres of the trunk


def nothing_but(cost: float, endings: Endings = None) -> Settled:
    """What lies below a box in which all cables but the trunk have ended."""
    return Settled(cost, 0.0, 0, 0, math.inf, endings)


def beside(one: Settled, other: Settled) -> Settled:
    return Settled(
        one.cost + other.cost,
        one.price + other.price,
        one.cables + other.cables,
        one.fibers + other.fibers,
        min(one.reach, other.reach),
        (one.endings, other.endings),
    )


def each_ending(endings: Endings) -> Iterator[Ending | Stop]:
    stack = [endings]
    while stack:
        top = stack.pop()
        if isinstance(top, Ending | Stop):
            yield top
        elif top:
            stack += top


class Offers:
    """Makes offers that keep the rules of cabling, and chooses among them."""

    def __init__(self, sizer: Sizer, rules: CableRules, splice_cost: float) -> None:
        self.sheaf = sizer.sheaf
        self.slack = rules.slack
        self.longest = rules.drum_length - rules.slack + _ROUNDING  # of a trunk, without the slack at its upper end
        self.splice_cost = splice_cost

    def make(self, trunk: Trunk | None, rest: Settled) -> Offer | None:
        """None if the trunk is too long for a drum, too thick for a duct, or lacks its spares."""
        if trunk is None:
            return Offer(rest.cost, rest.price, rest.cables, None, NO_CABLE, rest)
        _, load, cables, length, room, excused, building_reach = trunk
        sheaf = self.sheaf(load, room, length <= building_reach)
        if length > self.longest or sheaf.fibers > room or len(sheaf.sizes) > cables:
            return None
        if not sheaf.has_spares and load.fibers > excused:
            return None
        cost = rest.cost + sheaf.price * (length + self.slack)
        return Offer(cost, rest.price + sheaf.price, rest.cables + cables, trunk, sheaf, rest)

    def climbed(self, offer: Offer, section: Section, room: float, excused: int) -> Offer | None:
        """The same at the upper end of a section."""
        trunk = offer.trunk
        rest = offer.rest
        if trunk is None or rest.reach < section.length:
            return None
        cost = rest.cost + rest.price * section.length + section.laying * offer.cables
        rest = Settled(cost, rest.price, rest.cables, rest.fibers, rest.reach - section.length, rest.endings)
        trunk = Trunk(
            trunk.stop,
            trunk.load,
            trunk.cables,
            trunk.length + section.length,
            min(trunk.room, room - rest.fibers),
            max(trunk.excused, excused),
            trunk.building_reach,
        )
        return self.make(trunk, rest)

    def settled(self, offer: Offer) -> Settled:
        """With the trunk's size as it is now."""
        trunk = offer.trunk
        rest = offer.rest
        if trunk is None:
            return rest
        longest = min(self.longest, trunk.building_reach) if trunk.length <= trunk.building_reach else self.longest
        return Settled(
            offer.cost,
            offer.price,
            offer.cables,
            rest.fibers + offer.sheaf.fibers,
            min(rest.reach, longest - trunk.length),
            (rest.endings, Ending(trunk.stop, offer.sheaf.sizes)),
        )

    def best_settled(self, offers: list[Offer]) -> list[Settled]:
        """Of offers that are in the order of their cost. A dearer one must have fewer or cheaper cables."""
        kept: list[Offer] = []
        for offer in offers:
            for other in kept:
                if other.price <= offer.price and other.cables <= offer.cables:
                    break
            else:
                kept.append(offer)
        if len(kept) > MOST_SETTLED + 1:
            kept = [*kept[:MOST_SETTLED], min(kept[MOST_SETTLED:], key=attrgetter("cables"))]
        return [self.settled(offer) for offer in kept]

    def best(self, offers: Iterable[Offer | None]) -> list[Offer]:
        """Those worth keeping, the cheapest first. The one with the youngest trunk stays, since it can always go on."""
        ranked = sorted(filter(None, offers), key=attrgetter("cost"))
        if len(ranked) < 2:
            return ranked
        fewest = min(offer.cables for offer in ranked)
        youngest = min(ranked, key=_age)
        places_left = [MOST_SINGLE] + [MOST_MULTIPLE] * MOST_FURTHER_CABLES
        kept: list[Offer] = []
        for offer in ranked:
            further = offer.cables - fewest
            if offer is youngest:
                kept.append(offer)
            elif further <= MOST_FURTHER_CABLES and places_left[further] and not self._is_beaten(offer, kept):
                places_left[further] -= 1
                kept.append(offer)
        return kept

    def _is_beaten(self, offer: Offer, cheaper: list[Offer]) -> bool:
        """Whether one of the cheaper offers is as good, however the cables go on."""
        trunk = offer.trunk
        if trunk is None:
            return any(other.cables <= offer.cables for other in cheaper)
        # By staying uncut, a trunk saves at most a splice for each of its fibers, and one slack.
        at_best = offer.cost - self.splice_cost * trunk.stop.fibers - offer.sheaf.price * self.slack
        for other in cheaper:
            rival = other.trunk
            if rival is None or other.cables > offer.cables or other.price > offer.price:
                continue
            if rival.stop.fibers < trunk.stop.fibers or rival.room < trunk.room:
                continue
            if other.cost <= at_best or (rival.length <= trunk.length and rival.load.fibers <= trunk.load.fibers):
                return True
        return False


def _age(offer: Offer) -> tuple[int, bool, float]:
    trunk = offer.trunk
    return (offer.rest.cables, trunk.stop.before is not None, trunk.length) if trunk else (0, False, 0.0)
