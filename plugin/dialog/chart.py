"""The cost falling and the bound rising, over the time of a search."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPalette, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...algorithms.audience import Standing
from ...algorithms.palette import LEVELS
from ...solver.core.text import tr

COST_COLOR, BOUND_COLOR = LEVELS[:2]


def amount(value: float) -> str:
    return "–" if not math.isfinite(value) else f"{value:,.{0 if value >= 1000 else 2}f}"


class Chart(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.steps: list[Standing] = []  # each gain, and then the latest standing
        self.setMinimumHeight(6 * self.fontMetrics().height())
        self.setAccessibleName(tr("Cost and bound over time"))

    def clear(self) -> None:
        self.steps = []
        self.update()

    def add(self, standing: Standing) -> None:
        if standing.whole and math.isfinite(standing.cost) and math.isfinite(standing.bound):
            if len(self.steps) > 1 and len({(step.cost, step.bound) for step in self.steps[-2:]}) == 1:
                self.steps.pop()
            self.steps.append(standing)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        metrics = self.fontMetrics()
        text_color = self.palette().color(QPalette.ColorRole.Text)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self.rect(), self.palette().color(QPalette.ColorRole.Base))
        if not self.steps:
            return
        # The first figures are far apart, and would squeeze the rest into a line.
        last = self.steps[-1]
        reach = max(3 * (last.cost - last.bound), 0.01 * last.cost, 1.0)
        top = min(max(step.cost for step in self.steps), last.cost + reach) + 0.05 * reach
        bottom = max(max(min(step.bound for step in self.steps), last.bound - reach) - 0.05 * reach, 0)
        unit = 10 ** math.floor(math.log10((top - bottom) / 2))
        top = unit * math.ceil(top / unit)
        bottom = unit * math.floor(bottom / unit)
        line = metrics.height()
        margin = metrics.horizontalAdvance(amount(top)) + 16
        plot = QRectF(self.rect()).adjusted(margin, line * 0.7, -12, -line * 1.3)

        painter.setPen(text_color)
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        for value, height in ((top, plot.top()), (bottom, plot.bottom())):
            painter.drawText(QRectF(0, height - line / 2, margin - 8, line), right, amount(value))
        under = QRectF(plot.left(), plot.bottom() + 2, plot.width(), line)
        painter.drawText(under, Qt.AlignmentFlag.AlignLeft, tr("{seconds:.0f} s", seconds=0))
        painter.drawText(under, right, tr("{seconds:.0f} s", seconds=last.seconds))
        painter.setPen(self.palette().color(QPalette.ColorRole.Mid))
        painter.drawPolyline(QPolygonF([plot.topLeft(), plot.bottomLeft(), plot.bottomRight()]))

        def stairs(values: list[float]) -> list[QPointF]:
            xs = [plot.left() + plot.width() * step.seconds / max(last.seconds, 1e-3) for step in self.steps]
            ys = [plot.bottom() - plot.height() * (value - bottom) / (top - bottom) for value in values]
            return [
                QPointF(x, y) for start, end, y in zip(xs, [*xs[1:], xs[-1]], ys, strict=True) for x in (start, end)
            ]

        costs = stairs([step.cost for step in self.steps])
        bounds = stairs([step.bound for step in self.steps])
        painter.setClipRect(plot.adjusted(-2, -2, 2, 2))
        text_color.setAlphaF(0.08)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(text_color)
        painter.drawPolygon(QPolygonF(costs + bounds[::-1]))
        for points, color in ((bounds, BOUND_COLOR), (costs, COST_COLOR)):
            painter.setPen(QPen(QColor(color), 2))
            painter.drawPolyline(QPolygonF(points))
