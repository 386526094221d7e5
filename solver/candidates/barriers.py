"""What no new route may pass through: buildings, and barriers except where a street crosses them."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import shapely

from ..core.arrays import Floats
from ..core.stopping import checked
from ..topology.inputs import Shapes
from ..topology.obstacles import Obstacles
from .features import LINES, POLYGONS, parts_of
from .streets import Streets

CLEARANCE = 0.5  # metres that a route keeps from a wall or a barrier
_GATE_MARGIN = 2.0  # metres by which a gate is wider than the routes of its street, on each side


def obstacles_of(buildings: Shapes, barriers: Shapes, widths: Floats, streets: Streets, margin: float) -> Obstacles:
    """A barrier is a strip of its width, with a gate wherever a street crosses it."""
    strips = shapely.buffer(barriers, np.maximum(widths / 2, CLEARANCE), quad_segs=2)
    offsets = streets.offsets(margin)
    gates = defaultdict(list)
    crossed, crossing = shapely.STRtree(streets.shapes).query(barriers, "intersects")
    for barrier, street in checked(zip(crossed.tolist(), crossing.tolist(), strict=True)):
        within = parts_of(streets.shapes[street].intersection(strips[barrier]), LINES)[0]
        across = within[shapely.distance(within, barriers[barrier]) < CLEARANCE / 2]
        gates[street].extend(shapely.buffer(across, offsets[street] + _GATE_MARGIN, quad_segs=2))

    # A gate opens every strip that it touches, since a barrier is often drawn in pieces that meet at a bridge.
    all_gates = np.array([gate for of_street in gates.values() for gate in of_street], object)
    index = shapely.STRtree(all_gates)
    for barrier in checked(range(len(strips))):
        own = all_gates[index.query(strips[barrier], "intersects")]
        if len(own):
            strips[barrier] = strips[barrier].difference(shapely.union_all(own))
    return Obstacles(np.concatenate([buildings, parts_of(strips, POLYGONS)[0]]))


def keep_out(obstacles: Obstacles, shapes: Shapes, reach: float) -> shapely.Geometry:
    """The obstacles within reach of the shapes, with their clearance, as one area."""
    near = obstacles.near(shapes, reach + CLEARANCE)
    return shapely.union_all(shapely.buffer(near, CLEARANCE, join_style="mitre", mitre_limit=2))
