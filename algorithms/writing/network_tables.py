"""The rows of the layers that describe the network and its problems."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import shapely

from ...solver.core.arrays import Floats, Ints
from ...solver.core.findings import Finding
from ...solver.core.graphs.forest import distance_from_olts, pieces
from ...solver.core.stopping import checkpoint
from ...solver.engines.paper.reduction import Reduction
from ...solver.topology.network import Network
from .table import Table

_NULL = np.array(None)
_CHUNK = 20_000  # shapes between two chances to cancel


def points(xy: Floats) -> Any:
    """None where there is no place."""
    return np.where(np.isnan(xy[:, 0]), _NULL, shapely.points(np.nan_to_num(xy)))


def numbered(count: int) -> range:
    return range(1, count + 1)


def shapes_in_chunks(count: int, make: Callable[[slice], Any]) -> Any:
    shapes = np.empty(count, object)
    for start in range(0, count, _CHUNK):
        checkpoint()
        shapes[start : start + _CHUNK] = make(slice(start, start + _CHUNK))
    return shapes


def edge_shapes(network: Network, edges: Ints) -> Any:
    return shapes_in_chunks(len(edges), lambda part: network.shapes(edges[part]))


def edge_columns(network: Network, edges: Ints) -> dict[str, Iterable[Any]]:
    problem = network.problem
    feature = network.feature[edges]
    return {
        "kind": network.kind[edges],
        "duct_layer": np.where(feature >= 0, network.ducts.layer[feature], _NULL),
        "duct_fid": np.where(feature >= 0, network.ducts.fid[feature].astype(object), _NULL),
        "from_node": problem.tail[edges] + 1,
        "to_node": problem.head[edges] + 1,
        "length_m": problem.length[edges],
        "capacity": problem.capacity[edges],
    }


def problems(findings: list[Finding]) -> Table:
    columns: dict[str, Iterable[Any]] = {"problem_id": numbered(len(findings))}
    for name in ("code", "severity", "message", "layer", "source_fid"):
        columns[name] = [getattr(found, name) for found in findings]
    columns["missing"] = [found.weight if found.code == "overload" else None for found in findings]
    columns["lacks_db"] = [found.lacks for found in findings]
    return Table(columns, points(np.array([found.xy for found in findings]).reshape(-1, 2)))


def graph_tables(network: Network, reduction: Reduction) -> dict[str, Callable[[], Table]]:
    """NODES and EDGES. An edge counts as removed when it is neither kept nor joined into a longer one."""
    problem = network.problem
    edges = np.arange(network.problem.edge_count)
    piece = pieces(problem.node_count, problem.tail, problem.head) + 1
    distance = distance_from_olts(problem)
    nodes = {
        "node_id": numbered(problem.node_count),
        "piece": piece,
        "connected": np.isfinite(distance),
        "olt_dist_m": distance,
        "removed": ~np.isin(np.arange(problem.node_count), reduction.nodes),
        "demand": problem.demand,
        "is_olt": problem.is_olt,
    }
    stretches = {
        "edge_id": numbered(problem.edge_count),
        **edge_columns(network, edges),
        "piece": piece[problem.tail],
        "connected": np.isfinite(distance[problem.tail]),
        "olt_dist_m": np.minimum(distance[problem.tail], distance[problem.head]),
        "removed": reduction.edge_of < 0,
    }
    return {"NODES": lambda: Table(nodes, points(network.xy)), "EDGES": lambda: Table(stretches, network.shapes(edges))}
