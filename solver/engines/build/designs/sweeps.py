"""Improves the terminals of a whole network at once, by running the terminal program again and again.

A *sweep* draws districts around the places in use, and settles each client near its own node but inside the district
of its place. The plan at hand is then one of the program's choices, so the result is no worse. Since borders, settling
and candidates vary at random, each sweep sees other choices, such as districts that interlock to fill their terminals.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.graphs.forest import Forest
from .districts import Question, border_nodes, choose_places, cut_at_borders, draw_districts, settle
from .drafting import Drafter
from .estimate import Estimate
from .refuges import Refuges
from .steps import NO_PLACE

_FIRST_PLACES = 24  # that a step looks at where all places are candidates
_LARGEST_FULL_DRAFT = 60_000  # nodes. On more, only some places are: that halves the memory, and costs about 4%
_THINNED = 0.4  # their share
_SWEEP_PLACES = 10  # that a step looks at among fewer candidates
_NEW_CANDIDATES = 1.5  # for each place in use
_MOST_WANDERERS = 0.4  # the largest share of the clients that are settled at a border of their district
_WITH_REFUGES = 0.75  # the share of the sweeps that hold some places; see refuges.py
_HELD = (0.2, 0.7)  # the range of the share of the places that they hold
_STAYING = 0.3  # the share of those places' clients that take no part
_REFUGE_WORK = 1.2  # of such a sweep, against another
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
    nowhere = np.full(problem.node_count, NO_PLACE)
    is_large = problem.node_count > _LARGEST_FULL_DRAFT
    candidates = _thinned_places(estimate, drafter.rng) if is_large else problem.may_terminal
    most_places = _SWEEP_PLACES if is_large else _FIRST_PLACES
    question = Question(forest, settled, Refuges.none(estimate), nowhere, candidates, problem.anchors, most_places)
    _count_sweep(drafter, estimate, most_places / _SWEEP_PLACES)
    return choose_places(estimate, question, otherwise)


def sweep(
    drafter: Drafter, estimate: Estimate, forest: Forest, place: Ints, shares: Floats | None, loose: Bools | None = None
) -> Ints:
    """`shares` is by node: how far the relaxation uses it as a place.

    The clients of `loose` places are settled without regard to them, so that the result may be worse there.
    """
    problem = estimate.problem
    rng = drafter.rng
    in_use = estimate.street_ports(place) > 0
    held = np.zeros(problem.node_count, bool)
    refuges = Refuges.none(estimate)
    if loose is None and not estimate.route.any() and rng.random() < _WITH_REFUGES:
        held = in_use & (rng.random(problem.node_count) < rng.uniform(*_HELD))
        refuges = Refuges.at(held, estimate, place, rng.random(len(place)) < _STAYING, rng)
    district = draw_districts(forest, problem.length, in_use & ~held, rng)
    settled = _settled(estimate, forest, place, district, held, loose, rng)
    candidates = in_use | (problem.open_ports > 0) | _new_candidates(problem.may_terminal, in_use, shares, rng)
    anchors = problem.anchors | held
    if problem.client_value is None:
        forest, ends = cut_at_borders(forest, district, forest.edges_to(in_use, problem.edge_count), rng)
        anchors |= ends
    _count_sweep(drafter, estimate, _REFUGE_WORK if held.any() else 1.0)
    return choose_places(
        estimate, Question(forest, settled, refuges, district, candidates & ~held, anchors, _SWEEP_PLACES), place
    )


def _settled(
    estimate: Estimate,
    forest: Forest,
    place: Ints,
    district: Ints,
    held: Bools,
    loose: Bools | None,
    rng: np.random.Generator,
) -> Ints:
    """By client: a node in the district of its place, unless that is `loose`."""
    problem = estimate.problem
    reach = estimate.reach
    near = reach.vicinity
    otherwise = np.where(reach.choosy & (place >= 0), place, problem.nearest[0])
    if estimate.route.any():  # a client saves its route only if it is settled at the end of it
        otherwise = np.where(reach.choosy & problem.may_route, problem.client_node, otherwise)
    own = place[near.client]
    in_use = estimate.street_ports(place) > 0
    fits = (district[near.node] == own) | (own < 0)
    if held.any():  # a branch without cable cannot send some of its clients to a refuge and keep the others
        fits = np.where(held[own], forest.any_below(in_use)[near.node], fits)
    if loose is not None:  # a straight drop looks for a cable that stays, so that its own street may do without
        on_the_way = forest.any_below(in_use & ~loose)
        fits = np.where(loose[own], problem.may_route[near.client] | on_the_way[near.node], fits)
    fits &= ~(problem.may_route[near.client] & estimate.route.any())
    # A client that is settled at a border can change sides without taking along those that live between.
    wanders = rng.random(len(place)) < rng.uniform(0, _MOST_WANDERERS)
    return settle(reach, fits, otherwise, rng, wanders[near.client] & border_nodes(forest, district)[near.node])


def _thinned_places(estimate: Estimate, rng: np.random.Generator) -> Bools:
    """Some at random, those with free ports, and the nearest of each client that has few."""
    problem = estimate.problem
    around = estimate.reach.surroundings
    chosen = (rng.random(problem.node_count) < _THINNED) | (problem.open_ports > 0)
    options = np.bincount(around.client, chosen[around.node] & estimate.allowed, len(problem.client_node))
    chosen[problem.nearest[0][options < 2]] = True
    return np.asarray(chosen & problem.may_terminal)


def _new_candidates(places: Bools, in_use: Bools, shares: Floats | None, rng: np.random.Generator) -> Bools:
    chance = _NEW_CANDIDATES * in_use.sum() / max(places.sum(), 1) if in_use.any() else 1.0
    if shares is not None:
        return np.asarray(places & (rng.random(len(places)) < chance / 3 + _TRUST * shares))
    return np.asarray(places & (rng.random(len(places)) < chance))


def _count_sweep(drafter: Drafter, estimate: Estimate, times: float) -> None:
    """About half of the work grows with the period."""
    drafter.work.add("sweep", times * (1 + estimate.period / _USUAL_PERIOD) / 2)
