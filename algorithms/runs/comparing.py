"""Two designs side by side: read, compare, write."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...solver.core.text import tr
from ...solver.planning.comparing import summary
from ...solver.planning.comparing.comparison import Comparison
from ..invocation import Invocation
from ..reading.design_file import DesignFile
from ..reading.stored import read_stored
from ..report.comparison import render_comparison
from ..writing.change_tables import change_tables
from ..writing.destinations import find_destinations
from ..writing.rescue import Rescuer
from ..writing.sinks import write_layers
from .collector import collector_paused


@collector_paused()
def run(call: Invocation) -> dict[str, Any]:
    destinations = find_destinations(call)
    call.stage(tr("Reading the designs"), 5)
    files = [DesignFile(Path(call.file(name)), call.label(name)) for name in ("BEFORE", "AFTER")]
    ground = files[1].ground(call)
    before, after = (read_stored(file, ground) for file in files)
    if before.name == after.name:
        before = replace(before, assets=replace(before.assets, name=tr("{name} (before)", name=before.name)))
        after = replace(after, assets=replace(after.assets, name=tr("{name} (after)", name=after.name)))

    call.stage(tr("Comparing the designs"), 50)
    comparison = Comparison(before, after)
    rescuer = Rescuer(call, destinations)
    outputs = write_layers(rescuer, ground, change_tables(comparison.changes.all))
    if "REPORT" in destinations:
        page = render_comparison(call, comparison)
        outputs["REPORT"] = rescuer.write_file("REPORT", lambda file: file.write_text(page, "utf-8"))

    moved = comparison.changes.moved_clients
    call.feedback.pushInfo(summary.headline(comparison))
    call.feedback.pushInfo(tr("Clients whose terminal stands elsewhere: {count:,}.", count=moved))
    for caveat in summary.caveats(comparison):
        call.feedback.pushWarning(caveat)
    call.feedback.pushInfo(" ".join(summary.proof(comparison)))
    call.feedback.setProgress(100)
    return {"COST_CHANGE": comparison.cost_change, "MOVED_CLIENTS": moved, **outputs}
