"""The section that draws cost against coverage."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...solver.assets.rollout import Rollout
from ...solver.core.text import later, tr
from ..palette import FAINT, INK, LAST_MONEY, MONEY, MUTED
from .facts import Facts
from .markup import Html, note, table, tag

_COVERAGES = (25, 50, 75, 90, 95, 100)  # percent
_MARKED = 90
_POINTS = 400  # of the curve
# The plot within the picture, in pixels.
_LEFT = 110
_WIDTH = 860
_BOTTOM = 320
_HEIGHT = 300


def cost_of_coverage(facts: Facts) -> Iterator[Html]:
    rollout = facts.rollout
    if len(rollout.clients) < 2 or not rollout.spent[-1]:
        return
    marked = rollout.step_at(_MARKED)
    within = rollout.homes[rollout.spent_percent <= LAST_MONEY].max(initial=0)
    text = later(
        "To pass and connect {percent}% of the homes costs {cost}, which is {share:.0f}% of the total. The last tenth "
        "of the money buys {homes:,} homes; the layer Connections shows them in its style 'Roll-out'."
    )
    figures = {"cost": facts.money(rollout.spent[marked], 0), "share": rollout.spent_percent[marked]}
    caveat = later(
        "This is the cheapest order that was found for building this design, and it is not proven. Each thing is paid "
        "with the first home that needs it, and a cable as far as it is needed. A design for fewer homes may cost less."
    )
    yield tag("h2", tr("What does {percent}% cost?", percent=_MARKED))
    yield tag("p", tr(text, percent=_MARKED, homes=rollout.homes[-1] - within, **figures))
    yield _chart(facts, rollout, marked)
    yield _table(facts, rollout)
    yield note(tr(caveat))


def _table(facts: Facts, rollout: Rollout) -> Html:
    rows = []
    homes_before = 0
    spent_before = 0.0
    for step in dict.fromkeys(map(rollout.step_at, _COVERAGES)):
        homes = int(rollout.homes[step])
        spent = float(rollout.spent[step])
        further = (spent - spent_before) / (homes - homes_before)
        amounts = (facts.money(amount, 0) for amount in (spent, spent / homes, further))
        rows.append((f"{rollout.cover_percent[step]:.0f}%", f"{homes:,}", *amounts))
        homes_before = homes
        spent_before = spent
    header = [tr("Coverage"), tr("Homes"), tr("Cost"), tr("Per home"), tr("Per home added")]
    return table(header, rows, (1, 2, 3, 4))


def _chart(facts: Facts, rollout: Rollout, marked: int) -> Html:
    x = (_LEFT + _WIDTH * rollout.cover_percent / 100).round(1)
    y = (_BOTTOM - _HEIGHT * rollout.spent_percent / 100).round(1)
    shown = np.unique(np.linspace(0, len(x) - 1, _POINTS).round().astype(int))
    curve = f"M{_LEFT} {_BOTTOM} " + " ".join(f"{x[step]:g} {y[step]:g}" for step in shown)
    parts = [
        *_grid(facts, float(rollout.spent[-1])),
        tag("path", d=f"M{x[marked]} {_BOTTOM}V{y[marked]}H{_LEFT}", fill="none", stroke=INK, stroke_dasharray="4 4"),
        tag("path", d=curve, fill="none", stroke=MONEY, stroke_width=3),
        tag("circle", cx=x[marked], cy=y[marked], r=5, fill=MONEY),
    ]
    axis = tr("Cost against the share of the new homes that are reached")
    picture = tag("svg", tag("title", axis), *parts, viewBox=f"0 0 1000 {_BOTTOM + 30}", role="img", class_="chart")
    return tag("figure", picture, tag("figcaption", axis, class_="axis"))


def _grid(facts: Facts, whole: float) -> Iterator[Html]:
    steps = (digit * 10.0**power for power in range(-3, 30) for digit in (1, 2, 5))
    step = next(step for step in steps if whole / step <= 6)
    for amount in np.arange(0, whole, step).tolist():
        y = round(_BOTTOM - _HEIGHT * amount / whole, 1)
        yield tag("path", d=f"M{_LEFT} {y}h{_WIDTH}", stroke=FAINT if amount else MUTED)
        yield tag("text", facts.money(amount, 2 if step < 1 else 0), x=_LEFT - 8, y=y + 4, text_anchor="end")
    for percent in range(0, 101, 10):
        yield tag("text", f"{percent}%", x=_LEFT + _WIDTH * percent / 100, y=_BOTTOM + 22, text_anchor="middle")
