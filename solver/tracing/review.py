"""How full the ducts are."""

from __future__ import annotations

import numpy as np

from ..topology.lines import first_of_each
from .assembly import Design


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
