"""What a run shows: its figures as they fall, its log, and at the end its verdict."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.audience import Standing
from ...algorithms.palette import ALERT, FAULT, FINE, MUTED
from ...solver.core.text import tr
from .chart import BOUND_COLOR, COST_COLOR, Chart, amount
from .labels import caption

if TYPE_CHECKING:
    from ...solver.assets.verdict import Verdict

_GRADE_COLORS = {"valid": FINE, "caution": ALERT, "fault": FAULT, "": MUTED}


class RunView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.chart = Chart()
        self.note = caption()
        self.verdict = QTextBrowser()
        self.cost, self.bound, self.gap, self.per_home = self.figures = [QLabel() for _ in range(4)]
        self.titles = [caption() for _ in self.figures]
        self.report_button = QPushButton(tr("Open the report"))
        self.report = ""
        self.report_button.setAutoDefault(False)
        self.report_button.clicked.connect(self._open_report)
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
        foot.addWidget(self.report_button)
        layout = QVBoxLayout(self)
        layout.addWidget(self.tiles)
        layout.addWidget(self.chart, 1)
        layout.addWidget(self.verdict, 1)
        layout.addLayout(foot)
        self.clear()

    def clear(self, *, weighs_value: bool = False) -> None:
        """With a value on the clients, the search lessens the cost plus the value of those left out."""
        best = tr("Cost plus value left out") if weighs_value else tr("Best cost")
        for title, text in zip(
            self.titles, (best, tr("Proven lower bound"), tr("Gap"), tr("Cost per home")), strict=True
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
        self.report_button.hide()
        self.judged = None

    def show_standing(self, standing: Standing) -> None:
        self._show_figures(standing.cost, standing.bound, standing.gap)
        self.chart.add(standing)
        self.note.setText(standing.note or tr("The gap is the most that a better design could still save."))

    def keep_verdict(self, verdict: Verdict) -> None:
        self.judged = verdict

    def show_results(self, results: dict[str, Any], warning_count: int) -> None:
        self._show_figures(results.get("OBJECTIVE") or results["COST"], results["LOWER_BOUND"], results["GAP"])
        self.per_home.setText(amount(results["COST_PER_HOME"] or math.inf))
        self.chart.setVisible(len(self.chart.steps) > 2)
        self.report = results.get("REPORT") or ""
        self.report_button.setVisible(bool(self.report))
        if self.judged:
            self.show_verdict(self.judged.grade, self.judged.headline, self.judged.remarks)
        self.note.setText(tr("Warnings in the log: {count:,}.", count=warning_count) if warning_count else "")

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

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self.report))
