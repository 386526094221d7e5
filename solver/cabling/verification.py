"""Checks a splice plan against its design, by the light that runs through it."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..assets.design import Assets
from ..assets.light import Light
from ..assets.records import Joint
from ..core.errors import SolverError
from ..core.stopping import checkpoint


def verify(light: Light, direct: Counter[int]) -> None:
    """Raises `SolverError` unless the joints build the design exactly. `direct` has each client's unsplit fibers."""
    _check_ends(light.assets)
    _check_single_use(light.joints)
    _check_darkness(light)
    _check_splitters(light)
    _check_clients(light, direct)


def _fail(fault: str, joint: Joint | None = None) -> SolverError:
    where = f" in enclosure {joint.encl_id}" if joint else ""
    return SolverError(f"The splice plan failed its check: {fault}{where}.")


def _check_ends(assets: Assets) -> None:
    """Each fiber and port exists in the box of its joint."""
    # By kind, id and box: the number of its ports.
    ports: dict[tuple[str, int | None, int | None], int] = {}
    for cable, stops in assets.stops.items():
        piece = assets.cable[cable]
        # A drawn cable may be too thin, which is listed as a finding.
        size = max(piece.size, piece.used) if piece.origin else piece.size
        ports.update({("cable", cable, box): size for box in stops})
    ports.update({("splitter", row.split_id, row.encl_id): row.ratio for row in assets.splitters})
    ports.update({("terminal", row.term_id, row.encl_id): row.ports for row in assets.terminals})
    drops = {(row.term_id, row.client) for row in assets.drops}
    for row in assets.joints:
        checkpoint()
        box = row.encl_id
        if row.from_kind == "olt":
            has_source = row.built or assets.box[box].kind == "olt" or assets.box[box].built
        else:
            has_source = 1 <= row.from_no <= ports.get((row.from_kind, row.from_id, box), 0)
        if row.to_kind == "splitter":
            has_target = row.to_no == 0 and ("splitter", row.to_id, box) in ports
        elif row.to_kind != "client":
            has_target = 1 <= row.to_no <= ports.get((row.to_kind, row.to_id, box), 0)
        elif row.from_kind == "terminal":
            has_target = (row.from_id, assets.client[row.conn_id or 0].client) in drops
        else:  # a built home's place may have been corrected since, and a drawn box may stand beside its client
            is_there = assets.client[row.conn_id or 0].node_id == assets.box[box].node_id
            has_target = is_there or row.built or bool(row.origin)
        if not (has_source and has_target):
            raise _fail("light goes to nothing" if has_source else "light comes from nothing", row)


def _check_single_use(joints: list[Joint]) -> None:
    """An OLT is known by its box, since one that is gone has no id."""
    sources = ((row.from_kind, row.encl_id if row.from_kind == "olt" else row.from_id, row.from_no) for row in joints)
    targets = ((row.to_kind, row.conn_id or row.to_id, row.to_no) for row in joints)
    for ends in (sources, targets):
        checkpoint()
        if len(set(ends)) < len(joints):
            raise _fail("a fiber is used twice")


def _check_darkness(light: Light) -> None:
    """Light ends at a client or in a splitter. Only fibers to the unused ports of a terminal are dark."""
    feeds_another = np.zeros(len(light.joints), bool)
    feeds_another[light.parent[light.parent >= 0]] = True
    may_end_light = light.ends_at("splitter") | (light.client >= 0)
    for faulty, fault in (
        (light.is_lit & ~may_end_light & ~feeds_another, "a joint leads to no client"),
        (~light.is_lit & may_end_light, "a fiber is dark"),
    ):
        if faulty.any():
            raise _fail(fault, light.joints[int(faulty.argmax())])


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
    assets = light.assets
    ends = light.client >= 0
    last_splitter = light.latest(light.from_id * light.starts_at("splitter"))
    traced = Counter(zip(light.client[ends].tolist(), last_splitter[ends].tolist(), strict=True))
    index = {row.client: nth for nth, row in enumerate(assets.clients)}
    listed_at = {row.conn_id - 1: nth for nth, row in enumerate(assets.clients)}
    planned = Counter({(listed_at[client], 0): fibers for client, fibers in direct.items()})
    for row in assets.assignments:
        planned[index[row.client], row.split_id] += row.fibers
    if traced != planned:
        raise _fail("the clients do not get the fibers of the design")
