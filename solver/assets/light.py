"""Follows the light through the joints. That gives each path's real loss, and the homes behind each joint.

Each joint has at most one that feeds it, so the joints are a forest whose roots are at the OLTs. Arrays are by joint.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property
from operator import attrgetter

import numpy as np

from ..core.arrays import Bools, Floats, Ints, positions, row_positions
from ..core.stopping import checkpoint
from ..model.optics import Optics
from .design import Assets
from .records import BUILT

# In arrays, the kind of a joint's end and the sort of a joint are their positions in these.
KINDS = ("olt", "cable", "splitter", "terminal", "client")
_SORTS = ("splice", "connector", "patch")


class Light:
    def __init__(self, assets: Assets) -> None:
        self.assets = assets
        self.joints = assets.joints
        self.box = self._column("encl_id")
        self.from_kind = self._coded("from_kind", KINDS)
        self.from_id = self._column("from_id", may_be_none=True)  # 0 for an OLT that is gone
        self.from_no = self._column("from_no")
        self.to_kind = self._coded("to_kind", KINDS)
        self.to_id = self._column("to_id")
        self.to_no = self._column("to_no")
        self.is_new: Bools = self._coded("state", (BUILT,)) < 0
        self.sort = self._coded("joint", _SORTS)
        conn_ids = np.array([row.conn_id for row in assets.clients], np.int64)
        self.client = positions(conn_ids, self._column("conn_id", may_be_none=True))  # -1 unless it ends at one
        self.parent = self._parents()  # -1 for a root
        self.generations = _generations(self.parent)
        self.is_lit: Bools = self.along_paths(self.starts_at("olt")) > 0

    def _column(self, field: str, may_be_none: bool = False) -> Ints:
        checkpoint()
        values = map(attrgetter(field), self.joints)
        if may_be_none:
            return np.fromiter((number or 0 for number in values), np.int64, len(self.joints))
        return np.fromiter(values, np.int64, len(self.joints))

    def _coded(self, field: str, words: Sequence[str]) -> Ints:
        """The position of each joint's word among these, or -1."""
        checkpoint()
        code = defaultdict(lambda: -1, {word: nth for nth, word in enumerate(words)})
        return np.fromiter(map(code.__getitem__, map(attrgetter(field), self.joints)), np.int8, len(self.joints))

    def _parents(self) -> Ints:
        """A splitter's outputs are all fed by its input, and any other fiber or port by the joint that leads to it."""
        checkpoint()
        fed_by = np.where(self.starts_at("splitter"), 0, self.from_no)
        return row_positions((self.to_no, self.to_id, self.to_kind), (fed_by, self.from_id, self.from_kind))

    def starts_at(self, kind: str) -> Bools:
        return np.asarray(self.from_kind == KINDS.index(kind))

    def ends_at(self, kind: str) -> Bools:
        return np.asarray(self.to_kind == KINDS.index(kind))

    def of_sort(self, joint: str) -> Bools:
        return np.asarray(self.sort == _SORTS.index(joint))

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
        joints = np.flatnonzero(self.starts_at("cable") & (self.parent >= 0))
        entered = self.stop_at(self.from_id[joints], self.box[self.parent[joints]])
        left = self.stop_at(self.from_id[joints], self.box[joints])
        return joints, np.minimum(entered, left), np.maximum(entered, left)

    def stop_at(self, cable_ids: Ints, box_ids: Ints) -> Ints:
        """The stop of each cable in its box, or -1 if it has none there."""
        checkpoint()
        stops = self.assets.stops
        stop_cable_ids = np.array(list(stops), np.int64)[self.stop_cable]
        stop_box_ids = np.array([box for boxes in stops.values() for box in boxes], np.int64)
        return row_positions((stop_box_ids, stop_cable_ids), (box_ids, cable_ids))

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
        drops = self.assets.drops
        terminals = np.array([row.term_id for row in drops], np.int64)
        is_new = np.array([not row.built for row in drops], np.int64)
        joints = np.flatnonzero(self.starts_at("terminal") & (self.client >= 0))
        wanted = self.from_id[joints], self.client[joints], self.is_new[joints]
        found = np.full(len(self.joints), -1)
        found[joints] = row_positions((terminals, self.assets.drop_clients, is_new), wanted)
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


def _generations(parent: Ints) -> list[Ints]:
    """The roots, the joints that they feed, and so on. Joints in a circle are in none, and stay dark."""
    generations = []
    current = parent < 0
    while current.any():
        generations.append(np.flatnonzero(current))
        current = (parent >= 0) & current[parent]
    return generations
