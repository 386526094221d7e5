"""From a design to its verified construction pack."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ..core.stopping import checkpoint
from ..tracing.assembly import Design
from .legs import whole_leg
from .naming import Names
from .plan import Cable, Enclosure, Plan
from .program import Run, choose_runs
from .rules import PackRules
from .sections import Routes, Section
from .spares import Spares
from .splicing import splice
from .tree import Tree
from .verification import verify


@dataclass(frozen=True, eq=False)
class Pack(Plan):
    losses: dict[int, float]  # by served client: that of its worst real path
    links: Counter[tuple[int, int]]  # the fibers from each splitter to each terminal
    sizes_in: dict[int, dict[int, int]]  # by edge: the count of new cables of each size


def make_pack(design: Design, rules: PackRules, *, cut_at_branches: bool = False) -> Pack:
    """Areas that share a route share its cables. `cut_at_branches` gives the plain way of cabling, to compare with."""
    return extend(Plan(design, rules, [], [], []), cut_at_branches)


def extend(built: Plan, cut_at_branches: bool = False) -> Pack:
    """Add to a plan what the feeds of its design need."""
    design = built.design
    rules = built.rules
    spares = Spares(built, _edges_built_and_new(design))
    if built.cables:
        legs = [leg for feed in design.feeds for leg in spares.legs(feed)]
    else:
        legs = [whole_leg(design, feed) for feed in design.feeds if feed.fibers]
    taken = spares.laid()
    tree = Tree(Routes(built, legs, taken))
    runs = choose_runs(tree, rules, cut_at_branches)
    names = Names(tree, built)
    opened = {place for run in runs for place in run.stops}.union(tree.routes.devices).difference(tree.routes.standing)
    places = [place for place in tree.order if place in opened]
    enclosure = {place: number for number, place in enumerate([*built.places, *places])}
    runs.sort(key=lambda run: (enclosure[run.stops[1]], enclosure[run.stops[0]]))
    enclosures = [*built.enclosures, *(_enclosure(tree, names, place) for place in places)]
    cables = [*spares.cables(enclosure), *(one for run in runs for one in _cables(run, enclosure, names, rules))]
    joints = [*built.joints, *splice(tree, runs, enclosure, built)]
    traced = verify(Plan(design, rules, enclosures, cables, joints))
    return Pack(design, rules, enclosures, cables, joints, *traced, _sizes_by_edge(runs))


def _edges_built_and_new(design: Design) -> set[int]:
    built, new = (
        {one.edge for one in design.stretches if one.built == state and any(one.flows)} for state in (True, False)
    )
    return built & new


def _sizes_by_edge(runs: list[Run]) -> dict[int, dict[int, int]]:
    in_section: dict[Section, list[int]] = defaultdict(list)
    for run in runs:
        for section in run.sections:
            in_section[section] += run.sizes
    by_edge = {}
    for section, sizes in sorted(in_section.items(), key=lambda pair: sum(pair[1])):
        checkpoint()
        counts = dict(Counter(sizes))
        for edge in section.edges:
            by_edge[edge] = counts  # of a long edge's sections, the fullest stays
    return by_edge


def _enclosure(tree: Tree, names: Names, place: int) -> Enclosure:
    routes = tree.routes
    network = tree.routes.design.network
    checkpoint()
    return Enclosure(
        code=names.enclosure(place),
        site=network.site_names.get(place, ""),
        kind=tree.kind(place),
        is_outlet=tree.is_outlet(place),
        node=None if place in routes.new_xy else place,
        xy=routes.new_xy.get(place) or tuple(network.xy[place].tolist()),
        area=names.area(place),
    )


def _cables(run: Run, enclosure: dict[int, int], names: Names, rules: PackRules) -> Iterator[Cable]:
    checkpoint()
    place = run.stops[0]
    metres = 0.0
    marks = [0.0]
    lines = []
    for section in run.sections:
        vertices = shapely.get_coordinates(section.shape)[:: 1 if section.ends[0] == place else -1]
        lines.append(vertices[1:] if metres else vertices)
        place = section.other_end(place)
        metres = metres + section.length
        if place == run.stops[len(marks)]:
            marks.append(metres)
    stops = [enclosure[place] for place in run.stops]
    shape = shapely.linestrings(np.concatenate(lines))
    for size in run.sizes:
        yield Cable(
            names.cable(run.stops[-1]), size, stops, marks, metres + rules.slack * len(stops), shape, rules.coding
        )
