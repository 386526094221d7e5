"""The part of a fiber that each client is sure to need.

Behind a cabinet, each home has a fiber of its own. In a cascade the homes of a terminal share one, so a home needs an
eighth where terminals have eight ports. But a third of all terminals may be half empty, most of all the remote ones,
whose fibers cost most. So each client gets a *weight*, its part of a fiber where the relaxation serves it now, and each
of its options a *part* of no more than that weight, which is what its shares and tolls were allotted for.

Parts are true if those of the clients at a place never add up to more than its fibers, whoever they are. With H as the
most homes that a fiber serves there, that holds for

    part = rate * homes + extra,   with   rate * H + the sum of all extras at the place  <=  1

since the rates then pay a share of each fiber, and the extras the rest of the first.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from ..equipment import homes_per_fiber
from .options import BUILDING_BOX, TERMINAL
from .relaxation import Relaxation

_RATES = (1.0, 0.75, 0.5, 0.25, 0.0)  # that are tried at each place, as shares of 1 / H
_TRACE = 1e-3  # of a home: less is the solver's noise


class Units:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        options = relaxation.options
        problem = relaxation.problem
        # The options whose homes share fibers.
        self.sharing = options.of_kind(TERMINAL) if problem.cascade else np.zeros(0, np.int64)
        self.place = options.node[self.sharing]
        # By option: its part if all fibers are as full as they can be.
        self.least = np.where(options.is_cabled, options.homes(np.arange(len(options))), 0).astype(float)
        if problem.cascade:
            self.least[self.sharing] /= np.minimum(options.homes_in_reach[self.place], homes_per_fiber(problem))
            self.least[options.of_kind(BUILDING_BOX)] = relaxation.indoor_splitters

    def weights(self, x: Floats) -> Floats:
        """By client, for this solution of the relaxation."""
        relaxation = self.relaxation
        options = relaxation.options
        shares = np.where(options.is_cabled, np.maximum(x[: len(options)], 0), 0.0)
        homes = options.homes(self.sharing)
        served = np.bincount(self.place, shares[self.sharing] * homes, relaxation.problem.node_count)
        fibers = relaxation.kit_splitters @ x[relaxation.terminals]
        for_a_home = np.minimum(fibers / np.maximum(served, _TRACE), 1)
        parts = self.least.copy()
        parts[self.sharing] = np.maximum(parts[self.sharing], homes * for_a_home[self.place])
        clients = len(options.start) - 1
        total = np.bincount(options.client, shares, clients)
        return np.asarray(np.bincount(options.client, shares * parts, clients) / np.maximum(total, _TRACE))

    def parts(self, weights: Floats, merit: Floats) -> Floats:
        """By option: true parts with the most sum of part * `merit` at each place."""
        options = self.relaxation.options
        size = self.relaxation.problem.node_count
        parts = np.minimum(self.least, weights[options.client])
        picks = self.sharing[np.lexsort((-merit[self.sharing], self.place))]
        place = options.node[picks]
        first_at_place = np.searchsorted(place, place)
        most = weights[options.client[picks]]
        best = np.full(size, -1.0)
        for rate in _RATES:
            by_rate = np.minimum(rate * self.least[picks], most)
            # The extras go to the options with the most merit, until the first fiber is paid.
            wanted = most - by_rate
            before = wanted.cumsum() - wanted
            tried = by_rate + np.clip(1 - rate - (before - before[first_at_place]), 0, wanted)
            value = np.bincount(place, tried * merit[picks], size)
            is_better = (value > best)[place]
            parts[picks[is_better]] = tried[is_better]
            best = np.maximum(best, value)
        return parts
