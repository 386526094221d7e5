"""What the joints and fibers of a design are called, for the workbook and the KMZ alike."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...solver.assets.colors import Color, coding_of
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.records import Box, Cable, Drop
from ...solver.assets.sheets import CableState, End, SheetLine, Sheets
from ...solver.core.text import later, tr
from ..report.facts import Facts
from ..report.names import box_name, kind_of, places
from ..values import is_null

Value = str | float | None
_JOINTS = {"splice": later("splice"), "connector": later("connector"), "patch": later("patch")}


def ranges(numbers: Iterable[int]) -> str:
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def ports(first: End, last: End) -> str:
    if first.port == 0:
        return tr("in")
    return str(first.port) if first.port == last.port else f"{first.port}–{last.port}"


def joint_of(line: SheetLine) -> str:
    return tr("built") if line.first.built else tr(_JOINTS[line.first.joint])


class Wording:
    def __init__(self, facts: Facts, evaluation: Evaluation) -> None:
        self.facts = facts
        self.evaluation = evaluation
        self.assets = evaluation.assets
        self.ground = facts.ground
        self.sheets = Sheets(evaluation.light)
        degrees = facts.ground.to_degrees(places(self.assets.boxes)).tolist()
        self.degrees = dict(zip(self.assets.box, degrees, strict=True))  # by box id: its longitude and latitude

    def box(self, box: int) -> str:
        return box_name(self.assets.box[box])

    def code_of(self, thing: Box | Cable | Drop) -> str:
        """The buyer's code. Without a buyer's list there is none to show."""
        return (thing.item or "") if self.facts.terms.prices.real_parts else ""

    def colors_of(self, end: End) -> tuple[Color, Color]:
        """Of the tube and of the fiber at an end in a cable."""
        return coding_of(self.assets.cable[end.number]).colors_of(end.port)

    def thing(self, end: End) -> str:
        if end.kind == "cable":
            return self.assets.cable[end.number].name
        if end.kind == "splitter":
            return tr("Splitter {id} (1:{ratio})", id=end.number, ratio=self.assets.splitter[end.number].ratio)
        if end.kind == "client":
            return tr("Client {fid}", fid=self.assets.client[end.number].client_fid)
        return self._terminal(end.number) if end.kind == "terminal" else tr("PON port")

    def _terminal(self, number: int) -> str:
        """It needs its own name only where its box holds several."""
        terminal = self.assets.terminal[number]
        box = self.assets.box[terminal.encl_id or 0]
        if len(self.assets.terminals_in[terminal.encl_id]) > 1:
            return terminal.name or tr("Terminal {id}", id=number)
        return kind_of(box) if box.kind == "building_box" else tr("Terminal")

    def leads_to(self, line: SheetLine) -> str:
        if line.first.conn_id:
            place = self.assets.client[line.first.conn_id].home_name or ""
        else:
            place = "" if line.leads_to is None else self.box(line.leads_to)
        return tr("{place} (dark)", place=place).lstrip() if line.is_dark else place

    def state(self, state: CableState, box: int) -> str:
        cable = state.cable
        if box in (cable.from_encl, cable.to_encl):
            far_end = cable.to_encl if box == cable.from_encl else cable.from_encl
            course = tr("{size} fibers, cut here; other end at {box}.", size=cable.size, box=self.box(far_end))
        else:
            course = tr("{size} fibers, opened mid-span.", size=cable.size)
        parts = (
            (later("Pass uncut: {fibers}."), state.uncut),
            (later("Wired at the other end, stored here: {fibers}."), state.ending),
            (later("Used elsewhere: {fibers}."), state.elsewhere),
            (later("Spare: {fibers}."), state.spare),
        )
        return " ".join([course, *(tr(text, fibers=ranges(fibers)) for text, fibers in parts if fibers)])


def plain(value: object) -> Value:
    """A number only if a spreadsheet keeps all its digits."""
    if is_null(value):
        return None
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15:
        return value
    return value.toString(Qt.DateFormat.ISODate) if isinstance(value, QDate | QDateTime | QTime) else str(value)
