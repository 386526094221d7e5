"""Reads the points at which equipment must stand."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...solver.core.errors import InputError
from ...solver.core.stopping import checkpoint
from ...solver.core.text import later, tr
from ...solver.model.build import CASCADE
from ...solver.model.problem import Equipment
from ...solver.planning.replanning.pins import CABINET, HUB, KINDS, TERMINAL, Pins
from ..values import is_null, parse_number, shown
from .points import PointReader
from .sources import PLACES, Source

_UNPINNED = ("olt", "closure")  # enclosures that hold nothing to pin


def read_pins(reader: PointReader, equipment: Equipment, architecture: int) -> Pins:
    """Where terminals hold the level-2 splitters, or there are none, a cabinet and a terminal are the same pin."""
    source = Source.of(reader.call, "PINNED", PLACES)
    formula = source.expression("PINNED_KIND")
    names = [name.casefold() for name in source.fields.names()]
    if not (formula or {"kind", "term_id", "level", "count_1"} & set(names)):
        message = later(
            "'{layer}' does not say what is pinned. Set '{label}' to 'terminal', 'hub' or 'cabinet', in single "
            "quotes, or to a field that holds these words."
        )
        raise InputError(tr(message, layer=source.name, label=reader.call.label("PINNED_KIND")))
    points, values, rows = reader.read(source, [formula], each_part=True)
    same = {0: {TERMINAL: CABINET}, CASCADE: {CABINET: TERMINAL}}.get(architecture, {})
    found = []
    faults = []
    for index in np.flatnonzero(~np.isnan(points.xy[:, 0])).tolist():
        checkpoint()
        for word in values[index] if formula else _kinds_by_fields(dict(zip(names, rows[index], strict=True))):
            text = "" if is_null(word) else str(word).strip().casefold()
            if text not in (*KINDS, *_UNPINNED):
                message = later("{feature} has the kind {value} and pins nothing. Write terminal, hub or cabinet.")
                faults.append(points.finding("bad_pin", index, message, value=shown(word)))
            elif text == "hub" and equipment.one_stage:
                message = later("{feature} pins a hub, but one stage has no level-1 splitters. Make it a cabinet.")
                faults.append(points.finding("bad_pin", index, message))
            elif text in KINDS:
                found.append((index, same.get(KINDS[text], KINDS[text])))
    if faults and not found:
        raise InputError(faults[0].message)
    reader.findings += faults
    point, kind = np.array(found, np.int64).reshape(-1, 2).T
    return Pins(points.layer[point], points.fid[point], points.xy[point], kind)


def _kinds_by_fields(row: dict[str, Any]) -> Iterator[Any]:
    """In a copy of the enclosures, the terminals, the splitters or their sites."""
    word = {kind: name for name, kind in KINDS.items()}
    if "kind" in row:
        yield row["kind"]
    elif "term_id" in row:
        yield word[TERMINAL]
    elif "level" in row:
        yield {1: word[HUB], 2: word[CABINET]}.get(parse_number(row["level"]) or 0, row["level"])  # type: ignore[arg-type]
    else:
        counts = ((HUB, row["count_1"]), (CABINET, row.get("count_2")))
        yield from [word[kind] for kind, count in counts if parse_number(count)] or [""]
