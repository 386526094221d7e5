"""The choice of a price list: the example, one of the planner's own, or none."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProcessingContext
from qgis.PyQt.QtCore import QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog

from ...algorithms import requirements
from ...algorithms.values import is_null
from ...algorithms.writing.atomic import replacing
from ...solver.core.errors import InputError
from ...solver.core.numbers import read_number
from ...solver.core.text import later, tr
from ...solver.model.price_file import EXAMPLE, EXAMPLE_FILE, read_price_list
from .chooser import Chooser
from .recent_files import RecentFiles

RECENT_LISTS = RecentFiles("price_lists")
_COLUMN_WIDTHS = (14, 12, 44, 8, 10, 10, 8, 8, 15)  # in letters, from `kind` to `class`


class PriceListField(Chooser):
    """It gives and takes values as QGIS's widget wrappers do."""

    valueChanged = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(
            tr("Open a price list…"), self._ask_to_load, tr("Save the example list, to edit it…"), self._ask_to_save
        )
        self.list.addItem(tr("No list: single prices"))
        self.list.addItem(tr("The example list"), EXAMPLE)
        self.list.insertSeparator(self.list.count())
        for file in RECENT_LISTS.files():
            self.list_file(file, Path(file).name)
        self.list.currentIndexChanged.connect(self._follow)
        self.list.activated.connect(self._remember)
        self.describe()

    def parameterValue(self) -> str | None:
        return self.list.currentData() or None

    def setParameterValue(self, value: Any, context: QgsProcessingContext | None = None) -> None:
        if is_null(value):
            self.list.setCurrentIndex(0)
            return
        source = EXAMPLE if str(value).casefold() == EXAMPLE else str(Path(value).absolute())
        self.list_file(source, Path(source).name)
        self.list.setCurrentIndex(self.list.findData(source))

    def load(self, file: str) -> None:
        """It is chosen even with a fault, since the planner will mend that and run."""
        self.setParameterValue(RECENT_LISTS.remember(file))
        self.describe()

    def save_example(self, file: Path) -> bool:
        """As a workbook or as CSV, by its extension. It is then the chosen list."""
        try:
            with replacing(file) as part:
                (_write_workbook if file.suffix.lower() == ".xlsx" else _write_text)(part)
        except OSError as error:
            message = later("The price list '{file}' cannot be written: {reason}. Close it, or choose another folder.")
            self.told.emit(tr(message, file=file, reason=error.strerror), Qgis.MessageLevel.Warning)
            return False
        self.load(str(file))
        text = later("Saved as '{file}'. Enter your own parts and prices in it, and save it. Each run reads it anew.")
        self.told.emit(tr(text, file=file.name), Qgis.MessageLevel.Success)
        return True

    def describe(self) -> None:
        """Says what is chosen, as the file is now."""
        source = self.parameterValue()
        if source is None:
            text = tr("One size of each box, at the prices on the page Prices.")
        elif source == EXAMPLE:
            text = tr("Made-up prices. The second button saves a copy to edit.")
        else:
            try:
                text = tr("{count:,} items.", count=len(read_price_list(source).items))
            except InputError as error:
                text = " ".join(str(error).splitlines()[:2])
        self.summary.setText(text)

    def _follow(self) -> None:
        self.describe()
        self.valueChanged.emit()

    def _remember(self) -> None:
        source = self.parameterValue()
        if source and source != EXAMPLE:
            RECENT_LISTS.remember(source)

    def _ask_to_load(self) -> None:
        files = tr("Price lists (*.csv *.xlsx *.ods);;All files (*)")
        if file := QFileDialog.getOpenFileName(self, tr("Open a price list"), str(RECENT_LISTS.folder()), files)[0]:
            self.load(file)

    def _ask_to_save(self) -> None:
        """A workbook is offered first, since Excel opens a CSV as one column where the comma marks decimals."""
        kinds = {tr("Excel workbook (*.xlsx)"): ".xlsx", tr("CSV file (*.csv)"): ".csv"}
        if requirements.missing(requirements.OPTIONAL):
            del kinds[next(iter(kinds))]
        start = RECENT_LISTS.folder() / f"prices{next(iter(kinds.values()))}"
        name, kind = QFileDialog.getSaveFileName(self, tr("Save the example list"), str(start), ";;".join(kinds))
        if not name:
            return
        file = Path(name)
        if file.suffix.lower() not in kinds.values():
            file = Path(name + kinds.get(kind, ".csv"))
            if file.exists():  # the planner was not asked about this one
                self.told.emit(tr("'{file}' exists. Choose another name.", file=file.name), Qgis.MessageLevel.Warning)
                return
        if self.save_example(file):
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(file)))


def _write_text(file: Path) -> None:
    """Excel keeps accents that are added later only in a file with a byte-order mark."""
    file.write_text(EXAMPLE_FILE.read_text("utf-8"), "utf-8-sig")


def _write_workbook(file: Path) -> None:
    import xlsxwriter  # it is optional

    title, header, *items = csv.reader(EXAMPLE_FILE.read_text("utf-8").splitlines())
    with file.open("wb") as stream, xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet(tr("Prices"))
        sheet.write(0, 0, title[0])
        sheet.write_row(1, 0, header, book.add_format({"bold": True, "bottom": 1}))
        for row, cells in enumerate(items, 2):
            sheet.write_row(row, 0, [_typed(cell) for cell in cells])
        for column, width in enumerate(_COLUMN_WIDTHS):
            sheet.set_column(column, column, width)
        sheet.freeze_panes(2, 0)


def _typed(cell: str) -> str | float:
    number = read_number(cell)
    return number if number >= 0 else cell
