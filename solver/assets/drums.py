"""From which drum each new piece of cable is cut."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from .design import Assets
from .terms import Terms

_ROUNDING = 1e-6  # metres


class Length(NamedTuple):
    """Of a new piece of cable."""

    cable_id: int
    size: int
    order_m: float


def lengths_of(assets: Assets) -> list[Length]:
    return [Length(row.cable_id, row.size, row.order_m) for row in assets.cables if not row.built]


def cut_from_drums(lengths: Iterable[Length], terms: Terms) -> dict[int, int]:
    """By cable id: the drum of its size, from 1. The longest pieces go first, each to the least rest that holds it."""
    rests: dict[int, list[tuple[float, int]]] = defaultdict(list)  # by size: the metres left and the drum, in order
    chosen = {}
    for cable in sorted(lengths, key=lambda length: -length.order_m):
        rest = rests[cable.size]
        nth = bisect_left(rest, (cable.order_m - _ROUNDING, 0))
        left, drum = rest.pop(nth) if nth < len(rest) else (terms.cable_rules.drum_length, len(rest) + 1)
        insort(rest, (left - cable.order_m, drum))
        chosen[cable.cable_id] = drum
    return chosen
