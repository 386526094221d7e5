"""Designing by area from Python, on a graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.stopping import stop_when
from ...model.problem import Problem
from ...model.result import Settings
from ..store import Store
from .cluster import Cluster
from .division import Area, Posed, area_problem
from .outcome import AreaResult
from .region import Region
from .scheduling import Listener, design_areas


def solve_areas(
    problem: Problem,
    areas: Mapping[str, Sequence[int]],
    settings: Settings | None = None,
    *,
    scheduler: str | None = None,
    work_folder: str | Path | None = None,
    on_progress: Callable[[float], None] = lambda done: None,
    on_warning: Callable[[str], None] = lambda text: None,
    cancelled: Callable[[], bool] = lambda: False,
) -> dict[str, AreaResult]:
    """One design for each area, given as its nodes. The demand of a node belongs to the first area that has it.

    The callbacks run on the calling thread. `on_progress` gets the finished share of the round, from 0 to 1.
    """
    if problem.stock or problem.pins is not None:
        raise InputError("`solve_areas` takes no problem with stock or pins.")
    streets = [np.unique(np.array(nodes, np.int64)) for nodes in areas.values()]
    owner = _owners(problem, list(areas), streets)
    region = Region(problem)
    node, demand, direct_demand = _clients(region)

    def pose(area: int) -> Posed:
        clients = np.flatnonzero((node >= 0) & (owner[node] == area))
        own = area_problem(region, problem, streets[area], clients, node, demand, direct_demand)
        return Posed(own, streets[area])

    sizes = np.bincount(owner + 1, problem.demand + problem.direct_demand, len(areas) + 1)[1:]
    posed = [Area(name, int(sizes[area]), partial(pose, area)) for area, name in enumerate(areas)]
    store = Store(Path(work_folder)) if work_folder else None
    listener = _Callbacks(on_progress, on_warning)
    with stop_when(cancelled), ExitStack() as stack:
        cluster = stack.enter_context(closing(Cluster(scheduler))) if scheduler else None
        results = design_areas(region, posed, settings or Settings(), listener, store, cluster)
    return dict(zip(areas, results, strict=True))


def _owners(problem: Problem, names: list[str], streets: list[Ints]) -> Ints:
    """By node: the first area that has it, or -1."""
    owner = np.full(problem.node_count, -1)
    for area, nodes in enumerate(streets):
        if len(nodes) and not 0 <= nodes[0] <= nodes[-1] < problem.node_count:
            raise InputError(f"The area '{names[area]}' has a node that the problem lacks.")
        owner[nodes[owner[nodes] < 0]] = area
    outside = np.flatnonzero((problem.demand + problem.direct_demand > 0) & (owner < 0))
    if len(outside):
        raise InputError(f"Node {outside[0]} has demand and lies in no area. Add it to one, or drop its demand.")
    return owner


def _clients(region: Region) -> tuple[Ints, Ints, Ints]:
    """The node, demand and direct demand of the problem's clients, and after them of each node with direct demand."""
    nodes, demand = region.catchment.clients
    direct_nodes = np.flatnonzero(region.problem.direct_demand)
    direct_demand = region.problem.direct_demand[direct_nodes]
    return (
        np.append(nodes, direct_nodes),
        np.append(demand, np.zeros_like(direct_demand)),
        np.append(np.zeros_like(demand), direct_demand),
    )


@dataclass
class _Callbacks(Listener):
    on_progress: Callable[[float], None]
    on_warning: Callable[[str], None]

    def tick(self, done: float) -> None:
        self.on_progress(done)

    def warn(self, text: str) -> None:
        self.on_warning(text)
