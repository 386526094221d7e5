"""The lines of ways that run along several edges."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ..core.arrays import Bools, Ints
from ..topology.lines import chunks
from ..topology.network import Network


def way_shapes(network: Network, starts: Sequence[int], ways: Sequence[Sequence[int]]) -> NDArray[Any]:
    """A line for each way, which has its edges in order from its start node, or None where it has no edge."""
    lines = np.full(len(ways), None)
    for part in chunks(len(ways)):
        lines[part] = _way_shapes(network, starts[part], ways[part])
    return lines


def _way_shapes(network: Network, starts: Sequence[int], ways: Sequence[Sequence[int]]) -> NDArray[Any]:
    lines = np.full(len(ways), None)
    counts = np.fromiter(map(len, ways), np.int64, len(ways))
    edges = np.fromiter(chain.from_iterable(ways), np.int64)
    if not len(edges):
        return lines
    way = np.repeat(np.arange(len(ways)), counts)
    is_first = np.diff(way, prepend=-1) > 0
    is_forward = _directions(network, np.asarray(starts)[way], edges, is_first)

    used, which = np.unique(edges, return_inverse=True)
    shapes = network.shapes(used)
    xy = shapely.get_coordinates(shapes)
    sizes = shapely.get_num_coordinates(shapes).astype(np.int64)
    offsets = (np.cumsum(sizes) - sizes)[which]
    sizes = sizes[which]
    # One entry for each vertex of each step. An edge's first vertex is the last of the edge before it.
    step = np.repeat(np.arange(len(edges)), sizes)
    nth = np.arange(len(step)) - (np.cumsum(sizes) - sizes)[step]
    vertex = offsets[step] + np.where(is_forward[step], nth, sizes[step] - 1 - nth)
    kept = (nth > 0) | is_first[step]
    shapely.linestrings(xy[vertex[kept]], indices=way[step[kept]], out=lines)
    return lines


def _directions(network: Network, starts: Ints, edges: Ints, is_first: Bools) -> Bools:
    """By step: whether it runs from its edge's tail to its head."""
    columns = starts, is_first, network.problem.tail[edges], network.problem.head[edges]
    forward = []
    node = -1
    for start, first, tail, head in zip(*(column.tolist() for column in columns), strict=True):
        if first:
            node = start
        forward.append(node == tail)
        node = head if node == tail else tail
    return np.array(forward)
