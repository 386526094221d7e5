"""Turns the feeds of a design into closures, cables and joints."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np
import shapely

from ..assets.records import Cable, cables_text
from ..core.arrays import Floats
from ..core.stopping import checkpoint
from ..model.build import CABINETS
from ..tracing.design import Design, Feed
from .enclosures import Enclosure, Enclosures, opened_in
from .layout import Layout
from .legs import Leg, whole_leg
from .naming import Names
from .relief import relieve_full_boxes
from .rules import PackRules
from .runs import Run
from .sections import Section
from .sizing import Sizer
from .spares import Spares
from .splicing import splice
from .wiring import DarkFibers, wire_unused_ports


def lay_cables(design: Design, rules: PackRules, name_counts: Counter[str] | None = None) -> None:
    """Areas that share a route share its cables. `name_counts` is as in `Names`."""
    wire_unused_ports(design)
    enclosures = Enclosures(design)
    spares = Spares(design, enclosures)
    legs = _legs(design, spares)
    sizer = Sizer(rules)
    layout = Layout(design, legs, enclosures, sizer, rules)
    relieve_full_boxes(layout, rules.cables)
    _number_boxes(design, layout)
    _open_built_cables(design, layout, spares)
    names = Names(design, name_counts)
    names.name_boxes(_describe_boxes(design, layout))
    names.name_terminals()
    layout.runs.sort(key=lambda run: (run.stops[1].box.encl_id, run.stops[0].box.encl_id))
    for run in layout.runs:
        checkpoint()
        _add_cables(design, run, names, sizer, rules)
    _tell_stretches(design, layout.runs)
    splice(design, layout)
    _close_unused_stops(design, layout.runs, rules.cables.slack)
    checkpoint()
    _count_used_fibers(design)
    design.feeds = []


def _legs(design: Design, spares: Spares) -> list[Leg]:
    if not design.cables:
        return [whole_leg(design, feed) for feed in design.feeds]
    dark = DarkFibers(design)
    legs = []
    for feed in design.feeds:
        patched = list(dark.legs(feed))
        legs += [*patched, *spares.legs(feed._replace(fibers=feed.fibers - len(patched)))]
    dark.remove_cut_joints()
    return legs


def _number_boxes(design: Design, layout: Layout) -> None:
    """The new ones follow the built ones in the order of the tree, and get their points."""
    network = design.network
    new = [one for place in layout.tree.order for one in layout.enclosures.at.get(place, ()) if not one.box.built]
    design.boxes = [box for box in design.boxes if box.built]
    renumbered = {}
    xy = [layout.sections.drum_ends.get(one.place) or network.xy[one.place] for one in new]
    for enclosure, point in zip(new, shapely.points(np.reshape(xy, (-1, 2))), strict=True):
        box = enclosure.box
        design.boxes.append(box)
        renumbered[box.encl_id] = len(design.boxes)
        box.encl_id = len(design.boxes)
        box.site = network.site_names.get(enclosure.place)
        box.shape = point
    for rows in (design.splitters, design.terminals):
        for row in rows:
            row.encl_id = renumbered.get(row.encl_id or 0, row.encl_id)


def _open_built_cables(design: Design, layout: Layout, spares: Spares) -> None:
    for leg, ends in zip(layout.legs, layout.ends, strict=True) if design.cables else ():
        for fibers, enclosure in zip((leg.arriving, leg.leaving), ends, strict=True):
            if fibers and enclosure.box.encl_id not in design.stops[fibers.cable]:
                mark = spares.marks[fibers.cable, enclosure.place]
                design.stops[fibers.cable] = opened_in(design.stops[fibers.cable], enclosure.box.encl_id, mark)
                design.cables[fibers.cable - 1].opened += 1


def _describe_boxes(design: Design, layout: Layout) -> dict[int, Feed]:
    """Completes the new boxes and their terminals. Returns by box id a feed that ends in it, or else passes it."""
    feed_of: dict[Enclosure, Feed] = {}
    has_more_than_clients = set()
    for leg, (start, end) in zip(layout.legs, layout.ends, strict=True):
        feed_of.setdefault(end, leg.feed)
        has_more_than_clients.add(start)
        if leg.target.kind != "client":
            has_more_than_clients.add(end)
    for leg, (start, _), rides in zip(layout.legs, layout.ends, layout.rides, strict=True):
        feed_of.setdefault(start, leg.feed)
        for ride in rides:
            feed_of.setdefault(ride.entry, leg.feed)
            has_more_than_clients.add(ride.entry)
    has_more_than_clients.update(stop for run in layout.runs for stop in run.stops[:-1])

    prices = design.terms.prices
    for enclosure, feed in feed_of.items():
        box = enclosure.box
        if not box.built:
            box.area = box.area or feed.area
            box.wall_box = int(box.kind == "closure" and enclosure not in has_more_than_clients)
            if box.wall_box and not prices.real_parts:
                box.item = None
    for row in design.terminals if design.terms.architecture == CABINETS else ():
        item = prices.by_code.get(design.boxes[(row.encl_id or 0) - 1].item or "")
        if item and item.size and prices.real_parts and not row.built:
            row.ports = item.size  # its box may have grown to hold a joint
    return {enclosure.box.encl_id: feed for enclosure, feed in feed_of.items()}


def _add_cables(design: Design, run: Run, names: Names, sizer: Sizer, rules: PackRules) -> None:
    top = run.stops[0]
    far_end = run.stops[-1].box
    marks = {top.place: 0.0}  # by place
    passages: list[tuple[int, float]] = []
    lines: list[Floats] = []
    place = top.place
    for section in run.sections:
        is_forward = section.ends[0] == place
        start = marks[place]
        passages += _passages(section, start, is_forward)
        vertices = section.vertices if is_forward else section.vertices[::-1]
        lines.append(vertices[1:] if lines else vertices)
        place = section.other_end(place)
        marks[place] = start + section.length
    if sum(map(len, lines)) < 2:  # it joins two boxes of one place
        lines = [shapely.get_coordinates([top.box.shape, far_end.shape])]
    shape = shapely.linestrings(np.concatenate(lines))
    for size in run.sizes:
        row = Cable(
            cable_id=len(design.cables) + 1,
            name=names.cable(far_end),
            size=size,
            used=0,
            from_encl=top.box.encl_id,
            to_encl=far_end.encl_id,
            length_m=marks[place],
            order_m=marks[place] + rules.cables.slack * len(run.stops),
            opened=len(run.stops) - 2,
            per_tube=rules.cables.fibers_per_tube,
            colors=rules.colors.text,
            tube_cols=rules.tube_colors.text if rules.tube_colors else None,
            item=sizer.items[size].code,
            area=far_end.area,
            shape=shape,
        )
        design.cables.append(row)
        run.cables.append(row.cable_id)
        design.stops[row.cable_id] = {stop.box.encl_id: marks[stop.place] for stop in run.stops}
        design.passages += [(row.cable_id, edge, mark) for edge, mark in passages]


def _passages(section: Section, start: float, is_forward: bool) -> Iterator[tuple[int, float]]:
    """The edges whose middle lies in a section, each with the metres of that along a cable."""
    for edge, middle in zip(section.edges, section.middles, strict=True):
        if 0 <= middle <= section.length:
            yield edge, start + (middle if is_forward else section.length - middle)


def _tell_stretches(design: Design, runs: list[Run]) -> None:
    """The new cables of an edge go into its first new row. Of a long edge's sections, the fullest counts."""
    in_section: dict[Section, list[int]] = defaultdict(list)
    for run in runs:
        for section in run.sections:
            in_section[section] += run.sizes
    described = cache(lambda *sizes: (cables_text(Counter(sizes)), sum(sizes)))
    by_edge = {}
    for section, sizes in sorted(in_section.items(), key=lambda pair: sum(pair[1])):
        checkpoint()
        by_edge.update(dict.fromkeys(section.edges, described(*sizes)))
    for edge, row in zip(design.stretch_edges, design.stretches, strict=True):
        if row.fibers and not row.built and edge in by_edge:
            row.cables, row.cable_fib = by_edge.pop(edge)


