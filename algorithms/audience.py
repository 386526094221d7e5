"""Feedback for a caller that shows the search as it goes, and may end it early."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import pyqtSignal


class Standing(NamedTuple):
    """Where the search stands. By area, the figures are sums over the areas that have begun."""

    seconds: float
    cost: float  # inf while no design fits the ducts
    bound: float
    gap: float  # percent
    note: str = ""
    whole: bool = True  # false while some areas are not in the sums


class Audience(QgsProcessingFeedback):
    """The signals come from the thread of the run."""

    searched = pyqtSignal(object)  # a Standing
    judged = pyqtSignal(object)  # the Verdict

    def __init__(self) -> None:
        super().__init__()
        self.satisfied = False  # set it to end the search and keep the best design
