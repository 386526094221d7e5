"""Gives each signal its fiber in each cable that carries it, and lists the joints."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise

from ..core.stopping import checkpoint
from ..tracing.bundles import share_out
from ..tracing.tracing import Device
from .legs import Leg
from .plan import End, Joint, Plan
from .program import Run
from .rules import PackRules
from .sections import Section
from .tree import Tree


@dataclass
class _Ride:
    """A leg's way in one run, between two of its stops."""

    run: int
    entry: int
    exit: int
    fibers: int
    taken: list[End] = field(default_factory=list)


def splice(tree: Tree, runs: list[Run], enclosure: dict[int, int], built: Plan) -> list[Joint]:
    """The new joints. `enclosure` is by place. New cables are numbered on from the built, through runs and sizes."""
    design = built.design
    legs = tree.routes.legs
    # In the order of their targets, neighbours keep neighbouring fibers from cable to cable.
    order = sorted(range(len(legs)), key=lambda nth: enclosure[legs[nth].end])
    rides = _rides(tree, runs)
    in_run = defaultdict(list)
    for nth in order:
        for ride in rides[nth]:
            in_run[ride.run].append(ride)
    first_cable = len(built.cables)
    for number, run in enumerate(runs):
        checkpoint()
        _take_fibers(in_run[number], dict(enumerate(run.sizes, first_cable)), built.rules)
        first_cable += len(run.sizes)

    ports = _Ports(built)
    joints = []
    inputs = [leg.leaving or ports.inputs(leg) for leg in legs]
    for nth in order:
        checkpoint()
        leg = legs[nth]
        places = [*(runs[ride.run].stops[ride.entry] for ride in rides[nth]), leg.end]
        sides = [leg.arriving or ports.outputs(leg), *(ride.taken for ride in rides[nth]), inputs[nth]]
        for place, (sources, targets) in zip(places, pairwise(sides), strict=True):
            joints += [Joint(enclosure[place], *ends) for ends in zip(sources, targets, strict=True)]
    for drop in (drop for drop in design.drops if not drop.built):
        checkpoint()
        sources = ports.take(Device("terminal", drop.terminal), drop.cables, "out")
        targets = ports.take(Device("client", drop.client), drop.cables, "in")
        place = design.terminals[drop.terminal].node
        joints += [Joint(enclosure[place], *ends) for ends in zip(sources, targets, strict=True)]

    by_enclosure = defaultdict(list)
    for joint in joints:
        checkpoint()
        by_enclosure[joint.enclosure].append(joint)
    joints.clear()
    for number in sorted(by_enclosure):
        checkpoint()
        joints += sorted(by_enclosure[number], key=lambda joint: (_DOWNSTREAM[joint.source.kind], joint.source))
    return joints


_DOWNSTREAM = {"olt": 0, "cable": 1, "splitter": 2, "terminal": 3}


def _rides(tree: Tree, runs: list[Run]) -> list[list[_Ride]]:
    """By leg. From an opened place to the one above, a run carries just the fibers of the section above the first."""
    hops: dict[Section, tuple[int, int]] = {}  # the run, and which of its stops is the section's lower end
    loose = set(tree.loose)
    for number, run in enumerate(runs):
        for stop, place in enumerate(run.stops[1:], 1):
            hops[run.sections[0] if run.sections[0] in loose else tree.above[place]] = number, stop
    by_leg = []
    for leg, way in zip(tree.routes.legs, tree.routes.ways, strict=True):
        checkpoint()
        place = leg.start
        rides: list[_Ride] = []
        for section in way:
            place = section.other_end(place)
            if section in hops:
                number, lower = hops[section]
                start, stop = (lower - 1, lower) if place == runs[number].stops[lower] else (lower, lower - 1)
                if rides and rides[-1].run == number and (start - rides[-1].entry) * (stop - start) > 0:
                    rides[-1].exit = stop
                else:
                    rides.append(_Ride(number, start, stop, leg.fibers))
        by_leg.append(rides)
    return by_leg


def _take_fibers(rides: list[_Ride], sizes: dict[int, int], rules: PackRules) -> None:
    """The fibers that leave at one stop keep together in a cable and in a tube, as far as there is room."""
    leaving = defaultdict(list)
    for ride in sorted(rides, key=lambda ride: (ride.exit, ride.entry)):
        leaving[ride.exit].append(ride)
    amounts = {stop: sum(ride.fibers for ride in group) for stop, group in leaving.items()}
    quotas = [rules.cabling.usable(size) for size in sizes.values()]
    if sum(quotas) < sum(amounts.values()):
        quotas = [-(-size * sum(amounts.values()) // sum(sizes.values())) for size in sizes.values()]
    in_cable: list[dict[int, int]] = [{} for _ in sizes]
    for stop, cable, fibers in _keep_together(amounts, quotas):
        in_cable[cable][stop] = fibers
    taken: dict[int, list[End]] = defaultdict(list)
    for (cable, size), wanted in zip(sizes.items(), in_cable, strict=True):
        firsts = list(range(0, size, rules.fibers_per_tube))  # of each tube's free fibers
        for stop, tube, fibers in _keep_together(wanted, [min(rules.fibers_per_tube, size - one) for one in firsts]):
            taken[stop] += [End("cable", cable, firsts[tube] + nth + 1) for nth in range(fibers)]
            firsts[tube] += fibers
    for stop, group in leaving.items():
        ends = iter(sorted(taken[stop]))
        for ride in group:
            ride.taken = list(islice(ends, ride.fibers))


def _keep_together(amounts: dict[int, int], rooms: list[int]) -> Iterator[tuple[int, int, int]]:
    """(stop, room, fibers) by stop. The stops choose in turn, or the largest first where that splits fewer."""
    tries = [
        dict(zip(stops, share_out((amounts[stop] for stop in stops), rooms), strict=True))
        for stops in (sorted(amounts), sorted(amounts, key=lambda stop: -amounts[stop]))
    ]
    best = min(tries, key=lambda parts: sum(map(len, parts.values())))
    return ((stop, room, fibers) for stop in sorted(best) for room, fibers in best[stop])


class _Ports:
    """Hands out the free ports of each device in turn. Those of an OLT's splitters are given."""

    def __init__(self, built: Plan) -> None:
        self.splitters = built.design.splitters
        self.last: Counter[tuple[Device, str]] = Counter()
        self.taken = {(End("olt", one.olt_node, one.pon_port), "out") for one in self.splitters}
        self.taken.update(side for one in built.joints for side in ((one.source, "out"), (one.target, "in")))

    def take(self, device: Device, count: int, side: str) -> list[End]:
        ends = list[End]()
        port = self.last[device, side]
        while len(ends) < count:
            port += 1
            if (end := End(*device, port), side) not in self.taken:
                ends.append(end)
        self.last[device, side] = port
        return ends

    def inputs(self, leg: Leg) -> list[End]:
        target = leg.feed.target
        return [End(*target, 0)] if target.kind == "splitter" else self.take(target, leg.fibers, "in")

    def outputs(self, leg: Leg) -> list[End]:
        source = leg.feed.source
        target = leg.feed.target
        if source.kind == "olt" and target.kind == "splitter":
            return [End(*source, self.splitters[target.number].pon_port)]
        return self.take(source, leg.fibers, "out")
