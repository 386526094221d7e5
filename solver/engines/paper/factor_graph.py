"""The congruences of the core as a circuit of junctions with three ports each, on which messages can be passed.

A *sum* junction says that the residues entering it add up to 0. A *copy* junction hands what enters its first port to
both others. Junction j has the ports 3j, 3j + 1 and 3j + 2, and each port is wired to at most one *partner*.

An *inlet* is where a residue enters a node: by an end of a core edge, or by the node's own port, which stands for its
demand, its unused outputs and its hanging trees. Each node is a tree of sums over its inlets.

So is each cluster of nodes, over copies of what enters it. That adds nothing to the problem, but it tightens the bound.
Clusters are nested, and each hands the sum of its own ports on to the next, so the circuit stays linear in the network.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Bools, Ints
from .residues import Residues


@dataclass(frozen=True, eq=False)
class Batch:
    """Ports that can send at once. They all belong to sums, or all to copies."""

    ports: Ints
    first: Ints  # the other two ports of their junctions
    second: Ints
    partners: Ints
    weight: Any  # the share of its knowledge that a junction can pass on through each port
    copies: bool


class FactorGraph:
    def __init__(self, residues: Residues, clusters: Sequence[set[int]] = ()) -> None:
        """Any two clusters are apart, or the later one holds the earlier."""
        inlets = _Inlets(residues)
        circuit = _wire(inlets, clusters)
        entry = np.array(circuit.entry, np.int64)
        edge_ends = entry[: inlets.edge_end_count]
        wires = np.array(circuit.wires, np.int64).ravel()

        self.own_ports: Ints = entry[inlets.edge_end_count :]  # by core node. They have no partner
        self.pairs: Ints = np.append(edge_ends, wires).reshape(-1, 2)  # the first are the core's edges: tail, head
        self.copying: Bools = np.array(circuit.copying, bool)  # by junction
        self.partner: Ints = np.full(3 * len(self.copying), -1)
        self.partner[self.pairs] = self.pairs[:, ::-1]
        self.schedule = self._pass(1) + self._pass(-1)

    def _pass(self, way: int) -> list[Batch]:
        """One pass up (1) or down (-1) the junctions, in which each sends after all that come before it.

        A junction passes on all that it knows: with two ports ahead, half through the first and the rest through the
        second. Keeping a share for the way back, as tree-reweighting does, halves the news at each level of a cluster's
        sum, and takes four times the sweeps.
        """
        partner_or_self = np.where(self.partner < 0, np.arange(len(self.partner)), self.partner)
        neighbours = (partner_or_self.reshape(-1, 3) // 3).tolist()
        copying = self.copying.tolist()
        ready = [0] * len(neighbours)  # by junction: the first turn in which it has heard from all before it
        senders: dict[tuple[int, bool], list[tuple[int, float]]] = defaultdict(list)  # by turn and kind
        for junction in range(len(neighbours))[::way]:
            around = neighbours[junction]
            ahead = [side for side in range(3) if (around[side] - junction) * way > 0]
            for rank, side in enumerate(ahead):
                turn = ready[junction] + rank
                senders[turn, copying[junction]].append((3 * junction + side, 1 / (len(ahead) - rank)))
                ready[around[side]] = max(ready[around[side]], turn + 1)
        return [self._batch(ports, copies) for (_, copies), ports in sorted(senders.items())]

    def _batch(self, senders: list[tuple[int, float]], copies: bool) -> Batch:
        ports = np.array([port for port, _ in senders])
        weights = np.array([[weight] for _, weight in senders], np.float32)
        start = ports - ports % 3
        return Batch(ports, start + (ports + 1) % 3, start + (ports + 2) % 3, self.partner[ports], weights, copies)


class _Inlets:
    """Core edge e has the inlets 2e at its tail and 2e + 1 at its head. The nodes' own ports come after those."""

    def __init__(self, residues: Residues) -> None:
        problem = residues.problem
        ends = np.column_stack([problem.tail[residues.core], problem.head[residues.core]]).ravel().tolist()
        self.nodes: list[int] = residues.nodes.tolist()
        self.edge_end_count = len(ends)
        self.node_of: list[int] = ends + self.nodes
        self.at: dict[int, list[int]] = defaultdict(list)  # by node; its own port comes first
        for inlet in reversed(range(len(self.node_of))):
            self.at[self.node_of[inlet]].append(inlet)

    def own(self, node: int) -> int:
        return self.at[node][0]

    def into(self, cluster: set[int]) -> list[int]:
        """Those of the edges that come from outside. The other end of inlet i is i ^ 1."""
        ends = (inlet for node in sorted(cluster) for inlet in self.at[node][1:])
        return [inlet for inlet in ends if self.node_of[inlet ^ 1] not in cluster]


