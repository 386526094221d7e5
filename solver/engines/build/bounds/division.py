"""Chooses the regions of a large network, with borders where the bound loses least by them.

A border costs next to nothing on a long bridge or between two OLTs. In a street it may cost a box, two terminals and
some cable. So each edge gets an estimate of that *loss*, and neighbours are merged in rounds, those first that have
most to lose for their size. That leaves compact regions. It ends when each border is cheap, or its regions are large.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.graphs.forest import pieces, shortest_forest
from ....core.stopping import checkpoint
from ....model.build_problem import BuildProblem
from .sets import best_of_each

_LARGEST_WHOLE = 8_000  # nodes. A smaller network gains nothing from regions
_FEWEST_CLIENTS = 1_000  # nor does one with few clients
_SMALLEST_REGION = 1_000  # nodes. A smaller one spends its time on calls
_LARGEST_REGION = 25_000  # nodes, whose relaxation takes about 500 MB. Tiny neighbours may still join it
_SPECK = 30  # times smaller than its neighbour
_BEARABLE_LOSS = 0.002  # of what the smaller of two regions is worth
_SERVED_METRES = 1000.0  # about how far a box serves
_CABLED_SHARE = 0.5  # of the edges, as a guess at a region's worth


def region_labels(problem: BuildProblem) -> Ints:
    """By node: its region, from 0. What an earlier build left over may serve anywhere, so an extension stays whole."""
    if problem.node_count <= _LARGEST_WHOLE or len(problem.client_node) < _FEWEST_CLIENTS or problem.stock:
        return np.zeros(problem.node_count, np.int64)
    terminal_price = min(kit.cost for kit in problem.tariff.kits.street)
    laying = problem.cable_prices + problem.route_prices
    # By region, which at first are the nodes:
    size = np.ones(problem.node_count)
    worth = problem.demand * terminal_price / problem.usable_ports
    worth += _CABLED_SHARE * np.bincount(problem.tail, laying, problem.node_count)
    # By pair of neighbouring regions:
    first = problem.tail
    second = problem.head
    loss = _losses(problem, terminal_price)

    label = np.arange(problem.node_count)
    while True:
        checkpoint()
        first, second, loss = _summed_by_pair(first, second, loss, len(size))
        chosen = _merging(first, second, loss, size, worth)
        if not len(chosen):
            return label
        merged = pieces(len(size), first[chosen], second[chosen])
        label = merged[label]
        first = merged[first]
        second = merged[second]
        size = np.bincount(merged, size).astype(float)
        worth = np.bincount(merged, worth)


def _losses(problem: BuildProblem, terminal_price: float) -> Floats:
    """By edge."""
    to_client = shortest_forest(problem, problem.length, np.where(problem.demand > 0, 0.0, np.inf))[0]
    to_client = np.minimum(to_client, problem.length.sum())
    # From the nearest client to the edge's far end, and the whole stretch without clients.
    across = np.minimum(to_client[problem.tail], to_client[problem.head]) + problem.length
    empty = to_client[problem.tail] + problem.length + to_client[problem.head]

    box_price = min((problem.tariff.hubs if problem.cascade else problem.tariff.cabinets).prices)
    loss = box_price * np.maximum(1 - across / _SERVED_METRES, 0)
    loss += 2 * terminal_price * (across <= np.median(problem.longest_drop))
    loss += np.where(problem.on_loops, problem.metre_costs * empty / 2, 0.0)
    return np.where(problem.is_olt[problem.tail] & problem.is_olt[problem.head], 0.0, loss)


def _summed_by_pair(first: Ints, second: Ints, loss: Floats, count: int) -> tuple[Ints, Ints, Floats]:
    """Each pair of different regions once."""
    apart = first != second
    ends = np.minimum(first, second)[apart], np.maximum(first, second)[apart]
    summed = sparse.csr_matrix((loss[apart], ends), (count, count)).tocoo()
    return summed.row.astype(np.int64), summed.col.astype(np.int64), summed.data


def _merging(first: Ints, second: Ints, loss: Floats, size: Floats, worth: Floats) -> Ints:
    """The pairs that merge in this round: those in which each is the other's first choice, or a speck's."""
    is_dear = loss > _BEARABLE_LOSS * np.minimum(worth[first], worth[second])
    is_tiny = np.minimum(size[first], size[second]) < _SMALLEST_REGION
    pairs = np.flatnonzero(is_tiny | (is_dear & (size[first] + size[second] <= _LARGEST_REGION)))
    # A cheap border is given up last. Chance breaks ties, which would let only one pair of a chain merge in a round.
    merit = (loss + 1e-9) * (1 / size[first] + 1 / size[second]) * np.random.default_rng(0).uniform(1, 1.1, len(loss))
    choices = best_of_each(np.append(first[pairs], second[pairs]), np.tile(merit[pairs], 2))
    chosen = np.tile(pairs, 2)[choices]
    chooser = np.append(first[pairs], second[pairs])[choices]
    # Specks do not wait for their turn, or a star would take as many rounds as it has leaves.
    is_speck = _SPECK * size[chooser] < size[first[chosen]] + size[second[chosen]]
    return np.union1d(np.flatnonzero(np.bincount(chosen) == 2), chosen[is_speck & is_tiny[chosen]])
