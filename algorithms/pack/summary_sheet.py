"""The workbook's first sheet: the verdict, the totals, the take rate, the main quantities and the colours."""

from __future__ import annotations

from collections import Counter
from datetime import date
from typing import Any

from ...solver.assets.colors import coding_of
from ...solver.assets.design import Assets
from ...solver.assets.verdict import Verdict
from ...solver.core.text import tr
from ...solver.model.price_list import KINDS
from ..report.facts import Facts
from .book import EDITABLE, HEADING, MONEY, RULED, Book
from .sheet import Formula
from .splice_sheets import swatch

_WIDTHS = (46, 16, 16, 16)
_LINE_LETTERS = 88  # that fit a line across those widths
_COUNT = {"num_format": "#,##0"}


class SummarySheet:
    def __init__(self, book: Book, facts: Facts, assets: Assets) -> None:
        self.book = book
        self.facts = facts
        self.assets = assets
        self.sheet = book.sheet(tr("Summary"), _WIDTHS, landscape=False)
        self.row = 0

    def write(self, title: str, verdict: Verdict, sums: dict[str, Formula]) -> None:
        """`sums` are those of the bill."""
        self.book.put(self.sheet, 0, [title], bold=True, font_size=16)
        self.book.put(self.sheet, 1, [date.today().isoformat()])
        self.row = 3
        self._paragraph(verdict.headline, bold=True)
        for remark in verdict.remarks:
            self._paragraph(remark)
        self._heading(self.facts.priced(tr("Cost")))
        if self.facts.terms.has_terminals:
            self._costs(sums)
        else:
            self._figure(tr("Splitters and fibers"), sums["total"], bold=True, **MONEY)
            self._figure(tr("Cabling that carries these fibers"), sums["cabling"], **MONEY)
        self._quantities()
        self._colors()

    def _paragraph(self, text: str, **look: Any) -> None:
        self.sheet.start_row(self.row, 15 * (len(text) // _LINE_LETTERS + 1) + 4)
        self.sheet.layout.merge_range(self.row, 0, self.row, len(_WIDTHS) - 1, "")
        self.book.put(self.sheet, self.row, [text], text_wrap=True, valign="top", **look)
        self.row += 1

    def _heading(self, *texts: str) -> None:
        self.book.put(self.sheet, self.row + 1, texts if len(texts) > 1 else [*texts, None], **HEADING)
        self.row += 2

    def _figure(self, name: str, value: float | Formula, **look: Any) -> str:
        """Returns the cell of the value."""
        self.book.put(self.sheet, self.row, [name], bold=look.get("bold", False), **RULED)
        self.book.put(self.sheet, self.row, [value], 1, **look, **RULED)
        self.row += 1
        return f"B{self.row}"

    def _costs(self, sums: dict[str, Formula]) -> None:
        values = self.facts.values
        to_pass = values["PASS_COST"]
        to_connect = values["CONNECT_COST"]
        count = values["NEW_DEMAND"]
        self._figure(tr("Total"), sums["total"], bold=True, **MONEY)
        passing = self._figure(tr("To pass the homes"), sums["pass"], **MONEY)
        connecting = self._figure(tr("To connect them all"), sums["connect"], **MONEY)
        if not count:
            return
        homes = self._figure(tr("Homes newly passed"), count, **_COUNT)
        self._figure(tr("To pass a home"), Formula(f"{passing}/{homes}", to_pass / count), **MONEY)
        self._figure(tr("More to connect a home"), Formula(f"{connecting}/{homes}", to_connect / count), **MONEY)

        # Where the homes' rates differ, this mean gives the same expected cost.
        mean = (values["EXPECTED_COST"] - to_pass) / to_connect if to_connect else 1.0
        self._heading(tr("At a take rate"))
        limits = {"validate": "decimal", "criteria": "between", "minimum": 0, "maximum": 1}
        self.sheet.layout.data_validation(self.row, 1, self.row, 1, limits)
        rate = self._figure(tr("Take rate (change it here)"), mean, num_format="0.0%", **EDITABLE)
        customers = self._figure(tr("Customers"), Formula(f"{homes}*{rate}", count * mean), **_COUNT)
        cost = values["EXPECTED_COST"]
        expected = self._figure(tr("Expected cost"), Formula(f"{passing}+{connecting}*{rate}", cost), **MONEY)
        each = Formula(f"IF({customers}>0,{expected}/{customers},0)", cost / (count * mean) if mean else 0.0)
        self._figure(tr("Expected cost for each customer"), each, **MONEY)

    def _quantities(self) -> None:
        assets = self.assets
        values = self.facts.values
        rules = self.facts.terms.cable_rules
        boxes = Counter(row.kind for row in assets.boxes if not row.wall_box)
        figures = {
            tr("Homes served"): values["SERVED_DEMAND"],
            tr("Homes not served"): values["UNSERVED_DEMAND"],
            tr("Level-1 splitters"): values["SPLITTERS_1"],
            tr("Level-2 splitters"): values["SPLITTERS_2"],
            **{tr(kind.title): boxes[name] for name, kind in KINDS.items() if boxes[name]},
            tr("Pieces of cable"): len(assets.cables),
            tr("Cable with slack (m)"): sum(row.order_m for row in assets.cables),
            tr("Splices"): assets.splices_in.total(),
        }
        if assets.extends:
            figures[tr("New splices")] = sum(row.joint == "splice" and not row.built for row in assets.joints)
        figures[tr("Drum length (m)")] = rules.drum_length
        figures[tr("Slack in each enclosure (m)")] = rules.slack
        figures[tr("Fibers per tube")] = rules.fibers_per_tube
        self._heading(tr("Quantities, with what is built") if assets.extends else tr("Quantities"))
        for name, figure in figures.items():
            self._figure(name, figure, **_COUNT)

    def _colors(self) -> None:
        """Those of the newest cable. The splice sheets give each built cable its own."""
        if not self.assets.cables:
            return
        coding = coding_of(self.assets.cables[-1])
        self._heading(tr("Colours by number"), tr("Tube"), tr("Fiber"))
        for number in range(1, coding.fibers_per_tube + 1):
            tube = coding.colors_of((number - 1) * coding.fibers_per_tube + 1)[0]
            fiber = coding.colors_of(number)[1]
            self.book.put(self.sheet, self.row, [number], align="left", **RULED)
            for column, color in enumerate((tube, fiber), 1):
                self.book.put(self.sheet, self.row, [color.name], column, **swatch(color))
            self.row += 1
