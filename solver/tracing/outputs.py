"""Deals the outputs of the splitters at a node to the bundles that start there.

A flow says only at which node a fiber starts. Any output there will do, so the bundles are dealt in the order of their
ways, and neighbours share a splitter. A bundle is kept in one box, and then in one splitter, wherever it fits.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ..assets.records import Splitter
from ..core.errors import SolverError
from ..core.stopping import checkpoint
from .bundles import share_out
from .ports import built_ports_to_use


class Outputs(NamedTuple):
    """Some of one splitter."""

    splitter: Splitter
    fibers: int


def deal(
    amounts: list[int], built: Sequence[Splitter], new: Sequence[Splitter], sparingly: bool
) -> list[list[Outputs]]:
    """The outputs for each amount. They are counted into `ports_used`. For `sparingly`, see `built_ports_to_use`."""
    free = [(row, row.ratio - row.ports_used) for row in sorted(built, key=lambda row: row.path_m)]
    rooms = built_ports_to_use(free, sum(amounts), [row.ratio for row in new], sparingly)
    rooms += [(row, row.ratio) for row in new]
    if sum(room for _, room in rooms) < sum(amounts):
        raise SolverError("The design failed its check: a node gives out more fibers than it has.")
    by_box = defaultdict(list)
    for splitter, room in rooms:
        by_box[splitter.encl_id].append(Outputs(splitter, room))
    boxes = list(by_box.values())

    wanted: list[dict[int, int]] = [{} for _ in boxes]  # by box and the index of an amount: its part in that box
    for index, parts in enumerate(_pack(amounts, [sum(one.fibers for one in box) for box in boxes])):
        for nth, fibers in parts:
            wanted[nth][index] = fibers
    dealt: list[list[Outputs]] = [[] for _ in amounts]
    for box, in_box in zip(boxes, wanted, strict=True):
        filled = fill_in_turn(box, sum(in_box.values()))
        for index, parts in zip(in_box, share_out(in_box.values(), [one.fibers for one in filled]), strict=True):
            dealt[index] += [Outputs(filled[nth].splitter, fibers) for nth, fibers in parts]
    return dealt


def _pack(amounts: list[int], rooms: list[int]) -> list[list[tuple[int, int]]]:
    """As `share_out`. If that splits an amount, each room in turn is filled as full as whole amounts allow."""
    in_turn = share_out(amounts, rooms)
    if all(len(parts) == 1 for parts in in_turn):
        return in_turn
    smallest_first = sorted(range(len(rooms)), key=rooms.__getitem__)
    tries = [in_turn, _fill_rooms(amounts, rooms, smallest_first), _fill_rooms(amounts, rooms, smallest_first[::-1])]
    return min(tries, key=lambda packed: sum(map(len, packed)))


def _fill_rooms(amounts: list[int], rooms: list[int], order: list[int]) -> list[list[tuple[int, int]]]:
    """What is left over in the end is split."""
    packed: list[list[tuple[int, int]]] = [[] for _ in amounts]
    left = dict(enumerate(amounts))
    free = list(rooms)
    for room in order:
        checkpoint()
        for index in _fullest_choice(left, rooms[room]):
            packed[index] = [(room, amounts[index])]
            free[room] -= left.pop(index)
    for index, parts in zip(left, share_out(left.values(), free), strict=True):
        packed[index] = parts
    return packed


def _fullest_choice(amounts: dict[int, int], room: int) -> list[int]:
    """The keys of the amounts with the largest sum that fits, the earlier ones rather than the later.

    Bit s of sums[n] tells whether some of the first n amounts add up to s: sums[n + 1] = sums[n] | sums[n] << amount.
    """
    fitting = (1 << room + 1) - 1
    sums = [1]
    for amount in amounts.values():
        sums.append((sums[-1] | sums[-1] << amount) & fitting)
    lacking = sums.pop().bit_length() - 1
    chosen = []
    for key, before in zip(reversed(amounts), reversed(sums), strict=True):
        if not before >> lacking & 1:
            chosen.append(key)
            lacking -= amounts[key]
    return chosen


def fill_in_turn(free: Sequence[Outputs], fibers: int) -> list[Outputs]:
    """Each splitter is full before the next is begun, so that what stays free is together."""
    used = []
    for splitter, room in free:
        if count := min(room, fibers):
            splitter.ports_used += count
            fibers -= count
            used.append(Outputs(splitter, count))
    return used
