"""The steps of the cable program at one place. `program.py` has the recurrence that they make up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..core.errors import SolverError
from ..model.price_list import Item
from .enclosures import Choice, Enclosure
from .offers import NOTHING, Offer, Offers, Stop, Trunk, beside, nothing_but
from .sections import Section
from .sizing import Load
from .tree import Strands, load_of, merged

NO_REACH = -1.0  # the `building_reach` of a cable that must be of a size for the street


class Branch(NamedTuple):
    offers: list[Offer]  # the cheapest first
    strands: Strands  # what goes on upwards
    load: Load  # of those
    turning: int = 0  # the fibers that turn from one of its cables into another, and wait for a box to do so


NO_BRANCH = Branch([], {}, Load(0))


class _Alone(NamedTuple):
    """What holds for a cable that runs alone in a section. See `Trunk`."""

    room: float  # that of the section, unless even the thinnest cable overfills it
    excused: int  # all its fibers, if the section has no room for their spares; or else 0
    cables: int


class Steps:
    def __init__(self, place: int, above: Section | None, offers: Offers, closures: Choice, reach: float) -> None:
        """`reach` is the `building_reach` of a trunk that starts here."""
        self.place = place
        self.above = above
        self.offers = offers
        self.closures = closures
        self.building_reach = reach

    def climb(self, branch: Branch, section: Section) -> Branch:
        room, excused, _ = self.alone(branch.load)
        offers = self.offers.best(self.offers.climbed(offer, section, room, excused) for offer in branch.offers)
        if not offers:
            raise SolverError(f"The cabling failed its check: no cable leaves place {self.place}.")
        return Branch(offers, branch.strands, branch.load)

    def join(self, one: Branch, other: Branch) -> Branch:
        strands = merged(one.strands, other.strands, self.place)
        load = load_of(strands.items())
        turning = one.turning + other.turning + (one.load.fibers + other.load.fibers - load.fibers) // 2
        offers = []
        for first, second in ((one, other), (other, one)):
            if second.load.fibers and not first.load.fibers:
                continue  # it has no trunk to keep
            for settled in self.offers.best_settled(second.offers):
                for cost, price, cables, trunk, sheaf, rest in first.offers:
                    sums = cost + settled.cost, price + settled.price, cables + settled.cables
                    offers.append(Offer(*sums, trunk, sheaf, beside(rest, settled)))
        return Branch(self.offers.best(offers), strands, load, turning)

    def either(self, branches: Sequence[Branch]) -> Branch:
        """Of ways to cable the same things."""
        offers = self.offers.best(offer for branch in branches for offer in branch.offers)
        return Branch(offers, branches[0].strands, branches[0].load)

    def open(self, below: Branch, box: Enclosure | None) -> Branch:
        """Without a box, in a new closure."""
        opening = _Opening(self, below, box)
        offers = [opening.all_cut(), *map(opening.trunk_uncut, below.offers)]
        return Branch(self.offers.best(offers), opening.strands, opening.load)

    def pass_or_splice(self, branch: Branch) -> Branch:
        in_closure = self.open(branch, None)
        return in_closure if branch.turning else self.either([branch, in_closure])

    def alone(self, load: Load) -> _Alone:
        """In the section above."""
        if not load.fibers:
            return _Alone(math.inf, 0, 0)
        room = self.above.room if self.above else math.inf
        length = self.offers.slack + (self.above.length if self.above else 0.0)
        sheaf = self.offers.sheaf(load, room, length <= self.building_reach)
        return _Alone(max(room, sheaf.fibers), 0 if sheaf.has_spares else load.fibers, len(sheaf.sizes))


class _Opening:
    """A box that all cables of a branch enter."""

    def __init__(self, steps: Steps, below: Branch, box: Enclosure | None) -> None:
        self.steps = steps
        self.offers = steps.offers
        self.below = below
        self.box = box
        self.strands = merged(below.strands, box.strands, steps.place) if box else below.strands
        self.load = load_of(self.strands.items()) if box else below.load
        # If all cables are cut, each fiber of each is spliced to another, unless it ends in the box.
        ending = load_of(box.strands.items()).fibers if box else 0
        self.splices = below.turning + (below.load.fibers + self.load.fibers - ending) // 2

    def all_cut(self) -> Offer | None:
        """A new trunk starts here, if any fiber goes on."""
        room, excused, leaving = self.steps.alone(self.load)
        entering = NOTHING
        if self.below.offers:
            best = min(self.below.offers, key=lambda one: one.cost + self._box(self.splices, one.cables + leaving)[0])
            entering = self.offers.settled(best)
        price, item = self._box(self.splices, entering.cables + leaving)
        stop = Stop(self.steps.place, self.box, item, self.strands, self.load.fibers, None, entering.endings)
        if not leaving:
            return self.offers.make(None, nothing_but(entering.cost + price, stop))
        trunk = Trunk(stop, self.load, leaving, self.offers.slack, room, excused, self.steps.building_reach)
        return self.offers.make(trunk, nothing_but(entering.cost + price))

    def trunk_uncut(self, offer: Offer) -> Offer | None:
        """Its fibers that go on need no splice. It must carry those that join it here as well."""
        trunk = offer.trunk
        if trunk is None:
            return None
        load = self.load
        through = load_of(pair for pair in trunk.stop.strands.items() if pair[0] in self.strands)
        has_no_joint = through.fibers == trunk.stop.fibers == load.fibers
        if has_no_joint or not through.fibers:
            return None
        price, item = self._box(self.splices - through.fibers, offer.cables + trunk.cables)
        stop = Stop(self.steps.place, self.box, item, self.strands, load.fibers, trunk.stop, offer.rest.endings)
        carried = Load(
            trunk.load.fibers + load.fibers - through.fibers,
            trunk.load.feeders + load.feeders - through.feeders,
            trunk.load.idle + load.idle - through.idle,
        )
        length = trunk.length + self.offers.slack
        longer = Trunk(stop, carried, trunk.cables, length, trunk.room, trunk.excused, NO_REACH)
        return self.offers.make(longer, nothing_but(offer.rest.cost + price))

    def _box(self, splices: int, entries: int) -> tuple[float, Item | None]:
        """The cost of the box with these splices between cables, and its item."""
        if self.box:
            cost, item = self.box.choice.cheapest(splices + self.box.splices, entries + self.box.entries)
        else:
            cost, item = self.steps.closures.cheapest(splices, entries)
        return cost + self.offers.splice_cost * splices, item
