"""What the algorithms that read a network have in common."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from .base import Algorithm
from .invocation import Invocation
from .reading.layers import unreadable_text_file


class NetworkAlgorithm(Algorithm):
    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """QGIS calls a text file that it cannot parse "not found"."""
        accepted, message = super().checkParameterValues(parameters, context)
        if not accepted:
            message = unreadable_text_file(Invocation(self, parameters, context, QgsProcessingFeedback())) or message
        return accepted, message
