"""What a run shows: its figures as they fall, its log, and at the end its verdict."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.audience import Standing
from ...algorithms.palette import ALERT, FAULT, FINE, MUTED
from ...solver.core.text import later, tr
from .chart import BOUND_COLOR, COST_COLOR, Chart, amount
from .labels import caption
from .openers import Openers

if TYPE_CHECKING:
    from ...solver.assets.verdict import Verdict

_GRADE_COLORS = {"valid": FINE, "caution": ALERT, "fault": FAULT, "": MUTED}
_CENT = 0.01


def leading_cost(results: dict[str, Any]) -> float:
    """The whole bill. The paper's model has none."""
    return float(results["COST"] if results.get("TOTAL_COST") is None else results["TOTAL_COST"])


def objective_of(parameters: dict[str, Any]) -> str:
    """A name for what the search of such a run lowers."""
    if parameters.get("CLIENT_VALUE"):
        return tr("Cost plus value left out")
    if parameters.get("TAKE_RATE"):
        return tr("Expected cost")
    if parameters.get("PRICE_LIST"):
        return tr("Total cost")
    return tr("Cost with estimated cabling") if parameters["ARCHITECTURE"] else tr("Cost")


class RunView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.chart = Chart()
        self.note = caption()
        self.verdict = QTextBrowser()
        self.cost = QLabel()
        self.bound = QLabel()
        self.gap = QLabel()
        self.per_home = QLabel()
        self.figures = [self.cost, self.bound, self.gap, self.per_home]
        self.titles = [caption() for _ in self.figures]
        self.openers = Openers()
        self.judged: Verdict | None = None

        self.tiles = QWidget()
        tiles = QGridLayout(self.tiles)
        tiles.setContentsMargins(0, 0, 0, 0)
        tiles.setVerticalSpacing(0)
        for column, (title, figure) in enumerate(zip(self.titles, self.figures, strict=True)):
            font = figure.font()
            font.setPointSizeF(1.7 * font.pointSizeF())
            font.setBold(True)
            figure.setFont(font)
            figure.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            tiles.addWidget(title, 0, column)
            tiles.addWidget(figure, 1, column)
            tiles.setColumnStretch(column, 1)
        self.cost.setStyleSheet(f"color: {COST_COLOR}")
        self.bound.setStyleSheet(f"color: {BOUND_COLOR}")
        foot = QHBoxLayout()
        foot.addWidget(self.note, 1)
        foot.addWidget(self.openers)
        layout = QVBoxLayout(self)
        layout.addWidget(self.tiles)
        layout.addWidget(self.chart, 1)
        layout.addWidget(self.verdict, 1)
        layout.addLayout(foot)
        self.clear()

    def clear(self, objective: str = "") -> None:
        """`objective` names what the search lowers."""
        self.objective = objective
        for title, text in zip(
            self.titles, (objective, tr("Proven lower bound"), tr("Gap"), tr("Cost per home")), strict=True
        ):
            title.setText(text)
        for figure in self.figures:
            figure.setText("–")
        self.chart.clear()
        self.chart.show()
        self.tiles.show()
        self.note.setText(tr("The gap is the most that a better design could still save."))
        self.verdict.hide()
        self.verdict.clear()
        self.openers.offer({})
        self.judged = None

    def show_standing(self, standing: Standing) -> None:
        self._show_figures(standing.cost, standing.bound, standing.gap)
        self.chart.add(standing)
        self.note.setText(standing.note or tr("The gap is the most that a better design could still save."))

    def keep_verdict(self, verdict: Verdict) -> None:
        self.judged = verdict

    def show_results(self, results: dict[str, Any], warning_count: int) -> None:
        """The whole bill leads. Where the search has lowered another sum, the bound says which."""
        total = leading_cost(results)
        self._show_figures(total, results["LOWER_BOUND"], results["GAP"])
        self.titles[0].setText(tr("Cost") if results.get("TOTAL_COST") is None else tr("Total cost"))
        notes = []
        if abs(results["OBJECTIVE"] - total) >= _CENT:
            self.titles[1].setText(tr("Bound on {objective}", objective=amount(results["OBJECTIVE"])))
            text = later("{objective}, to which the bound and the gap apply: {amount}.")
            notes.append(tr(text, objective=self.objective, amount=amount(results["OBJECTIVE"])))
        if warning_count:
            notes.append(tr("Warnings in the log: {count:,}.", count=warning_count))
        self.note.setText(" ".join(notes))
        self.per_home.setText(amount(total / results["NEW_DEMAND"] if results["NEW_DEMAND"] else math.inf))
        self.chart.setVisible(len(self.chart.steps) > 2)
        self.openers.offer(results)
        if self.judged:
            self.show_verdict(self.judged.grade, self.judged.headline, self.judged.remarks)

    def show_no_design(self, grade: str, headline: str, remarks: Sequence[str] = ()) -> None:
        self.clear()
        self.chart.hide()
        self.tiles.hide()
        self.note.clear()
        self.show_verdict(grade, headline, remarks)

    def show_verdict(self, grade: str, headline: str, remarks: Sequence[str]) -> None:
        items = "".join(f"<li>{escape(remark)}</li>" for remark in remarks)
        self.verdict.setStyleSheet(
            f"QTextBrowser {{ border: 0; border-left: 6px solid {_GRADE_COLORS[grade]}; padding: 4px }}"
        )
        self.verdict.setHtml(f"<b>{escape(headline)}</b><ul style='-qt-list-indent: 0; margin-left: 16px'>{items}</ul>")
        self.verdict.show()

    def _show_figures(self, cost: float, bound: float, gap: float) -> None:
        self.cost.setText(amount(cost))
        self.bound.setText(amount(bound))
        self.gap.setText(f"{gap:.2f}%" if math.isfinite(gap) else "–")
