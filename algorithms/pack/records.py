"""The lists of enclosures, cables and homes, for the workbook's tables and the KMZ's balloons."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...solver.core.stopping import checkpoint
from ...solver.core.text import tr
from .wording import Value, Wording, kind_of, plain, ranges


class Records(NamedTuple):
    headings: list[str]
    rows: list[tuple[Value, ...]]


def _records(columns: dict[str, Iterable[Value]]) -> Records:
    rows = []
    for row in zip(*columns.values(), strict=True):
        checkpoint()
        rows.append(row)
    return Records(list(columns), rows)


def enclosures(wording: Wording) -> Records:
    pack = wording.pack
    numbers = range(len(wording.pack.enclosures))
    columns = {
        tr("Enclosure"): wording.boxes,
        tr("Kind"): map(kind_of, pack.enclosures),
        **_state(wording, pack.enclosures),
        tr("Splitters"): (len(pack.splitters_in.get(number, ())) for number in numbers),
        tr("Terminals"): (len(pack.terminals_in.get(number, ())) for number in numbers),
        tr("Cables"): (len(wording.sheets.cables[number]) for number in numbers),
        tr("Splices"): (pack.splices[number] for number in numbers),
        tr("Latitude"): (round(north, 6) for _, north in wording.degrees),
        tr("Longitude"): (round(east, 6) for east, _ in wording.degrees),
        **_area(wording, (one.area for one in pack.enclosures)),
    }
    return _records(columns)


def cables(wording: Wording) -> Records:
    pack = wording.pack
    boxes = wording.boxes
    drums = (pack.drums.get(number) and f"{one.size}F-{pack.drums[number]}" for number, one in enumerate(pack.cables))
    columns = {
        tr("Cable"): (one.name for one in pack.cables),
        **_state(wording, pack.cables),
        tr("Fibers"): (one.size for one in pack.cables),
        tr("Used"): (pack.used[number] for number in range(len(pack.cables))),
        tr("From"): (boxes[one.stops[0]] for one in pack.cables),
        tr("To"): (boxes[one.stops[-1]] for one in pack.cables),
        tr("Length (m)"): (round(one.length, 1) for one in pack.cables),
        tr("With slack (m)"): (round(one.order, 1) for one in pack.cables),
        tr("Drum"): drums,
        tr("Opened in (after m)"): (
            ", ".join(f"{boxes[stop]} ({mark:.0f})" for stop, mark in zip(one.stops[1:-1], one.marks[1:], strict=False))
            for one in pack.cables
        ),
    }
    return _records(columns)


def homes(wording: Wording) -> Records:
    """All clients, served or not, each with its own attributes."""
    design = wording.design
    clients = wording.design.network.clients
    attributes = wording.inputs.attributes
    worst = design.worst_paths()
    drops = {drop.client: drop.length for drop in design.drops}
    box = {}
    taken: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for joint in wording.pack.joints:
        checkpoint()
        if joint.target.kind == "client":
            taken[joint.target.number][wording.thing(joint.source)].append(joint.source.port)
            box[joint.target.number] = wording.boxes[joint.enclosure]
    numbers = range(len(clients.fid))
    losses = wording.pack.losses
    columns: dict[str, Iterable[Value]] = {
        tr("Client"): clients.fid.tolist(),
        **({tr("Layer"): clients.layer} if len(set(clients.layer)) > 1 else {}),
        tr("Status"): map(str, design.network.client_status),
        tr("Fibers"): (clients.demand + clients.direct_demand).tolist(),
        tr("Enclosure"): map(box.get, numbers),
        tr("Port or fiber"): (
            "; ".join(f"{name}: {ranges(sorted(used))}" for name, used in taken[one].items()) for one in numbers
        ),
        **(
            {tr("Drop (m)"): (round(drops[one], 1) if one in drops else None for one in numbers)}
            if design.build
            else {}
        ),
        tr("Estimated loss (dB)"): (round(worst[one].loss, 2) if one in worst else None for one in numbers),
        tr("Real loss (dB)"): (round(losses[one], 2) if one in losses else None for one in numbers),
        **_area(wording, wording.inputs.client_area),
    }
    for column, name in enumerate(attributes.fields.names()):
        while name in columns:
            name = f"src_{name}"
        columns[name] = [plain(row[column]) for row in attributes.rows]
    return _records(columns)


def _area(wording: Wording, indexes: Iterable[int]) -> dict[str, Iterable[Value]]:
    areas = wording.inputs.areas
    return {tr("Area"): [areas.names[index] if index >= 0 else None for index in indexes]} if areas else {}


def _state(wording: Wording, things: Iterable[Any]) -> dict[str, Iterable[Value]]:
    states = tr("new"), tr("built")
    return {tr("State"): (states[one.built] for one in things)} if wording.pack.extends else {}
