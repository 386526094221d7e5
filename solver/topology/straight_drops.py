"""The straight drops that are possible: to the wall of each building, and across no obstacle."""

from __future__ import annotations

import numpy as np
import shapely

from ..core.arrays import Floats, Ints
from ..model.straight import StraightDrops
from .inputs import Shapes
from .lines import SAME_PLACE, chunks, distance, first_of_each
from .network import Network

# A client with no clear drop within the limit gets its shortest clear one. These are the metres beyond its nearest
# place, clear or not, within which that is looked for, round by round.
_DETOURS = (SAME_PLACE, 50.0, 500.0)
_CLIENTS = 1_000  # between two chances to cancel


def find_straight_drops(network: Network, places: Ints, longest: float) -> StraightDrops:
    """From these nodes, all drops up to the longest, and for a client without one its shortest."""
    clients = np.flatnonzero((network.client_node >= 0) & (network.wanted[0] > 0) & (len(places) > 0))
    index = shapely.STRtree(shapely.points(network.xy[places]))
    tables = [StraightDrops(clients[:0], clients[:0], np.zeros(0))]
    for part in chunks(len(clients), _CLIENTS):
        tables.append(_clear_drops(network, clients[part], places, index, longest + SAME_PLACE))
        lacking = np.setdiff1d(clients[part], tables[-1].client)
        for detour in _DETOURS if len(lacking) else ():
            nearest = index.query_nearest(_targets(network, lacking), return_distance=True, all_matches=False)[1]
            found = _clear_drops(network, lacking, places, index, np.maximum(nearest, longest) + detour)
            is_shortest = np.isin(np.arange(len(found.client)), first_of_each(found.client, found.metres, found.node))
            tables.append(found.only(is_shortest))
            lacking = np.setdiff1d(lacking, found.client)
    return StraightDrops(
        client=np.concatenate([table.client for table in tables]),
        node=np.concatenate([table.node for table in tables]),
        metres=np.concatenate([table.metres for table in tables]),
    )


def _targets(network: Network, clients: Ints) -> Shapes:
    """What a drop must reach: the outline of a client, or else its point."""
    outlines = network.clients.outlines[clients]
    return np.where(shapely.is_missing(outlines), shapely.points(network.xy[network.client_node[clients]]), outlines)


def _clear_drops(
    network: Network, clients: Ints, places: Ints, index: shapely.STRtree, reach: Floats | float
) -> StraightDrops:
    target, place = index.query(_targets(network, clients), "dwithin", reach)
    client = clients[target]
    node = places[place]
    ends = network.drop_ends(client, node)
    drops = StraightDrops(client, node, distance(ends, network.xy[node]))
    if network.obstacles is None:
        return drops
    return drops.only(~network.obstacles.block_from(network.clients.xy[client], ends, network.xy[node]))
