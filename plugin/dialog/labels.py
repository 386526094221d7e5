"""Labels for text that may hold a user's own words, and so is never taken for markup."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import QLabel


def paragraph(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def caption(text: str = "") -> QLabel:
    """Smaller and fainter, in a light or a dark theme."""
    label = paragraph(text)
    font = label.font()
    palette = label.palette()
    font.setPointSizeF(0.9 * font.pointSizeF())
    color = palette.color(QPalette.ColorRole.WindowText)
    color.setAlphaF(0.68)
    for group in (QPalette.ColorGroup.Active, QPalette.ColorGroup.Inactive):
        palette.setColor(group, QPalette.ColorRole.WindowText, color)
    label.setFont(font)
    label.setPalette(palette)
    return label
