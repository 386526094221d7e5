"""An earlier design, with what it takes to find it again in today's layers."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import fields
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import shapely

from ...assets.design import Assets
from ...assets.records import Client, ClientKey, Splitter
from ...core.arrays import Floats
from ...model.build import CABINETS, CASCADE

_UNREACHED = 1e9  # metres. It is finite, so that an OLT that misses fewer splitters still fits better


class Earlier(Assets):
    @classmethod
    def of(cls, assets: Assets) -> Earlier:
        """Without the drawn drops that no light reaches: their homes are still to be connected."""
        dark = {row.client for row in assets.clients if row.node_id is None}
        rows = {one.name: getattr(assets, one.name) for one in fields(assets)}
        rows["drops"] = [row for row in assets.drops if not (row.origin and row.client in dark)]
        return cls(**rows)

    @property
    def architecture(self) -> int:
        if not self.terminals:
            return 0
        return CASCADE if any(row.split_id for row in self.terminals) else CABINETS

    @cached_property
    def homes(self) -> list[Client]:
        """The clients that have fibers."""
        return [row for row in self.clients if row.node_id is not None]

    @cached_property
    def home_xy(self) -> Floats:
        return np.array([self.xy[row.node_id or 0] for row in self.homes]).reshape(-1, 2)

    @cached_property
    def home_middles(self) -> Floats:
        """Where the homes are shown. That is not their node, `home_xy`, if their lead-in ends at the wall."""
        return shapely.get_coordinates([row.shape for row in self.homes])

    @cached_property
    def home_demand(self) -> Any:
        """Shape (2, homes): their split and their direct fibers."""
        split: Counter[ClientKey] = Counter()
        for row in self.assignments:
            split[row.client] += row.fibers
        return np.array([[split[row.client], row.direct_fibers] for row in self.homes], np.int64).reshape(-1, 2).T

    @cached_property
    def xy(self) -> dict[int, tuple[float, float]]:
        """By node id. The stretches have the last word: a point may have been dragged, to serve as a pin."""
        rows: list[Any] = [*self.splitters, *self.terminals, *self.homes]
        places = shapely.get_coordinates([row.shape for row in rows]).tolist()
        found = {row.node_id: (x, y) for row, (x, y) in zip(rows, places, strict=True)}
        for name, vertex in (("to_node", -1), ("from_node", 0)):
            ends = shapely.get_coordinates(shapely.get_point([row.shape for row in self.stretches] or None, vertex))
            found.update(
                (getattr(row, name), (x, y)) for row, (x, y) in zip(self.stretches, ends.tolist(), strict=True)
            )
        return found

    @cached_property
    def lead_ins(self) -> dict[int, int]:
        """For each node that lies beside the routes, the foot of its lead-in."""
        around = defaultdict(set)
        on_route = set[int]()
        for row in self.stretches:
            around[row.from_node].add(row.to_node)
            around[row.to_node].add(row.from_node)
            if row.kind != "drop":
                on_route.update((row.from_node, row.to_node))
        return {node: min(others) for node, others in around.items() if len(others) == 1 and node not in on_route}

    def surplus(self, level: int) -> Counter[int]:
        """By node id: the fibers of a level (1 to 3) that splitters there give or that arrive, less those taken.

        In a whole design it is 0, but at an OLT, where it is negative for the first level.
        """
        left: Counter[int] = Counter()
        for row in self.stretches:
            left[row.to_node] += row.flows[level - 1]
            left[row.from_node] -= row.flows[level - 1]
        for splitter in self.splitters:
            if splitter.level == level - 1:
                left[splitter.node_id] += splitter.ports_used
            elif splitter.level == level:
                left[splitter.node_id] -= 1
        for home, split, direct in zip(self.homes, *self.home_demand.tolist(), strict=True):
            if level == 1:
                left[home.node_id or 0] -= direct
            elif level == 3 and not self.terminals:
                left[home.node_id or 0] -= split
        for terminal in self.terminals if level == 3 else ():
            left[terminal.node_id] -= terminal.ports_used
        return left

    @cached_property
    def one_stage(self) -> bool:
        return any(row.level == 2 and row.parent_id is None for row in self.splitters)

    @cached_property
    def olt_nodes(self) -> list[int]:
        """Where fibers start."""
        levels = (1, 2) if self.one_stage else (1,)
        return sorted({node for level in levels for node, left in self.surplus(level).items() if left < 0})

    @cached_property
    def olt_node_of(self) -> dict[int | None, int]:
        """By `olt_fid`: of the nodes where fibers start, that which the splice plan names, or else that whose
        distances best explain its splitters' paths.
        """
        roots = defaultdict(list)
        arcs = nx.MultiDiGraph()
        level = int(self.one_stage)
        for splitter in self.splitters:
            if splitter.parent_id is None:
                roots[splitter.olt_fid].append(splitter)
        arcs.add_nodes_from(self.olt_nodes)
        for row in self.stretches:
            if row.flows[level]:
                ends = (row.from_node, row.to_node) if row.flows[level] > 0 else (row.to_node, row.from_node)
                arcs.add_edge(*ends, weight=row.shape.length)
        metres = {node: nx.single_source_dijkstra_path_length(arcs, node) for node in self.olt_nodes}

        box_node = {row.encl_id: row.node_id for row in self.boxes}
        named = {row.from_id: box_node.get(row.encl_id) for row in self.joints if row.from_kind == "olt"}

        def misfit(node: int, fed: list[Splitter]) -> float:
            if named.get(fed[0].olt_fid) == node:
                return -1.0
            return float(sum(abs(metres[node].get(one.node_id, _UNREACHED) - one.path_m) for one in fed))

        return {fid: min((misfit(node, fed), node) for node in metres)[1] for fid, fed in roots.items()}
