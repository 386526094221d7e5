"""Takes drops out of the ducts where they leave no room for fibers that have no other way."""

from __future__ import annotations

from ....model.build_solution import BuildSolution
from .drafting import Drafter


def without_blocking_drops(drafter: Drafter, design: BuildSolution) -> BuildSolution:
    """The clients whose drops run in an overfull bridge go to their nearest places."""
    problem = drafter.problem
    is_blocked = (design.overload(problem) > 0) & ~problem.on_loops
    clients = design.path_clients[is_blocked[design.path_edges]]
    place = design.place.copy()
    place[clients] = problem.nearest[0][clients]
    return design if (place == design.place).all() else drafter.complete(drafter.forest_of(design), place)
