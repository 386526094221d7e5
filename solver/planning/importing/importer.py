"""From a drawing to an evaluated design. All that is drawn stays, the rest is assumed, and no fault is mended."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...assets.evaluator import Evaluation
from ...core.findings import Finding
from .drawing import Drawing
from .drops import match_drops
from .homes import Stand, serve_homes
from .layout import Layout, lay_out
from .listing import Listing
from .rules import review_drawn
from .setting import Setting
from .terminals import equip


@dataclass(frozen=True, eq=False)
class Imported:
    evaluation: Evaluation
    findings: list[Finding]  # of the drawing. `checks.review` has those that any design may have


def import_design(drawing: Drawing, setting: Setting) -> Imported:
    """Raises `InputError` if no cable connects to an OLT."""
    drawing, drops, on_drops = match_drops(drawing)
    layout = lay_out(drawing, one_box_a_place=not setting.prices.real_parts)
    stands, on_homes = serve_homes(drawing, drops, layout, setting)
    imported = _within_budget(drawing, layout, stands, setting)
    on_rules = review_drawn(imported.evaluation.assets, setting, drawing.tolerance)
    return Imported(imported.evaluation, [*on_drops, *layout.findings, *on_homes, *imported.findings, *on_rules])


def _within_budget(drawing: Drawing, layout: Layout, stands: list[Stand], setting: Setting) -> Imported:
    """No drawing shows the splitters. Where the budget is enforced, a terminal gets smaller ones if that keeps it."""
    imported = _completed(drawing, layout, stands, setting, {})
    evaluation = imported.evaluation
    if not (setting.terms.enforce_budget and setting.build.cascade):
        return imported
    optics = setting.terms.optics
    full = setting.equipment.split_2
    assets = evaluation.assets
    ratios: dict[int, int] = {}
    for client in np.flatnonzero(evaluation.margins < 0).tolist():
        box = int(evaluation.serving_boxes[1][client])
        present = max((row.ratio for row in assets.splitters_in.get(box, ()) if row.level == 2), default=0)
        allowed = optics.splitter_loss(2, present or 1, full) + evaluation.margins[client]
        enough = [ratio for ratio in setting.kits.ratios if optics.splitter_loss(2, ratio, full) <= allowed]
        if present and enough:
            ratios[box] = min(max(enough), ratios.get(box, full))
    return _completed(drawing, layout, stands, setting, ratios) if ratios else imported


def _completed(
    drawing: Drawing, layout: Layout, stands: list[Stand], setting: Setting, ratios: dict[int, int]
) -> Imported:
    equipped, findings = equip(stands, layout, setting, ratios)
    listing = Listing(drawing, layout, equipped, setting)
    evaluation = Evaluation(listing.assets(), setting.terms)
    return Imported(evaluation, [*findings, *listing.findings])
