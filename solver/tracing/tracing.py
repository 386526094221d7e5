"""Follows the flows of a solution, level by level, into physical splitters and terminals, and on to the clients.

A solution counts splitters by node and fibers by edge. For each level, `bundles.follow` splits the flow into bundles
from a node to a taker, and `outputs.deal` says from which splitter there each fiber comes. The result is the design's
feeds, and each client's assignments.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..assets.records import Assignment, Box, Splitter
from ..core.errors import SolverError
from ..core.stopping import checkpoint
from ..model.price_list import Item
from .bundles import NO_STEP, Bundle, follow
from .design import Design, Device, Feed
from .housing import Housing
from .outputs import Outputs, deal, fill_in_turn
from .part import Piece
from .ports import Ports
from .terminals import Filling, Terminals


class _Supply(NamedTuple):
    """Fibers from one splitter, where they arrive."""

    splitter: Splitter
    fibers: int
    path: float  # metres from the OLT
    step: int


class Tracer:
    """It adds pieces to one design. Their solutions must be tidy."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.housing = Housing(design, one_box_a_node=not design.terms.prices.real_parts)
        self.terminals = Terminals(design, self.housing)
        self.built_at: dict[tuple[int, int], list[Splitter]] = defaultdict(list)  # by level and node
        for row in design.splitters:
            self.built_at[row.level, row.node_id - 1].append(row)
        self.pon_ports = Ports()  # by node
        for joint in design.joints:
            if joint.from_kind == "olt":
                self.pon_ports.reserve((design.boxes[joint.encl_id - 1].node_id or 0) - 1, joint.from_no)

    def trace(self, piece: Piece) -> None:
        build = piece.problem.rules
        fillings = self.terminals.fill(piece) if build else []
        first, second = self._new_splitters(piece, fillings)
        from_olts = self._follow_level_1(piece, first)
        self._follow_level_2(piece, first, second, from_olts)
        if not build:
            self._follow_to_clients(piece, second)
        elif build.cascade:
            self._serve(piece, fillings, [_from_inside(filling) for filling in fillings])
        else:
            takers = [(filling.terminal.node_id - 1, filling.homes) for filling in fillings]
            self._serve(piece, fillings, self._supplies(piece, 2, second, takers))
        # A terminal's splitter may stand for its spare ports alone.
        for row in first if build and build.cascade else first + second:
            if not (row.ports_used or piece.problem.fewest[row.level - 1, piece.nodes.searchsorted(row.node_id - 1)]):
                raise SolverError("The design failed its check: a splitter serves nobody.")

    def _new_splitters(self, piece: Piece, fillings: list[Filling]) -> tuple[list[Splitter], list[Splitter]]:
        """Those of each level, in their boxes but not fed yet."""
        problem = piece.problem
        counts = piece.solution.splitters.copy()
        if problem.equipment.one_stage:
            counts[0] = 0
        if problem.rules and problem.rules.cascade:
            counts[1] = 0
        housed = [
            self.housing.splitters(piece.site(node), counts[:, node].tolist(), problem.free.room[:, node].tolist())
            for node in np.flatnonzero(counts.any(axis=0)).tolist()
        ]
        first = [self._new_splitter(piece, 1, box) for boxes, _ in housed for box in boxes]
        second = [self._new_splitter(piece, 2, box) for _, boxes in housed for box in boxes]
        for filling in fillings:
            if filling.kit and filling.kit.splitters:
                box = self.design.boxes[(filling.terminal.encl_id or 0) - 1]
                filling.splitters = [self._new_splitter(piece, 2, box, item) for item in filling.kit.splitters]
                filling.terminal.split_id = filling.splitters[0].split_id
                second += filling.splitters
        return first, second

    def _new_splitter(self, piece: Piece, level: int, box: Box, item: Item | None = None) -> Splitter:
        """Without an item, it has the full ratio of its level."""
        terms = self.design.terms
        ratio = (item and item.size) or terms.splits[level - 1]
        item = item or terms.prices.splitter(level, ratio)
        splitter = Splitter(
            split_id=len(self.design.splitters) + 1,
            level=level,
            ratio=ratio,
            node_id=box.node_id or 0,
            ports_used=0,
            pon_port=0,
            path_m=0.0,
            encl_id=box.encl_id,
            item=item.code if item else None,
            area=piece.area,
            shape=None,
        )
        self.design.splitters.append(splitter)
        return splitter

    def _follow_level_1(self, piece: Piece, splitters: list[Splitter]) -> dict[int, list[Bundle]]:
        """To the level-1 splitters and the direct clients. With one stage it returns by node the fibers that go on."""
        design = self.design
        clients, to_clients = self._wanting(piece, direct=True)
        hosts = np.flatnonzero(piece.solution.splitters[0])
        to_hosts = list(zip(piece.nodes[hosts].tolist(), piece.solution.splitters[0, hosts].tolist(), strict=True))
        taken = follow(piece.arcs(1), to_clients + to_hosts, design.trails, {})
        for client, bundles in zip(clients, taken, strict=False):
            for bundle in bundles:
                self._feed_from_olt(piece, bundle, Device("client", client + 1), bundle.fibers)
                design.direct[client] += bundle.fibers
                design.add_path(client, None, bundle.metres)
        at_hosts = taken[len(clients) :]
        if piece.problem.equipment.one_stage:
            return {node: bundles for (node, _), bundles in zip(to_hosts, at_hosts, strict=True)}
        self._light_from_olts(piece, splitters, at_hosts)
        return {}

    def _follow_level_2(
        self, piece: Piece, first: list[Splitter], second: list[Splitter], from_olts: dict[int, list[Bundle]]
    ) -> None:
        """The splitters of one box take their fibers together, so that these come from one site."""
        by_box = defaultdict(list)
        for row in second:
            by_box[row.encl_id].append(row)
        takers = [(rows[0].node_id - 1, len(rows)) for rows in by_box.values()]
        splitters = [row for rows in by_box.values() for row in rows]
        if piece.problem.equipment.one_stage:
            self._light_from_olts(piece, splitters, follow(piece.arcs(2), takers, self.design.trails, from_olts))
            return
        supplies = (one for some in self._supplies(piece, 1, first, takers) for one in some for _ in range(one.fibers))
        for row, (parent, _, path, step) in zip(splitters, supplies, strict=True):
            row.parent_id = parent.split_id
            row.olt_fid = parent.olt_fid
            row.pon_port = parent.pon_port
            row.path_m = path
            self._feed(piece, parent, Device("splitter", row.split_id), 1, step)

    def _follow_to_clients(self, piece: Piece, splitters: list[Splitter]) -> None:
        """In the paper's model, which has no terminals."""
        clients, takers = self._wanting(piece, direct=False)
        for client, supplies in zip(clients, self._supplies(piece, 2, splitters, takers), strict=True):
            for supply in supplies:
                self._feed(piece, supply.splitter, Device("client", client + 1), supply.fibers, supply.step)
            self._assign(piece, client, supplies)

    def _wanting(self, piece: Piece, direct: bool) -> tuple[list[int], list[tuple[int, int]]]:
        """The clients that want new fibers of a kind, and the node and fibers of each."""
        network = self.design.network
        wanted = network.wanted[int(direct)]
        clients = piece.served[(wanted[piece.served] > 0) & (network.client_node[piece.served] >= 0)]
        takers = zip(network.client_node[clients].tolist(), wanted[clients].tolist(), strict=True)
        return clients.tolist(), list(takers)

    def _light_from_olts(self, piece: Piece, splitters: list[Splitter], taken: list[list[Bundle]]) -> None:
        """Each splitter gets the next fiber, and a PON port."""
        fibers = (bundle for bundles in taken for bundle in bundles for _ in range(bundle.fibers))
        for row, bundle in zip(splitters, fibers, strict=True):
            row.olt_fid = self.design.olt_fid.get(bundle.source)
            row.pon_port = self.pon_ports.take(bundle.source, 1)[0]
            row.path_m = bundle.metres
            self._feed_from_olt(piece, bundle, Device("splitter", row.split_id), 1)

    def _feed_from_olt(self, piece: Piece, bundle: Bundle, target: Device, fibers: int) -> None:
        if not self.design.network.problem.is_olt[bundle.source]:
            raise SolverError("The design failed its check: no fiber reaches a node that needs one.")
        self.design.feeds.append(Feed(Device("olt", bundle.source), target, fibers, bundle.step, piece.area))

    def _feed(self, piece: Piece, splitter: Splitter, target: Device, fibers: int, step: int) -> None:
        self.design.feeds.append(Feed(Device("splitter", splitter.split_id), target, fibers, step, piece.area))

    def _supplies(
        self, piece: Piece, level: int, new: list[Splitter], takers: Sequence[tuple[int, int]]
    ) -> list[list[_Supply]]:
        """What each (node, fibers) in `takers` gets from the splitters of a level."""
        problem = piece.problem
        starting = defaultdict(list)  # by node
        for taker, bundles in enumerate(follow(piece.arcs(level + 1), takers, self.design.trails, {})):
            for bundle in bundles:
                starting[bundle.source].append((bundle.step, taker, bundle))
        new_at = defaultdict(list)
        for row in new:
            new_at[row.node_id - 1].append(row)
        has_stock = set(piece.nodes[problem.free.outputs[level - 1] > 0].tolist())

        supplies: list[list[_Supply]] = [[] for _ in takers]
        for node, started in starting.items():
            checkpoint()
            started.sort()
            built = self.built_at[level, node] if node in has_stock else []
            dealt = deal([bundle.fibers for _, _, bundle in started], built, new_at[node], problem.reach is not None)
            for (step, taker, bundle), outputs in zip(started, dealt, strict=True):
                supplies[taker] += [_Supply(row, fibers, row.path_m + bundle.metres, step) for row, fibers in outputs]
        return supplies

    def _serve(self, piece: Piece, fillings: list[Filling], at_terminals: list[list[_Supply]]) -> None:
        """Hands each terminal's fibers on to its drops, port by port."""
        at_homes: dict[int, list[_Supply]] = defaultdict(list)  # by client
        for filling, supplies in zip(fillings, at_terminals, strict=True):
            checkpoint()
            terminal = Device("terminal", filling.terminal.term_id)
            for supply in supplies:
                self._feed(piece, supply.splitter, terminal, supply.fibers, supply.step)
            unused = deque(supplies)
            for client, drop in filling.drops:
                at_homes[client] += _draw(unused, drop.fibers, drop.length_m)
        for client, supplies in at_homes.items():
            checkpoint()
            self._assign(piece, client, supplies)

    def _assign(self, piece: Piece, client: int, supplies: Iterable[_Supply]) -> None:
        """A row for each splitter, with the mean path of its fibers and the loss of the longest."""
        design = self.design
        by_splitter = defaultdict(list)
        for supply in supplies:
            by_splitter[supply.splitter.split_id].append(supply)
        for split_id, some in sorted(by_splitter.items()):
            fibers = sum(one.fibers for one in some)
            row = Assignment(
                assign_id=len(design.assignments) + 1,
                client_fid=design.client_fid[client],
                split_id=split_id,
                fibers=fibers,
                path_m=sum(one.fibers * one.path for one in some) / fibers,
                loss_db=design.add_path(client, some[0].splitter, max(one.path for one in some)),
                client_lyr=design.network.clients.layer[client],
                area=piece.area,
            )
            design.assignments.append(row)


def _from_inside(filling: Filling) -> list[_Supply]:
    free = [Outputs(row, row.ratio - row.ports_used) for row in filling.splitters]
    return [_Supply(row, fibers, row.path_m, NO_STEP) for row, fibers in fill_in_turn(free, filling.homes)]


def _draw(unused: deque[_Supply], fibers: int, metres: float) -> Iterator[_Supply]:
    """The next fibers, so many metres further on."""
    while fibers:
        splitter, available, path, step = unused.popleft()
        if available > fibers:
            unused.appendleft(_Supply(splitter, available - fibers, path, step))
        drawn = min(available, fibers)
        fibers -= drawn
        yield _Supply(splitter, drawn, path + metres, step)
