"""Finds the homes of an earlier design among today's clients, by place."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Bools, Floats, Ints
from ...core.findings import Finding
from ...core.text import later, metres, tr
from ...topology.inputs import SAME_SPOT, Clients
from ...topology.lines import distance
from .earlier import Earlier

SAME_HOME = 2.0  # metres by which an address point may have been moved
_SAME_POINT = 0.05  # metres: clients that are no farther apart are told from each other by their attributes
GONE = "gone"  # the status of a built home that the client layer no longer has


def near_homes(earlier: Earlier, xy: Floats) -> Bools:
    """Which of these places could be one of its homes."""
    return np.isin(np.arange(len(xy)), _pairs(earlier, xy)[1])


def match_homes(earlier: Earlier, clients: Clients, traits: Callable[[int], frozenset[str]]) -> Ints:
    """For each earlier home its client, or -1. The nearest pairs go first; at one point, the most alike."""
    home, client, gap = _pairs(earlier, clients.xy)
    contested = (np.bincount(home)[home] > 1) | (np.bincount(client)[client] > 1)
    of_client = {one: traits(one) for one in np.unique(client[contested]).tolist()}
    shared = np.zeros(len(home))
    shared[contested] = [
        len(earlier.homes[one].traits & of_client[other])
        for one, other in zip(home[contested].tolist(), client[contested].tolist(), strict=True)
    ]
    fid = np.array([row.client_fid for row in earlier.homes], np.int64)
    unlike = np.abs(earlier.home_demand[0, home] - clients.demand[client])
    first_to_last = (gap // _SAME_POINT, -shared, unlike, fid[home] != clients.fid[client], gap)
    order = np.lexsort(first_to_last[::-1])
    client_of = np.full(len(earlier.homes), -1)
    taken = set()
    for one, other in zip(home[order].tolist(), client[order].tolist(), strict=True):
        if client_of[one] < 0 and other not in taken:
            client_of[one] = other
            taken.add(other)
    return client_of


def _pairs(earlier: Earlier, xy: Floats) -> tuple[Ints, Ints, Floats]:
    """Each home and place that are near each other, and their distance."""
    placed = np.flatnonzero(~np.isnan(xy[:, 0]))
    apart = np.flatnonzero(distance(earlier.home_xy, earlier.home_middles) > SAME_SPOT)
    home = np.concatenate([np.arange(len(earlier.homes)), apart])
    places = np.concatenate([earlier.home_xy, earlier.home_middles[apart]])
    near = KDTree(places).sparse_distance_matrix(KDTree(xy[placed]), SAME_HOME, output_type="ndarray")
    return home[near["i"]], placed[near["j"]], near["v"]


def _places_of(earlier: Earlier, homes: Ints, xy: Floats) -> Floats:
    """For each home its node or its middle, whichever is nearer to today's place."""
    nodes = earlier.home_xy[homes]
    middles = earlier.home_middles[homes]
    return np.where((distance(middles, xy) + SAME_SPOT < distance(nodes, xy))[:, None], middles, nodes)


@dataclass(frozen=True, eq=False)
class BuiltHomes:
    """Today's clients, followed by the built homes that are no longer among them."""

    clients: Clients
    client_of: Ints  # by earlier home
    findings: list[Finding]


def with_built_homes(earlier: Earlier, clients: Clients, client_of: Ints, outside: Bools) -> BuiltHomes:
    """Built homes stay where they are. Those `outside` what is to be designed ask for no more than they have."""
    found = np.flatnonzero(client_of >= 0)
    gone = np.flatnonzero(client_of < 0)
    findings = list(_changes(earlier, clients, found, client_of[found]))
    xy = clients.xy.copy()
    demand = clients.demand.copy()
    direct = clients.direct_demand.copy()
    xy[client_of[found]] = _places_of(earlier, found, clients.xy[client_of[found]])
    capped = found[outside[client_of[found]]]
    for asked, built in zip((demand, direct), earlier.home_demand, strict=True):
        asked[client_of[capped]] = np.minimum(asked[client_of[capped]], built[capped])

    count = len(gone)
    nothing = np.zeros(len(gone), np.int64)
    left = Clients(
        np.full(count, earlier.name, object),
        -1 - np.arange(count),
        earlier.home_xy[gone],
        nothing,
        nothing,
        np.full(count, GONE, object),
        np.full(count, np.inf),
    )
    message = later(
        "Connection {number} of '{file}' is built, but no client is within {gap} of it. Its fibers and ports stay "
        "taken. If the home was only moved, move it back, or it is connected twice."
    )
    for home, place in zip(gone.tolist(), left.xy, strict=True):
        number = earlier.homes[home].conn_id
        text = tr(message, number=number, file=earlier.name, gap=metres(SAME_HOME))
        findings.append(Finding.of("built_home_gone", text, place, earlier.name, number))
    client_of = client_of.copy()
    client_of[gone] = len(xy) + np.arange(count)
    return BuiltHomes(
        Clients.joined([replace(clients, xy=xy, demand=demand, direct_demand=direct), left]), client_of, findings
    )


def _changes(earlier: Earlier, clients: Clients, homes: Ints, matched: Ints) -> Iterator[Finding]:
    gaps = distance(_places_of(earlier, homes, clients.xy[matched]), clients.xy[matched])
    message = later("{feature} is taken for the home that is connected {gap} from it, and is shown there.")
    for client, gap in zip(matched[gaps > SAME_SPOT], gaps[gaps > SAME_SPOT], strict=True):
        yield clients.finding("built_home_changed", client, message, gap, gap=metres(gap))
    asked = np.array([clients.demand[matched], clients.direct_demand[matched]])
    idle = np.maximum(earlier.home_demand[:, homes] - asked, 0).sum(axis=0)
    idle[clients.left_out[matched] != ""] = 0
    message = later("{feature} needs fewer fibers than are built to it. Those left over stay taken: {count:,}.")
    for client, count in zip(matched[idle > 0], idle[idle > 0], strict=True):
        yield clients.finding("built_home_changed", client, message, count, count=count)
