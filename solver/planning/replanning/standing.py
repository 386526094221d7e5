"""What is built, as a design that an extension can add to: the earlier rows, on today's nodes, edges and clients."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...assets.records import BUILT, ClientKey
from ...assets.terms import Terms
from ...cabling.listing import draw_drops
from ...core.stopping import checkpoint
from ...tracing.assembly import add_stretches
from ...tracing.design import Design, Site
from .built import Built
from .routes import drop_ways, joined


def standing_design(built: Built, terms: Terms) -> Design:
    """Without its boxes, cables and joints. Its splitters and terminals keep their ids."""
    design = Design(built.network, terms, extends=True)
    _add_devices(design, built)
    _add_drops(design, built)
    _add_stretches(design, built)
    _add_assignments(design, built)
    area_at = {row.node_id - 1: row.area for row in design.splitters}
    for (kind, node), count in built.housings.items():
        design.built_housings[kind, Site(area_at[node], node)] = count
    return design


def _add_devices(design: Design, built: Built) -> None:
    earlier = built.earlier
    node_of = built.routes.node_of
    for row in earlier.splitters:
        node = node_of[row.node_id]
        first = row if row.parent_id is None else earlier.splitter[row.parent_id]
        olt_fid = design.olt_fid.get(node_of[earlier.olt_node_of[first.olt_fid]])
        area = built.area_of(row.area, node)
        design.splitters.append(replace(row, node_id=node + 1, olt_fid=olt_fid, area=area, state=BUILT))
    for terminal in earlier.terminals:
        node = node_of[terminal.node_id]
        area = built.area_of(terminal.area, node)
        design.terminals.append(replace(terminal, node_id=node + 1, area=area, state=BUILT))


def _add_drops(design: Design, built: Built) -> None:
    """One that runs in the routes is drawn along today's, unless it was imported."""
    for row, steps in zip(built.earlier.drops, drop_ways(built.earlier), strict=True):
        checkpoint()
        client = built.client_of[row.client]
        edges = joined(steps, built.routes.ways)
        drop = replace(
            row,
            drop_id=len(design.drops) + 1,
            client_fid=design.client_fid[client],
            client_lyr=design.network.clients.layer[client],
            area=design.terminals[row.term_id - 1].area,
            state=BUILT,
            shape=None if edges and not row.origin else row.shape,
        )
        design.drops.append(drop)
        design.drop_clients.append(client)
        design.drop_edges.append(edges)
    draw_drops(design)


def _add_stretches(design: Design, built: Built) -> None:
    """An earlier stretch may be several of today's edges."""
    problem = built.network.problem
    sources = []  # for each new row: the earlier one, and its area
    edges = []
    flows = []
    for row, way in zip(built.earlier.stretches, built.routes.ways, strict=True):
        checkpoint()
        node = built.routes.node_of[row.from_node]
        area = built.area_of(row.area, node)
        for edge in way or ():
            is_forward = problem.tail[edge] == node
            node = int(problem.head[edge] if is_forward else problem.tail[edge])
            sources.append((row, area))
            edges.append(edge)
            flows.append([flow if is_forward else -flow for flow in row.flows])
    rows = add_stretches(design, np.array(edges, np.int64), flows, [row.drops or 0 for row, _ in sources])
    for stretch, (row, area) in zip(rows, sources, strict=True):
        stretch.cables = row.cables
        stretch.cable_fib = row.cable_fib
        stretch.route_part = row.route_part
        stretch.cable_part = row.cable_part
        stretch.area = area
        stretch.origin = row.origin
        stretch.state = BUILT


def _add_assignments(design: Design, built: Built) -> None:
    """The losses are those of today's optics. The layers hold the longest path only for a client's worst splitter."""
    earlier = built.earlier
    homes = {row.client: row for row in earlier.homes}
    worst = defaultdict[ClientKey, float](float)
    for row in earlier.assignments:
        worst[row.client] = max(worst[row.client], row.loss_db)
    for row in earlier.assignments:
        checkpoint()
        home = homes[row.client]
        client = built.client_of[row.client]
        longest = home.path_m if row.loss_db == worst[row.client] else None
        assignment = replace(
            row,
            assign_id=len(design.assignments) + 1,
            client_fid=design.client_fid[client],
            client_lyr=design.network.clients.layer[client],
            loss_db=design.add_path(client, design.splitters[row.split_id - 1], longest or row.path_m),
            area=built.area_of(home.area, built.routes.node_of[home.node_id or 0]),
            state=BUILT,
        )
        design.assignments.append(assignment)
    for home in earlier.homes:
        if home.direct_fibers:
            client = built.client_of[home.client]
            design.direct[client] += home.direct_fibers
            design.add_path(client, None, home.path_m or 0.0)
