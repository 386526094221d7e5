"""Finds the home and the terminal of each drawn drop."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ...core.findings import Finding
from ...core.text import later, metres
from .drawing import SAME_POINT, Drawing, Feature, ends_of, nearest, shapes_of, within

_OUT_OF_REACH = 100.0  # metres. A drop that starts nearer to a drawn terminal is taken to be drawn short


@dataclass(frozen=True, eq=False)
class DrawnDrop:
    client: int
    terminal: Feature
    shape: Any  # from the terminal to the home


def match_drops(drawing: Drawing) -> tuple[Drawing, list[DrawnDrop], list[Finding]]:
    """The drawing comes back with the terminals that its drops imply."""
    if not drawing.drops:
        return drawing, [], []
    clients = drawing.clients
    wanting = np.flatnonzero((clients.demand > 0) & ~np.isnan(clients.xy[:, 0]))
    homes = shapely.points(clients.xy[wanting])
    drops = _from_their_terminals(drawing, homes)
    home_of = _homes(ends_of(drops)[1::2], homes, clients.demand[wanting].tolist(), drawing.far_tolerance)
    message = later(
        "{feature} is a drop that ends at no client who needs one, and is left out. Add the client, or delete the drop."
    )
    findings = [drop.finding("idle_drop", message) for nth, drop in enumerate(drops) if nth not in home_of]

    used = [drops[nth] for nth in sorted(home_of)]
    starts = ends_of(used)[::2]
    terminals = [*drawing.terminals, *_implied_terminals(drawing, starts)]
    terminal, gap = nearest(starts, shapes_of(terminals))
    message = later(
        "{feature} is a drop that starts {gap} from the nearest terminal, and is taken to come from that one. "
        "Draw it up to its terminal, for those metres to be priced."
    )
    for nth in np.flatnonzero(gap > drawing.tolerance).tolist():
        findings.append(used[nth].finding("loose_end", message, gap[nth], gap=metres(gap[nth])))
    matched = [
        DrawnDrop(int(wanting[home_of[number]]), terminals[index], drops[number].shape)
        for number, index in zip(sorted(home_of), terminal.tolist(), strict=True)
    ]
    return replace(drawing, terminals=terminals), matched, findings


def _from_their_terminals(drawing: Drawing, homes: Any) -> list[Feature]:
    """Each drop in the direction in which its ends miss a box and a home by the least.

    The gaps count by their roots, so that one end that is spot on outweighs two that are fairly near.
    """
    ends = ends_of(drawing.drops)
    to_box = nearest(ends, shapes_of([*drawing.terminals, *drawing.sites, *drawing.olts]))[1].reshape(-1, 2)
    to_home = np.nan_to_num(nearest(ends, homes)[1], posinf=0.0).reshape(-1, 2)
    misses = np.sqrt(to_box) + np.sqrt(to_home[:, ::-1])
    is_backwards = misses[:, 1] < misses[:, 0]
    return [
        replace(drop, shape=shapely.reverse(drop.shape)) if backwards else drop
        for drop, backwards in zip(drawing.drops, is_backwards, strict=True)
    ]


def _homes(ends: Any, homes: Any, demand: list[int], reach: float) -> dict[int, int]:
    """By drop: its home. The nearest pairs go first, and of homes at one point each gets a drop before any gets two."""
    offers = []
    for drop, near in enumerate(within(ends, homes, reach)):
        least = min(near.values(), default=0.0)
        offers.append((least, drop, near))
    taken = Counter[int]()
    home_of = {}
    for least, drop, near in sorted(offers, key=lambda offer: offer[:2]):
        # A drop that ends on a home is that home's. One that ends between homes may go to the next nearest.
        limit = 2 * least + SAME_POINT
        free = [home for home, gap in near.items() if gap <= limit and taken[home] < demand[home]]
        if free:
            home_of[drop] = min(free, key=lambda home: (taken[home], near[home] // SAME_POINT, -demand[home]))
            taken[home_of[drop]] += 1
    return home_of


def _implied_terminals(drawing: Drawing, starts: Any) -> list[Feature]:
    """Where no terminal is drawn: at an OLT or site, and where drops start out of reach of all drawn ones."""
    gap = nearest(starts, shapes_of(drawing.terminals))[1]
    heads = shapes_of([*drawing.olts, *drawing.sites])
    head, head_gap = nearest(starts, heads)
    is_at_head = (head_gap <= drawing.tolerance) & (head_gap < gap / 2 - SAME_POINT)
    places = [heads[index] for index in np.unique(head[is_at_head])]

    stray = np.flatnonzero((gap > _OUT_OF_REACH) & ~is_at_head)
    covered = set[int]()
    for nth, near in enumerate(within(starts[stray], starts[stray], drawing.tolerance)):
        if nth not in covered:
            covered.update(near)
            places.append(starts[stray[nth]])
    return [Feature(place) for place in places]
