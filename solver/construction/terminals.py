"""Gives the clients of each place their terminals."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..build_cost.problem import BuildProblem
from ..build_cost.solution import BuildSolution
from .bundles import share_out


@dataclass(frozen=True)
class Terminal:
    area: int
    node: int
    ports: int
    ports_used: int
    splitter: int | None = None  # the index of the one inside


@dataclass(frozen=True)
class Drop:
    """The cables from one terminal to one client. A terminal's drops take its ports in their order."""

    area: int
    client: int
    terminal: int  # an index
    cables: int
    length: float
    edges: tuple[int, ...]  # from the terminal; none for a straight drop


def fill_terminals(
    area: int, problem: BuildProblem, solution: BuildSolution, check: Callable[[], None]
) -> tuple[list[Terminal], list[Drop]]:
    """The terminals in the order of their nodes. The largest clients choose first, so that few are split."""
    demand, lengths = problem.client_demand.tolist(), solution.drop_lengths(problem).tolist()
    counts, paths, clients_at = solution.terminals(problem), solution.paths, defaultdict(list)
    for client in np.argsort(-problem.client_demand, kind="stable").tolist():
        if demand[client]:
            clients_at[int(solution.place[client])].append(client)
    terminals: list[Terminal] = []
    drops = []
    for node, clients in sorted(clients_at.items()):
        used = [0] * counts[node]
        shares = share_out((demand[client] for client in clients), [problem.usable_ports] * counts[node])
        for client, parts in zip(clients, shares, strict=True):
            check()
            edges = tuple(reversed(paths[client]))
            for terminal, cables in parts:
                used[terminal] += cables
                drops.append(Drop(area, client, len(terminals) + terminal, cables, lengths[client], edges))
        terminals += [Terminal(area, node, problem.ports, ports) for ports in used]
    return terminals, sorted(drops, key=lambda drop: (drop.terminal, drop.client))
