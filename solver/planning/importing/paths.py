"""Reads off the finished joints what the rows say about paths: parents, PON ports, lengths and usual losses."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...assets.design import Assets
from ...assets.light import Light
from ...assets.records import Assignment, Splitter
from ...assets.terms import Terms
from .drawing import ASSUMED

_LONGEST_TEXT = 254  # bytes in a shapefile


class _Path(NamedTuple):
    """Of one home."""

    loss: float
    metres: float


def settle_paths(assets: Assets, terms: Terms) -> None:
    """Fills in the splitters and the clients, and adds the assignments."""
    light = Light(assets)
    joints, first, last = light.rides
    steps = np.zeros(len(assets.joints))
    steps[joints] = light.stop_mark[last] - light.stop_mark[first]
    in_cables = light.along_paths(steps)
    in_drop = np.array([*(row.length_m for row in assets.drops), 0.0])[light.drop]
    last_splitter = light.latest(light.from_id * light.starts_at("splitter")).tolist()
    port = light.latest(np.where(light.starts_at("olt"), np.arange(len(steps)) + 1, 0)) - 1

    for nth in np.flatnonzero(light.ends_at("splitter")).tolist():
        row = assets.splitter[assets.joints[nth].to_id]
        row.parent_id = last_splitter[nth] or None
        row.olt_fid = assets.joints[port[nth]].from_id
        row.pon_port = assets.joints[port[nth]].from_no
        row.path_m = float(in_cables[nth])

    homes = defaultdict(list)  # by client and splitter, which is 0 for direct fibers
    for nth in np.flatnonzero(light.client >= 0).tolist():
        length = float(in_cables[nth] + in_drop[nth])
        loss = terms.optics.loss(length, _splitting(assets, assets.splitter.get(last_splitter[nth]), terms))
        homes[int(light.client[nth]), last_splitter[nth]].append(_Path(loss, length))
    for (index, splitter), paths in sorted(homes.items()):
        client = assets.clients[index]
        worst = max(paths)
        if worst.loss > (client.loss_db or 0.0):
            client.loss_db = worst.loss
            client.path_m = worst.metres
        if splitter:
            listed = f"{client.splitters}, {splitter}" if client.splitters else str(splitter)
            client.splitters = listed if len(listed) <= _LONGEST_TEXT else client.splitters
            assets.assignments.append(
                Assignment(
                    assign_id=len(assets.assignments) + 1,
                    client_fid=client.client_fid,
                    client_lyr=client.client_lyr,
                    split_id=splitter,
                    fibers=len(paths),
                    path_m=worst.metres,
                    loss_db=worst.loss,
                    origin=ASSUMED,
                )
            )


def _splitting(assets: Assets, splitter: Splitter | None, terms: Terms) -> float:
    """The loss in a splitter and in those before it."""
    if splitter is None:
        return 0.0
    own = terms.optics.splitter_loss(splitter.level, splitter.ratio, terms.splits[splitter.level - 1])
    return own + _splitting(assets, assets.splitter.get(splitter.parent_id or 0), terms)
