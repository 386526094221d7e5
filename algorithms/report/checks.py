"""The sections on how well the design fits: ports, ducts, losses and problems."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...solver.assets.evaluator import Evaluation
from ...solver.assets.records import Stretch
from ...solver.core.arrays import Floats
from ...solver.core.findings import CODES, Finding, worst_first
from ...solver.core.text import later, metres, tr
from ..palette import ALERT, FAULT, FINE, LEVELS, NEARLY_FULL
from .charts import bar, histogram
from .facts import Facts
from .markup import Html, note, table, tag

_FULLEST = 10  # ducts that are listed


class Ports:
    def __init__(self) -> None:
        self._splitters = Counter[tuple[int, int]]()  # by level and ratio, like the next
        self._used = Counter[tuple[int, int]]()

    def add(self, evaluation: Evaluation) -> None:
        for row in evaluation.assets.splitters:
            self._splitters[row.level, row.ratio] += 1
            self._used[row.level, row.ratio] += row.ports_used

    def html(self) -> Iterator[Html]:
        rows = []
        for (level, ratio), splitters in sorted(self._splitters.items()):
            used = self._used[level, ratio]
            ports = ratio * splitters
            name = tr("Level-{level} splitter 1:{ratio}", level=level, ratio=ratio)
            counts = (f"{count:,}" for count in (splitters, ports, used, ports - used))
            rows.append((name, *counts, f"{100 * used / ports:.1f}%", bar(used / ports, LEVELS[level - 1])))
        yield tag("h2", tr("Port use"))
        header = [tr("Item"), tr("Quantity"), tr("Ports"), tr("Used"), tr("Spare"), tr("Use"), ""]
        yield table(header, rows, range(1, 6), wide_only=(2, 6))


class _Filled(NamedTuple):
    percent: float
    load: int
    stretch: Stretch


class Ducts:
    def __init__(self) -> None:
        self._fullest: list[_Filled] = []  # the fullest stretch of each duct with a capacity, the fullest first
        self._busiest = 0  # fibers in a stretch

    def add(self, evaluation: Evaluation) -> None:
        assets = evaluation.assets
        limited = [row for row in assets.stretches if row.capacity is not None]
        filled = self._fullest + [
            _Filled(assets.fill_percent(row) or 0, assets.load[row.route], row) for row in limited
        ]
        by_duct: dict[tuple[str | None, int | None], _Filled] = {}
        for one in sorted(filled, key=lambda one: (one.percent, one.load), reverse=True):
            by_duct.setdefault((one.stretch.duct_layer, one.stretch.duct_fid), one)
        self._fullest = list(by_duct.values())[:_FULLEST]
        self._busiest = max(self._busiest, assets.largest_load())

    def html(self) -> Iterator[Html]:
        rows = []
        for fill, load, row in self._fullest:
            color = FAULT if fill > 100 else ALERT if fill > NEARLY_FULL else FINE
            name = tr("duct {fid} of '{layer}'", fid=row.duct_fid, layer=row.duct_layer)
            rows.append((name, load, f"{row.capacity:,}", f"{fill:.0f}%", bar(fill / 100, color)))
        yield tag("h2", tr("Fullest ducts"))
        if rows:
            yield table([tr("Duct"), tr("Fibers"), tr("Capacity"), tr("Fill"), ""], rows, (1, 2, 3), wide_only=(4,))
        else:
            text = later("No used duct has a capacity. The busiest stretch carries {count:,} fibers.")
            yield note(tr(text, count=self._busiest))


class Losses:
    def __init__(self) -> None:
        self._worst: list[Floats] = []  # by group: the loss of each lit client's worst path
        self._longest = 0.0  # metres of any path

    def add(self, evaluation: Evaluation) -> None:
        has_fibers = np.array([row.node_id is not None for row in evaluation.assets.clients], bool)
        lit = has_fibers & np.isfinite(evaluation.losses)
        self._worst.append(evaluation.losses[lit])
        self._longest = np.nan_to_num(evaluation.paths[lit]).max(initial=self._longest)

    def html(self, facts: Facts) -> Iterator[Html]:
        optics = facts.terms.optics
        worst = np.concatenate(self._worst)
        if not len(worst):
            return
        text = tr(
            "Clients by the loss of their worst path. The highest is {loss:.1f} dB, and the longest path is {path}. "
            "The limit is the budget of {budget:g} dB less a margin of {margin:g} dB.",
            loss=worst.max(),
            path=metres(self._longest),
            budget=optics.budget,
            margin=optics.margin,
        )
        rule = tr("It is checked, not enforced.")
        if facts.terms.enforce_budget:
            rule = tr("It is enforced on all new paths.")
        yield tag("h2", tr("Optical loss"))
        yield note(f"{text} {rule}")
        limit = optics.budget - optics.margin
        axis = tr("Loss (dB). The limit is {limit:.4g} dB.", limit=limit)
        yield histogram(worst, limit, min(worst.min(), limit - 0.5), (FINE, FAULT), axis)


def problems(findings: Sequence[Finding]) -> Iterator[Html]:
    by_code: dict[tuple[str, str], list[Finding]] = {}
    for found in worst_first(findings):
        by_code.setdefault((found.code, found.severity), []).append(found)
    yield tag("h2", tr("Problems"))
    for (code, severity), group in by_code.items():
        title = tag("b", f"{len(group):,} × {tr(CODES[code][1])}")
        worst = tag("ul", *(tag("li", one.message) for one in group[:3]))
        yield tag("div", title, f" ({severity})", worst, class_=f"box {severity}")
    if not by_code:
        yield note(tr("None were found."))
