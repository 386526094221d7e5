"""The build-cost model, stated in Pyomo. docs/build-cost.md has it in words.

With the released prices it is exact, except that it knows only a part of the reach. With a buyer's list it is a
relaxation: it pays the tariff, leaves out the forks of the cables, and may fit a place with any terminals.

All variables are whole numbers from 0. Those of the paper keep their names, and its equations (1) to (4) their meaning.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...core.stopping import checkpoint
from ...model.build_problem import BuildProblem
from ...model.cover import Cover
from ...model.reach import SLACK
from .drop_choices import drop_choices
from .equipment import building_boxes, undominated_kits

LEVELS = (1, 2, 3)
FORWARD = 0  # from an edge's tail to its head
BACKWARD = 1
WAYS = (FORWARD, BACKWARD)


def state_model(problem: BuildProblem) -> Any:
    """Its objective lacks the ports of direct clients, which no choice changes."""
    return _Statement(problem).model


class _Statement:
    def __init__(self, problem: BuildProblem) -> None:
        self.problem = problem
        self.nodes = range(problem.node_count)
        self.edges = range(problem.edge_count)
        self.ends = list(zip(problem.tail.tolist(), problem.head.tolist(), strict=True))
        self.homes = problem.client_demand.tolist()
        self.many = sum(self.homes) + int(problem.direct_demand.sum() + problem.fewest.sum())  # no count need be more
        self.split = dict(enumerate(problem.equipment.splits, 1))
        self.kits = undominated_kits(problem)
        self.metres, self.drop_edges = drop_choices(problem)

        self.model = pyo.ConcreteModel()
        self._state_variables()
        self._sum_variables()
        self.model.rules = pyo.ConstraintList()
        for rule in self._rules():
            checkpoint()
            self.model.rules.add(rule)
        self.model.cost = pyo.Objective(expr=self._equipment_cost() + self._client_cost() + self._cable_cost())

    # Variables

    def _state_variables(self) -> None:
        problem = self.problem
        model = self.model
        tariff = problem.tariff
        nodes = self.nodes
        many = self.many

        def counts(*index: Any, most: Callable[..., Any] = lambda *_: many) -> Any:
            return pyo.Var(*index, domain=pyo.NonNegativeIntegers, bounds=lambda _, *at: (0, int(most(*at))))

        def most_unused(level: int, node: int) -> Any:
            return self.split[level] * (1 + problem.fewest[level - 1, node]) - 1 + problem.free.outputs[level - 1, node]

        model.fibers = counts(
            LEVELS, self.edges, WAYS, most=lambda level, *_: 0 if level == 3 and problem.cascade else many
        )
        model.splitters = counts((1, 2), nodes, most=lambda level, node: many if problem.hosts[level - 1, node] else 0)
        model.unused = counts((1, 2), nodes, most=most_unused)  # outputs of those splitters, and of built ones
        model.from_olt = counts(nodes, most=lambda node: many if problem.is_olt[node] else 0)
        model.reused = counts(LEVELS, np.flatnonzero(problem.free.fibers).tolist())  # spare fibers

        # Parts of the price list, by their index and then by node or edge.
        model.terminals = counts(range(len(self.kits)), nodes)
        model.hubs = counts(range(len(tariff.hubs.sizes)), nodes)
        model.cabinets = counts(range(len(tariff.cabinets.sizes)), nodes)
        model.sized_cables = counts(range(len(tariff.cables.sizes) if tariff.cables else 0), self.edges)

        model.has_cabinet = counts(nodes, most=lambda _: not problem.cascade)
        model.outgrown = pyo.Var(
            np.flatnonzero(problem.open_ports).tolist(), domain=pyo.Binary
        )  # built and pinned ports
        model.cable = pyo.Var(self.edges, domain=pyo.Binary)
        model.route = pyo.Var(self.edges, domain=pyo.Binary)
        model.picks = pyo.Var(list(self.metres), domain=pyo.Binary)  # by client and place
        model.drop = pyo.Var([(*pair, way) for pair in self.drop_edges for way in WAYS], domain=pyo.Binary)
        optional = np.isfinite(problem.values) & (problem.client_demand > 0)
        model.left_out = pyo.Var(np.flatnonzero(optional).tolist(), domain=pyo.Binary)

    def _sum_variables(self) -> None:
        """The sums that several rules need."""
        problem = self.problem
        self.arriving: dict[tuple[int, int], Any] = defaultdict(int)  # by level and node
        for (level, edge, way), fibers in self.model.fibers.items():
            self.arriving[level, self.ends[edge][1 - way]] += fibers
            self.arriving[level, self.ends[edge][way]] -= fibers
        self.drops: dict[int, Any] = defaultdict(int)  # by edge
        for (client, edge, _), laid in self.model.drop.items():
            self.drops[edge] += self.homes[client] * laid

        # By node:
        self.homes_served: dict[int, Any] = defaultdict(int)
        self.street_ports: dict[int, Any] = defaultdict(int)
        for (client, place), picked in self.model.picks.items():
            self.homes_served[place] += self.homes[client] * picked
            if not problem.in_building[client]:
                self.street_ports[place] += self.homes[client] * picked
        self.indoor_splitters: dict[int, Any] = defaultdict(int)
        self.indoor_cost = 0
        indoors = np.array([client for client, _ in self.metres if problem.in_building[client]], np.int64)
        for client, cost, splitters in zip(indoors.tolist(), *building_boxes(problem, indoors), strict=True):
            node = int(problem.client_node[client])
            self.indoor_splitters[node] += float(splitters) * self.model.picks[client, node]
            self.indoor_cost += float(cost) * self.model.picks[client, node]

    def _room(self, parts: Cover, counts: Any, where: int) -> Any:
        """The sizes of all such parts at a node or in an edge."""
        return sum(min(size, len(LEVELS) * self.many) * counts[part, where] for part, size in enumerate(parts.sizes))

    # Rules

    def _rules(self) -> Iterator[Any]:
        for node in self.nodes:
            yield from self._fibers_balance(node)
            yield from self._terminals_have_ports(node)
            yield from self._splitters_have_boxes(node)
        for edge in self.edges:
            yield from self._fibers_have_cables(edge)
        yield from self._clients_pick_places()
        yield from self._drops_follow_routes()

    def _fibers_balance(self, node: int) -> Iterator[Any]:
        """(1) to (3): fibers come from an OLT or a splitter, and end in a splitter, a direct client or a terminal."""
        problem = self.problem
        model = self.model
        ending = {2: model.splitters[2, node], 3: self.homes_served[node]}
        yield self.arriving[1, node] + model.from_olt[node] == model.splitters[1, node] + int(
            problem.direct_demand[node]
        )
        for level in (1, 2):
            outputs = self.split[level] * model.splitters[level, node] + int(problem.free.outputs[level - 1, node])
            yield model.unused[level, node] <= outputs
            yield model.splitters[level, node] >= int(problem.fewest[level - 1, node])
            if level == 1 or not problem.cascade:
                yield self.arriving[level + 1, node] + outputs - model.unused[level, node] == ending[level + 1]

    def _terminals_have_ports(self, node: int) -> Iterator[Any]:
        problem = self.problem
        model = self.model
        bought = [(kit, model.terminals[index, node]) for index, kit in enumerate(self.kits)]
        terminals = sum(count for _, count in bought)
        ports = sum(kit.usable * count for kit, count in bought) + int(problem.free.ports[node])
        idle = ports - self.street_ports[node]
        pinned = int(problem.fewest[2, node])
        has_building = node in self.indoor_splitters
        yield idle >= 0
        if not has_building:  # its box may stand for a pinned terminal
            yield terminals >= pinned
        if problem.cascade:
            inside = sum(len(kit.splitters) * count for kit, count in bought)
            splitters = model.splitters[2, node]
            yield splitters >= inside + self.indoor_splitters[node] if has_building else splitters == inside
        if problem.prices.real_parts:
            return
        # No terminal stands empty, and none is bought while built and pinned ports will do.
        if node in model.outgrown:
            yield terminals <= pinned + self.many * model.outgrown[node]
            idle -= int(problem.open_ports[node]) * (1 - model.outgrown[node])
        yield idle <= problem.usable_ports - 1

    def _splitters_have_boxes(self, node: int) -> Iterator[Any]:
        """An OLT houses any splitters, and a cabinet in use those of level 1 too."""
        problem = self.problem
        model = self.model
        if problem.is_olt[node]:
            return
        built = np.minimum(problem.free.room[:, node], self.many).tolist()
        in_hubs = self._room(problem.tariff.hubs, model.hubs, node)
        yield model.splitters[1, node] <= built[0] + in_hubs + self.many * model.has_cabinet[node]
        yield model.has_cabinet[node] <= model.splitters[2, node]
        if not problem.cascade:
            yield model.splitters[2, node] <= built[1] + self._room(problem.tariff.cabinets, model.cabinets, node)

    def _fibers_have_cables(self, edge: int) -> Iterator[Any]:
        problem = self.problem
        model = self.model
        fibers = [sum(model.fibers[level, edge, way] for way in WAYS) for level in LEVELS]
        bought = [self._bought_fibers(level, edge) for level in LEVELS]
        yield from (new <= self.many * model.cable[edge] for new in bought)
        yield model.cable[edge] <= model.route[edge]
        if spare := int(problem.free.fibers[edge]):
            yield from (new >= 0 for new in bought)
            yield sum(model.reused[level, edge] for level in LEVELS) <= spare * model.route[edge]
        if problem.tariff.cables:
            yield sum(bought) <= self._room(problem.tariff.cables, model.sized_cables, edge)
        if np.isfinite(problem.capacity[edge]):  # (4)
            yield sum(fibers) + self.drops[edge] <= float(problem.capacity[edge])

    def _bought_fibers(self, level: int, edge: int) -> Any:
        reused = self.model.reused[level, edge] if self.problem.free.fibers[edge] else 0
        return sum(self.model.fibers[level, edge, way] for way in WAYS) - reused

    def _clients_pick_places(self) -> Iterator[Any]:
        """Each picks one, or is left out."""
        choices: dict[int, Any] = dict.fromkeys(self.problem.drop_clients.tolist(), 0) | dict(
            self.model.left_out.items()
        )
        for (client, _), picked in self.model.picks.items():
            choices[client] = choices[client] + picked
        yield from (chosen == 1 for chosen in choices.values())

    def _drops_follow_routes(self) -> Iterator[Any]:
        """A routed drop is a path from its client to its place, within its limit.

        Of the reach this knows only what the shortest way to the place leaves for the drop.
        """
        problem = self.problem
        model = self.model
        balance: dict[tuple[int, int], Any] = defaultdict(int)  # by client and node
        fiber_metres: dict[int, Any] = defaultdict(int)  # by client
        drop_metres: dict[int, Any] = defaultdict(int)
        for (client, place), picked in model.picks.items():
            if not (problem.is_aerial[place] or problem.in_building[client] or place == problem.client_node[client]):
                balance[client, place] -= picked
                balance[client, int(problem.client_node[client])] += picked
                fiber_metres[client] += float(problem.port_metres[place]) * picked
        for (client, edge, way), laid in model.drop.items():
            balance[client, self.ends[edge][way]] -= laid
            balance[client, self.ends[edge][1 - way]] += laid
            if problem.length[edge]:
                drop_metres[client] += float(problem.length[edge]) * laid
            if way == FORWARD:
                yield laid + model.drop[client, edge, BACKWARD] <= model.route[edge]
        yield from (cables == 0 for cables in balance.values())
        for client, metres in drop_metres.items():
            yield metres <= float(problem.longest_drop[client])
            if np.isfinite(problem.longest_path[client]):
                yield fiber_metres[client] + metres <= float(problem.longest_path[client]) + SLACK

    # Cost

    def _equipment_cost(self) -> Any:
        problem = self.problem
        model = self.model
        tariff = problem.tariff
        # In a cascade the level-2 splitters are in the price of the kits.
        prices = np.outer(problem.splitter_prices * [1, not problem.cascade], np.ones(problem.node_count))
        if not (problem.cascade and problem.equipment.one_stage):  # the first splitters are spliced, unless in the OLT
            prices[int(problem.equipment.one_stage), ~problem.is_olt] += tariff.splice_price
        return (
            sum(float(prices[level - 1, node]) * count for (level, node), count in model.splitters.items())
            + sum(tariff.hubs.prices[part] * count for (part, _), count in model.hubs.items())
            + sum(tariff.cabinets.prices[part] * count for (part, _), count in model.cabinets.items())
            + sum(self.kits[index].cost * count for (index, _), count in model.terminals.items())
            + self.indoor_cost
        )

    def _client_cost(self) -> Any:
        problem = self.problem
        cost = sum(float(problem.values[client]) * out for client, out in self.model.left_out.items())
        for (client, place), picked in self.model.picks.items():
            straight = self.metres[client, place] if problem.is_aerial[place] else 0.0
            cost += float(problem.service_prices[client] + problem.drop_prices[client] * straight) * picked
        for (client, edge, _), laid in self.model.drop.items():
            cost += float(problem.drop_prices[client] * problem.length[edge]) * laid
        return cost

    def _cable_cost(self) -> Any:
        """A buyer's list pays for cables by size, and the released prices by the fiber."""
        problem = self.problem
        model = self.model
        cost = sum(price * model.route[edge] for edge, price in enumerate(problem.route_prices.tolist()))
        laying = problem.cable_prices - problem.tariff.sheath_cost * problem.length
        cost += sum(price * model.cable[edge] for edge, price in enumerate(laying.tolist()))
        if cables := problem.tariff.cables:
            sized = model.sized_cables.items()
            return cost + sum(
                cables.prices[part] * float(problem.length[edge]) * count for (part, edge), count in sized
            )
        prices = problem.fiber_prices.tolist()
        return cost + sum(
            prices[level - 1][edge] * self._bought_fibers(level, edge) for level in LEVELS for edge in self.edges
        )
