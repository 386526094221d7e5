"""Improves the terminals of a whole network at once, by running the terminal program again and again.

A *sweep* draws districts around the places in use, and settles each client near its own node but inside the district
of its place. The plan at hand is then one of the program's choices, so the result is no worse. Since borders, settling
and candidates vary at random, each sweep sees other choices, such as districts that interlock to fill their terminals.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import Forest
from .districts import border_nodes, choose_places, cut_at_borders, draw_districts, settle
from .drafting import Drafter
from .estimate import Estimate

_FIRST_PLACES = 24  # that a step looks at where all places are candidates
_SWEEP_PLACES = 10  # likewise, in a sweep
_NEW_CANDIDATES = 1.5  # for each place in use
_MOST_WANDERERS = 0.4  # the largest share of the clients that are settled at a border of their district
_TRUST = 3.0  # in the relaxation: a place that it uses by a third is sure to be a candidate
_USUAL_PERIOD = 8  # ports, for which the work of a sweep is stated


def draft_places(drafter: Drafter, estimate: Estimate, forest: Forest, wanted: Bools, otherwise: Ints) -> Ints:
    """Places without regard to an earlier plan. A client that finds none keeps the other one.

    A straight drop may come from another street, so its client is settled on the ways to the `wanted` nodes.
    """
    problem = estimate.problem
    near = estimate.reach.vicinity
    on_the_way = forest.below(wanted.astype(np.int64)) > 0
    own = np.where(estimate.reach.choosy & problem.may_route, problem.client_node, problem.nearest[0])
    settled = settle(estimate.reach, on_the_way[near.node] & ~problem.may_route[near.client], own, drafter.rng)
    place, found = choose_places(estimate, forest, settled, problem.may_terminal, problem.anchors, _FIRST_PLACES)
    _count_sweep(drafter, estimate, _FIRST_PLACES / _SWEEP_PLACES)
    return np.where(found, place, otherwise)


def sweep(
    drafter: Drafter, estimate: Estimate, forest: Forest, place: Ints, shares: Floats | None, loose: Bools | None = None
) -> Ints:
    """`shares` is by node: how far the relaxation uses it as a place.

    The clients of `loose` places are settled without regard to them, so that the result may be worse there.
    """
    problem = estimate.problem
    reach = estimate.reach
    rng = drafter.rng
    in_use = estimate.street_ports(place) > 0
    district = draw_districts(forest, problem.length, in_use, rng)
    near = reach.vicinity
    fits = (district[near.node] == place[near.client]) | (place[near.client] < 0)
    candidates = in_use | (problem.open_ports > 0) | _new_candidates(problem.may_terminal, in_use, shares, rng)
    if loose is not None:
        fits = np.where(loose[place[near.client]], _loosely_fitting(estimate, forest, in_use & ~loose), fits)
    # A client that is settled at a border can change sides without taking along those that live between.
    wanders = rng.random(len(place)) < rng.uniform(0, _MOST_WANDERERS)
    at_border = wanders[near.client] & border_nodes(forest, district)[near.node]
    settled = settle(reach, fits, np.where(reach.choosy & (place >= 0), place, problem.nearest[0]), rng, at_border)

    anchors = problem.anchors
    if problem.client_value is None:
        forest, ends = cut_at_borders(forest, district, forest.edges_to(in_use, problem.edge_count), rng)
        anchors = anchors | ends
    elif estimate.route.any():  # a client saves its route only if it is settled at the end of it
        settled = np.where(reach.choosy & problem.may_route, problem.client_node, settled)
    chosen, found = choose_places(estimate, forest, settled, candidates, anchors, _SWEEP_PLACES)
    _count_sweep(drafter, estimate, 1.0)
    return np.where(found, chosen, place)


def _loosely_fitting(estimate: Estimate, forest: Forest, staying: Bools) -> Bools:
    """By row of the vicinity. A straight drop looks for a cable that stays, so that its own street may do without."""
    near = estimate.reach.vicinity
    on_the_way = forest.below(staying.astype(np.int64)) > 0
    return np.asarray(estimate.problem.may_route[near.client] | on_the_way[near.node])


def _new_candidates(places: Bools, in_use: Bools, shares: Floats | None, rng: np.random.Generator) -> Bools:
    chance = _NEW_CANDIDATES * in_use.sum() / max(places.sum(), 1) if in_use.any() else 1.0
    if shares is not None:
        return np.asarray(places & (rng.random(len(places)) < chance / 3 + _TRUST * shares))
    return np.asarray(places & (rng.random(len(places)) < chance))


def _count_sweep(drafter: Drafter, estimate: Estimate, times: float) -> None:
    """About half of the work grows with the period."""
    drafter.work.add("sweep", times * (1 + estimate.period / _USUAL_PERIOD) / 2)
