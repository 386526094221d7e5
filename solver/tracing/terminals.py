"""Gives the clients of each place their terminals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.stopping import checkpoint
from ..model.build_problem import BuildProblem
from ..model.build_solution import BuildSolution
from .bundles import share_out


@dataclass(frozen=True)
class Terminal:
    area: int
    node: int
    ports: int
    ports_used: int
    splitter: int | None = None  # the index of the one inside
    built: bool = False


@dataclass(frozen=True)
class Drop:
    """The cables from one terminal to one client. A terminal's drops take its ports in their order."""

    area: int
    client: int
    terminal: int  # an index
    cables: int
    length: float
    edges: tuple[int, ...]  # from the terminal; none for a straight drop
    built: bool = False


class FreePorts(NamedTuple):
    """Those of one built splitter or terminal."""

    level: int  # 3 for a terminal
    number: int  # its index in the design
    node: int
    ports: int
    path: float = 0.0  # of a splitter: metres from the OLT
    splitter: int | None = None  # of a terminal: the index in the design of the one inside


def take_free_ports(free: Sequence[FreePorts], needed: int, new: int, size: int, sparingly: bool) -> list[FreePorts]:
    """The built ports of a node that are used, where `new` devices of a `size` stand beside them.

    They go first, the shortest paths before the others, as long as no new device is left idle by that. `sparingly`,
    they go unused if the new devices suffice: only then does the check of the reach disregard their paths.
    """
    share = 0 if sparingly and needed <= new * size else needed - max((new - 1) * size + 1, 0)
    taken = []
    for one in sorted(free, key=lambda one: one.path):
        if share > 0:
            taken.append(one._replace(ports=min(one.ports, share)))
        share -= one.ports
    return taken


def fill_terminals(
    area: int, problem: BuildProblem, solution: BuildSolution, free: dict[int, list[FreePorts]]
) -> tuple[list[Terminal], list[Drop], dict[int, FreePorts]]:
    """The terminals in the order of their nodes. The largest clients choose first, so that few are split.

    `free` is by node. Built terminals that get new drops are among the terminals, and the last value has their indexes.
    """
    demand = problem.client_demand.tolist()
    lengths = solution.drop_lengths(problem).tolist()
    counts = solution.terminals(problem)
    paths = solution.paths
    place = solution.place.tolist()
    clients_at: dict[int, list[int]] = {node: [] for node in np.flatnonzero(counts).tolist()}
    for client in np.argsort(-problem.client_demand, kind="stable").tolist():
        if place[client] >= 0:
            clients_at.setdefault(place[client], []).append(client)
    terminals: list[Terminal] = []
    built: dict[int, FreePorts] = {}
    drops = []
    sparingly = problem.cascade and problem.reach is not None
    for node, clients in sorted(clients_at.items()):
        amounts = [demand[client] for client in clients]
        count = int(counts[node])
        reused = take_free_ports(free.get(node, ()), sum(amounts), count, problem.usable_ports, sparingly)
        built.update(enumerate(reused, len(terminals)))
        rooms = [one.ports for one in reused] + [problem.usable_ports] * count
        used = [0] * len(rooms)
        for client, parts in zip(clients, share_out(amounts, rooms), strict=True):
            checkpoint()
            edges = tuple(reversed(paths[client]))
            for terminal, cables in parts:
                used[terminal] += cables
                drops.append(Drop(area, client, len(terminals) + terminal, cables, lengths[client], edges))
        terminals += [Terminal(area, node, problem.ports, ports) for ports in used]
    return terminals, sorted(drops, key=lambda drop: (drop.terminal, drop.client)), built
