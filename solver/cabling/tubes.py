"""Shares out the fibers of a sheaf, so that each group keeps to as few cables and tubes as may be."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..model.cable_rules import CableRules
from ..tracing.bundles import share_out

Fiber = tuple[int, int]  # the index of a cable in its sheaf, and a number from 1


class Group(NamedTuple):
    """Fibers that a splicer handles together."""

    is_feeder: bool  # feeders share no tube with other fibers
    stop: int  # where they leave the cable
    terminal: int  # its id, if they have whole tubes to themselves; or 0


def share_fibers(amounts: dict[Group, int], sizes: Sequence[int], rules: CableRules) -> dict[Group, list[Fiber]]:
    """Feeders take the first tubes, as many as they fill, and the other groups the rest."""
    step = rules.fibers_per_tube
    tubes = [[range(first + 1, min(first + step, size) + 1) for first in range(0, size, step)] for size in sizes]
    quotas = [rules.usable(size) for size in sizes]
    feeders = {group: fibers for group, fibers in amounts.items() if group.is_feeder}
    if len(feeders) in (0, len(amounts)):
        return _share(amounts, tubes, quotas)

    left = sum(feeders.values())
    for_feeders: list[list[range]] = [[] for _ in sizes]
    for cable, free in enumerate(tubes):
        while free and left > 0:
            for_feeders[cable].append(free.pop(0))
            quotas[cable] -= min(left, len(for_feeders[cable][-1]))
            left -= len(for_feeders[cable][-1])
    others = {group: fibers for group, fibers in amounts.items() if not group.is_feeder}
    return _share(feeders, for_feeders, sizes) | _share(others, tubes, quotas)


def _share(amounts: dict[Group, int], tubes: list[list[range]], quotas: Sequence[int]) -> dict[Group, list[Fiber]]:
    """`tubes` has each cable's free fibers. A cable gives no more than its quota, as long as that leaves enough."""
    in_cable = [amounts]
    if len(tubes) > 1:
        rooms = [sum(map(len, free)) for free in tubes]
        allowed = [max(min(pair), 0) for pair in zip(rooms, quotas, strict=True)]
        if sum(allowed) >= sum(amounts.values()) and not any(group.terminal for group in amounts):
            rooms = allowed
        in_cable = [{} for _ in tubes]
        for group, cable, fibers in _keep_together(amounts, rooms):
            in_cable[cable][group] = fibers
    taken: dict[Group, list[Fiber]] = defaultdict(list)
    for cable, (free, wanted) in enumerate(zip(tubes, in_cable, strict=True)):
        for group, tube, fibers in _keep_together(wanted, [len(one) for one in free]):
            taken[group] += [(cable, number) for number in free[tube][:fibers]]
            free[tube] = free[tube][fibers:]
    return {group: sorted(fibers) for group, fibers in taken.items()}


def _keep_together(amounts: dict[Group, int], rooms: list[int]) -> Iterator[tuple[Group, int, int]]:
    """(group, room, fibers). Groups choose in the order of their stops, or the largest first if that splits fewer."""
    groups = sorted(amounts)
    if len(rooms) == 1:
        return ((group, 0, amounts[group]) for group in groups)
    best = dict(zip(groups, share_out(map(amounts.__getitem__, groups), rooms), strict=True))
    if _pieces(best) > len(groups):
        largest_first = sorted(groups, key=lambda group: -amounts[group])
        other = dict(zip(largest_first, share_out(map(amounts.__getitem__, largest_first), rooms), strict=True))
        best = min(best, other, key=_pieces)
    return ((group, room, fibers) for group in groups for room, fibers in best[group])


def _pieces(parts: dict[Group, list[tuple[int, int]]]) -> int:
    return sum(map(len, parts.values()))
