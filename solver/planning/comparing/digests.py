"""Digests of a run's inputs. A design stores them, so that a bound is only ever applied to the problem that it is for.

They do not depend on the order of the features, or on names and ids. The clients and the terms are stored whole.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import astuple
from typing import Any

import numpy as np
import shapely

from ...core.text import later
from ...model.build import Build
from ...topology.inputs import Clients, Ducts, Places, Points, Sites, Snapping
from ...topology.lines import chunks

# What each digest is of.
SUBJECTS = {
    "routes": later("the routes, or their classes, prices or capacities"),
    "olts": later("the OLTs"),
    "attachment": later("the rules for joining routes and attaching homes"),
    "sites": later("the permitted sites"),
    "pins": later("the pins"),
    "values": later("the values of the clients"),
}


def digests_of(
    ducts: Ducts,
    olts: Points,
    clients: Clients,
    snapping: Snapping,
    build: Build | None,
    *,
    sites: Sites | None = None,
    terminal_sites: Places | None = None,
    pins: Any = None,
    obstacles: Any = None,
) -> dict[str, str]:
    by_feature = [ducts.capacity, ducts.cable_cost, ducts.route_cost]
    routes = [ducts.xy, *(values[ducts.feature[ducts.line]] for values in by_feature if values is not None)]
    if ducts.route_class is not None:
        names, number = np.unique(ducts.route_class.astype(str), return_inverse=True)
        codes = np.array([int(_digest([name.encode()])[:8], 16) for name in names.tolist()])
        routes.append(codes[number][ducts.feature[ducts.line]])
    rules = [*astuple(snapping), build.lead_in_cost if build else 0.0, any(one is not None for one in clients.outlines)]
    has_value = np.zeros(len(clients.fid), bool) if clients.value is None else np.isfinite(clients.value)
    valued = _rows(clients.xy[has_value], np.asarray(clients.value)[has_value]) if has_value.any() else b""
    in_the_way = _rows(shapely.get_coordinates(obstacles.shapes)) if obstacles else b""
    return {
        "routes": _long_digest(_row_blocks(*routes)),
        "olts": _digest([_rows(olts.xy)]),
        "attachment": _digest([np.array(rules, float).tobytes(), in_the_way]),
        "sites": _digest([_rows(sites.xy, sites.levels.T) if sites else b"", _terminal_sites(terminal_sites)]),
        "pins": _digest([_rows(pins.xy, pins.kind) if pins else b""]),
        "values": _digest([valued]),
    }


def _terminal_sites(sites: Places | None) -> bytes:
    if sites is None:
        return b""
    return _rows(sites.xy, np.full(len(sites.xy), -1) if sites.is_aerial is None else sites.is_aerial)


def _rows(xy: Any, *columns: Any) -> bytes:
    return b"".join(_row_blocks(xy, *columns))


def _row_blocks(xy: Any, *columns: Any) -> Iterator[bytes]:
    """Places to the centimetre with their values, in sorted order, some rows at a time. Adding 0 turns -0 into 0."""
    table = [*np.round(xy, 2).T, *(one for column in columns for one in np.atleast_2d(np.transpose(column)))]
    order = np.lexsort(table)
    for part in chunks(len(order)):
        yield (np.column_stack([column[order[part]] for column in table]).astype("<f8") + 0.0).tobytes()


def _long_digest(blocks: Iterable[bytes]) -> str:
    """That of one part, which is too long to be held whole."""
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(block)
    return digest.hexdigest()[:16]


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"|".join(parts)).hexdigest()[:16]
