"""What a finished design does not satisfy: duct capacities, the longest drop and the optical budget."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import shapely

from ..cabling.packing import Pack
from ..core.arrays import Floats, Ints
from ..core.findings import Finding
from ..core.text import later, metres, tr
from ..topology.lines import first_of_each
from .assembly import Design
from .cables import Cabling, squeezed


def review(design: Design) -> Iterator[Finding]:
    yield from _overloads(design)
    yield from _long_drops(design)
    yield from _left_out(design)
    yield from _idle(design)
    clients = design.network.clients
    optics = design.optics
    for client, worst in design.worst_paths().items():
        if worst.headroom < 0:
            message = later(
                "{feature} loses {loss:.1f} dB over {path}, {excess:.2f} dB more than the budget allows. "
                "Use a higher optical class, smaller splits or a nearer OLT."
            )
            excess = -worst.headroom
            yield clients.finding(
                "over_budget", client, message, excess, loss=worst.loss, path=metres(worst.longest), excess=excess
            )
    longest = {each.client: each.longest for each in sorted(design.assignments, key=lambda each: each.longest)}
    for client, path in longest.items():
        if optics.is_beyond(path):
            message = later("{feature} is {path} of fiber from its OLT, beyond the reach of {reach}. Add a nearer OLT.")
            yield clients.finding("over_reach", client, message, path, path=metres(path), reach=metres(optics.reach))


def review_cables(design: Design, cabling: Cabling, pack: Pack | None) -> Iterator[Finding]:
    """Of the pack's cables and real paths. Without a pack, of the smallest cables for each stretch."""
    yield from _large_cables(design, cabling, pack)
    message = later(
        "{feature} is within the budget by the estimate, but its real path loses {loss:.1f} dB, {excess:.2f} dB too "
        "much. Use a higher optical class, smaller splits or a nearer OLT."
    )
    for client, loss in pack.losses.items() if pack else ():
        if (excess := -design.optics.headroom(loss)) > 0 and not design.failing_clients[client]:
            yield design.network.clients.finding("over_real_loss", client, message, excess, loss=loss, excess=excess)


def fullest_edges(design: Design) -> list[int]:
    """The fullest stretch of each used duct that has a capacity, the fullest first."""
    network = design.network
    edges = np.flatnonzero(np.isfinite(network.problem.capacity) & (design.load > 0))
    edges = edges[first_of_each(network.feature[edges], -design.load[edges])]
    return sorted(edges.tolist(), key=lambda edge: (-fill_percent(design, edge), -design.load[edge]))


def fill_percent(design: Design, edge: int) -> float:
    """NaN without a capacity, and at most 999, which also stands for fibers in a full duct."""
    capacity = design.network.problem.capacity[edge]
    return np.nan if np.isinf(capacity) else min(100 * design.load[edge] / max(capacity, 0.01), 999)


def _left_out(design: Design) -> Iterator[Finding]:
    clients = design.network.clients
    optics = design.optics
    for client, best in design.hopeless.items():
        lacks = max(-best.headroom, 0.0)
        figures = {"path": metres(best.path), "reach": metres(optics.reach)}
        message = later(
            "{feature} is not served: it lacks {lacks:.2f} dB even by the shortest way, {path}. Use a higher optical "
            "class, smaller splits or a nearer OLT."
        )
        if not lacks:
            message = later(
                "{feature} is not served: even the shortest way, {path}, is beyond the reach of {reach}. "
                "Add a nearer OLT."
            )
        code = design.network.client_status[client]
        shown = math.ceil(round(100 * lacks, 4)) / 100
        found = clients.finding(code, client, message, lacks or best.path, lacks=shown, **figures)
        yield replace(found, lacks=lacks)
    message = later("{feature} is left out: serving it would cost more than its value of {value:,.2f}.")
    for client in np.flatnonzero(design.network.client_status == "not_worth_it"):
        yield clients.finding("not_worth_it", client, message, design.forgone[client], value=design.forgone[client])


def _idle(design: Design) -> Iterator[Finding]:
    splitter = later(
        "Splitter {number} is pinned here, and is fed and paid for, but serves nobody. Move or drop its pin."
    )
    terminal = later("Terminal {number} is pinned here, and is paid for, but serves nobody. Move or drop its pin.")
    inside = {one.splitter for one in design.terminals}
    idle = [
        (splitter, number, one.node)
        for number, one in enumerate(design.splitters)
        if not (one.ports_used or one.built or number in inside)
    ]
    idle += [
        (terminal, number, one.node) for number, one in enumerate(design.terminals) if not (one.ports_used or one.built)
    ]
    for message, number, node in idle:
        x, y = design.network.xy[node].tolist()
        yield Finding("idle_pin", "warning", tr(message, number=number + 1), (x, y), "PINNED", None, 0.0)


def _long_drops(design: Design) -> Iterator[Finding]:
    limit = design.build.max_drop_cable if design.build else np.inf
    message = later(
        "{feature} gets a drop of {length}, since no terminal may stand within {limit}. "
        "Add a route or a terminal site nearer to it, or allow longer drop cables."
    )
    for client, length in {
        drop.client: drop.length for drop in design.drops if drop.length > limit + 0.001 and not drop.built
    }.items():
        yield design.network.clients.finding(
            "long_drop", client, message, length, length=metres(length), limit=metres(limit)
        )


def _large_cables(design: Design, cabling: Cabling, pack: Pack | None) -> Iterator[Finding]:
    """An overloaded duct is listed as that."""
    network = design.network
    capacity = design.network.problem.capacity
    taken = np.zeros(len(capacity), np.int64)
    for stretch in design.stretches:
        taken[stretch.edge] += stretch.drops
    if pack:
        taken += pack.laid
    else:
        fibers = design.load - taken
        smallest = cache(squeezed)
        for edge in np.flatnonzero((fibers > 0) & np.isfinite(capacity)).tolist():
            taken[edge] += sum(smallest(int(fibers[edge]), cabling.sizes, capacity[edge] - taken[edge]))
    overloaded = np.isin(network.feature, network.feature[design.load > capacity])
    edges = np.flatnonzero((taken > capacity) & ~overloaded)
    edges = edges[first_of_each(network.feature[edges], -taken[edges])]
    for edge, middle in zip(edges, _middles(design, edges), strict=True):
        feature = network.feature[edge]
        room = int(capacity[edge])
        message = tr(
            "{duct} has room for {room} fibers. The design uses {load}, but the smallest cables that hold them have "
            "{taken}. Make that room, or add a smaller size to the cable sizes.",
            duct=network.ducts.name(feature),
            room=room,
            load=design.load[edge],
            taken=taken[edge],
        )
        yield network.ducts.finding("cable_too_large", feature, message, middle, taken[edge] - room)


def _middles(design: Design, edges: Ints) -> Floats:
    return shapely.get_coordinates(shapely.line_interpolate_point(design.network.shapes(edges), 0.5, normalized=True))


def _overloads(design: Design) -> Iterator[Finding]:
    network = design.network
    edges = np.flatnonzero(design.overfilled)
    edges = edges[first_of_each(network.feature[edges], -design.load[edges])]
    for edge, middle in zip(edges, _middles(design, edges), strict=True):
        feature = network.feature[edge]
        load = int(design.load[edge])
        room = int(network.problem.capacity[edge])
        message = tr(
            "{duct} lacks {missing} fibers: the design needs {load} and it has room for {room}. "
            "Make that room, or add a duct beside it.",
            duct=network.ducts.name(feature),
            missing=load - room,
            load=load,
            room=room,
        )
        yield network.ducts.finding("overload", feature, message, middle, load - room)
