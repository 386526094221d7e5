"""A piece of the network, with all that its bound must know of the rest. The bounds of all regions add up.

Each node and each client belongs to one region. Where an edge crosses the border, the region gets a copy of the node
beyond, a *gate*. Every design then pays at least this much in the region, and nothing of it in another:

- **Cables.** The design's tree pays each arc in the region of its head. What enters through a gate counts as rooted.
  No tree enters from behind a bridge, though, and the cable must come up to the bridge if a client behind needs it.
- **Fibers.** A gate is a free box, whose fibers cost what they would at least cost there in the whole network. A client
  offers shares only to the sites of its own region.
- **Drops.** A client that can reach beyond the border has an option that pays for the drop and nothing else.
- **Splitters.** They are paid for by the output, since only the whole network buys whole ones.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import shortest_forest
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from .bridges import Bridges
from .cable_floor import CableFloor


@dataclass(frozen=True, eq=False)
class Region:
    problem: BuildProblem
    floor: CableFloor
    least_splitters: tuple[float, float]  # of levels 1 and 2, that are paid for here in any case
    direct_cost: float  # of the ports and fibers of its direct clients
    is_whole: bool  # whether it is the whole network
    may_go_straight: bool  # whether any drop in the whole network may
    # By node:
    is_gate: Bools
    needs_cable: Bools  # whatever its own clients pick
    at_box: Floats  # what a fiber for a terminal costs from a box there, beside the box; inf where none may stand
    # By client: the shortest drop that leaves the region, or inf.
    leaving_metres: Floats
    # The numbers in the whole network.
    nodes: Ints
    edges: Ints

    @classmethod
    def whole(cls, problem: BuildProblem, like: BuildSolution | None) -> Region:
        """`like` is any sensible design. It only guides the choice between true floors under the cables' prices."""
        floor = CableFloor.of(problem, like)
        return cls(
            problem,
            floor,
            least_splitters=problem.least_equipment[:2],
            direct_cost=floor.direct_cost,
            is_whole=True,
            may_go_straight=bool(problem.is_aerial.any()),
            is_gate=np.zeros(problem.node_count, bool),
            needs_cable=problem.anchors,
            at_box=floor.unit_price_at_boxes(),
            leaving_metres=np.full(len(problem.client_node), np.inf),
            nodes=np.arange(problem.node_count),
            edges=np.arange(problem.edge_count),
        )


class Borders:
    """Cuts regions out of a network that has no earlier build, one at a time."""

    def __init__(self, whole: Region, label: Ints) -> None:
        """`label` numbers each node's region from 0. The nodes of a region are connected."""
        self.whole = whole
        self.label = label
        problem = whole.problem
        self.is_crossing = label[problem.tail] != label[problem.head]
        self.at_gate = whole.floor.unit_price_from(whole.at_box)
        self.direct_costs = whole.floor.direct_costs
        metres = np.minimum(self._routed_metres_out(), self._straight_metres_out())
        self.leaving_metres = np.where((metres <= problem.longest_drop) & ~problem.in_building, metres, np.inf)

        bridges = Bridges(problem, problem.is_olt)
        far_ends = bridges.far_ends[self.is_crossing[bridges.forest.edge[bridges.far_ends]]]
        near_ends = bridges.forest.parent[far_ends]
        # By node: the region from which it lies behind a bridge, or -1.
        self.behind_for = np.full(problem.node_count, -1)
        self.behind_for[far_ends] = label[near_ends]
        # A client that must be served, and cannot leave its region, needs a cable there.
        stays = np.isinf(self.leaving_metres) & np.isinf(problem.values)
        has_cable = problem.anchors | (problem.at_nodes(problem.client_node, stays.astype(np.int64)) > 0)
        self.needs_cable = problem.anchors.copy()
        self.needs_cable[near_ends[bridges.forest.any_below(has_cable)[far_ends]]] = True

    def region(self, number: int) -> Region:
        whole = self.whole
        problem = whole.problem
        is_own = self.label == number
        edges = np.flatnonzero(is_own[problem.tail] | is_own[problem.head])
        nodes = np.unique(np.concatenate([np.flatnonzero(is_own), problem.tail[edges], problem.head[edges]]))
        clients = np.flatnonzero(is_own[problem.client_node])
        is_gate = ~is_own[nodes]
        part = problem.part(nodes, edges, clients)
        # The gates become OLTs, except those behind a bridge.
        part = replace(
            part,
            is_olt=np.where(is_gate, self.behind_for[nodes] != number, part.is_olt),
            may_terminal=part.may_terminal & ~is_gate,
            demand=np.where(is_gate, 0, part.demand),
            direct_demand=np.where(is_gate, 0, part.direct_demand),
            pins=None if part.pins is None else np.where(is_gate, 0, part.pins),
            drop_limit=problem.longest_drop[clients],
        )
        split_1, split_2 = problem.equipment.splits
        second = 0.0 if problem.cascade else part.sure_demand.sum() / split_2
        return replace(
            whole,
            problem=part,
            floor=CableFloor(whole.floor.base[edges], replace(part, length=whole.floor.fiber_network.length[edges])),
            least_splitters=(second / split_1, second),
            direct_cost=float(self.direct_costs[is_own].sum()),
            is_whole=False,
            is_gate=is_gate,
            needs_cable=self.needs_cable[nodes] & ~is_gate,
            at_box=np.where(is_gate, self.at_gate[nodes], whole.at_box[nodes]),
            leaving_metres=self.leaving_metres[clients],
            nodes=nodes,
            edges=edges,
        )

    def _routed_metres_out(self) -> Floats:
        """By client: to the far end of the nearest edge across a border."""
        problem = self.whole.problem
        across = np.full(problem.node_count, np.inf)
        for ends in (problem.tail, problem.head):
            np.minimum.at(across, ends[self.is_crossing], problem.length[self.is_crossing])
        metres = shortest_forest(problem, problem.length, across)[0]
        return np.where(problem.may_route, metres[problem.client_node], np.inf)

    def _straight_metres_out(self) -> Floats:
        """By client: to the nearest aerial place of another region, if it is within the longest drop of any."""
        problem = self.whole.problem
        own = self.label[problem.client_node]
        metres = np.full(len(own), np.inf)
        if (table := problem.straight) is not None:
            is_abroad = self.label[table.node] != own[table.client]
            np.minimum.at(metres, table.client[is_abroad], table.metres[is_abroad])
            return metres
        places = np.flatnonzero(problem.places & problem.is_aerial)
        xy = problem.xy[places]
        for number in np.unique(own).tolist() if len(places) else ():
            points = problem.client_xy[own == number]
            radius = problem.longest_drop[own == number].max()
            is_near = ((xy >= points.min(axis=0) - radius) & (xy <= points.max(axis=0) + radius)).all(axis=1)
            if len(abroad := xy[is_near & (self.label[places] != number)]):
                metres[own == number] = KDTree(abroad).query(points)[0]
        return metres
