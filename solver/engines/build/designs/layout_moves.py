"""Small random changes to a `Layout`. Each gives None where what it has drawn makes no sense."""

from __future__ import annotations

import random

import numpy as np

from ....core.arrays import Ints
from .joint_prices import JointPrices
from .layout import Flows, Layout, Leads

_DEARER_EDGE = 3  # times an average edge's price: a change that lays so much more cable is still often tried
_ALMOST_FULL = 1  # fibers that a duct may have room for, and still be worth relieving
_KEPT_SHARE = (-0.3, 1)  # of a level's fibers in a duct that is relieved. Below 0 they run the other way
_ALONG_THE_TREE = 0.2  # the chance that a drop is led along an edge of the tree, which it could mostly take anyway
_STEPS = (-2, -1, -1, 1, 1, 2)  # by which held fibers change
_NO_FIBERS = (0, 0, 0)


class LayoutMoves:
    def __init__(self, prices: JointPrices, rng: random.Random) -> None:
        problem = prices.problem
        self.rng = rng
        self.capacity = problem.capacity
        self.ducts = prices.ducts
        self.longest_drop: list[float] = problem.longest_drop.tolist()
        first_fiber = problem.fresh_cable_prices + problem.route_prices + problem.fiber_prices[1]
        self.laying: list[float] = first_fiber.tolist()
        self.edge_price = sum(self.laying) / len(self.laying)
        self.levels = [int(problem.equipment.one_stage), *prices.given_levels]  # those that run in edges
        # Each move, and how often it is drawn.
        self.shares = {
            self._swap_edges: 10,
            self._share_loop: 3,
            self._turn_loop: 0.5,
            self._change_held_fibers: 1,
            self._lead_drop: 2,
            self._free_drop: 1,
        }

    def neighbour(self, layout: Layout, flows: Ints) -> Layout | None:
        """`flows` are those of the best design on the layout."""
        move = self.rng.choices(list(self.shares), list(self.shares.values()))[0]
        return move(layout, flows)

    def _swap_edges(self, layout: Layout, _flows: Ints) -> Layout | None:
        """An edge joins the tree, and another of the loop that it closes is given up."""
        new, old = self._edges_of_a_loop(layout)
        if old < 0 or not self._is_worth_a_try(self._price_of(new, layout) - self.laying[old]):
            return None
        return self._swapped(layout, new, old, _NO_FIBERS)

    def _share_loop(self, layout: Layout, flows: Ints) -> Layout | None:
        """The same for the fullest edge of the loop, which keeps some of its fibers."""
        new, old = self._edges_of_a_loop(layout)
        if old < 0 or not self._is_worth_a_try(self._price_of(new, layout) / 2):
            return None
        room = self.capacity - np.abs(flows).sum(axis=0)
        old = min(layout.way(*self.ducts.ends[new]), key=lambda edge: room[edge] + self.rng.uniform(0, 1.5))
        if room[old] > _ALMOST_FULL:
            return None
        kept = flows[:, old].tolist()
        for level in self.rng.choices(self.levels, k=self.rng.randint(1, 2)):
            kept[level] = round(kept[level] * self.rng.uniform(*_KEPT_SHARE))
        return self._swapped(layout, new, old, tuple(kept)) if any(kept) else None

    def _turn_loop(self, layout: Layout, flows: Ints) -> Layout | None:
        """The old edge keeps all its fibers, so that nothing is lost, and those of the new one are free to change."""
        new, old = self._edges_of_a_loop(layout, list(layout.flows))
        return self._swapped(layout, new, old, tuple(flows[:, old].tolist())) if old >= 0 else None

    def _change_held_fibers(self, layout: Layout, _flows: Ints) -> Layout | None:
        if not layout.flows:
            return None
        edge = self.rng.choice(list(layout.flows))
        counts = list(layout.flows[edge])
        level = self.rng.choice(self.levels)
        counts[level] = self.rng.choice([0, *(counts[level] + step for step in _STEPS)])
        return Layout(self.ducts, layout.tree, _with_held(layout.flows, edge, tuple(counts)), layout.leads)

    def _lead_drop(self, layout: Layout, _flows: Ints) -> Layout | None:
        """A drop goes one edge further before it enters the tree. So it may cross over to another branch."""
        if not layout.leads:
            return None
        client = self.rng.choice(list(layout.leads))
        before = layout.leads[client]
        edge, _ = self.rng.choice(self.ducts.around[self.ducts.end_of(client, before)])
        metres = sum(self.ducts.length[one] for one in (*before, edge))
        if edge in before or metres > self.longest_drop[client]:
            return None
        if edge in layout.tree and self.rng.random() > _ALONG_THE_TREE:
            return None
        return Layout(self.ducts, layout.tree, layout.flows, layout.leads | {client: (*before, edge)})

    def _free_drop(self, layout: Layout, _flows: Ints) -> Layout | None:
        led = [client for client, edges in layout.leads.items() if edges]
        if not led:
            return None
        return Layout(self.ducts, layout.tree, layout.flows, layout.leads | {self.rng.choice(led): ()})

    def _edges_of_a_loop(self, layout: Layout, among: list[int] | None = None) -> tuple[int, int]:
        """One off the tree, and one of the tree between its ends; or -1."""
        if among is None:
            among = [edge for edge in range(len(self.laying)) if edge not in layout.tree]
        if not among:
            return -1, -1
        new = self.rng.choice(among)
        return new, self.rng.choice(layout.way(*self.ducts.ends[new]) or [-1])

    def _price_of(self, edge: int, layout: Layout) -> float:
        return 0.0 if edge in layout.flows else self.laying[edge]

    def _is_worth_a_try(self, extra_price: float) -> bool:
        return extra_price <= _DEARER_EDGE * self.edge_price * self.rng.expovariate(1)

    def _swapped(self, layout: Layout, new: int, old: int, kept: tuple[int, ...]) -> Layout:
        flows = _with_held(_with_held(layout.flows, new, _NO_FIBERS), old, kept)
        leads: Leads = {client: () if new in edges else edges for client, edges in layout.leads.items()}
        return Layout(self.ducts, layout.tree - {old} | {new}, flows, leads)


def _with_held(flows: Flows, edge: int, counts: tuple[int, ...]) -> Flows:
    return {one: held for one, held in (flows | {edge: counts}).items() if any(held)}
