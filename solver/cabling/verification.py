"""Checks a splice plan against its design, by the light that runs through it."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..assets.design import Assets
from ..assets.light import KINDS, Light
from ..assets.records import Joint
from ..core.arrays import Bools, Ints, positions, row_numbers, row_positions
from ..core.errors import SolverError
from ..core.stopping import checkpoint


def verify(light: Light, direct: Counter[int]) -> None:
    """Raises `SolverError` unless the joints build the design exactly. `direct` has each client's unsplit fibers."""
    for check in (_check_ends, _check_single_use, _check_darkness, _check_splitters):
        checkpoint()
        check(light)
    _check_clients(light, direct)


def _fail(fault: str, joint: Joint | None = None) -> SolverError:
    where = f" in enclosure {joint.encl_id}" if joint else ""
    return SolverError(f"The splice plan failed its check: {fault}{where}.")


def _refuse(light: Light, faulty: Bools, fault: str) -> None:
    """Raises for the first of the faulty joints."""
    if faulty.any():
        raise _fail(fault, light.joints[int(faulty.argmax())])


def _check_ends(light: Light) -> None:
    """Each fiber and port exists in the box of its joint."""
    assets = light.assets
    *things, sizes = _things_in_boxes(assets)
    ports = np.append(sizes, 0)  # a thing that is not there has none

    source_ports = ports[row_positions(things, (light.from_kind, light.from_id, light.box))]
    has_source = (light.from_no >= 1) & (light.from_no <= source_ports)
    may_hold_olt = [row.encl_id for row in assets.boxes if row.kind == "olt" or row.built]
    has_source |= light.starts_at("olt") & (~light.is_new | np.isin(light.box, may_hold_olt))
    _refuse(light, ~has_source, "light comes from nothing")

    checkpoint()
    target_ports = ports[row_positions(things, (light.to_kind, light.to_id, light.box))]
    has_port = (light.to_no >= 1) & (light.to_no <= target_ports)
    has_input = (light.to_no == 0) & (target_ports > 0)
    has_target = np.where(light.ends_at("splitter"), has_input, has_port) | _reaches_client(light)
    _refuse(light, ~has_target, "light goes to nothing")


def _things_in_boxes(assets: Assets) -> Ints:
    """Four columns: the kind and id of each cable, splitter and terminal, a box that it is open in, and its ports."""
    things = []
    for cable, stops in assets.stops.items():
        piece = assets.cable[cable]
        # A drawn cable may be too thin, which is listed as a finding.
        size = max(piece.size, piece.used) if piece.origin else piece.size
        things += [(KINDS.index("cable"), cable, box, size) for box in stops]
    things += [(KINDS.index("splitter"), row.split_id, row.encl_id or 0, row.ratio) for row in assets.splitters]
    things += [(KINDS.index("terminal"), row.term_id, row.encl_id or 0, row.ports) for row in assets.terminals]
    return np.array(things, np.int64).reshape(-1, 4).T


def _reaches_client(light: Light) -> Bools:
    """By joint: whether it ends at a client that has a drop from its terminal, or else stands at its box."""
    assets = light.assets
    reaches = light.ends_at("client") & (light.client >= 0)
    by_drop = reaches & light.starts_at("terminal")
    drops = np.array([row.term_id for row in assets.drops], np.int64), assets.drop_clients
    for nth in np.flatnonzero(reaches & ~by_drop).tolist():
        row = light.joints[nth]
        is_there = assets.clients[light.client[nth]].node_id == assets.box[row.encl_id].node_id
        # A built home's place may have been corrected since, and a drawn box may stand beside its client.
        reaches[nth] = is_there or row.built or bool(row.origin)
    reaches[by_drop] = row_positions(drops, (light.from_id[by_drop], light.client[by_drop])) >= 0
    return reaches


def _check_single_use(light: Light) -> None:
    """An OLT is known by its box, since one that is gone has no id."""
    sources = light.from_kind, np.where(light.starts_at("olt"), light.box, light.from_id), light.from_no
    targets = light.to_kind, np.where(light.client >= 0, light.client, light.to_id), light.to_no
    for ends in (sources, targets):
        distinct_ends = row_numbers(ends).max(initial=-1) + 1
        if distinct_ends < len(light.joints):
            raise _fail("a fiber is used twice")


def _check_darkness(light: Light) -> None:
    """Light ends at a client or in a splitter. Only fibers to the unused ports of a terminal are dark."""
    feeds_another = np.zeros(len(light.joints), bool)
    feeds_another[light.parent[light.parent >= 0]] = True
    may_end_light = light.ends_at("splitter") | (light.client >= 0)
    _refuse(light, light.is_lit & ~may_end_light & ~feeds_another, "a joint leads to no client")
    _refuse(light, ~light.is_lit & may_end_light, "a fiber is dark")


def _check_splitters(light: Light) -> None:
    """Each is fed by its parent, and through that by its PON port."""
    assets = light.assets
    inputs = np.flatnonzero(light.ends_at("splitter"))
    if len(inputs) != len(assets.splitters):
        raise _fail("a splitter is not fed")
    parents = light.latest(light.from_id * light.starts_at("splitter"))
    first_joints = light.latest(np.where(light.parent < 0, np.arange(1, len(light.joints) + 1), 0)) - 1
    for nth, parent, first in zip(
        inputs.tolist(), parents[inputs].tolist(), first_joints[inputs].tolist(), strict=True
    ):
        row = assets.splitter[light.joints[nth].to_id]
        at_olt = light.joints[first]
        if (parent, at_olt.from_id, at_olt.from_no) != (row.parent_id or 0, row.olt_fid, row.pon_port):
            raise _fail("a splitter has the wrong parent or port", light.joints[nth])


def _check_clients(light: Light, direct: Counter[int]) -> None:
    """Each has as many fibers from each splitter as it is assigned. Direct ones count as from splitter 0."""
    assets = light.assets
    ends = light.client >= 0
    last_splitter = light.latest(light.from_id * light.starts_at("splitter"))
    conn_ids = np.array([row.conn_id for row in assets.clients], np.int64)
    direct_clients = positions(conn_ids, np.array(list(direct), np.int64) + 1)
    splitters = [row.split_id for row in assets.assignments] + [0] * len(direct)
    fibers = [row.fibers for row in assets.assignments] + list(direct.values())
    planned = np.array([np.concatenate([assets.assignment_clients, direct_clients]), splitters], np.int64)
    planned = planned.repeat(np.array(fibers, np.int64), axis=1)
    traced = np.array([light.client[ends], last_splitter[ends]])
    if not np.array_equal(traced[:, np.lexsort(traced)], planned[:, np.lexsort(planned)]):
        raise _fail("the clients do not get the fibers of the design")
