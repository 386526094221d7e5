"""The lists of boxes, cables, homes and problems, for the workbook's tables and the KMZ's balloons."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from ...solver.assets.records import Cable, Joint
from ...solver.core.findings import shortlist
from ...solver.core.stopping import checked
from ...solver.core.text import tr
from ..report.names import box_name, kind_of
from .wording import Value, Wording, plain, ranges

Columns = dict[str, Iterable[Value]]
Records = dict[str, list[Value]]  # the columns of a list, by their headings


class Lists:
    """Each is made once, for both files."""

    def __init__(self, wording: Wording) -> None:
        self._wording = wording

    @cached_property
    def enclosures(self) -> Records:
        return _enclosures(self._wording)

    @cached_property
    def cables(self) -> Records:
        return _cables(self._wording)

    @cached_property
    def homes(self) -> Records:
        return _homes(self._wording)

    @cached_property
    def problems(self) -> Records:
        return _problems(self._wording)


def _records(columns: Columns) -> Records:
    return {heading: list(values) for heading, values in checked(columns.items())}


def _if_any(heading: str, values: Iterable[Value]) -> Columns:
    """A column that is left out where it would be empty."""
    cells = list(values)
    return {heading: cells} if any(cell not in (None, "") for cell in cells) else {}


def _rounded(numbers: Iterable[float], decimals: int) -> list[Value]:
    return [round(number, decimals) if math.isfinite(number) else None for number in map(float, numbers)]


def _state(wording: Wording, rows: Sequence[Any]) -> Columns:
    if not wording.assets.extends:
        return {}
    return {tr("State"): (tr("built") if row.built else tr("new") for row in rows)}


def _origin(rows: Sequence[Any]) -> Columns:
    return _if_any(tr("Drawn or assumed"), (row.origin for row in rows))


def _enclosures(wording: Wording) -> Records:
    assets = wording.assets
    boxes = assets.boxes
    light = wording.evaluation.light
    patches = Counter(light.box[light.of_sort("patch")].tolist())
    columns = {
        tr("Enclosure"): map(box_name, boxes),
        tr("Kind"): map(kind_of, boxes),
        **_if_any(tr("Item"), map(wording.code_of, boxes)),
        **_state(wording, boxes),
        **_origin(boxes),
        tr("Splitters"): (_splitters(wording, box) for box in assets.box),
        tr("Ports in use"): (sum(row.ports_used for row in assets.terminals_in.get(box, ())) for box in assets.box),
        tr("Cable entries"): (assets.entries_in[box] for box in assets.box),
        tr("Splices"): (assets.splices_in[box] for box in assets.box),
        **_if_any(tr("Patch cords"), (patches[box] or None for box in assets.box)),
        tr("Latitude"): _rounded((north for _, north in wording.degrees.values()), 6),
        tr("Longitude"): _rounded((east for east, _ in wording.degrees.values()), 6),
        **_if_any(tr("Area"), (row.area for row in boxes)),
    }
    return _records(columns)


def _splitters(wording: Wording, box: int) -> str:
    """As in "2 × 1:8 + 1 × 1:4"."""
    ratios = [row.ratio for row in wording.assets.splitters_in.get(box, ())]
    return " + ".join(f"{ratios.count(ratio)} × 1:{ratio}" for ratio in sorted(set(ratios), reverse=True))


def _cables(wording: Wording) -> Records:
    rows = wording.assets.cables
    drum = wording.facts.overview.drums
    columns = {
        tr("Cable"): (row.name for row in rows),
        **_if_any(tr("Item"), map(wording.code_of, rows)),
        **_state(wording, rows),
        **_origin(rows),
        tr("Fibers"): (row.size for row in rows),
        tr("Used"): (row.used for row in rows),
        tr("From"): (wording.box(row.from_encl) for row in rows),
        tr("To"): (wording.box(row.to_encl) for row in rows),
        tr("Length (m)"): _rounded((row.length_m for row in rows), 1),
        tr("With slack (m)"): _rounded((row.order_m for row in rows), 1),
        tr("Drum"): (None if row.built else f"{row.size}F-{drum[row.cable_id]}" for row in rows),
        tr("Opened in (after m)"): (_openings(wording, row) for row in rows),
    }
    return _records(columns)


def _openings(wording: Wording, cable: Cable) -> str:
    stops = list(wording.assets.stops[cable.cable_id].items())
    return ", ".join(f"{wording.box(box)} ({mark:.0f})" for box, mark in stops[1:-1])


def _homes(wording: Wording) -> Records:
    """All clients, served or not, each with its own attributes."""
    evaluation = wording.evaluation
    clients = wording.assets.clients
    drops = {drop.client: round(drop.length_m, 1) for drop in wording.assets.drops}
    columns: Columns = {
        tr("Client"): (row.client_fid for row in clients),
        **_if_any(tr("Name"), (row.home_name for row in clients)),
    }
    if len({row.client_lyr for row in clients}) > 1:
        columns[tr("Layer")] = (row.client_lyr for row in clients)
    columns |= {
        tr("Status"): (str(row.status) for row in clients),
        tr("Fibers"): (row.demand + row.direct for row in clients),
        **_sites_and_costs(wording),
        **_ports_of_homes(wording),
        **_if_any(tr("Drop (m)"), (drops.get(row.client) for row in clients)),
    }
    if not evaluation.terms.prices.real_parts:
        columns[tr("Estimated loss (dB)")] = _rounded(evaluation.losses, 2)
    columns[tr("Real loss (dB)")] = _rounded(evaluation.real_losses, 2)
    columns |= _if_any(tr("Area"), (row.area for row in clients))
    attributes = wording.facts.attributes
    for column, name in enumerate(attributes.fields.names()):
        while name in columns:
            name = f"src_{name}"
        columns[name] = [plain(row[column]) for row in attributes.rows]
    return _records(columns)


def _sites_and_costs(wording: Wording) -> Columns:
    facts = wording.facts
    if not facts.terms.has_terminals:
        return {}
    evaluation = wording.evaluation
    coverage = facts.rollout.by_client(facts.rollout.cover_percent, len(wording.assets.clients))
    return {
        tr("Part of the total"): [round(cost, 2) or None for cost in evaluation.shares(evaluation.is_paid).tolist()],
        tr("Reached at coverage (%)"): _rounded(coverage, 1),
        tr("Site"): [wording.box(box) if box else None for box in evaluation.serving_boxes[0].tolist()],
    }


def _ports_of_homes(wording: Wording) -> Columns:
    """The boxes in which each client's fibers start, and their ports there."""
    joints = defaultdict(list)  # by client
    for joint in wording.assets.joints:
        if joint.conn_id:
            joints[joint.conn_id].append(joint)
    texts = [_ports_of_home(wording, joints.get(client, [])) for client in checked(wording.assets.client)]
    return {tr("Enclosure"): [boxes for boxes, _ in texts], tr("Port or fiber"): [ports for _, ports in texts]}


def _ports_of_home(wording: Wording, joints: list[Joint]) -> tuple[str, str]:
    """Those in its first box go by the thing that they belong to, and any others by their box."""
    boxes: dict[str, None] = {}
    ports: dict[str, list[int]] = {}
    for joint in joints:
        box = wording.box(joint.encl_id)
        boxes[box] = None
        source = wording.thing(joint.from_kind, joint.from_id or 0) if len(boxes) == 1 else box
        ports.setdefault(source, []).append(joint.from_no)
    return "; ".join(boxes), "; ".join([f"{name}: {ranges(sorted(used))}" for name, used in ports.items()])


def _problems(wording: Wording) -> Records:
    """The rows of the layer of problems."""
    findings = shortlist(wording.facts.findings)
    degrees = wording.ground.to_degrees([found.xy for found in findings])
    columns: Columns = {
        tr("Problem"): (found.code for found in findings),
        tr("Severity"): (found.severity for found in findings),
        tr("Message"): (found.message for found in findings),
        tr("Latitude"): _rounded(degrees[:, 1], 6),
        tr("Longitude"): _rounded(degrees[:, 0], 6),
    }
    return _records(columns)
