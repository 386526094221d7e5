"""Bars and histograms. They are HTML, so that their text keeps its size on a narrow page."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...solver.core.arrays import Floats
from .markup import Html, tag

_MOST_COLUMNS = 32
_MOST_TICKS = 8


def bar(share: float, color: str) -> Html:
    return tag("div", tag("div", style=f"width:{100 * min(share, 1):.1f}%;background:{color}"), class_="bar")


def histogram(values: Floats, limit: float, low: float, colors: tuple[str, str], axis: str) -> Html:
    """From `low` on. The limit is a border between two columns, and the colours are for below and above it."""
    span = max(values.max() - low, 0.5)
    span = max(span, min(limit - low, 8 * span))  # a far limit would squeeze all values into one column
    steps = (digit * 10.0**power for power in range(-2, 10) for digit in (1, 2, 5))
    step = next(step for step in steps if span / step <= _MOST_COLUMNS)
    first = int(np.floor((low - limit) / step + 1e-9))
    last = int(np.ceil((low + span - limit) / step)) + 1
    places = np.arange(first, last)  # each column's lower border, in steps from the limit
    column = np.clip(np.ceil((values - limit) / step - 1e-6) - 1, first, last - 1).astype(int) - first
    every = -(-len(places) // _MOST_TICKS)
    ticks = [f"{limit + step * place:.5g}" if place % every == 0 else "" for place in places]
    counts = np.bincount(column, minlength=len(places)).tolist()
    return columns(counts, ticks, [colors[int(place >= 0)] for place in places], axis, limit=-first)


def columns(
    counts: Sequence[int], ticks: Sequence[str], colors: Sequence[str], axis: str, limit: int | None = None
) -> Html:
    """With a limit, which is the first column beyond it, each tick stands at the left border of its column."""
    tallest = max(*counts, 1)
    drawn = [
        tag(
            "div",
            tag(
                "i",
                tag("b", f"{count:,}") if count == tallest else "",
                style=f"height:{max(100 * count / tallest, 1.5 * bool(count)):.1f}%;background:{color}",
            ),
            tag("span", tick),
            title=f"{count:,}",
            class_="limit" if index == limit else "",
        )
        for index, (count, tick, color) in enumerate(zip(counts, ticks, colors, strict=True))
    ]
    chart = tag("div", *drawn, class_="columns" if limit is None else "columns borders", role="img", aria_label=axis)
    return tag("figure", chart, tag("figcaption", axis, class_="axis"))
