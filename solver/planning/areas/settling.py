"""Settles the ducts that areas overfill: says, round by round, which areas are to be redesigned and in what room."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints, positions
from ...core.stopping import checkpoint
from ...model.problem import Problem
from .grouping import linked
from .outcome import Draft, total_load
from .quotas import Zones, proportional, share
from .region import Region

_PAIRS = (500, 1000, 2000)  # of an area and a bottleneck in one program: in the first rounds, and from then on
_FEWEST_BOTTLENECKS = 10  # in one program, however many areas use them
_INSISTENCE = 10.0  # by which an area's weight on an edge grows each time that it could not keep to its quota there
_MOST_INSISTENCE = 3  # such times, so that the weights stay within what HiGHS tells apart


@dataclass(frozen=True, eq=False)
class Allotment:
    """The room for an area's next design: what the others leave, and its quotas in the bottlenecks."""

    left: Floats  # by edge of the network, after all areas
    bottlenecks: Ints
    quotas: Floats
    missed: Ints  # the edges where an earlier design of the area did not keep to its room

    def room(self, draft: Draft) -> Floats:
        """By edge of the network."""
        room = self.left.copy()
        room[draft.edges] += draft.load
        room[self.bottlenecks] = self.quotas
        return np.maximum(room, 0)


class Settlement:
    def __init__(self, region: Region, problem_of: Callable[[int], Problem]) -> None:
        self.region = region
        self.problem_of = problem_of
        # The capacity, and more where a lack is proven: that is the overload which the design will show.
        self.allowed = region.problem.capacity.copy()
        self.rounds = 0
        self._contested = np.zeros(len(self.allowed), bool)  # overfilled in some round
        self._misses: defaultdict[int, Counter[int]] = defaultdict(Counter)  # by area and edge

    @property
    def proven(self) -> Bools:
        """The edges that were given more than their capacity, because no designs fit without."""
        return self.allowed > self.region.problem.capacity

    def note(self, area: int, draft: Draft, room: Floats | None) -> None:
        """Learn from a search. `room` is by edge of its part, or None if that was the full capacity."""
        if room is None and draft.result.status == "over_capacity" and self.region.is_whole(draft.cut):
            self._allow(draft.edges, draft.load)
        limit = self.allowed[draft.edges] if room is None else room[draft.cut.edges.searchsorted(draft.edges)]
        missed = draft.edges[draft.load > limit]
        self._misses[area].update(missed.tolist())

    def next_round(self, drafts: dict[int, Draft]) -> dict[int, Allotment]:
        """By area that has to change. It is empty once all fit, but for the lack that is proven."""
        load = total_load(drafts.values(), len(self.allowed))
        overfull = load > self.allowed
        self._contested |= overfull
        quotas: dict[int, tuple[Ints, Floats]] = {}
        for group in _groups(drafts, overfull):
            checkpoint()
            changes = self._share(drafts, group, load, overfull)
            if not changes.keys() & quotas.keys():  # or else they wait for the next round
                quotas |= changes
        self.rounds += 1
        left = self.allowed - load
        return {
            area: Allotment(left, *quotas[area], np.array(list(self._misses[area]), np.int64))
            for area in sorted(quotas)
        }

    def _allow(self, edges: Ints, load: Ints) -> None:
        self.allowed[edges] = np.maximum(self.allowed[edges], load)

    def _share(
        self, drafts: dict[int, Draft], group: list[int], total: Ints, overfull: Bools
    ) -> dict[int, tuple[Ints, Floats]]:
        """The bottlenecks and quotas of each area that has to change for this group to fit."""
        edges, conflicts = self._tightest(drafts, group, total, overfull)
        pairs = _PAIRS[min(self.rounds, len(_PAIRS) - 1)]
        chosen = np.zeros(len(total), bool)
        chosen[edges[: max(pairs // len(group), _FEWEST_BOTTLENECKS)]] = True
        areas = [area for area in sorted(drafts) if area in group or chosen[drafts[area].edges].any()]
        modelled = min(max(pairs // len(areas), _FEWEST_BOTTLENECKS), len(edges))
        # Overfull edges beyond what one program holds are shared in proportion.
        edges = edges[: max(modelled, conflicts)]
        load = np.array([_load_on(drafts[area], edges) for area in areas])  # shape (areas, edges)
        quota = proportional(load, self.allowed[edges])

        zones = Zones(self.region.problem, edges[:modelled])
        claims = [zones.claim(self.problem_of(area)) for area in areas]
        misses = np.array([[self._misses[area][edge] for edge in edges[:modelled].tolist()] for area in areas])
        weight = _weights(load, misses)
        room = self.allowed[edges[:modelled]]
        thorough = bool(misses.any())
        quota[:, :modelled], lacks = share(zones, claims, load[:, :modelled], room, weight, thorough)
        if lacks and len(group) == 1 and drafts[group[0]].result.status == "over_capacity":
            self._allow(edges, total[edges])  # its own search has already lessened the overload
            return {}
        if lacks:
            self._allow(edges, quota.sum(axis=0))
        unclaimed = self.allowed[edges] - quota.sum(axis=0)
        return {
            area: (edges, quota[row] + unclaimed) for row, area in enumerate(areas) if (load[row] > quota[row]).any()
        }

    def _tightest(self, drafts: dict[int, Draft], group: list[int], total: Ints, overfull: Bools) -> tuple[Ints, int]:
        """The edges with a capacity in the group's parts, the tightest first, and how many of them it overfills."""
        used = np.unique(np.concatenate([drafts[area].edges for area in group]))
        conflicts = used[overfull[used]]
        conflicts = conflicts[np.argsort(self.allowed[conflicts] - total[conflicts], kind="stable")]
        # A duct is many edges that look alike. One of each kind comes before the repeats.
        looks = np.array([self.allowed[conflicts], *(_load_on(drafts[area], conflicts) for area in group)])
        repeat = ~np.isin(np.arange(len(conflicts)), np.unique(looks, axis=1, return_index=True)[1])
        others = np.unique(np.concatenate([drafts[area].cut.edges for area in group]))
        others = others[np.isfinite(self.allowed[others]) & ~overfull[others]]
        others = others[np.lexsort((self.allowed[others] - total[others], ~self._contested[others]))]
        return np.concatenate([conflicts[~repeat], conflicts[repeat], others]), len(conflicts)


def _weights(load: Ints, misses: Ints) -> Floats:
    """By area and bottleneck: how hard the area holds on to its fibers there.

    Other things equal the larger user keeps them, so that along a trunk it is one area that goes round.
    """
    size_rank = load.sum(axis=1).argsort(kind="stable").argsort() / len(load)
    return np.asarray((1 + size_rank[:, None] / 2) * _INSISTENCE ** np.minimum(misses, _MOST_INSISTENCE))


def _groups(drafts: dict[int, Draft], overfull: Bools) -> list[list[int]]:
    """The areas that overfull edges link."""
    conflicts = {area: drafts[area].edges[overfull[drafts[area].edges]] for area in sorted(drafts)}
    return linked({area: edges for area, edges in conflicts.items() if len(edges)})


def _load_on(draft: Draft, edges: Ints) -> Ints:
    """0 on those that it does not use."""
    return np.asarray(np.append(draft.load, 0)[positions(draft.edges, edges)])
