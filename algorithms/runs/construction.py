"""Writes the workbook and the KMZ."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ...solver.assets.evaluator import Evaluation
from ...solver.assets.verdict import Verdict
from ...solver.core.text import tr
from ..pack.kmz import kmz
from ..pack.records import Lists
from ..pack.wording import Wording
from ..report.facts import Facts
from ..report.page import title_of
from ..writing.rescue import Rescuer

FIELD_FILES = ("WORKBOOK", "KMZ")


def write_field_files(
    rescuer: Rescuer, facts: Facts, evaluation: Evaluation, verdict: Verdict
) -> Iterator[tuple[str, str]]:
    """The name and path of the workbook and of the KMZ, if they are asked for. `evaluation` is of the whole design."""
    call = rescuer.call
    wanted = [name for name in FIELD_FILES if name in rescuer.destinations]
    if not wanted:
        return
    areas = []
    if "KMZ" in wanted and facts.terms.has_terminals:
        call.stage(tr("Drawing the service areas"), 99)
        areas = facts.service_areas
    call.stage(tr("Writing: {layer}", layer=call.label(wanted[0])), 99)  # which begins with what both share
    wording = Wording(facts, evaluation)
    lists = Lists(wording)
    title = title_of(call)
    for name in wanted:
        call.stage(tr("Writing: {layer}", layer=call.label(name)), 99)
        if name == "WORKBOOK":
            from ..pack.workbook import workbook  # its package is optional

            make = partial(workbook, title, verdict, wording, lists)
        else:
            make = partial(kmz, title, [verdict.headline, *verdict.remarks], wording, lists, areas)
        yield name, rescuer.write_file(name, partial(_save, make))


def _save(make: Callable[[], bytes], file: Path) -> None:
    """The file is touched only once all is made, so that a Cancel leaves the old one whole."""
    file.write_bytes(make())
