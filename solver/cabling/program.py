"""Chooses the cables, the closures and the sizes of the boxes by dynamic programming, from the leaves of a tree up.

The state of a branch is a short list of offers (see `offers.py`). Four steps make new states from old ones:

    climb(B, section)  each cable of B runs on along the section
    join(A, B)         their cables run side by side: the trunk of one stays a trunk, and all others are settled
    open(B, box)       all cables of B enter a box, and one leaves it upwards. That is a new trunk, to which all fibers
                       that go on are spliced, or B's own trunk, whose fibers that go on stay uncut. The box is the
                       cheapest item that holds those splices and cable entries
    either(A, B)       the offers of both

With B1 ... Bn for the branches that have climbed to a place, its state is

    without a box:   settle(join(B1 ... Bn)),   where settle(B) = either(B, open(B, a new closure))
    with a box:      either, over the sets S of branches that enter it, of
                     settle(join(open(join(S), box), the branches outside S))

Cables can only run on unopened if no fiber turns from one into another. Several boxes at a place are a row of such
steps, with no length between them. Without a buyer's list a place has one box, and all branches enter it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

from ..core.errors import SolverError
from ..core.stopping import checkpoint
from ..model.price_list import Item
from ..topology.network import Network
from .enclosures import Enclosure, Enclosures
from .offers import NOTHING, Offer, Offers, Settled, Stop, Trunk, beside
from .rules import PackRules
from .sections import Section
from .sizing import NO_CABLE, Load, Sizer
from .tree import Strands, Tree, load_of, merged

BUILDING_REACH = 150.0  # metres beyond its lead-in that a cable of a size for one building may run
_ALL_SETS_UP_TO = 3  # branches. Of more, only some sets are tried in a box
_HEADS = ("olt", "cabinet", "hub")


class Branch(NamedTuple):
    offers: list[Offer]  # the cheapest first
    strands: Strands  # what goes on upwards
    load: Load  # of those
    turning: int = 0  # the fibers that turn from one of its cables into another, and wait for a box to do so


_NO_BRANCH = Branch([], {}, Load(0))


def choose_stops(tree: Tree, enclosures: Enclosures, sizer: Sizer, rules: PackRules) -> list[Offer]:
    """For each root the cheapest offer. The stops of all cables hang from it."""
    offers = Offers(sizer, rules.cables, rules.prices.cost("splice"))
    climbed: dict[int, Branch] = {}  # by place: its state at the upper end of the section above it
    chosen = []
    for place in reversed(tree.order):
        checkpoint()
        steps = _Place(place, tree.above.get(place), enclosures, sizer, offers)
        state = steps.state([climbed.pop(child) for child in reversed(tree.children[place])])
        if steps.section:
            climbed[place] = steps.climb(state, steps.section)
        else:
            chosen += state.offers[:1]
    return chosen


class _Place:
    """The steps at one place. Lists of branches have the one with the most fibers first."""

    def __init__(self, place: int, above: Section | None, enclosures: Enclosures, sizer: Sizer, offers: Offers) -> None:
        self.place = place
        self.section = above
        self.boxes = enclosures.at.get(place, [])
        self.closures = enclosures.closures
        self.has_real_parts = enclosures.prices.real_parts
        self.offers = offers
        self.building_reach = -1.0
        if above and sizer.has_building_sizes and (lead_in := _lead_in(enclosures.design.network, above, place)) >= 0:
            self.building_reach = offers.slack + lead_in + BUILDING_REACH

    def state(self, branches: list[Branch]) -> Branch:
        """The boxes are taken from the last up, and each hands what leaves it to the one before."""
        indoors = _NO_BRANCH  # one cable feeds the building boxes, which hold no joints of others
        for box in reversed(self.boxes):
            if box.box.kind == "building_box":
                indoors = self._at_box(box, [indoors] if indoors.offers else [])
        row = sorted((box for box in self.boxes if box.box.kind != "building_box"), key=_upper_first)
        arriving = [indoors] if indoors.offers else []
        if not row:
            return self._settle(self._gather(branches + arriving)) if branches else indoors
        if len(row) == 1:
            return self._at_box(row[0], branches + arriving)
        own = _share_branches(row, branches)
        for box in reversed(row):
            arriving = [self._at_box(box, sorted(own[box] + arriving, key=lambda branch: -branch.load.fibers))]
        return arriving[0]

    def _at_box(self, box: Enclosure, branches: list[Branch]) -> Branch:
        gathered = self._gather(branches)
        all_inside = self._open(gathered, box)
        if not (branches and self.has_real_parts):
            return all_inside
        # A closure beside the box pays only if the box would have to be larger without it.
        is_tight = self._cut_all(gathered, box, all_inside.load)[2] is not next(iter(box.choice.items), None)
        is_tight = is_tight or not box.holds(gathered.turning + gathered.load.fibers, len(branches) + 1)
        layouts = [all_inside]
        if is_tight and len(branches) > 1:
            layouts.append(self._open(self._open(gathered, None), box))
        for inside, outside in _ways_to_part(branches):
            if is_tight or not any(box.strands.keys() & self._turning_here(branch) for branch in outside):
                passing = self._gather([self._open(self._gather(inside), box), *outside])
                if is_tight or not passing.turning:
                    layouts.append(self._settle(passing) if is_tight else passing)
        return self._either(layouts)

    def _turning_here(self, branch: Branch) -> set[object]:
        return {strand for strand in branch.strands if strand.place == self.place}

    def _gather(self, branches: Sequence[Branch]) -> Branch:
        """Joins them. Where they are too many for one closure, each may be taken up by a further one."""
        if len(branches) < 2:
            return branches[0] if branches else _NO_BRANCH
        if len(branches) > 2 and self.has_real_parts:
            fibers = sum(branch.load.fibers for branch in branches)
            if self.closures.cheapest(fibers, len(branches) + 1)[0] > self.closures.cheapest(0, 0)[0] * len(branches):
                return self._join(reduce(self._join_in_closure, branches[:-1]), branches[-1])
        return reduce(self._join, branches)

    def _join_in_closure(self, one: Branch, other: Branch) -> Branch:
        return self._settle(self._join(one, other))

    def _join(self, one: Branch, other: Branch) -> Branch:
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

    def _settle(self, branch: Branch) -> Branch:
        in_closure = self._open(branch, None)
        return in_closure if branch.turning else self._either([branch, in_closure])

    def _either(self, branches: list[Branch]) -> Branch:
        offers = self.offers.best(offer for branch in branches for offer in branch.offers)
        return Branch(offers, branches[0].strands, branches[0].load)

    def _open(self, below: Branch, box: Enclosure | None) -> Branch:
        """Without a box, in a new closure."""
        strands = merged(below.strands, box.strands, self.place) if box else below.strands
        load = load_of(strands.items()) if box else below.load
        cost, entering, item, fresh = self._cut_all(below, box, load)
        stop = Stop(self.place, box, item, strands, load.fibers, None, entering.endings)
        if fresh is None:
            return Branch([Offer(cost, 0.0, 0, None, NO_CABLE, NOTHING._replace(cost=cost, endings=stop))], {}, load)
        offers = [self.offers.make(Trunk(stop, *fresh), Settled(cost, *NOTHING[1:]))]
        offers += self._leave_uncut(below, box, strands, load)
        return Branch(self.offers.best(offers), strands, load)

    def _splices(self, below: Branch, box: Enclosure | None, load: Load) -> int:
        """Those between two cables, if all are cut. Each fiber of a cable has one, unless it ends in the box."""
        ending = load_of(box.strands.items()).fibers if box else 0
        return below.turning + (below.load.fibers + load.fibers - ending) // 2

    def _cut_all(
        self, below: Branch, box: Enclosure | None, load: Load
    ) -> tuple[float, Settled, Item | None, tuple[Load, int, float, float, int, float] | None]:
        """The cheapest way to end all cables: its cost, those cables, the box's item, and a new trunk but its stop."""
        fresh = None
        entries = box.entries if box else 0
        if load.fibers:
            room, excused, cables = self._alone(load)
            fresh = load, cables, self.offers.slack, room, excused, self.building_reach
            entries += cables
        splices = self._splices(below, box, load)
        held = splices + (box.splices if box else 0)
        cheapest = (box.choice if box else self.closures).cheapest
        entering = NOTHING
        if below.offers:
            best = min(below.offers, key=lambda offer: offer.cost + cheapest(held, entries + offer.cables)[0])
            entering = self.offers.settled(best)
        price, item = cheapest(held, entries + entering.cables)
        return entering.cost + price + self.offers.splice_cost * splices, entering, item, fresh

    def _leave_uncut(
        self, below: Branch, box: Enclosure | None, strands: Strands, load: Load
    ) -> Iterator[Offer | None]:
        cheapest = (box.choice if box else self.closures).cheapest
        all_splices = self._splices(below, box, load)
        for offer in below.offers:
            trunk = offer.trunk
            if trunk is None:
                continue
            through = load_of(pair for pair in trunk.stop.strands.items() if pair[0] in strands)
            has_no_joint = through.fibers == trunk.stop.fibers == load.fibers
            if not through.fibers or has_no_joint:
                continue
            splices = all_splices - through.fibers
            entries = offer.cables + trunk.cables
            price, item = cheapest(splices + box.splices, entries + box.entries) if box else cheapest(splices, entries)
            stop = Stop(self.place, box, item, strands, load.fibers, trunk.stop, offer.rest.endings)
            carried = Load(
                trunk.load.fibers + load.fibers - through.fibers,
                trunk.load.feeders + load.feeders - through.feeders,
                trunk.load.idle + load.idle - through.idle,
            )
            length = trunk.length + self.offers.slack
            longer = Trunk(stop, carried, trunk.cables, length, trunk.room, trunk.excused, -1.0)
            cost = offer.rest.cost + price + self.offers.splice_cost * splices
            yield self.offers.make(longer, Settled(cost, *NOTHING[1:]))

    def _alone(self, load: Load) -> tuple[float, int, int]:
        """For a cable alone in the section above: its room, which it may overfill, what is `excused`, and its count."""
        room = self.section.room if self.section else float("inf")
        length = self.offers.slack + (self.section.length if self.section else 0.0)
        sheaf = self.offers.sheaf(load, room, length <= self.building_reach)
        return max(room, sheaf.fibers), 0 if sheaf.has_spares else load.fibers, len(sheaf.sizes)

    def climb(self, branch: Branch, section: Section) -> Branch:
        room, excused, _ = self._alone(branch.load)
        offers = self.offers.best(self.offers.climbed(offer, section, room, excused) for offer in branch.offers)
        if not offers:
            raise SolverError(f"The cabling failed its check: no cable leaves place {self.place}.")
        return Branch(offers, branch.strands, branch.load)


