"""The congruences as a circuit of junctions with three ports each, on which messages can be passed.

A *sum* junction says that the residues entering it add up to 0. A *copy* junction hands what enters its first
port to both others. Each node is a tree of sums over its edges and its own port. So is each cluster of nodes,
over copies of what enters it: that adds nothing to the problem, but it tightens the bound. Clusters are nested, and
each hands the sum of its own ports on to the next, so the circuit stays linear in the network.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Ints
from .residues import Residues


@dataclass(frozen=True, eq=False)
class Batch:
    """Ports that can send at once."""

    ports: Ints
    first: Ints  # the other two ports of their junctions
    second: Ints
    partners: Ints
    weight: Any  # the share of its knowledge that a junction can pass on through each port
    copies: bool


class FactorGraph:
    def __init__(self, residues: Residues, clusters: Sequence[set[int]] = ()) -> None:
        """Any two clusters are apart, or the later one holds the earlier."""
        problem = residues.problem
        core = residues.core
        nodes = residues.nodes.tolist()
        # An inlet is an end of a core edge, or a node's own port. Edge i has the inlets 2i (tail) and 2i + 1.
        node_of = [*np.column_stack([problem.tail[core], problem.head[core]]).ravel().tolist(), *nodes]
        inlets = defaultdict(list)
        for inlet, node in reversed(list(enumerate(node_of))):
            inlets[node].append(inlet)
        borders = [
            [inlet for node in sorted(cluster) for inlet in inlets[node][1:] if node_of[inlet ^ 1] not in cluster]
            for cluster in clusters
        ]
        # The smallest cluster around each node and each cluster takes the sum of its own ports.
        around: dict[int, int] = {}
        parent = [-1] * len(clusters)
        tapped_by = defaultdict(list)
        for index, cluster in enumerate(clusters):
            for node in cluster:
                if node in around:
                    parent[around[node]] = index
                else:
                    tapped_by[inlets[node][0]].append(index)
                around[node] = index
            for inlet in borders[index]:
                tapped_by[inlet].append(index)

        self._copying: list[bool] = []
        self._entry = [-1] * len(node_of)  # the port that each inlet enters by
        self._joints: list[tuple[int, int]] = []
        crossing: list[list[int]] = [[] for _ in clusters]
        within: list[list[int]] = [[] for _ in clusters]
        for node in nodes:
            outlets = []
            for inlet in inlets[node]:
                outlet = ~inlet
                for index in tapped_by.get(inlet, ()):
                    outlet, tap = self._copy(outlet)
                    (crossing if inlet < 2 * len(core) else within)[index].append(tap)
                outlets.append(outlet)
            self._balance(outlets)
        for index, outlets in enumerate(within):
            if parent[index] >= 0:
                total, tap = self._copy(*self._add_up(outlets, 1))
                within[parent[index]].append(tap)
                outlets = [total]
            self._balance(outlets + crossing[index])

        entry = np.array(self._entry, np.int64)
        self.own_ports = entry[2 * len(core) :]
        # The first pairs are the core's edges, tail then head.
        self.pairs = np.concatenate([entry[: 2 * len(core)], np.array(self._joints, np.int64).ravel()]).reshape(-1, 2)
        self.copying = np.array(self._copying, bool)
        self.partner = np.full(3 * len(self.copying), -1)
        self.partner[self.pairs] = self.pairs[:, ::-1]
        self.schedule = self._pass(1) + self._pass(-1)

    def _junction(self, copying: bool, *outlets: int) -> int:
        """Add a junction, fed by ports or, as their complements, by inlets. Returns its first port."""
        first = 3 * len(self._copying)
        self._copying.append(copying)
        for port, outlet in enumerate(outlets, first):
            if outlet < 0:
                self._entry[~outlet] = port
            else:
                self._joints.append((outlet, port))
        return first

    def _copy(self, outlet: int) -> tuple[int, int]:
        port = self._junction(True, outlet)
        return port + 1, port + 2

    def _add_up(self, outlets: list[int], count: int) -> list[int]:
        """At most `count` outlets with the same sum."""
        waiting = deque(outlets)
        while len(waiting) > count:
            waiting.append(self._junction(False, waiting.popleft(), waiting.popleft()) + 2)
        return list(waiting)

    def _balance(self, outlets: list[int]) -> None:
        """State that what these outlets give adds up to 0."""
        if len(outlets) == 2:
            self._joints.append((outlets[0], outlets[1]))
        else:
            self._junction(False, *self._add_up(outlets, 3))

    def _pass(self, way: int) -> list[Batch]:
        """One pass up (1) or down (-1) the junctions, in which each sends after all that come before it.

        A junction passes on all that it knows. Keeping a share for the way back, as tree-reweighting does, halves
        the news at each level of a cluster's sum, and takes four times the sweeps.
        """
        neighbour = np.where(self.partner < 0, np.arange(len(self.partner)), self.partner).reshape(-1, 3) // 3
        ready = [0] * len(neighbour)
        batches: dict[tuple[int, bool], list[tuple[int, float]]] = defaultdict(list)
        for junction, around in list(enumerate(neighbour.tolist()))[::way]:
            ahead = [side for side in range(3) if (around[side] - junction) * way > 0]
            for rank, side in enumerate(ahead):
                batches[ready[junction] + rank, self._copying[junction]].append(
                    (3 * junction + side, 1 / (len(ahead) - rank))
                )
                ready[around[side]] = max(ready[around[side]], ready[junction] + rank + 1)
        schedule = []
        for (_, copying), batch in sorted(batches.items()):
            ports, weights = (np.array(column) for column in zip(*batch, strict=True))
            first, second = (ports - ports % 3 + (ports + turn) % 3 for turn in (1, 2))
            schedule.append(
                Batch(ports, first, second, self.partner[ports], weights[:, None].astype(np.float32), copying)
            )
        return schedule
