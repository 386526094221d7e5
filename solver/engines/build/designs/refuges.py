"""Lets clients change between terminals that are far apart along the tree, as those of two streets are.

Some places are *held*: they keep their terminals and their cable. Their ports are then *refuges*, each promised to one
client: the ports in use to their own clients, and the idle ones to clients from elsewhere. For the terminal program,
going to a refuge is like being left out, at the price of the drop.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from .estimate import Estimate


class Refuges(NamedTuple):
    """By client."""

    place: Ints  # or -1, for being left out
    cost: Floats  # of going there; inf if it must be served by the program
    is_there: Bools  # whether it stays there in any case, and takes no part

    @classmethod
    def none(cls, estimate: Estimate) -> Refuges:
        values = estimate.problem.values
        return cls(np.full(len(values), -1), values, np.zeros(len(values), bool))

    @classmethod
    def at(cls, held: Bools, estimate: Estimate, place: Ints, staying: Bools, rng: np.random.Generator) -> Refuges:
        """Of the clients of the held places, those that are `staying` take no part."""
        problem = estimate.problem
        around = estimate.reach.surroundings
        own = estimate.reach.rows_for(place)
        is_held = held[place] & (place >= 0) & ~problem.in_building
        rows = np.append(own[is_held & (own >= 0)], _promises(held, estimate, place, is_held, rng))
        clients = around.client[rows]
        costs = estimate.drop[rows]
        if not problem.cascade:
            costs = costs + problem.client_demand[clients] * estimate.fiber[around.node[rows]]
        pays = costs < problem.values[clients]
        refuge = np.full(len(place), -1)
        refuge[clients[pays]] = around.node[rows[pays]]
        cost = problem.values.copy()
        cost[clients[pays]] = costs[pays]
        is_there = is_held & (staying | (own < 0))
        return cls(np.where(is_there, place, refuge), cost, is_there)


def _promises(held: Bools, estimate: Estimate, place: Ints, is_held: Bools, rng: np.random.Generator) -> Ints:
    """The rows of the surroundings for which idle ports are promised.

    Each client asks at its nearest held place. The clients of one place come in turn together, since a terminal is
    saved only if they all can go.
    """
    problem = estimate.problem
    around = estimate.reach.surroundings
    idle = np.where(held, estimate.idle_ports(place), 0)
    may_ask = ~is_held & ~problem.in_building
    rows = np.flatnonzero(
        (idle[around.node] >= problem.client_demand[around.client]) & may_ask[around.client] & estimate.allowed
    )
    rows = rows[np.diff(around.client[rows], prepend=-1) != 0]
    turn = rng.random(problem.node_count)[place[around.client[rows]]]
    rows = rows[np.lexsort((turn, around.node[rows]))]
    nodes = around.node[rows]
    demand = problem.client_demand[around.client[rows]]
    before = demand.cumsum() - demand
    return np.asarray(rows[before - before[nodes.searchsorted(nodes)] + demand <= idle[nodes]], np.int64)