def _upper_first(box: Enclosure) -> int:
    kind = box.box.kind
    return _HEADS.index(kind) if kind in _HEADS else len(_HEADS) + (kind != "closure")


def _share_branches(row: list[Enclosure], branches: list[Branch]) -> dict[Enclosure, list[Branch]]:
    """Each branch comes to the box with which it has the most fibers, and else to the last, so that it passes all.

    The last takes at least the thinnest, which saves a terminal beside a hub a cable of its own.
    """
    own: dict[Enclosure, list[Branch]] = {box: [] for box in row}
    for branch in branches:
        shared = {
            box: sum(
                fibers
                for strand, fibers in branch.strands.items()
                if strand.place == box.place and strand in box.strands
            )
            for box in reversed(row)
        }
        is_left_over = branch is branches[-1] and not own[row[-1]] and row[-1].box.kind == "terminal"
        own[row[-1] if is_left_over else max(shared, key=shared.__getitem__)].append(branch)
    return own


def _ways_to_part(branches: list[Branch]) -> Iterator[tuple[list[Branch], list[Branch]]]:
    """Into those that enter a box and those, at least one, that pass it."""
    count = len(branches)
    if count <= _ALL_SETS_UP_TO:
        sets = [chosen for size in range(count) for chosen in combinations(range(count), size)]
    else:
        sets = [(), (0,), (count - 1,), tuple(range(1, count))]
    for chosen in sets:
        yield [branches[nth] for nth in chosen], [one for nth, one in enumerate(branches) if nth not in chosen]


def _lead_in(network: Network, section: Section, place: int) -> float:
    """The length of the lead-in that ends at a place, or -1."""
    edge = section.edges[0 if section.ends[0] == place else -1]
    return float(network.problem.length[edge]) if network.kind[edge] == "drop" else -1.0
