"""Where lines meet: at shared vertices, across small gaps, at crossings and along overlaps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.graphs.forest import pieces
from ..core.stopping import checkpoint
from .inputs import Snapping
from .lines import ROUNDING, SAME_PLACE, Lines, distance, first_of_each

_NEAR_MISS = 1.0  # metres beyond the tolerance within which a loose end is reported; or the tolerance, if that is more
_LOOP = 3  # a line comes back to itself where the way along it is more than so many times the gap
_EXACTLY = 1e-6  # metres: a gap of just the tolerance joins, whatever the rounding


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
    tolerance = max(snapping.tolerance, SAME_PLACE)
    shared = _shared_vertices(lines)
    checkpoint()
    gaps, near_misses = _gaps_and_near_misses(lines, shared, tolerance)
    crossings, overlaps, overlap_length = _crossings_and_overlaps(lines)
    if snapping.join_crossings:
        shared = np.concatenate([shared, crossings], axis=1)
        crossings = crossings[:, :0]
    # A crossing within the tolerance of an end is an overshoot, and is joined as a gap.
    line = lines.line_at(crossings)
    to_end = np.minimum(crossings - lines.measure[lines.first[line]], lines.measure[lines.last[line]] - crossings)
    return Joints(shared, gaps, near_misses, crossings[:, to_end.min(axis=0) > tolerance], overlaps, overlap_length)


def _shared_vertices(lines: Lines) -> Floats:
    """Each is paired with the one on the roomiest line at its place, so that full lines hold nothing together."""
    roomiest = first_of_each(lines.place, -lines.capacity[lines.line])
    partner = roomiest[np.searchsorted(lines.place[roomiest], lines.place)]
    others = np.flatnonzero(partner != np.arange(len(partner)))
    return lines.measure[np.array([partner[others], others])]


def _gaps_and_near_misses(lines: Lines, shared: Floats, tolerance: float) -> tuple[Floats, Floats]:
    radius = max(2 * tolerance, tolerance + _NEAR_MISS)
    end, other_line, foot, gap = _ends_near_lines(lines, radius)
    own_line = lines.line[end]
    pairs = np.array([lines.measure[end], foot])
    joins = gap <= tolerance + _EXACTLY

    # An end is loose unless its line is joined nearby: a stub or an overshoot is close to a line by nature.
    joined = np.sort(np.concatenate([[-np.inf, np.inf], *shared, *pairs[:, joins]]))
    low = np.maximum(lines.measure[end] - 2 * radius, lines.measure[lines.first[own_line]]) - SAME_PLACE
    high = np.minimum(lines.measure[end] + 2 * radius, lines.measure[lines.last[own_line]]) + SAME_PLACE
    missed = np.flatnonzero(joined[np.searchsorted(joined, low)] > high)

    # Only the narrowest miss is kept for each end, and then for each two lines.
    missed = missed[first_of_each(end[missed], gap[missed])]
    two_lines = np.minimum(own_line, other_line) * len(lines) + np.maximum(own_line, other_line)
    missed = missed[first_of_each(two_lines[missed], gap[missed])]
    return pairs[:, joins], pairs[:, missed]


def _ends_near_lines(lines: Lines, radius: float) -> tuple[Ints, Ints, Floats, Floats]:
    """For each end and each line within the radius: the end's vertex, that line, the nearest measure and the gap."""
    ends = np.concatenate([lines.first, lines.last])
    which, segment, foot, gap = lines.around(lines.xy[ends], radius)
    end = ends[which]
    line = lines.line[segment]
    # An end is near its own line anyway. That counts only where the way along the line is much longer than the gap.
    is_own_end = (line == lines.line[end]) & (np.abs(foot - lines.measure[end]) <= _LOOP * gap + ROUNDING)
    checkpoint()
    others = np.flatnonzero(~is_own_end)
    best = others[first_of_each((end * len(lines) + line)[others], gap[others])]
    return end[best], line[best], foot[best], gap[best]


def _crossings_and_overlaps(lines: Lines) -> tuple[Floats, Floats, Floats]:
    crossings = [np.zeros((2, 0))]
    overlaps = [np.zeros((2, 0))]
    lengths = [np.zeros(0)]
    for one, other in lines.close_segments(ROUNDING):
        pairs = _SegmentPairs(lines, one, other)
        crossings.append(pairs.crossings())
        places, length = pairs.overlaps()
        overlaps.append(places)
        lengths.append(length)
    # A crossing at a vertex is found on the segments before and after it.
    found = np.sort(np.concatenate(crossings, axis=1), axis=0)
    once = np.unique(found[0].round(2) + 1j * found[1].round(2), return_index=True)[1]
    return found[:, once], np.concatenate(overlaps, axis=1), np.concatenate(lengths)


class _SegmentPairs:
    """Pairs of segments. The two ends of the shorter are measured `along` the longer and `beside` it."""

    def __init__(self, lines: Lines, one: Ints, other: Ints) -> None:
        self.lines = lines
        is_longer = lines.measure[one + 1] - lines.measure[one] >= lines.measure[other + 1] - lines.measure[other]
        self.longer = np.where(is_longer, one, other)
        self.shorter = np.where(is_longer, other, one)
        self.start = lines.xy[self.longer]
        self.length = distance(lines.xy[self.longer + 1], self.start)
        self.direction = (lines.xy[self.longer + 1] - self.start) / self.length[:, None]
        offsets = lines.xy[np.array([self.shorter, self.shorter + 1])] - self.start
        self.along = (offsets * self.direction).sum(axis=2)
        self.beside = offsets[:, :, 1] * self.direction[:, 0] - offsets[:, :, 0] * self.direction[:, 1]
        self.in_line = (np.abs(self.beside) <= ROUNDING).all(axis=0)

    def overlaps(self) -> tuple[Floats, Floats]:
        """The middle of each, as a measure on both segments, and its length."""
        low, high = np.clip(np.sort(self.along, axis=0), 0, self.length)
        hit = self.in_line & (high - low > ROUNDING)
        middle = (low + high)[hit] / 2
        on_shorter = self.lines.project(self.start[hit] + self.direction[hit] * middle[:, None], self.shorter[hit])[0]
        return np.array([self.lines.measure[self.longer[hit]] + middle, on_shorter]), (high - low)[hit]

    def crossings(self) -> Floats:
        """As a measure on both segments. Segments that share a vertex do not cross."""
        place = self.lines.place
        measure = self.lines.measure
        of_longer = place[np.array([[self.longer], [self.longer + 1]])]
        share_a_vertex = (of_longer == place[np.array([self.shorter, self.shorter + 1])]).any(axis=(0, 1))
        on_both_sides = (self.beside.min(axis=0) <= SAME_PLACE) & (self.beside.max(axis=0) >= -SAME_PLACE)
        hit = on_both_sides & ~self.in_line & ~share_a_vertex

        beside = self.beside[:, hit]
        along = self.along[:, hit]
        length = self.length[hit]
        shorter = self.shorter[hit]
        part = np.clip(beside[0] / (beside[0] - beside[1]), 0, 1)  # of the shorter, up to the crossing
        metres = along[0] + part * (along[1] - along[0])  # and along the longer
        on_longer = measure[self.longer[hit]] + np.clip(metres, 0, length)
        on_shorter = measure[shorter] + part * (measure[shorter + 1] - measure[shorter])
        is_within = (metres >= -SAME_PLACE) & (metres <= length + SAME_PLACE)
        return np.array([on_longer, on_shorter])[:, is_within]
