"""Reads what a run is asked for beyond a first design, together with the clients, on which it bears."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...solver.core.errors import InputError
from ...solver.core.text import later, tr
from ...solver.model.problem import Equipment
from ...solver.planning.replanning.homes import match_homes, near_homes, with_built_homes
from ...solver.planning.replanning.preparation import Wishes
from ...solver.planning.replanning.soundness import check_extensible
from ...solver.topology.inputs import Clients
from ...solver.topology.polygons import area_of_points
from ..invocation import Invocation
from .areas import Areas
from .design_file import traits
from .earlier import read_earlier
from .options import read_optics
from .pins import read_pins
from .points import Attributes, PointReader


def read_wishes(
    reader: PointReader, equipment: Equipment, area: Areas | None, areas: Areas | None
) -> tuple[Wishes, Clients, Attributes]:
    """Built homes are among the clients even if they lie outside the area, or are gone from their layer."""
    call = reader.call
    if not call.offers("ARCHITECTURE"):
        return Wishes(), *reader.clients(area, limited=True)
    architecture = call.choice("ARCHITECTURE")
    _check_pairs(call, architecture)
    earlier = read_earlier(call, reader.ground)
    is_built = call.has("BUILT") and call.choice("BUILT_AS") == 0
    pins = read_pins(reader, equipment, architecture) if call.has("PINNED") else None
    wishes = Wishes(read_optics(call), call.flag("ENFORCE_BUDGET"), pins, earlier)
    also = partial(near_homes, earlier) if earlier and is_built else None
    clients, attributes = reader.clients(area, limited=not areas, also=also)
    if earlier is None:
        return wishes, clients, attributes

    names = attributes.fields.names()
    client_of = match_homes(earlier, clients, lambda client: traits(names, attributes.rows[client]))
    text = later("Homes connected in '{file}': {count:,}. Found among today's clients: {found:,}.")
    call.feedback.pushInfo(tr(text, file=earlier.name, count=len(client_of), found=(client_of >= 0).sum()))
    if not is_built:
        return replace(wishes, start_homes=client_of), clients, attributes

    check_extensible(earlier, equipment, architecture)
    polygons = area or areas
    outside = area_of_points(polygons.shapes, clients.xy) < 0 if polygons else np.zeros(len(clients.fid), bool)
    kept = ~(outside & bool(area)) | np.isin(np.arange(len(outside)), client_of)  # not the neighbours of built homes
    client_of[client_of >= 0] = (np.cumsum(kept) - 1)[client_of[client_of >= 0]]
    homes = with_built_homes(earlier, clients.only(kept), client_of, outside[kept])
    rows = [row for row, keep in zip(attributes.rows, kept, strict=True) if keep]
    rows += [[None] * len(names)] * (len(homes.clients.fid) - len(rows))
    wishes = replace(wishes, built_homes=homes, pins=pins and pins.unbuilt(earlier))
    return wishes, homes.clients, Attributes(attributes.fields, rows)


def _check_pairs(call: Invocation, architecture: int) -> None:
    if call.has("CLIENT_VALUE") and not architecture:
        message = later(
            "'{label}' (CLIENT_VALUE) needs architecture 1 or 2, since splitters and fibers are a small part of what a "
            "client costs. Choose an architecture with terminals, or clear the value."
        )
        raise InputError(tr(message, label=call.label("CLIENT_VALUE")))
    for name, needed, is_set in (
        ("PINNED_KIND", "PINNED", call.has("PINNED_KIND")),
        ("BUILT_AS", "BUILT", call.choice("BUILT_AS") > 0),
    ):
        if is_set and not call.has(needed):
            text = later("'{label}' has no effect without '{needed}'.")
            call.feedback.pushWarning(tr(text, label=call.label(name), needed=call.label(needed)))
