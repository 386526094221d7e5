"""Adds to today's network what is built but no longer in the layers, so that the built network stays whole."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...assets.records import Stretch
from ...core.arrays import Ints
from ...core.findings import Finding
from ...core.graphs.forest import distance_from_olts
from ...core.text import later, metres, tr
from ...topology.network import Network
from .earlier import Earlier
from .homes import BuiltHomes
from .routes import Routes, Way

_ON_ATTACHMENT = ("too_far", "rerouted_client", "kept_lead_in")  # findings that do not concern a connected home


def graft(network: Network, earlier: Earlier, routes: Routes) -> tuple[Network, Routes]:
    """Afterwards every earlier node and stretch is found. A missing duct has room for spare fibers alone."""
    problem = network.problem
    ducts = network.ducts
    lost_nodes = [node for node in earlier.xy if node not in routes.node_of]
    node_of = routes.node_of | {node: problem.node_count + nth for nth, node in enumerate(lost_nodes)}
    xy = np.concatenate([network.xy, np.reshape([earlier.xy[node] for node in lost_nodes], (-1, 2))])

    ways, lost, room = _lost_stretches(earlier, routes, problem.edge_count)
    tail, head = np.array([(node_of[row.from_node], node_of[row.to_node]) for row in lost], np.int64).reshape(-1, 2).T
    shapes = np.array(
        [_between(row.shape, xy[one], xy[other]) for row, one, other in zip(lost, tail, head, strict=True)]
    )
    kind = np.array([row.kind for row in lost], object)
    is_duct = kind == np.array("duct", object)
    capacity = np.where(is_duct, room, np.inf)
    added = (0, len(lost_nodes))
    problem = replace(
        problem,
        tail=np.append(problem.tail, tail),
        head=np.append(problem.head, head),
        length=np.append(problem.length, [shape.length for shape in shapes]),
        capacity=np.append(problem.capacity, capacity),
        demand=np.pad(problem.demand, added),
        direct_demand=np.pad(problem.direct_demand, added),
        is_olt=np.pad(problem.is_olt, added),
        may_host=np.pad(problem.may_host, ((0, 0), added), constant_values=problem.may_host.all()),
    )
    nearest_edge = KDTree(network.xy[network.problem.tail]).query(xy[tail])[1]
    grafted = replace(
        network,
        problem=problem,
        xy=xy,
        kind=np.append(network.kind, kind),
        feature=np.append(network.feature, np.where(is_duct, len(ducts.fid) + np.arange(len(lost)), -1)),
        priced_as=np.append(network.priced_as, network.priced_as[nearest_edge]),
        shapes=partial(_shapes, network.shapes, network.problem.edge_count, shapes),
        ducts=replace(
            ducts,
            layer=np.append(ducts.layer, np.full(len(lost), earlier.name, object)),
            fid=np.append(ducts.fid, np.array([row.fiber_id for row in lost], np.int64)),
            capacity=np.append(ducts.capacity, capacity),
        ),
        findings=(*network.findings, *_lost_ducts(earlier, lost), *_lost_olts(network, earlier, routes)),
    )
    return grafted, Routes(node_of, ways)


def _lost_stretches(
    earlier: Earlier, routes: Routes, first_edge: int
) -> tuple[list[Way | None], list[Stretch], list[int]]:
    """The ways with a new edge for each route that was not found; one row for each of those; and all that lies in it.

    Areas and phases have a row each in one route.
    """
    ways = list(routes.ways)
    number_of: dict[tuple[float, ...], int] = {}
    lost: list[Stretch] = []
    room: list[int] = []
    for index, row in enumerate(earlier.stretches):
        if ways[index] is None:
            route = (*sorted((row.from_node, row.to_node)), round(row.shape.length, 2))
            number = number_of.setdefault(route, len(lost))
            if number == len(lost):
                lost.append(row)
                room.append(0)
            ways[index] = [first_edge + number]
            room[number] += row.cable_fib + (row.drops or 0)
    return ways, lost, room


def connect_homes(network: Network, earlier: Earlier, routes: Routes, homes: BuiltHomes) -> Network:
    """Each built home is at its built node, however today's layers would attach it."""
    problem = network.problem
    clients = network.clients
    built = np.zeros((2, len(network.client_node)), np.int64)
    built[:, homes.client_of] = earlier.home_demand
    asked = np.array([clients.demand, clients.direct_demand])
    node = network.client_node.copy()
    status = network.client_status.copy()
    node[homes.client_of] = [routes.node_of[row.node_id or 0] for row in earlier.homes]

    is_built = built.any(axis=0)
    wants_more = (asked > built).any(axis=0)
    status[is_built & ~wants_more & np.isin(status, ("too_far", "detached", "obstructed"))] = "served"
    settled = {(clients.layer[client], clients.fid[client]) for client in np.flatnonzero(is_built & ~wants_more)}
    findings = [
        found
        for found in network.findings
        if found.code not in _ON_ATTACHMENT or (found.layer, found.source_fid) not in settled
    ]
    cut_off = is_built & wants_more & (status == "served") & np.isinf(distance_from_olts(problem)[node])
    status[cut_off] = "detached"
    message = later("{feature} gets no further fibers: no duct leads from an OLT to where it is connected. Add one.")
    findings += [clients.finding("built_home_cut_off", client, message) for client in np.flatnonzero(cut_off)]

    # What may stand in a building depends on all its fibers, built or not.
    fibers = np.maximum(np.where(status == "served", asked, 0), built)
    placed = node >= 0
    demand, direct = (np.bincount(node[placed], row[placed], problem.node_count).astype(np.int64) for row in fibers)
    return replace(
        network,
        problem=replace(problem, demand=demand, direct_demand=direct),
        client_node=node,
        client_status=status,
        built_demand=built,
        findings=(*findings, *homes.findings),
    )


def _between(shape: Any, start: Any, end: Any) -> Any:
    return shapely.linestrings([start, *shapely.get_coordinates(shape)[1:-1], end])


def _shapes(todays: Callable[[Ints], NDArray[Any]], count: int, grafted: NDArray[Any], edges: Ints) -> NDArray[Any]:
    shapes = np.empty(len(edges), object)
    own = edges < count
    shapes[own] = todays(edges[own])
    shapes[~own] = grafted[edges[~own] - count]
    return shapes


def _lost_ducts(earlier: Earlier, lost: list[Stretch]) -> Iterator[Finding]:
    message = later(
        "Stretch {number} of '{file}', {length} long, is built where the ducts no longer run. It stays, and only the "
        "spare fibers of its cables can be used. Put the duct back to lay more there."
    )
    for row in lost:
        if row.kind == "duct":
            text = tr(message, number=row.fiber_id, file=earlier.name, length=metres(row.shape.length))
            middle = row.shape.interpolate(0.5, normalized=True).coords[0]
            yield Finding.of("built_off_duct", text, middle, earlier.name, row.fiber_id, row.shape.length)


def _lost_olts(network: Network, earlier: Earlier, routes: Routes) -> Iterator[Finding]:
    message = later(
        "The network in '{file}' is fed from node {node}, where there is no OLT today. What is built stays, but gets "
        "no new fibers from there. Put the OLT back if it is still in use."
    )
    for node in earlier.olt_nodes:
        if node not in routes.node_of or not network.problem.is_olt[routes.node_of[node]]:
            text = tr(message, file=earlier.name, node=node)
            yield Finding("built_olt_gone", "warning", text, earlier.xy[node], earlier.name, None, 0.0)
