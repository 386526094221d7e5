"""From a design to its verified construction pack."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ...arrays import Ints
from ..assembly import Design
from .naming import Names
from .plan import Cable, Enclosure, Plan
from .program import Run, choose_runs
from .rules import PackRules
from .sections import Routes, Section
from .splicing import splice
from .tree import Tree
from .verification import verify


@dataclass(frozen=True, eq=False)
class Pack(Plan):
    losses: dict[int, float]  # by served client: that of its worst real path
    laid: Ints  # by edge: the fibers of all cables in it


def make_pack(design: Design, rules: PackRules, check: Callable[[], None], *, cut_at_branches: bool = False) -> Pack:
    """Areas that share a route share its cables. `cut_at_branches` gives the plain way of cabling, to compare with."""
    tree = Tree(Routes(design, rules.longest_piece, check))
    runs, names = choose_runs(tree, rules, cut_at_branches), Names(tree)
    opened = {place for run in runs for place in run.stops}.union(tree.routes.devices)
    enclosure = {place: number for number, place in enumerate(place for place in tree.order if place in opened)}
    runs.sort(key=lambda run: (enclosure[run.stops[1]], enclosure[run.stops[0]]))
    enclosures = [_enclosure(tree, names, place) for place in enclosure]
    cables = [cable for run in runs for cable in _cables(run, enclosure, names, rules, check)]
    plan = Plan(design, rules, enclosures, cables, splice(tree, runs, enclosure, rules))
    return Pack(design, rules, enclosures, cables, plan.joints, verify(plan, check), _laid(design, runs, check))


def _laid(design: Design, runs: list[Run], check: Callable[[], None]) -> Ints:
    in_section: Counter[Section] = Counter()
    for run in runs:
        in_section.update(dict.fromkeys(run.sections, sum(run.sizes)))
    laid = np.zeros(design.network.problem.edge_count, np.int64)
    for section, fibers in in_section.items():
        check()
        laid[section.edges] = np.maximum(laid[section.edges], fibers)  # a long edge has several sections
    return laid


def _enclosure(tree: Tree, names: Names, place: int) -> Enclosure:
    routes, network = tree.routes, tree.routes.design.network
    routes.check()
    devices = sorted(routes.devices.get(place, ()))
    return Enclosure(
        code=names.enclosure(place),
        site=getattr(network, "site_names", {}).get(place, ""),
        kind=tree.kind(place),
        is_outlet=tree.is_outlet(place),
        node=None if place in routes.new_xy else place,
        xy=routes.new_xy.get(place) or tuple(network.xy[place].tolist()),
        area=names.feed[place].area,
        splitters=[number for kind, number in devices if kind == "splitter"],
        terminals=[number for kind, number in devices if kind == "terminal"],
    )


def _cables(
    run: Run, enclosure: dict[int, int], names: Names, rules: PackRules, check: Callable[[], None]
) -> Iterator[Cable]:
    check()
    place, metres, marks, lines = run.stops[0], 0.0, [0.0], []
    for section in run.sections:
        vertices = shapely.get_coordinates(section.shape)[:: 1 if section.ends[0] == place else -1]
        lines.append(vertices[1:] if metres else vertices)
        place, metres = section.other_end(place), metres + section.length
        if place == run.stops[len(marks)]:
            marks.append(metres)
    stops, shape = [enclosure[place] for place in run.stops], shapely.linestrings(np.concatenate(lines))
    for size in run.sizes:
        yield Cable(names.cable(run.stops[-1]), size, stops, marks, metres + rules.slack * len(stops), shape)
