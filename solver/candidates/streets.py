"""Streets as centre lines, and which of them pass over or under others."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints
from ..core.stopping import checkpoint
from ..topology.inputs import Shapes, Texts
from ..topology.lines import ROUNDING
from .features import LINES, Features, parts_of
from .routes import ends_of
from .vocabulary import MAIN, STREET

_APPROACH = 20.0  # metres from the end of a bridge within which its approach may still be above what it passes


@dataclass(frozen=True, eq=False)
class Streets(Features):
    kind: Texts  # one of `vocabulary.STREET_KINDS`
    width: Floats  # from kerb to kerb
    level: Ints  # above 0 on a bridge, below 0 in a tunnel
    sidewalks: Floats  # shape (streets, 2), on the left and the right: 1, 0, or NaN if it is not known
    is_roundabout: Bools

    @property
    def has_sides(self) -> Bools:
        return np.isin(self.kind, (MAIN, STREET))

    def offsets(self, margin: float) -> Floats:
        """How far from its centre line the routes of each street run."""
        return np.where(self.has_sides, self.width / 2 + margin, 0.0)


def separate_levels(streets: Streets, margin: float) -> tuple[Streets, Shapes]:
    """The streets that join whatever they touch, and the flyovers: the lines that join others only at their ends.

    A flyover is a tunnel, or a bridge over another street. A bridge over a stream stays an ordinary street.
    """
    index = shapely.STRtree(streets.shapes)
    raised = np.flatnonzero(streets.level != 0)
    bridge, passed = index.query(streets.shapes[raised], "crosses")
    bridge = raised[bridge]
    apart = streets.level[bridge] != streets.level[passed]
    bridge = bridge[apart]
    passed = passed[apart]
    is_flyover = (streets.level < 0) | np.isin(np.arange(len(streets)), bridge)

    # A short bridge ends so near the street below that the sides of its approach would run into that street's.
    # That much of the approach becomes part of the flyover.
    shapes = streets.shapes.copy()
    offsets = streets.offsets(margin)
    flyovers = list(shapes[is_flyover])
    for upper, lower in zip(bridge.tolist(), passed.tolist(), strict=True):
        checkpoint()
        for end in shapely.points(ends_of(streets.shapes[[upper]])):
            below = streets.shapes[lower].intersection(end.buffer(_APPROACH))
            for approach in index.query(end, "dwithin", ROUNDING).tolist():
                if is_flyover[approach] or is_flyover[lower] or shapes[approach].intersects(below):
                    continue
                too_near = below.buffer(offsets[lower] + offsets[approach] + 1)
                if too_near.contains(end):
                    flyovers.append(shapes[approach].intersection(too_near))
                    shapes[approach] = shapes[approach].difference(too_near)
    at_grade = replace(streets, shapes=shapes).take(~is_flyover).in_parts(LINES)
    return at_grade, parts_of(np.array(flyovers, object), LINES)[0]
