"""The construction pack's part in a run: it is made only if one of its outputs is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ...solver.cabling.packing import Pack, make_pack
from ...solver.core.findings import Finding
from ...solver.core.text import tr
from ...solver.planning.replanning.built_pack import extended_pack
from ...solver.tracing.assembly import Design
from ...solver.tracing.review import review, review_cables
from ..invocation import Invocation
from ..pack.kmz import kmz
from ..pack.wording import Wording
from ..reading.inputs import Inputs
from ..reading.options import Options
from ..report.facts import Facts
from ..report.page import title_of
from ..report.verdict import Verdict
from ..writing.rescue import Rescuer


def pack_and_review(call: Invocation, options: Options, design: Design) -> tuple[Pack | None, list[Finding]]:
    """The findings are those of the design and of its cables."""
    findings = call.collect(review(design))
    pack = None
    if options.pack_rules:
        call.stage(tr("Planning the cables and splices"), 91)
        if design.built:
            pack, doubts = extended_pack(design, design.built, options.pack_rules)
            findings += doubts
        else:
            pack = make_pack(design, options.pack_rules)
    return pack, findings + call.collect(review_cables(design, options.cabling, pack))


def write_field_files(rescuer: Rescuer, inputs: Inputs, facts: Facts, verdict: Verdict) -> Iterator[tuple[str, str]]:
    """The name and path of the workbook and of the KMZ, if they are asked for."""
    call = rescuer.call
    wanted = [name for name in ("WORKBOOK", "KMZ") if name in rescuer.destinations]
    if not (facts.pack and wanted):
        return
    wording = Wording(inputs, facts.pack)
    title = title_of(call)
    for name in wanted:
        call.stage(tr("Writing: {layer}", layer=call.label(name)), 99)
        if name == "WORKBOOK":
            from ..pack.workbook import workbook  # its package is optional

            make = partial(workbook, title, facts, verdict, wording)
        else:
            make = partial(kmz, title, [verdict.headline, *verdict.remarks], wording)
        yield name, rescuer.write_file(name, partial(_save, make))


def _save(make: Callable[[], bytes], file: Path) -> None:
    """The file is touched only once all is made, so that a Cancel leaves the old one whole."""
    file.write_bytes(make())
