"""The congruences as a circuit of junctions with three ports each, on which messages can be passed.

A *sum* junction says that the residues entering it add up to 0. A *copy* junction hands what enters its first
port to both others. Each node is a tree of sums over its edges and its own port. So is each cluster of nodes,
over copies of what enters it: that adds nothing to the problem, but it tightens the bound.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Ints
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
        problem, core, nodes = residues.problem, residues.core, residues.nodes.tolist()
        # An inlet is an end of a core edge, or a node's own port. Edge i has the inlets 2i (tail) and 2i + 1.
        node_of = [*np.column_stack([problem.tail[core], problem.head[core]]).ravel().tolist(), *nodes]
        inlets = defaultdict(list)
        for inlet, node in reversed(list(enumerate(node_of))):
            inlets[node].append(inlet)
        tapped_by = defaultdict(list)
        for index, cluster in enumerate(clusters):
            for inlet in (inlet for node in sorted(cluster) for inlet in inlets[node]):
                if inlet >= 2 * len(core) or node_of[inlet ^ 1] not in cluster:
                    tapped_by[inlet].append(index)

        self._copying: list[bool] = []
        self._entry = [-1] * len(node_of)  # the port that each inlet enters by
        self._joints: list[tuple[int, int]] = []
        taps: list[list[int]] = [[] for _ in clusters]
        for node in nodes:
            outlets = []
            for inlet in inlets[node]:
                outlet = ~inlet
                for index in tapped_by.get(inlet, ()):
                    port = self._junction(True, outlet)
                    outlet = port + 1
                    taps[index].append(port + 2)
                outlets.append(outlet)
            self._add_up(outlets)
        for outlets in taps:
            self._add_up(outlets)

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

    def _add_up(self, outlets: list[int]) -> None:
        waiting = deque(outlets)
        while len(waiting) > 3:
            waiting.append(self._junction(False, waiting.popleft(), waiting.popleft()) + 2)
        self._junction(False, *waiting)

    def _pass(self, way: int) -> list[Batch]:
        """One pass up (1) or down (-1) the junctions, in which each sends after all that come before it."""
        neighbour = np.where(self.partner < 0, np.arange(len(self.partner)), self.partner).reshape(-1, 3) // 3
        ready = [0] * len(neighbour)
        batches: dict[tuple[int, bool], list[tuple[int, float]]] = defaultdict(list)
        for junction, around in list(enumerate(neighbour.tolist()))[::way]:
            ahead = [side for side in range(3) if (around[side] - junction) * way > 0]
            chains = max(len(ahead), sum((other - junction) * way < 0 for other in around))
            for rank, side in enumerate(ahead):
                batches[ready[junction] + rank, self._copying[junction]].append(
                    (3 * junction + side, 1 / (chains - rank))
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
