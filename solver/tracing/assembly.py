"""Puts the solutions of one or more areas together into one design, which has all but its cables."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..assets.records import Stretch
from ..core.arrays import Ints, shared_list
from ..core.stopping import checkpoint
from .design import Design
from .part import Part, Piece
from .tracing import Tracer


def assemble(design: Design, parts: Iterable[Part], area_names: Sequence[str] | None = None) -> None:
    """Adds to a design that is empty or holds what is built. Its network then tells which clients are left out."""
    tracer = Tracer(design)
    built_edges = np.array(design.stretch_edges, np.int64)
    status = np.full(len(design.network.client_node), "", object)
    for part in parts:
        for client, path in part.hopeless.items():
            status[client] = "over_budget" if design.terms.optics.headroom(path.loss) < 0 else "over_reach"
            design.worst_paths.setdefault(client, path)
        if part.cut and not len(part.cut.nodes):  # an area with nothing to add
            continue
        piece = Piece(part, area_names[part.area] if area_names else None)
        tracer.trace(piece)
        _add_stretches(design, piece, part.shares, built_edges)
        if piece.problem.rules:
            left_out = np.flatnonzero((piece.problem.client_demand > 0) & (piece.solution.place < 0))
            status[piece.clients[left_out]] = "not_worth_it"
            if not design.terms.prices.real_parts:
                _count_housings(design, piece)
    design.network = design.network.without(status != "", status)


def _count_housings(design: Design, piece: Piece) -> None:
    """Without a buyer's list, the one box of a node stands for as many hubs and cabinets as the solution pays."""
    paid = {"hub": piece.solution.hubs(piece.problem), "cabinet": piece.solution.cabinets(piece.problem)}
    for kind, counts in paid.items():
        for node in np.flatnonzero(counts).tolist():
            design.new_housings[kind, piece.site(node)] += int(counts[node])


def _add_stretches(design: Design, piece: Piece, shares: Any, built_edges: Ints) -> None:
    solution = piece.solution
    load = solution.load
    used = np.flatnonzero(load)
    edges = piece.edges[used]
    flows = solution.flows[:, used]
    fibers = np.abs(flows).sum(axis=0)
    reused = fibers - solution.bought_fibers(piece.problem)[:, used].sum(axis=0)
    route_parts, cable_parts = np.ones((2, len(used))) if shares is None else shares
    route_parts = np.where(np.isin(edges, built_edges), 0.0, route_parts)
    rows = add_stretches(design, edges, zip(*flows.tolist(), strict=True), (load[used] - fibers).tolist())
    columns = reused.tolist(), shared_list(route_parts), shared_list(cable_parts)
    for row, spare_fibers, route_part, cable_part in zip(rows, *columns, strict=True):
        row.reused = spare_fibers
        row.route_part = route_part
        row.cable_part = cable_part
        row.area = piece.area


def add_stretches(design: Design, edges: Ints, flows: Iterable[Sequence[int]], drops: list[int]) -> Iterator[Stretch]:
    """A row for each edge, with its fibers by level and its drops. It is added as it is handed out."""
    network = design.network
    problem: Any = network.problem
    has_terminals = design.terms.has_terminals
    feature = network.feature[edges]
    is_duct = feature >= 0
    nothing = [None] * len(edges)
    classes = shared_list(problem.route_class[edges]) if has_terminals else nothing
    surcharges = shared_list(problem.route_surcharge[edges]) if has_terminals else [0.0] * len(edges)
    is_priced_by_duct = has_terminals and not design.terms.prices.real_parts
    cable_costs = shared_list(problem.cable_cost[edges]) if is_priced_by_duct else nothing
    kinds = network.kind[edges].tolist()
    layers = np.where(is_duct, network.ducts.layer[feature], np.array(None)).tolist()
    fids = np.where(is_duct, network.ducts.fid[feature], np.array(None)).tolist()
    node_ids = shared_list(np.concatenate([problem.tail[edges], problem.head[edges]]) + 1)
    tails = node_ids[: len(edges)]
    heads = node_ids[len(edges) :]
    lengths = problem.length[edges].tolist()
    capacities = shared_list(problem.capacity[edges])
    design.stretch_edges += edges.tolist()
    for nth, (first, second, third) in enumerate(flows):
        checkpoint()
        row = Stretch(
            fiber_id=len(design.stretches) + 1,
            kind=kinds[nth],
            duct_layer=layers[nth],
            duct_fid=fids[nth],
            from_node=tails[nth],
            to_node=heads[nth],
            length_m=float(lengths[nth]),
            capacity=int(capacities[nth]) if math.isfinite(capacities[nth]) else None,
            fibers_1=abs(first),
            fibers_2=abs(second),
            fibers_3=abs(third),
            dir_1=_sign(first),
            dir_2=_sign(second),
            dir_3=_sign(third),
            cable_fib=0,
            drops=drops[nth] if has_terminals else None,
            route_cls=classes[nth] or None,
            route_cost=surcharges[nth],
            cable_cost=cable_costs[nth],
            shape=None,
        )
        design.stretches.append(row)
        yield row


def _sign(number: int) -> int:
    return (number > 0) - (number < 0)
