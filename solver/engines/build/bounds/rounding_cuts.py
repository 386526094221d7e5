"""Cuts that make the relaxation buy whole terminals.

Take a group of clients with D homes, and a set of places. Each of those homes has a port at one of the places, or is
served elsewhere:

    sum of ports * terminals at the places  +  sum of homes * options of the group elsewhere  >=  D

All these columns are whole in a design, so mixed-integer rounding applies. With a divisor K and the rest r = D mod K,
each coefficient a becomes  a // K + min(a mod K, r) / r,  and D becomes D / K rounded up. With K as the ports of a
terminal this reads: 9 homes need two 8-port terminals, unless one of them goes elsewhere.

Other clients that come to those places are *guests*. They take ports too, so their homes are subtracted on the left and
rounded likewise. That leaves nothing of a single home, but counts the whole terminals that a block of flats adds.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats, Ints, ranks
from ....core.graphs.forest import shortest_forest
from ....core.stopping import checkpoint
from ...search.rows import Rows
from .options import TERMINAL
from .relaxation import Relaxation
from .sets import best_of_each, contains, set_matrix

_TRACE = 0.01  # a smaller share does not tie a client to a place
_TOLERANCE = 0.04  # terminals by which a cut must be broken
_LARGEST_CLUSTER = 80  # places. A cut gains at most one terminal, which does not repay a longer row
_SHUFFLE = 0.7  # the spread of the noise on the order of joining, so that each round tries other clusters
_COMMON_KIT = 0.15  # of all terminals: the ports of a rarer kit are not tried as a divisor


class _Candidates(NamedTuple):
    """A row for each cluster and each of its clients, the best served first. It stands for the group up to there."""

    cluster: Ints
    client: Ints
    first: Ints  # the first row of its cluster
    homes: Ints  # of the group
    elsewhere: Floats  # the share of the row's own client that is not served in the cluster

    def summed(self, by_row: Any) -> Any:
        """Over the group of each row."""
        return _summed_from(self.first, by_row)

    @property
    def last(self) -> Ints:
        """The last row of each row's cluster."""
        return np.searchsorted(self.cluster, self.cluster, "right") - 1


