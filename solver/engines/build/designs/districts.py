"""Poses the terminal program on a forest: where each client is settled, which places take part, and at what prices."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ....core.arrays import Bools, Floats, Ints, positions
from ....core.graphs.contraction import Contraction
from ....core.graphs.forest import Forest
from ....model.reach import Reach
from .estimate import Estimate
from .refuges import Refuges
from .steps import NO_PLACE, Rows, Steps
from .terminal_program import StepCosts, TerminalProgram

_DETOUR = 1.5  # by this factor the way along the tree to a place may be longer than the longest drop
_JITTER = 10.0  # metres: about how much farther than need be a client may be settled from its own node
_DISTRICTS_DEEP = 6  # the most on a way through one piece, when the forest is cut so that its pieces run side by side


class Question(NamedTuple):
    forest: Forest
    settled: Ints  # by client
    refuges: Refuges
    district: Ints  # by node: a place that is sure to be looked at there, or NO_PLACE
    candidates: Bools  # by node
    anchors: Bools  # by node: whether it needs a cable in any case
    most_places: int  # that a step looks at


def choose_places(estimate: Estimate, question: Question, otherwise: Ints) -> Ints:
    """Each client's best place among the candidates, or its refuge. One that finds neither keeps the other place."""
    problem = estimate.problem
    around = estimate.reach.surroundings
    forest, settled, refuges, district, candidates, anchors, most_places = question
    takes_part = ~refuges.is_there
    in_street = takes_part & ~problem.in_building
    options = np.flatnonzero(candidates[around.node] & estimate.allowed & in_street[around.client])
    is_place = np.bincount(around.node[options], minlength=problem.node_count) > 0
    tree = Contraction.of(forest, is_place | anchors | (np.bincount(settled, minlength=problem.node_count) > 0))

    # A client with a refuge is a leaf of its own, so that it can go there alone.
    optional = takes_part & np.isfinite(refuges.cost)
    steps = Steps.of(tree, settled[optional])
    step_of = steps.of_node[tree.number[settled]]
    step_of[optional] = steps.of_leaf

    def by_step(by_client: Floats | Ints | Bools) -> Floats:
        return np.bincount(step_of, by_client, len(steps)).astype(float)

    is_anchor = steps.spread(anchors[tree.nodes].astype(float)) > 0
    has_clients = steps.below(by_step(takes_part) + is_anchor) > 0
    metres = steps.spread(tree.sums(problem.length))
    radius = _DETOUR * estimate.reach.radius + 1
    places = is_place[steps.node] & (steps.node >= 0)
    rows = Rows.of(steps, places, metres, has_clients, district[steps.stands_at], radius, most_places)

    homes = by_step(np.where(in_street, problem.client_demand, 0))
    rates, closing = _port_costs(estimate, is_place, rows.place)
    fines = np.where(in_street, _fine(estimate) + np.where(optional, refuges.cost, 0.0), 0.0)
    own = _drop_costs(estimate, rows, step_of, options, fines) + homes[rows.step] * rates
    own += by_step(np.where(problem.in_building, estimate.building_costs + problem.service_prices, 0.0))[rows.step]
    costs = StepCosts(
        own=own,
        closing=closing,
        cable=steps.spread(tree.sums(estimate.cable)),
        route=steps.spread(tree.sums(estimate.route)),
        homes=steps.below(homes).astype(np.int64),
        has_clients=has_clients,
        value=steps.below(np.where(is_anchor, np.inf, by_step(np.where(takes_part, refuges.cost, 0.0)))),
        cable_bar=np.where(is_anchor | (by_step(problem.in_building) > 0), np.inf, 0.0),
    )
    place, left_out = TerminalProgram(steps, rows, costs).solve()
    chosen = np.where(problem.in_building, problem.client_node, place[step_of])
    is_permitted = np.append(estimate.allowed, False)[estimate.reach.rows_for(chosen)]
    return np.where(
        refuges.is_there | (left_out[step_of] > 0), refuges.place, np.where(is_permitted, chosen, otherwise)
    )


def _fine(estimate: Estimate) -> float:
    """More than any saving. A client that cannot have its district's place pays it, so that some choice exists."""
    dearest_terminal = estimate.period * estimate.port_rates(np.arange(estimate.problem.node_count)).max()
    return float(10 * dearest_terminal + estimate.cable.sum() + estimate.drop.max(initial=0) + 1)


