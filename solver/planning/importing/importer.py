"""From a drawing to an evaluated design. All that is drawn stays, the rest is assumed, and no fault is mended."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...assets.evaluator import Evaluation
from ...cabling.verification import verify
from ...core.findings import Finding
from .drawing import Drawing
from .drops import match_drops
from .homes import Stand, serve_homes, with_terminals_at_sites
from .layout import Layout, lay_out
from .listing import Listing
from .rules import review_drawn
from .setting import Setting
from .terminals import equip

_MOST_TRIES = 4  # more splitters change which hub feeds what, and so the losses of other homes


@dataclass(frozen=True, eq=False)
class Imported:
    evaluation: Evaluation
    findings: list[Finding]  # of the drawing. `checks.review` has those that any design may have
    overfull: int  # the limits of cables and boxes that are exceeded, not counting spares


def import_design(drawing: Drawing, setting: Setting) -> Imported:
    """Raises `InputError` if no cable connects to an OLT."""
    drawing, drops, on_drops = match_drops(drawing)
    drawing = with_terminals_at_sites(drawing, drops, setting)
    layout = lay_out(drawing, one_box_a_place=not setting.prices.real_parts)
    stands, on_homes = serve_homes(drawing, drops, layout, setting)
    imported = _within_budget(drawing, layout, stands, setting)
    evaluation = imported.evaluation
    verify(evaluation.light, Counter({nth: row.served[1] for nth, row in enumerate(evaluation.assets.clients)}))
    on_rules = review_drawn(evaluation.assets, setting, drawing.tolerance)
    return replace(imported, findings=[*on_drops, *layout.findings, *on_homes, *imported.findings, *on_rules])


def _within_budget(drawing: Drawing, layout: Layout, stands: list[Stand], setting: Setting) -> Imported:
    """No drawing shows the splitters. Where the budget is enforced, a terminal gets smaller ones if that keeps it.

    Smaller splitters need more fibers. If the cables and boxes do not hold those, they are not what was meant.
    """
    ratios: dict[int, int] = {}
    tries = [_completed(drawing, layout, stands, setting, ratios)]
    while setting.terms.enforce_budget and setting.build.cascade and len(tries) < _MOST_TRIES:
        smaller = _smaller_ratios(tries[-1].evaluation, setting)
        if not smaller:
            break
        ratios |= smaller
        attempt = _completed(drawing, layout, stands, setting, ratios)
        if attempt.overfull > tries[0].overfull:
            break
        tries.append(attempt)
    return min(tries, key=lambda one: int(one.evaluation.failing.sum()))


def _smaller_ratios(evaluation: Evaluation, setting: Setting) -> dict[int, int]:
    """By the id of a box with homes over the budget: the largest ratio that would bring them within it, if any does."""
    optics = setting.terms.optics
    full = setting.equipment.split_2
    ratios: dict[int, int] = {}
    for client in np.flatnonzero(evaluation.margins < 0).tolist():
        box = int(evaluation.serving_boxes[1][client])
        present = max((row.ratio for row in evaluation.assets.splitters_in.get(box, ()) if row.level == 2), default=0)
        allowed = optics.splitter_loss(2, present or 1, full) + evaluation.margins[client]
        enough = [ratio for ratio in setting.kits.ratios if optics.splitter_loss(2, ratio, full) <= allowed]
        if present and enough:
            ratios[box] = min(max(enough), ratios.get(box, full))
    return ratios


def _completed(
    drawing: Drawing, layout: Layout, stands: list[Stand], setting: Setting, ratios: dict[int, int]
) -> Imported:
    equipped, findings = equip(stands, layout, setting, ratios)
    listing = Listing(drawing, layout, equipped, setting)
    evaluation = Evaluation(listing.assets(), setting.terms)
    return Imported(evaluation, [*findings, *listing.findings], listing.feeder.loads.overfull())
