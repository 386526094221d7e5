"""Takes over from one plan into another just those differences that pay."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import pieces
from ....core.stopping import checkpoint
from ....model.build_problem import BuildProblem
from ....model.build_solution import ports_used, terminals_for
from .terminal_program import Tariff

_MOST_PARTNERS = 12


@dataclass(frozen=True, eq=False)
class Plan:
    """Where the clients go, and the edges that join their places to the OLTs."""

    place: Ints
    drop_costs: Floats  # by client; its value if it is left out
    edges: Bools


def cross(problem: BuildProblem, base: Plan, other: Plan, tariff: Tariff, wanted: Bools) -> Plan | None:
    """The differences fall into patches that share no node, so their gains add up. None if no patch is taken.

    The edges must join the `wanted` nodes too. A patch that cuts a cable is tried together with one that lays one.
    """
    moved = np.flatnonzero(base.place != other.place)
    changed = np.flatnonzero(base.edges != other.edges)
    old = base.place[moved]
    new = other.place[moved]
    old, new = np.where(old < 0, new, old), np.where(new < 0, old, new)
    ends = np.append(old, problem.tail[changed]), np.append(new, problem.head[changed])
    patch = pieces(problem.node_count, *ends)
    of_client = patch[old]
    of_edge = patch[problem.tail[changed]]
    count = patch.max() + 1
    loads = [ports_used(problem, plan.place) for plan in (base, other)]
    at_nodes = [terminals_for(problem, load) * tariff.terminal + load * tariff.port for load in loads]
    laid = other.edges[changed]
    extra = (
        np.bincount(patch, at_nodes[1] - at_nodes[0], count)
        + np.bincount(of_client, (other.drop_costs - base.drop_costs)[moved], count)
        + np.bincount(of_edge, tariff.cable[changed] * np.where(laid, 1, -1), count)
    )

    def edges_with(taken: Bools) -> Bools:
        edges = base.edges.copy()
        edges[changed] ^= taken[of_edge]
        return edges

    def unfed_with(taken: Bools) -> tuple[Bools, Ints]:
        checkpoint()
        edges = edges_with(taken)
        piece = pieces(problem.node_count, problem.tail[edges], problem.head[edges])
        fed = np.bincount(piece, problem.is_olt) > 0
        return (wanted | (np.where(taken[patch], loads[1], loads[0]) > problem.free.ports)) & ~fed[piece], piece

    gaining = [one for one in np.argsort(extra, kind="stable").tolist() if extra[one] < -1e-6]
    taken = np.zeros(count, bool)
    for one in gaining:
        if taken[one]:
            continue
        taken[one] = True
        unfed, piece = unfed_with(taken)
        if not unfed.any():
            continue
        touches = np.isin(piece, piece[unfed])
        partners = np.unique(of_edge[laid & (touches[problem.tail[changed]] | touches[problem.head[changed]])])
        partners = partners[~taken[partners] & (extra[partners] + extra[one] < -1e-6)]
        for partner in partners[np.argsort(extra[partners])][:_MOST_PARTNERS]:
            taken[partner] = True
            if not unfed_with(taken)[0].any():
                break
            taken[partner] = False
        else:
            taken[one] = False
    if not taken.any():
        return None
    theirs = np.zeros(len(base.place), bool)
    theirs[moved] = taken[of_client]
    return Plan(
        np.where(theirs, other.place, base.place),
        np.where(theirs, other.drop_costs, base.drop_costs),
        edges_with(taken),
    )