def _port_costs(estimate: Estimate, is_place: Bools, place: Ints) -> tuple[Floats, Floats]:
    """By row: the rate of a port, and by the homes in a district what its terminals cost beyond that rate."""
    nodes = np.flatnonzero(is_place)
    homes = np.arange(estimate.period)[:, None]
    rates = np.append(estimate.port_rates(nodes), 0.0)  # the last is for NO_PLACE
    closing = np.zeros((estimate.period, len(rates)))
    closing[:, :-1] = estimate.terminal_costs(nodes, homes) - homes * rates[:-1]
    column = np.where(place == NO_PLACE, -1, is_place.cumsum()[place] - 1)
    return rates[column], closing.take(column, axis=1)


def _drop_costs(estimate: Estimate, rows: Rows, step_of: Ints, options: Ints, fine: Floats) -> Floats:
    """By row: the drop of each of the step's clients, or its fine."""
    problem = estimate.problem
    around = estimate.reach.surroundings
    width = problem.node_count + 1
    client = around.client[options]
    row = positions(rows.step * width + rows.place, step_of[client] * width + around.node[options])
    relief = np.bincount(row + 1, estimate.drop[options] - fine[client], len(rows.step) + 1)[1:]
    return np.asarray(np.bincount(step_of, fine, len(rows.start) - 1)[rows.step] + relief)


def draw_districts(forest: Forest, length: Floats, in_use: Bools, rng: np.random.Generator) -> Ints:
    """By node: a place in use, such that the nodes of each are connected in the forest. The borders fall at random."""
    size = len(in_use)
    if not in_use.any():
        return np.full(size, NO_PLACE)
    hangs = forest.parent >= 0
    weight = (length[forest.edge[hangs]] + 1) * rng.exponential(size=hangs.sum())
    graph = sparse.csr_matrix((weight, forest.parent[hangs], np.append(0, hangs.cumsum())), (size, size))
    found = csgraph.dijkstra(graph, False, np.flatnonzero(in_use), return_predecessors=True, min_only=True)
    return np.maximum(found[2], NO_PLACE).astype(np.int64)


def settle(
    reach: Reach, fits: Bools, otherwise: Ints, rng: np.random.Generator, preferred: Bools | None = None
) -> Ints:
    """By client: a node near it among the rows of its vicinity that fit, or the other node if none does.

    Any of its `preferred` rows comes before the others.
    """
    near = reach.vicinity
    rows = np.flatnonzero(fits)
    client = near.client[rows]
    metres = near.metres[rows] + _JITTER * rng.exponential() * rng.exponential(size=len(rows))
    if preferred is not None:
        metres = np.where(preferred[rows], -rng.random(len(rows)), metres)
    settled = otherwise.copy()
    if len(rows):
        starts = np.flatnonzero(np.diff(client, prepend=-1))
        least = np.repeat(np.minimum.reduceat(metres, starts), np.diff(starts, append=len(rows)))
        settled[client[metres == least]] = near.node[rows[metres == least]]
    return settled


def border_nodes(forest: Forest, district: Ints) -> Bools:
    """Both ends of the edges between two districts."""
    return _with_parents(forest, _below_border(forest, district))


def _below_border(forest: Forest, district: Ints) -> Bools:
    return np.asarray((forest.parent >= 0) & (district != district[forest.parent]))


def _with_parents(forest: Forest, nodes: Bools) -> Bools:
    both = nodes.copy()
    both[forest.parent[nodes]] = True
    return both


def cut_at_borders(forest: Forest, district: Ints, cabled: Bools, rng: np.random.Generator) -> tuple[Forest, Bools]:
    """The forest in shallow pieces, which the program works through faster; and the nodes that keep their cable."""
    is_border = _below_border(forest, district) & np.append(cabled, False)[forest.edge]
    depth = forest.above(is_border.astype(np.int64))
    cut = is_border & (depth % _DISTRICTS_DEEP == rng.integers(_DISTRICTS_DEEP))
    pieces = replace(forest, parent=np.where(cut, -1, forest.parent), edge=np.where(cut, -1, forest.edge))
    return pieces, _with_parents(forest, cut)
