"""The log of a dialog's runs."""

from __future__ import annotations

from html import escape

from qgis.PyQt.QtWidgets import QTextBrowser

from ...algorithms.palette import LEVELS

_STYLES = {"info": "", "warning": f"color: {LEVELS[0]}", "error": f"color: {LEVELS[0]}; font-weight: bold"}


class LogView(QTextBrowser):
    def add(self, level: str, text: str) -> None:
        """The level is "info", "warning" or "error"."""
        self.append(f"<span style='white-space: pre-wrap; {_STYLES[level]}'>{escape(text)}</span>")
