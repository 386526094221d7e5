"""Follows the light through the joints. That gives each path's real loss, and the homes behind each joint.

Each joint has at most one that feeds it, so the joints are a forest whose roots are at the OLTs. Arrays are by joint.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.stopping import checkpoint
from ..model.optics import Optics
from .design import Assets
from .records import Joint


class Light:
    def __init__(self, assets: Assets) -> None:
        self.assets = assets
        self.joints = assets.joints
        self.parent = _parents(assets.joints)  # -1 for a root
        self.generations = _generations(self.parent)
        self.is_new = self._column((not row.built for row in self.joints), bool)
        self.box = self._column(row.encl_id for row in self.joints)
        index = {row.conn_id: nth for nth, row in enumerate(assets.clients)}
        self.client = self._column(index.get(row.conn_id or 0, -1) for row in self.joints)  # -1 unless it ends at one
        self.is_lit: Bools = self.along_paths(self.starts_at("olt")) > 0

    def _column(self, values: Iterable[Any], kind: type = np.int64) -> Any:
        checkpoint()
        return np.fromiter(values, kind, len(self.joints))

    def starts_at(self, kind: str) -> Bools:
        return self._column((row.from_kind == kind for row in self.joints), bool)

    def ends_at(self, kind: str) -> Bools:
        return self._column((row.to_kind == kind for row in self.joints), bool)

    def of_sort(self, joint: str) -> Bools:
        return self._column((row.joint == joint for row in self.joints), bool)

    @cached_property
    def from_id(self) -> Ints:
        return self._column(row.from_id or 0 for row in self.joints)

    @cached_property
    def to_id(self) -> Ints:
        return self._column(row.to_id for row in self.joints)

    def along_paths(self, values: Floats | Bools) -> Floats:
        """sum[joint] = values[joint] + sum[parent of joint]."""
        sums = values.astype(float)
        for joints in self.generations[1:]:
            sums[joints] += sums[self.parent[joints]]
        return sums

    def below(self, values: Floats | Bools) -> Floats:
        """sum[joint] = values[joint] + the sums of the joints that it feeds."""
        sums = values.astype(float)
        for joints in reversed(self.generations[1:]):
            np.add.at(sums, self.parent[joints], sums[joints])
        return sums

    def latest(self, values: Ints) -> Ints:
        """The last value above 0 on the path up to each joint, or 0."""
        found = values.copy()
        for joints in self.generations[1:]:
            found[joints] = np.where(found[joints] > 0, found[joints], found[self.parent[joints]])
        return found

    @cached_property
    def rides(self) -> tuple[Ints, Ints, Ints]:
        """The joints at which a fiber leaves a cable, with the stops at which it entered and leaves, the lower first.

        Stops are numbered through all cables in their order.
        """
        number = {pair: nth for nth, pair in enumerate(self._stops)}
        joints = np.flatnonzero(self.starts_at("cable") & (self.parent >= 0))
        cables = self.from_id[joints].tolist()
        ends = [
            np.array([number[pair] for pair in zip(cables, self.box[at].tolist(), strict=True)], np.int64)
            for at in (self.parent[joints], joints)
        ]
        return joints, np.minimum(*ends), np.maximum(*ends)

    @cached_property
    def _stops(self) -> list[tuple[int, int]]:
        return [(cable, box) for cable, stops in self.assets.stops.items() for box in stops]

    @cached_property
    def stop_cable(self) -> Ints:
        """By stop: the index of its cable."""
        counts = np.array([len(stops) for stops in self.assets.stops.values()], np.int64)
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def stop_mark(self) -> Floats:
        """By stop: its metres along the cable."""
        return np.array([mark for stops in self.assets.stops.values() for mark in stops.values()], float)

    @cached_property
    def drop(self) -> Ints:
        """The index of the drop that leaves at each joint, or -1."""
        clients = self.assets.clients
        index = {(row.term_id, row.client, row.built): nth for nth, row in enumerate(self.assets.drops)}
        found = np.full(len(self.joints), -1)
        for nth in np.flatnonzero(self.starts_at("terminal") & (self.client >= 0)).tolist():
            joint = self.joints[nth]
            found[nth] = index.get((joint.from_id or 0, clients[self.client[nth]].client, joint.built), -1)
        return found

    @cached_property
    def metres(self) -> Floats:
        """Of fiber from the OLT, with the slack of each box that it lies in, and with the drop."""
        slack = np.array([(row.order_m - row.length_m) / (row.opened + 2) for row in self.assets.cables])
        steps = np.array([*(row.length_m for row in self.assets.drops), 0.0])[self.drop]
        joints, first, last = self.rides
        steps[joints] = self.stop_mark[last] - self.stop_mark[first]
        steps[joints] += slack[self.stop_cable[first]] * (last - first + 1)
        return self.along_paths(steps)

    def losses(self, optics: Optics, splits: tuple[int, int]) -> Floats:
        """In dB, up to and with each joint. A patch cord has a connector's loss."""
        steps = np.where(self.of_sort("splice"), optics.per_splice, optics.per_connector)
        loss_in = cache(lambda level, ratio: optics.splitter_loss(level, ratio, splits[level - 1]))
        in_splitter = {row.split_id: loss_in(row.level, row.ratio) for row in self.assets.splitters}
        outputs = np.flatnonzero(self.starts_at("splitter"))
        steps[outputs] += np.array([in_splitter[number] for number in self.from_id[outputs].tolist()], float)
        return self.along_paths(steps) + optics.per_km * self.metres / 1000

    def worst(self, values: Floats) -> Floats:
        """By client: the largest value at its lit fibers, or NaN."""
        found = np.full(len(self.assets.clients), np.nan)
        ends = self.is_lit & (self.client >= 0)
        np.fmax.at(found, self.client[ends], values[ends])
        return found


def _parents(joints: list[Joint]) -> Ints:
    """A splitter's outputs are all fed by its input, and any other fiber or port by the joint that leads into it."""
    into = {(row.to_kind, row.to_id, row.to_no): nth for nth, row in enumerate(joints)}
    checkpoint()
    sources = ((row.from_kind, row.from_id or 0, 0 if row.from_kind == "splitter" else row.from_no) for row in joints)
    return np.fromiter((into.get(source, -1) for source in sources), np.int64, len(joints))


def _generations(parent: Ints) -> list[Ints]:
    """The roots, the joints that they feed, and so on. Joints in a circle are in none, and stay dark."""
    generations = []
    current = parent < 0
    while current.any():
        generations.append(np.flatnonzero(current))
        current = (parent >= 0) & current[parent]
    return generations
