"""The lines of ways that run along several edges."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.stopping import checkpoint
from ..topology.network import Network


def way_shapes(network: Network, ways: Sequence[tuple[int, Sequence[int]]]) -> NDArray[Any]:
    """A line for each (first node, edges in order), or None where there is no edge."""
    used = np.unique(np.fromiter(chain.from_iterable(edges for _, edges in ways), np.int64))
    xy, owner = shapely.get_coordinates(network.shapes(used), return_index=True)
    vertices = dict(zip(used.tolist(), np.split(xy, np.flatnonzero(np.diff(owner)) + 1), strict=False))
    tail = network.problem.tail.tolist()
    head = network.problem.head.tolist()
    lines = np.full(len(ways), None)
    for index, (node, edges) in enumerate(ways):
        checkpoint()
        parts: list[Floats] = []
        for edge in edges:
            part, node = (vertices[edge], head[edge]) if tail[edge] == node else (vertices[edge][::-1], tail[edge])
            parts.append(part[1:] if parts else part)
        if parts:
            lines[index] = shapely.linestrings(np.concatenate(parts))
    return lines
