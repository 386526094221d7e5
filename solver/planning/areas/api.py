"""Designing by area from Python, on a graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.stopping import stop_when
from ...model.build_problem import BuildProblem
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
    owner = np.full(problem.node_count, -1)
    for index, (name, nodes) in reversed(list(enumerate(zip(areas, streets, strict=True)))):
        if len(nodes) and not 0 <= nodes[0] <= nodes[-1] < problem.node_count:
            raise InputError(f"The area '{name}' has a node that the problem lacks.")
        owner[nodes] = index
    fibers = problem.demand + problem.direct_demand
    if len(outside := np.flatnonzero((fibers > 0) & (owner < 0))):
        raise InputError(f"Node {outside[0]} has demand and lies in no area. Add it to one, or drop its demand.")

    # Each client with drops, and after them one for each node with direct demand.
    with_drops = problem.client_node if isinstance(problem, BuildProblem) else np.flatnonzero(problem.demand)
    demand = problem.client_demand if isinstance(problem, BuildProblem) else problem.demand[with_drops]
    direct = np.flatnonzero(problem.direct_demand)
    node = np.append(with_drops, direct)
    amounts = np.append(demand, 0 * direct), np.append(0 * demand, problem.direct_demand[direct])
    region = Region(problem)
    listener = _Callbacks(on_progress, on_warning)

    def pose(area: int) -> Posed:
        clients = np.flatnonzero((node >= 0) & (owner[node] == area))
        return Posed(area_problem(region, problem, streets[area], clients, node, *amounts), streets[area])

    sizes = np.bincount(owner + 1, fibers, len(areas) + 1)[1:]
    posed = [Area(name, int(sizes[area]), partial(pose, area)) for area, name in enumerate(areas)]
    store = Store(Path(work_folder)) if work_folder else None
    with stop_when(cancelled), ExitStack() as stack:
        cluster = stack.enter_context(closing(Cluster(scheduler))) if scheduler else None
        results = design_areas(region, posed, settings or Settings(), listener, store, cluster)
    return dict(zip(areas, results, strict=True))


@dataclass
class _Callbacks(Listener):
    on_progress: Callable[[float], None]
    on_warning: Callable[[str], None]

    def tick(self, done: float) -> None:
        self.on_progress(done)

    def warn(self, text: str) -> None:
        self.on_warning(text)
