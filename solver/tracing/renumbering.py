"""Carries a tracing from the part of a network that it was made on to the network."""

from __future__ import annotations

from array import array
from dataclasses import replace

import numpy as np

from ..core.stopping import checkpoint
from ..model.cut import Cut
from .bundles import Bundle
from .tracing import Device, Tracing


def renumbered(tracing: Tracing, cut: Cut) -> Tracing:
    """Nodes, edges and clients get the network's numbers. Splitters, terminals and steps keep theirs."""
    node = cut.nodes.tolist()
    edge = cut.edges.tolist()
    client = cut.clients.tolist()
    numbers = {"olt": node, "client": client}

    def device(one: Device) -> Device:
        checkpoint()
        return Device(one.kind, numbers[one.kind][one.number]) if one.kind in numbers else one

    def from_olts(bundles: list[Bundle]) -> list[Bundle]:
        return [bundle._replace(source=node[bundle.source]) for bundle in bundles]

    steps = array("i", cut.edges[np.asarray(tracing.trails.edge, np.int64)].astype(np.intc).tobytes())
    return replace(
        tracing,
        splitters=[replace(one, node=node[one.node], olt_node=node[one.olt_node]) for one in tracing.splitters],
        terminals=[replace(one, node=node[one.node]) for one in tracing.terminals],
        feeds=[feed._replace(source=device(feed.source), target=device(feed.target)) for feed in tracing.feeds],
        drops=[
            replace(drop, client=client[drop.client], edges=tuple(edge[one] for one in drop.edges))
            for drop in tracing.drops
        ],
        trails=replace(tracing.trails, edge=steps),
        served={client[one]: bundles for one, bundles in tracing.served.items()},
        direct={client[one]: from_olts(bundles) for one, bundles in tracing.direct.items()},
    )
