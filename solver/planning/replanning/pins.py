"""Points at which equipment must stand."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Bools, Ints
from ...topology.inputs import BESIDE_ROUTE, Points
from .earlier import Earlier

HUB, CABINET, TERMINAL = range(3)  # the rows of `Problem.pins`
KINDS = {"hub": HUB, "cabinet": CABINET, "terminal": TERMINAL}


@dataclass(frozen=True, eq=False)
class Pins(Points):
    """Each asks for one level-1 splitter, level-2 splitter or terminal."""

    kind: Ints

    def only(self, kept: Bools) -> Pins:
        return Pins(self.layer[kept], self.fid[kept], self.xy[kept], self.kind[kept])

    def unbuilt(self, earlier: Earlier) -> Pins:
        """Without those that something built satisfies already."""
        standing = [(row.level - 1, row.node_id) for row in earlier.splitters]
        standing += [(TERMINAL, row.node_id) for row in earlier.terminals]
        if not (standing and len(self.fid)):
            return self
        kept = np.ones(len(self.fid), bool)
        used = set()
        around = KDTree([earlier.xy[node] for _, node in standing]).query_ball_point(self.xy, BESIDE_ROUTE)
        for pin, nearby in enumerate(around):
            if alike := [one for one in nearby if standing[one][0] == self.kind[pin] and one not in used]:
                kept[pin] = False
                used.add(alike[0])
        return self.only(kept)

    def counts(self, node: Ints, size: int) -> Ints:
        """Shape (3, nodes). `node` is by pin, and -1 leaves one out."""
        counts = np.zeros((3, size), np.int64)
        np.add.at(counts, (self.kind[node >= 0], node[node >= 0]), 1)
        return counts
