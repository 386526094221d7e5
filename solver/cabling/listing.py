"""Lists a cabled design as assets: its rows get their shapes, and the clients and splitter sites their rows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import shapely

from ..assets.design import Assets, Courses
from ..assets.records import BUILT, NEW, Assignment, Client, ClientKey, SplitterSite
from ..core.arrays import Floats, Ints
from ..core.stopping import checkpoint
from ..tracing.design import Design, Site
from ..tracing.ways import way_shapes

_LONGEST_TEXT = 254  # bytes in a shapefile


def list_assets(design: Design, client_areas: Sequence[str | None], clients: Ints | None = None) -> Assets:
    """Nodes are numbered by place, and the rest follow them, so equal designs get equal ids.

    It lists these of the network's clients, or else all. `client_areas` has an entry for each that is listed.
    """
    network = design.network
    if clients is None:
        clients = np.arange(len(network.client_node))
    sites = list(_sites(design))
    devices: list[Any] = [*design.splitters, *design.terminals, *sites]
    _give_shapes(devices, _points(network.xy[[row.node_id - 1 for row in devices]]))
    _give_shapes(design.stretches, network.shapes(np.array(design.stretch_edges, np.int64)))
    draw_drops(design)
    assets = Assets(
        clients=list(_clients(design, clients, client_areas)),
        boxes=design.boxes,
        splitters=design.splitters,
        terminals=design.terminals,
        cables=design.cables,
        drops=design.drops,
        joints=design.joints,
        stretches=design.stretches,
        sites=sites,
        assignments=design.assignments,
        courses=_courses(design),
    )
    for row, spare in zip(assets.stretches, assets.spare_fibers().tolist(), strict=True):
        row.spare = spare
    return assets


def draw_drops(design: Design) -> None:
    """Those without a shape: along their edges, or straight. A drop within a building keeps none."""
    network = design.network
    undrawn = [nth for nth, row in enumerate(design.drops) if row.shape is None]
    rows = [design.drops[nth] for nth in undrawn]
    starts = np.array([design.terminals[row.term_id - 1].node_id - 1 for row in rows], np.int64)
    clients = np.array(design.drop_clients, np.int64)[undrawn]
    lines = way_shapes(network, starts.tolist(), [design.drop_edges[nth] for nth in undrawn])
    straight = shapely.is_missing(lines) & (starts != network.client_node[clients])
    if straight.any():
        ends = network.drop_ends(clients[straight], starts[straight])
        lines[straight] = shapely.linestrings(np.stack([network.xy[starts[straight]], ends], axis=1))
    _give_shapes(rows, lines)


def _give_shapes(rows: Sequence[Any], shapes: Any) -> None:
    checkpoint()
    for row, shape in zip(rows, shapes.tolist(), strict=True):
        row.shape = shape


def _courses(design: Design) -> Courses:
    """A cable or drop in an edge passes all the rows of that edge."""
    edges = np.array(design.stretch_edges, np.int64)
    cable_ids, cable_edges, marks = np.array(design.passages, float).reshape(-1, 3).T
    passage, stretch = _rows_of(edges, cable_edges.astype(np.int64))
    cable_passages = cable_ids[passage].astype(np.int64) - 1, stretch, marks[passage]
    checkpoint()
    drops = np.repeat(np.arange(len(design.drops)), np.array(list(map(len, design.drop_edges)), np.int64))
    passage, stretch = _rows_of(edges, np.array([edge for way in design.drop_edges for edge in way], np.int64))
    has_drops = np.array([bool(row.drops) for row in design.stretches], bool)[stretch]
    return Courses(design.stops, cable_passages, (drops[passage][has_drops], stretch[has_drops]))


def _rows_of(row_edges: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """All pairs of an index into `edges` and a row on that edge."""
    order = np.argsort(row_edges, kind="stable")
    first = np.searchsorted(row_edges[order], edges, "left")
    counts = np.searchsorted(row_edges[order], edges, "right") - first
    index = np.repeat(np.arange(len(edges)), counts)
    nth = np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
    return index, order[first[index] + nth]


def _sites(design: Design) -> Iterator[SplitterSite]:
    housed = defaultdict(list)
    for row in design.splitters:
        housed[Site(row.area, row.node_id - 1)].append(row)
    area_rank = {area: nth for nth, area in enumerate(dict.fromkeys(site.area for site in housed))}
    for number, site in enumerate(sorted(housed, key=lambda site: (area_rank[site.area], site.node)), 1):
        checkpoint()
        rows = housed[site]
        first = [row.ratio - row.ports_used for row in rows if row.level == 1]
        second = [row.ratio - row.ports_used for row in rows if row.level == 2]
        new_hubs = design.new_housings["hub", site]
        new_cabinets = design.new_housings["cabinet", site]
        yield SplitterSite(
            site_id=number,
            node_id=site.node + 1,
            count_1=len(first),
            spare_1=sum(first),
            count_2=len(second),
            spare_2=sum(second),
            hubs=design.built_housings["hub", site] + new_hubs,
            cabinets=design.built_housings["cabinet", site] + new_cabinets,
            new_hubs=new_hubs,
            new_cabs=new_cabinets,
            state=BUILT if any(row.built for row in rows) else NEW,
            area=site.area,
            shape=None,
        )


def _clients(design: Design, listed: Ints, areas: Sequence[str | None]) -> Iterator[Client]:
    network = design.network
    clients = network.clients
    count = len(listed)
    splitters = splitter_lists(design.assignments)
    nodes = network.client_node[listed].tolist()
    demands = clients.demand[listed].tolist()
    directs = clients.direct_demand[listed].tolist()
    built_split, built_direct = network.built[:, listed].tolist() if design.extends else [[None] * count] * 2
    take_rates = [1.0] * count if clients.take_rate is None else clients.take_rate[listed].tolist()
    values = [0.0] * count if clients.value is None else clients.value[listed].tolist()
    shapes = _points(clients.xy[listed]).tolist()
    for nth, client in enumerate(listed.tolist()):
        checkpoint()
        worst = design.worst_paths.get(client)
        status = network.client_status[client]
        yield Client(
            conn_id=client + 1,
            client_fid=design.client_fid[client],
            demand=demands[nth],
            direct=directs[nth],
            status=status,
            node_id=nodes[nth] + 1 if nodes[nth] >= 0 else None,
            splitters=splitters.get((clients.layer[client], design.client_fid[client])),
            path_m=worst.metres if worst else None,
            loss_db=worst.loss if worst else None,
            client_lyr=clients.layer[client],
            built_fib=built_split[nth],
            built_dir=built_direct[nth],
            home_name=clients.names[client] or None,
            take_pct=None if take_rates[nth] == 1 else 100 * take_rates[nth],
            forgone=(float(values[nth]) or None) if status == "not_worth_it" else None,
            area=areas[nth],
            shape=shapes[nth],
        )


def splitter_lists(assignments: Sequence[Assignment]) -> dict[ClientKey, str | None]:
    """What `Client.splitters` holds, for each client that has any."""
    splitters = defaultdict(set)
    for row in assignments:
        splitters[row.client].add(row.split_id)
    return {client: _id_list(sorted(ids)) for client, ids in splitters.items()}


def _points(xy: Floats) -> Any:
    """None where there is no place."""
    xy = xy.reshape(-1, 2)
    return np.where(np.isnan(xy[:, 0]), np.array(None), shapely.points(np.nan_to_num(xy)))


def _id_list(ids: list[int]) -> str | None:
    """Ids in order. A list too long for a shapefile gives its runs as first-last."""
    text = ", ".join(map(str, ids))
    if len(text) > _LONGEST_TEXT:
        runs = [[number for _, number in run] for _, run in groupby(enumerate(ids), lambda pair: pair[1] - pair[0])]
        text = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return text or None
