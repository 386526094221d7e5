"""Gives the clients of each place their terminals and drops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ..assets.design import splitters_inside
from ..assets.records import Drop, Splitter, Terminal
from ..core.stopping import checkpoint
from ..model.kits import Kit
from .bundles import share_out
from .design import Design, Site
from .housing import Housing
from .part import Piece
from .ports import built_ports_to_use


@dataclass(eq=False)
class Filling:
    """A terminal with the drops that it is given now. They take its free ports in their order."""

    terminal: Terminal
    kit: Kit | None  # None for a built one
    splitters: list[Splitter] = field(default_factory=list)  # those inside it
    drops: list[tuple[int, Drop]] = field(default_factory=list)  # each with its client

    @property
    def homes(self) -> int:
        return sum(drop.fibers for _, drop in self.drops)


def free_ports(terminal: Terminal, inside: Iterable[Splitter] | None) -> int:
    """Of a built terminal. Its spare ports were kept for later homes, so they are free now."""
    free = terminal.ports - terminal.ports_used
    if inside is not None:
        free = min(free, sum(row.ratio - row.ports_used for row in inside))
    return max(free, 0)


class Terminals:
    def __init__(self, design: Design, housing: Housing) -> None:
        self.design = design
        self.housing = housing
        self.drop_item = cache(design.terms.prices.drop)
        self.inside = splitters_inside(design.terminals, design.splitters)
        self.built_at: dict[int, list[Terminal]] = defaultdict(list)  # by node. A building box serves no neighbour
        for row in design.terminals:
            if design.boxes[(row.encl_id or 0) - 1].kind != "building_box":
                self.built_at[row.node_id - 1].append(row)

    def fill(self, piece: Piece) -> list[Filling]:
        """In the order of their nodes. The largest clients choose first, so that few are split between terminals."""
        problem = piece.problem
        kits = piece.solution.kits(problem)
        place = piece.solution.place.tolist()
        in_building = problem.in_building.tolist()
        demand = problem.client_demand.tolist()
        clients_at = defaultdict(list)  # by node, and whether in a building
        for client in np.argsort(-problem.client_demand, kind="stable").tolist():
            if place[client] >= 0:
                clients_at[place[client], in_building[client]].append(client)
        kits_at = defaultdict(list)
        for node, some in kits.items():
            for kit in some:
                kits_at[node, kit.in_building].append(kit)

        path_edges = piece.edges[piece.solution.path_edges]
        path_start = piece.solution.path_start.tolist()
        lengths = piece.solution.drop_lengths(problem).tolist()
        fillings: list[Filling] = []
        for node, indoors in sorted({*clients_at, *kits_at}):
            checkpoint()
            clients = clients_at[node, indoors]
            amounts = [demand[client] for client in clients]
            rooms = self._rooms(piece, node, kits_at[node, indoors], 0 if indoors else sum(amounts))
            shares = defaultdict(list)
            for client, parts in zip(clients, share_out(amounts, rooms.values()), strict=True):
                for nth, fibers in parts:
                    shares[nth].append((client, fibers))
            for nth, filling in enumerate(rooms):
                for client, fibers in sorted(shares[nth]):
                    self._add_drop(piece, filling, int(piece.clients[client]), fibers, lengths[client])
                    to_place = path_edges[path_start[client] : path_start[client + 1]]
                    self.design.drop_edges.append(to_place[::-1].tolist())
            fillings += rooms
        return fillings

    def _rooms(self, piece: Piece, node: int, kits: list[Kit], street_homes: int) -> dict[Filling, int]:
        """The terminals that a node's clients may use, each with its ports for them."""
        problem = piece.problem
        site = piece.site(node)
        rooms = {}
        if street_homes and problem.free.ports[node]:
            free = [(row, free_ports(row, self.inside.get(row.term_id))) for row in self.built_at[site.node]]
            sparingly = problem.cascade and problem.reach is not None
            for row, ports in built_ports_to_use(free, street_homes, [kit.usable for kit in kits], sparingly):
                rooms[Filling(row, None, self.inside.get(row.term_id, []))] = ports
        for kit in kits:
            rooms[Filling(self._new_terminal(site, kit), kit)] = kit.usable
        return rooms

    def _new_terminal(self, site: Site, kit: Kit) -> Terminal:
        terminal = Terminal(
            term_id=len(self.design.terminals) + 1,
            node_id=site.node + 1,
            ports=kit.ports,
            ports_used=0,
            encl_id=self.housing.terminal(site, kit).encl_id,
            area=site.area,
            shape=None,
        )
        self.design.terminals.append(terminal)
        return terminal

    def _add_drop(self, piece: Piece, filling: Filling, client: int, fibers: int, length: float) -> None:
        design = self.design
        item, cables = self.drop_item(fibers)
        drop = Drop(
            drop_id=len(design.drops) + 1,
            client_fid=design.client_fid[client],
            term_id=filling.terminal.term_id,
            cables=cables,
            fibers=fibers,
            length_m=length,
            client_lyr=design.network.clients.layer[client],
            item=item.code if item else None,
            area=piece.area,
            shape=None,
        )
        design.drops.append(drop)
        design.drop_clients.append(client)
        filling.drops.append((client, drop))
        filling.terminal.ports_used += fibers
