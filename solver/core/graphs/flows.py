"""Paths along signed flows."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from .graph import Graph


def longest_arrivals(network: Graph, flow: Ints, start: Floats) -> Floats:
    """By node: the greatest `start[source] + path length` along the flow. It is inf in and behind a circle."""
    edges = np.flatnonzero(flow)
    ends = np.array([network.tail[edges], network.head[edges]])
    tail, head = np.where(flow[edges] > 0, ends, ends[::-1])
    leaving: dict[int, list[tuple[int, float]]] = {}
    for node, other, length in zip(tail.tolist(), head.tolist(), network.length[edges].tolist(), strict=True):
        leaving.setdefault(node, []).append((other, length))
    metres = start.tolist()
    awaited = np.bincount(head, minlength=network.node_count).tolist()
    ready = [node for node in leaving if not awaited[node]]
    while ready:
        node = ready.pop()
        for other, length in leaving.get(node, ()):
            metres[other] = max(metres[other], metres[node] + length)
            awaited[other] -= 1
            if not awaited[other]:
                ready.append(other)
    return np.where(awaited, np.inf, metres)
