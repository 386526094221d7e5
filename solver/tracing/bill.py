"""The bill of materials."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..core.arrays import Bools, Ints
from ..core.stopping import checkpoint
from ..core.text import tr
from ..model.build_problem import BuildProblem
from .assembly import Design
from .records import Assignment, Housing, PlacedSplitter, Stretch
from .terminals import Drop, Terminal

METRE = "m"
T = TypeVar("T", PlacedSplitter, Stretch, Assignment, Terminal, Drop)


@dataclass(frozen=True)
class Item:
    code: str  # the same in every language
    name: str
    unit: str
    quantity: float
    unit_cost: float | None = None  # None for what the objective does not price

    @property
    def cost(self) -> float | None:
        return None if self.unit_cost is None else self.quantity * self.unit_cost


def bill_of_materials(design: Design, area: int | None = None) -> list[Item]:
    """For one area, or for all, and only of what is new. The priced items add up to the cost."""
    design = design.of_area(area)
    problem = design.network.problem
    equipment = design.network.problem.equipment
    build = design.build
    splitters = _new(design.splitters)
    stretches = _new(design.stretches)
    assignments = _new(design.assignments)
    built_sites = {one.node for one in design.splitters if one.built}
    fiber_metres = [0.0, 0.0, 0.0]
    cable_metres: dict[int, float] = defaultdict(float)
    for stretch in stretches:
        checkpoint()
        length = float(problem.length[stretch.edge])
        for level, fibers in enumerate(stretch.bought):
            fiber_metres[level] += fibers * length
        for size, count in stretch.cables.items():
            cable_metres[size] += count * length

    each = tr("each")
    items = []
    for level, ratio, price in zip((1, 2), equipment.splits, equipment.splitter_costs, strict=True):
        if ratio > 1:
            name = tr("Level-{level} splitter 1:{ratio}", level=level, ratio=ratio)
            items.append(Item(f"splitter_{level}", name, each, sum(one.level == level for one in splitters), price))
    for level, length, price in zip((1, 2, 3), fiber_metres, equipment.fiber_costs, strict=True):
        items.append(Item(f"fiber_{level}", tr("Level-{level} fiber", level=level), METRE, length, price))
    for size, length in sorted(cable_metres.items()):
        items.append(Item(f"cable_{size}", tr("{size}-fiber cable", size=size), METRE, length))
    if isinstance(problem, BuildProblem):
        items += [*_laying(design, problem, stretches), *_boxes_and_drops(design, problem)]
    else:
        items += _lead_ins_of_clients(design, stretches, [one.client for one in assignments])
    port_cost = build.port_cost if build else None
    items += [
        Item(
            "sites",
            tr("Splitter sites"),
            each,
            len({(one.area, one.node) for one in splitters if one.node not in built_sites}),
        ),
        Item("olt_ports", tr("OLT ports"), each, sum(one.parent is None for one in splitters), port_cost),
    ]
    if direct_ports := sum(one.fibers for one in assignments if one.splitter is None):
        items.append(Item("direct_ports", tr("Ports for direct fibers"), each, direct_ports, port_cost))
    if design.built:
        reused = sum(sum(one.reused) * float(problem.length[one.edge]) for one in stretches)
        items.append(Item("spare_fiber", tr("Spare fiber of built cables, put to use"), METRE, reused))
    return items


def _new(things: list[T]) -> list[T]:
    return [one for one in things if not one.built]


def _is_new_route(design: Design, edges: Ints) -> Bools:
    return design.built.load[edges] == 0 if design.built else np.ones(len(edges), bool)


def _lead_ins_of_clients(design: Design, stretches: list[Stretch], clients: list[int]) -> list[Item]:
    """The drops of the paper's model. The lead-in of an OLT or a site is not among them."""
    network = design.network
    problem = design.network.problem
    edges = np.array([one.edge for one in stretches if network.kind[one.edge] == "drop"], np.int64)
    ends = np.array([problem.tail[edges], problem.head[edges]])
    at_client = np.isin(ends, network.client_node[clients]) & ~network.on_route[ends] & ~problem.is_olt[ends]
    lengths = problem.length[edges[at_client.any(axis=0) & _is_new_route(design, edges)]]
    return [
        Item("drops", tr("Drops"), tr("each"), len(lengths)),
        Item("drop_length", tr("Drop length"), METRE, float(lengths.sum())),
    ]


def _laying(design: Design, problem: BuildProblem, stretches: list[Stretch]) -> Iterator[Item]:
    """Where the price of a metre differs by duct, the unit cost is its mean."""
    edges = np.array([one.edge for one in stretches], np.int64)
    is_lead_in = design.network.kind[edges] == "drop"
    has_cable = np.array([any(one.bought) for one in stretches], bool)
    route, cable = np.array([(one.route_share, one.cable_share) for one in stretches]).reshape(-1, 2).T
    checkpoint()
    route = route * _is_new_route(design, edges)
    for code, name, paid, prices in (
        ("cable_laid", tr("Cable sheath and laying"), cable * has_cable, problem.cable_prices),
        ("route", tr("Route: trench, poles or rent"), route * ~is_lead_in, problem.route_prices),
        ("lead_in", tr("Lead-ins"), route * is_lead_in, problem.route_prices),
    ):
        length = float(problem.length[edges] @ paid)
        yield Item(code, name, METRE, length, float(prices[edges] @ paid) / length if length else 0.0)


def _boxes_and_drops(design: Design, problem: BuildProblem) -> Iterator[Item]:
    build = problem.build
    each = tr("each")
    had = design.built.housings if design.built else {}
    drops = _new(design.drops)
    housings = [
        Housing(now.hubs - before.hubs, now.cabinets - before.cabinets)
        for site, now in design.housings.items()
        for before in [had.get(site, Housing(0, 0))]
    ]
    if not problem.equipment.one_stage:
        yield Item("hubs", tr("Hubs"), each, sum(one.hubs for one in housings), build.hub_cost)
    if not problem.cascade:
        yield Item("cabinets", tr("Cabinets"), each, sum(one.cabinets for one in housings), build.cabinet_cost)
    terminals = len(_new(design.terminals))
    yield Item("terminals", tr("{ports}-port terminals", ports=problem.ports), each, terminals, build.terminal_cost)
    yield Item("drops", tr("Drops"), each, sum(drop.cables for drop in drops))
    yield Item(
        "drop_length", tr("Drop cable"), METRE, sum(drop.cables * drop.length for drop in drops), build.drop_cost
    )