class RoundingCuts:
    def __init__(self, relaxation: Relaxation, rng: np.random.Generator) -> None:
        self.relaxation = relaxation
        self.rng = rng
        self.ports = np.array([kit.usable for kit in relaxation.kits])

    def separate(self, x: Floats, rows: Rows) -> None:
        """Add the cut that the solution x breaks most in each cluster of places that share clients."""
        options = self.relaxation.options
        problem = self.relaxation.problem
        picks = np.flatnonzero((options.kind == TERMINAL) & (x[: len(options)] > _TRACE))
        if not len(picks):
            return
        shape = (problem.node_count, len(problem.client_node))
        shares = sparse.csr_matrix((x[picks], (options.node[picks], options.client[picks])), shape)
        clusters = self._clusters(shares)
        # A place that is not in use goes with the nearest that is, or the relaxation would just step aside to it.
        in_use = np.where(np.diff(shares.indptr), 0.0, np.inf)
        stand_in = shortest_forest(problem, problem.length, in_use)[1].roots()
        by_kit = [np.bincount(stand_in, x[count], problem.node_count) for count in self.relaxation.terminals]
        terminals = clusters @ np.transpose(by_kit)  # by cluster and kit
        candidates = _candidates(clusters @ shares, problem.client_demand)

        bought = np.sum(by_kit, axis=1)
        for divisor in np.unique(self.ports[(bought >= _COMMON_KIT * bought.sum()) & (self.ports > 1)]).tolist():
            checkpoint()
            ends = self._broken_groups(candidates, terminals, divisor)
            self._add_cuts(candidates, ends, clusters, stand_in, divisor, rows)

    def _clusters(self, shares: Any) -> Any:
        """Sets of places: each one in use, and all that arise as those with most clients in common are joined."""
        cluster_of = {place: [place] for place in np.flatnonzero(np.diff(shares.indptr)).tolist()}
        clusters = list(cluster_of.values())
        common = sparse.triu(shares @ shares.T, 1).tocoo()
        order = np.argsort(-common.data * self.rng.lognormal(0, _SHUFFLE, common.nnz))
        for place, neighbour in zip(common.row[order].tolist(), common.col[order].tolist(), strict=True):
            one = cluster_of[place]
            other = cluster_of[neighbour]
            if one is not other and len(one) + len(other) <= _LARGEST_CLUSTER:
                joined = one + other
                clusters.append(joined)
                cluster_of.update(dict.fromkeys(joined, joined))
        return set_matrix(clusters, shares.shape[0])

    def _broken_groups(self, candidates: _Candidates, terminals: Floats, divisor: int) -> Ints:
        """The rows of the candidates at which the groups of the broken cuts end."""
        rows = np.flatnonzero(candidates.homes % divisor)
        homes = candidates.homes[rows]
        rest = homes % divisor
        cluster = candidates.cluster[rows]
        bought = (terminals[cluster] * _rounded(self.ports, divisor, rest[:, None])).sum(axis=1)
        excess = np.ceil(homes / divisor) - bought - self._saved(candidates, divisor)[rows]
        broken = np.flatnonzero(excess > _TOLERANCE)
        return np.asarray(rows[broken[best_of_each(cluster[broken], excess[broken])]])

    def _saved(self, candidates: _Candidates, divisor: int) -> Floats:
        """By row: the rounded terms of its group's options elsewhere, and of its guests, who are the later rows.

        Clients with equal remainders round alike, so the sums are taken for each remainder.
        """
        wholes, remainder = np.divmod(self.relaxation.problem.client_demand[candidates.client], divisor)
        rest = np.maximum(candidates.homes % divisor, 1)
        last = candidates.last

        def terms(weights: Any, of_member: Any, of_guest: Any) -> Any:
            leaving = candidates.summed(weights * candidates.elsewhere)
            staying = candidates.summed(weights * (1 - candidates.elsewhere))
            return of_member * leaving + of_guest * (staying[last] - staying)

        saved = terms(wholes, 1, -1)
        for homes in np.flatnonzero(np.bincount(remainder)).tolist():
            saved += terms(remainder == homes, _rounded(homes, divisor, rest), _rounded(-homes, divisor, rest))
        return np.asarray(saved)

    def _options_of(self, candidates: _Candidates, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        """For cuts with the clients from their `first` to their `last` row: the cut and the option of each term."""
        cut = np.repeat(np.arange(len(first)), last - first + 1)
        member, option = self.relaxation.options.of_clients(candidates.client[first[cut] + ranks(cut)])
        return cut[member], option

    def _add_cuts(
        self, candidates: _Candidates, ends: Ints, clusters: Any, stand_in: Ints, divisor: int, rows: Rows
    ) -> None:
        relaxation = self.relaxation
        options = relaxation.options
        size = relaxation.problem.node_count
        homes = candidates.homes[ends]
        rest = homes % divisor

        def is_inside(cut: Ints, option: Ints) -> Bools:
            in_cluster = contains(clusters, candidates.cluster[ends][cut], stand_in[options.node[option]])
            return np.asarray((options.kind[option] == TERMINAL) & in_cluster)

        cut, option = self._options_of(candidates, candidates.first[ends], ends)
        inside = is_inside(cut, option)
        guest_cut, guest = self._options_of(candidates, ends + 1, candidates.last[ends])
        taken = _rounded(-options.homes(guest), divisor, rest[guest_cut])
        counts = (taken < 0) & relaxation.whole[guest] & is_inside(guest_cut, guest)
        guests = guest_cut[counts], guest[counts], taken[counts]

        served = (
            np.append(cut[inside], guest_cut[counts]) * size + options.node[np.append(option[inside], guest[counts])]
        )
        place_cut, place = np.divmod(np.unique(served), size)
        terminals = place_cut, relaxation.terminals[:, place], _rounded(self.ports[:, None], divisor, rest[place_cut])
        cut = cut[~inside]
        option = option[~inside]
        # Built ports may take a part of a client's homes. That column is not whole, and counts in proportion.
        leaving = options.homes(option)
        saved = np.where(relaxation.whole[option], _rounded(leaving, divisor, rest[cut]), leaving / rest[cut])
        rows.add_block(np.ceil(homes / divisor), terminals, (cut, option, saved), guests)


def _rounded(amount: Ints | int, divisor: int, rest: Ints) -> Floats:
    return np.asarray(amount // divisor + np.minimum(amount % divisor / rest, 1))


def _candidates(served: Any, demand: Ints) -> _Candidates:
    """`served` holds the share of each client that each cluster serves."""
    entries = served.tocoo()
    share = np.minimum(entries.data, 1)
    order = np.argsort(2 * entries.row - share, kind="stable")  # by cluster, and then by falling share
    cluster = entries.row[order].astype(np.int64)
    client = entries.col[order]
    first = served.indptr[cluster]
    return _Candidates(cluster, client, first, _summed_from(first, demand[client]), 1 - share[order])


def _summed_from(first: Ints, amounts: Any) -> Any:
    """By row: the sum from its `first` row up to itself."""
    total = np.cumsum(amounts)
    return total - (total - amounts)[first]