class _Source(NamedTuple):
    """Something that a port can be wired to."""

    number: int
    is_inlet: bool = False  # or else it is a port


class _Circuit:
    """One that is being wired."""

    def __init__(self, inlet_count: int) -> None:
        self.copying: list[bool] = []
        self.entry = [-1] * inlet_count  # the port that each inlet enters by
        self.wires: list[tuple[int, int]] = []

    def copy(self, source: _Source) -> tuple[_Source, _Source]:
        port = self._junction(True, [source])
        return _Source(port + 1), _Source(port + 2)

    def add_up(self, sources: list[_Source], count: int) -> list[_Source]:
        """At most `count` sources with the same sum."""
        waiting = deque(sources)
        while len(waiting) > count:
            port = self._junction(False, [waiting.popleft(), waiting.popleft()])
            waiting.append(_Source(port + 2))
        return list(waiting)

    def balance(self, sources: list[_Source]) -> None:
        """State that what these give adds up to 0. Two of them are always ports, and need no junction."""
        if len(sources) == 2:
            self.wires.append((sources[0].number, sources[1].number))
        else:
            self._junction(False, self.add_up(sources, 3))

    def _junction(self, copying: bool, sources: list[_Source]) -> int:
        """Add one whose first ports are fed by these. Returns its first port."""
        first = 3 * len(self.copying)
        self.copying.append(copying)
        for port, source in enumerate(sources, first):
            if source.is_inlet:
                self.entry[source.number] = port
            else:
                self.wires.append((source.number, port))
        return first


def _wire(inlets: _Inlets, clusters: Sequence[set[int]]) -> _Circuit:
    parent, tapped_by = _nesting(inlets, clusters)
    circuit = _Circuit(len(inlets.node_of))
    crossing: list[list[_Source]] = [[] for _ in clusters]  # copies of what enters each cluster by its border
    within: list[list[_Source]] = [[] for _ in clusters]  # and by the own ports of its nodes

    for node in inlets.nodes:
        sources = []
        for inlet in inlets.at[node]:
            source = _Source(inlet, is_inlet=True)
            taps = crossing if inlet < inlets.edge_end_count else within
            for cluster in tapped_by.get(inlet, ()):
                source, tap = circuit.copy(source)
                taps[cluster].append(tap)
            sources.append(source)
        circuit.balance(sources)

    for cluster, sources in enumerate(within):
        if parent[cluster] >= 0:
            (total,) = circuit.add_up(sources, 1)
            total, tap = circuit.copy(total)
            within[parent[cluster]].append(tap)
            sources = [total]
        circuit.balance(sources + crossing[cluster])
    return circuit


def _nesting(inlets: _Inlets, clusters: Sequence[set[int]]) -> tuple[list[int], dict[int, list[int]]]:
    """By cluster the smallest one around it, or -1; and by inlet the clusters that need a copy of it.

    An own port is copied for the smallest cluster around its node alone. Larger ones get it within that one's sum.
    """
    parent = [-1] * len(clusters)
    tapped_by = defaultdict(list)
    largest_around: dict[int, int] = {}  # by node, so far
    for index, cluster in enumerate(clusters):
        for node in cluster:
            if node in largest_around:
                parent[largest_around[node]] = index
            else:
                tapped_by[inlets.own(node)].append(index)
            largest_around[node] = index
        for inlet in inlets.into(cluster):
            tapped_by[inlet].append(index)
    return parent, tapped_by