def _close_unused_stops(design: Design, runs: list[Run], slack: float) -> None:
    """A cable passes a box unopened if it has no joint there, as one of a sheaf may."""
    cables = [number for run in runs if len(run.stops) > 2 for number in run.cables]
    passed = {stop.box.encl_id for run in runs for stop in run.stops[1:-1]}
    joints = [row for row in design.joints if row.encl_id in passed]
    touched = {(row.from_id, row.encl_id) for row in joints if row.from_kind == "cable"}
    touched.update((row.to_id, row.encl_id) for row in joints if row.to_kind == "cable")
    for number in cables:
        row = design.cables[number - 1]
        stops = design.stops[number]
        for box in list(stops)[1:-1]:
            if (number, box) not in touched:
                del stops[box]
                row.opened -= 1
                row.order_m -= slack


def _count_used_fibers(design: Design) -> None:
    """Those with a joint. Every one has a joint where its light leaves the cable, unless a port was spliced anew."""
    fibers = {(row.from_id, row.from_no) for row in design.joints if row.from_kind == "cable"}
    if design.extends:
        fibers.update((row.to_id, row.to_no) for row in design.joints if row.to_kind == "cable")
    used = Counter(cable for cable, _ in fibers)
    for row in design.cables:
        row.used = used[row.cable_id]
