"""From the network of today's layers to the brief: with what is built in it, and with its prices."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.stopping import checkpoint
from ...core.text import later, tr
from ...model.optics import Optics
from ...topology.network import Network
from ...topology.polygons import area_of_points
from .brief import Brief
from .built import AreaOf, Built, review_built
from .earlier import Earlier
from .grafting import connect_homes, graft
from .homes import BuiltHomes
from .pins import TERMINAL, Pins
from .routes import Routes, match_routes
from .start import Start


@dataclass(frozen=True, eq=False)
class Wishes:
    """What a run is asked for beyond a first design."""

    optics: Optics | None = None  # None if nothing is designed
    enforce_budget: bool = False
    pins: Pins | None = None
    earlier: Earlier | None = None
    built_homes: BuiltHomes | None = None  # if the earlier design is built
    start_homes: Ints | None = None  # if it is a start: the client of each of its homes, or -1


@dataclass(frozen=True, eq=False)
class Division:
    client_area: Ints
    names: list[str] | None = None  # None for a single design
    shapes: Any = None


def prepare(
    network: Network, wishes: Wishes, division: Division, price: Callable[[Network, list[int]], Network]
) -> Brief:
    """The network must have the anchors of the wishes. `price` is told the nodes where terminals are or must be."""
    earlier = wishes.earlier
    pins = wishes.pins
    homes = wishes.built_homes
    built = None
    start = None
    standing = network.site_nodes[pins][pins.kind == TERMINAL].tolist() if pins else []
    if earlier:
        routes = match_routes(network, earlier)
        _insist_on_a_match(network, earlier, routes)
    if earlier and homes:
        network, routes = graft(network, earlier, routes)
        network = connect_homes(network, earlier, routes, homes)
        standing += [routes.node_of[row.node_id] for row in earlier.terminals]
    network = price(network, standing)
    checkpoint()
    if earlier and homes and wishes.optics:
        built = Built(network, earlier, routes, homes.client_of, _areas(network, division))
        network = replace(network, findings=(*network.findings, *review_built(built)))
    elif earlier and wishes.start_homes is not None:
        start = Start.of(earlier, routes, wishes.start_homes)
        network = replace(network, findings=(*network.findings, *start.findings()))
    enforced = wishes.optics if wishes.enforce_budget else None
    return Brief(network, division.client_area, built, start, _pins_by_area(network, pins, division), enforced)


def _insist_on_a_match(network: Network, earlier: Earlier, routes: Routes) -> None:
    if earlier.stretches and not routes.node_of:
        message = later(
            "Nothing in '{file}' lies on the ducts of '{ducts}'. Check that both show the same place, and that the "
            "ducts have the CRS that they were drawn in."
        )
        raise InputError(tr(message, file=earlier.name, ducts=network.ducts.layer[0]))


def _areas(network: Network, division: Division) -> AreaOf:
    """What is built keeps its area if one of that name still exists, and otherwise belongs to the one that it is in."""
    if division.names is None:
        return lambda name, node: None
    known = set(division.names)
    names = [*division.names, None]  # the last is for what lies in no area
    by_node = area_of_points(division.shapes, network.xy)
    return lambda name, node: name if name in known else names[by_node[node]]


def _pins_by_area(network: Network, pins: Pins | None, division: Division) -> dict[int, Ints]:
    """A pin belongs to the area that it is in, or else to the nearest."""
    if pins is None:
        return {}
    node = network.site_nodes[pins]
    area = np.zeros(len(node), np.int64)
    if division.names is not None:
        area = area_of_points(division.shapes, pins.xy)
        outside = np.flatnonzero((area < 0) & (node >= 0))
        point, nearest = shapely.STRtree(division.shapes).query_nearest(
            shapely.points(pins.xy[outside]), all_matches=False
        )
        area[outside[point]] = nearest
    rows, counts = np.unique(np.column_stack([area, pins.kind, node])[node >= 0], axis=0, return_counts=True)
    return {one: np.column_stack([rows[:, 1:], counts])[rows[:, 0] == one] for one in np.unique(rows[:, 0]).tolist()}
