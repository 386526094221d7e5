"""A field for a number that shows 40 as "40", where QGIS's own shows "40.000000"."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingParameterNumber, QgsProcessingParameters
from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtCore import QLocale, Qt
from qgis.PyQt.QtGui import QWheelEvent

from ...algorithms.values import is_null
from ...solver.core.text import tr

_DECIMALS = 8


class NumberField(QgsDoubleSpinBox):
    """It gives and takes values as QGIS's widget wrappers do. The step below the least value stands for "not set"."""

    def __init__(self, parameter: QgsProcessingParameterNumber) -> None:
        super().__init__()
        self.parameter = parameter
        default = parameter.defaultValue()
        whole = parameter.dataType() == parameter.Type.Integer
        self.setDecimals(0 if whole else _DECIMALS)
        self.setRange(parameter.minimum() - is_null(default), parameter.maximum())
        if is_null(default):
            self.setClearValue(self.minimum(), tr("Not set"))
        else:
            self.setClearValue(default)
            self.setSingleStep(1 if whole or not 0 < default < 1 else 0.1 if default >= 0.1 else 0.01)
        self.setValue(self.clearValue())
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 15)

    def parameterValue(self) -> float | None:
        value = self.value()
        if value < self.parameter.minimum():
            return None
        return int(value) if value.is_integer() else float(value)

    def setParameterValue(self, value: Any, context: QgsProcessingContext) -> None:
        if is_null(value):
            self.setValue(self.clearValue())
        else:
            self.setValue(QgsProcessingParameters.parameterAsDouble(self.parameter, value, context))

    def textFromValue(self, value: float) -> str:
        locale = QLocale(self.locale())
        locale.setNumberOptions(QLocale.NumberOption.OmitGroupSeparator)
        return locale.toString(value, "f", len(f"{value:.{_DECIMALS}f}".rstrip("0").partition(".")[2]))

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling down a page must not change the prices on the way."""
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()
