"""Where lines meet: at shared vertices, across small gaps, at crossings and along overlaps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.graphs.forest import pieces
from ..core.stopping import checkpoint
from .inputs import Snapping
from .lines import ROUNDING, SAME_PLACE, Lines, chunks, distance, first_of_each


@dataclass(frozen=True, eq=False)
class Joints:
    """Pairs of places on the lines. Each has the shape (2, pairs), as measures."""

    shared: Floats  # one place on two lines: shared vertices, and crossings if they are joined
    gaps: Floats  # a line's end and the nearest place on another line within the tolerance
    near_misses: Floats  # the same for a loose end, a little beyond the tolerance
    crossings: Floats  # those left unjoined
    overlaps: Floats  # a place where two segments lie on each other
    overlap_length: Floats

    def joined_lines(self, lines: Lines) -> Ints:
        """Shape (2, pairs)."""
        return lines.line_at(np.concatenate([self.shared, self.gaps], axis=1))

    def pieces(self, lines: Lines, usable: Bools) -> Ints:
        """The connected piece of each line, when only the usable lines are joined."""
        one, other = self.joined_lines(lines)
        both = usable[one] & usable[other]
        return pieces(len(lines), one[both], other[both])


def find_joints(lines: Lines, snapping: Snapping) -> Joints:
    # Each shared vertex is paired with the one on its roomiest line, so that full lines hold nothing together.
    hub = first_of_each(lines.place, -lines.capacity[lines.line])
    hub = hub[np.searchsorted(lines.place[hub], lines.place)]
    spokes = np.flatnonzero(hub != np.arange(len(hub)))
    shared = lines.measure[np.array([hub[spokes], spokes])]

    checkpoint()
    tolerance = max(snapping.tolerance, SAME_PLACE)
    radius = max(2 * tolerance, tolerance + 1)
    ends = np.concatenate([lines.first, lines.last])
    end, segment, foot, gap = lines.around(lines.xy[ends], radius)
    end = ends[end]
    own_neighbourhood = (lines.line[segment] == lines.line[end]) & (
        np.abs(foot - lines.measure[end]) <= 3 * gap + ROUNDING
    )
    end, segment, foot, gap = (column[~own_neighbourhood] for column in (end, segment, foot, gap))
    checkpoint()
    best = first_of_each(end * len(lines) + lines.line[segment], gap)
    end = end[best]
    other = lines.line[segment[best]]
    foot = foot[best]
    gap = gap[best]
    pairs = np.array([lines.measure[end], foot])
    joins = gap <= tolerance + 1e-6

    # An end is loose unless its line is joined nearby: a stub or an overshoot is close to a line by nature.
    joined = np.sort(np.concatenate([[-np.inf, np.inf], *shared, *pairs[:, joins]]))
    low = np.maximum(lines.measure[end] - 2 * radius, lines.measure[lines.first[lines.line[end]]]) - SAME_PLACE
    high = np.minimum(lines.measure[end] + 2 * radius, lines.measure[lines.last[lines.line[end]]]) + SAME_PLACE
    missed = np.flatnonzero(joined[np.searchsorted(joined, low)] > high)
    missed = missed[first_of_each(end[missed], gap[missed])]
    one, two = np.sort([lines.line[end], other], axis=0)
    missed = missed[first_of_each((one * len(lines) + two)[missed], gap[missed])]

    crossings, overlaps, overlap_length = _crossings_and_overlaps(lines)
    if snapping.join_crossings:
        shared = np.concatenate([shared, crossings], axis=1)
        crossings = crossings[:, :0]
    line = lines.line_at(crossings)
    to_end = np.minimum(crossings - lines.measure[lines.first[line]], lines.measure[lines.last[line]] - crossings)
    crossings = crossings[:, to_end.min(axis=0) > tolerance]
    return Joints(shared, pairs[:, joins], pairs[:, missed], crossings, overlaps, overlap_length)


def _crossings_and_overlaps(lines: Lines) -> tuple[Floats, Floats, Floats]:
    crossings = [np.zeros((2, 0))]
    overlaps = [np.zeros((2, 0))]
    lengths = [np.zeros(0)]
    for part in chunks(len(lines.segments)):
        own = lines.segments[part]
        ends = lines.xy[np.array([own, own + 1])]
        one, other = lines.in_boxes(ends.min(axis=0) - ROUNDING, ends.max(axis=0) + ROUNDING)
        one = own[one]
        one, other = one[other > one + 1], other[other > one + 1]
        longer = lines.measure[one + 1] - lines.measure[one] >= lines.measure[other + 1] - lines.measure[other]
        one, other = np.where(longer, [one, other], [other, one])

        # The ends of the shorter segment, along and beside the longer.
        start = lines.xy[one]
        length = distance(lines.xy[one + 1], lines.xy[one])
        way = (lines.xy[one + 1] - start) / length[:, None]
        offsets = lines.xy[np.array([other, other + 1])] - start
        along = (offsets * way).sum(axis=2)
        beside = offsets[:, :, 1] * way[:, 0] - offsets[:, :, 0] * way[:, 1]
        in_line = (np.abs(beside) <= ROUNDING).all(axis=0)

        low, high = np.clip(np.sort(along, axis=0), 0, length)
        hit = in_line & (high - low > ROUNDING)
        middle = (low + high)[hit] / 2
        on_other = lines.project(start[hit] + way[hit] * middle[:, None], other[hit])[0]
        overlaps.append(np.array([lines.measure[one[hit]] + middle, on_other]))
        lengths.append((high - low)[hit])

        meet = (lines.place[np.array([[one], [one + 1]])] == lines.place[np.array([other, other + 1])]).any(axis=(0, 1))
        hit = ~in_line & ~meet & (beside.min(axis=0) <= SAME_PLACE) & (beside.max(axis=0) >= -SAME_PLACE)
        share = np.clip(beside[0, hit] / (beside[0, hit] - beside[1, hit]), 0, 1)
        where = along[0, hit] + share * (along[1, hit] - along[0, hit])
        one = one[hit]
        other = other[hit]
        length = length[hit]
        on_other = lines.measure[other] + share * (lines.measure[other + 1] - lines.measure[other])
        inside = (where >= -SAME_PLACE) & (where <= length + SAME_PLACE)
        crossings.append(np.array([lines.measure[one] + np.clip(where, 0, length), on_other])[:, inside])
    found = np.sort(np.concatenate(crossings, axis=1), axis=0)
    found = found[:, np.unique(found[0].round(2) + 1j * found[1].round(2), return_index=True)[1]]
    return found, np.concatenate(overlaps, axis=1), np.concatenate(lengths)
