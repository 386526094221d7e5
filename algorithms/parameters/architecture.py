"""How the light is split, and the rules for boxes and drop cables."""

from __future__ import annotations

from ...solver import limits
from ...solver.text import tr
from .form import Form


def splits(form: Form) -> None:
    form = form.under("architecture")
    form.number(
        "SPLIT_1", tr("Outputs of a level-1 splitter"), 8, (1, limits.MAX_SPLIT),
        tr("The split nearest the OLT. 1 means one stage: level-2 fibers start at the OLT."),
    )  # fmt: skip
    form.number(
        "SPLIT_2", tr("Outputs of a level-2 splitter"), 8, (2, limits.MAX_SPLIT), tr("The split nearest the clients.")
    )
