"""What the joints and fibers of a design are called, for the workbook and the KMZ alike."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple

from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...solver.assets.colors import Coding, Color, coding_of
from ...solver.assets.evaluator import Evaluation
from ...solver.assets.records import Box, Cable, Drop
from ...solver.assets.sheets import CableState, SheetLine, Sheets
from ...solver.core.stopping import checked
from ...solver.core.text import later, tr
from ..report.facts import Facts
from ..report.names import box_name, kind_of, places
from ..values import is_null

Value = str | float | None
_JOINTS = {"splice": later("splice"), "connector": later("connector"), "patch": later("patch"), "built": later("built")}
_REMEMBERED_RANGES = 10_000  # of fibers. The same few come in nearly every cable


class Side(NamedTuple):
    """Where the light of some joints comes from, or where it goes."""

    thing: str
    ports: str
    colors: tuple[Color, ...]  # in a cable: of the tube, of the first fiber, and of the last if that is another


class Line(NamedTuple):
    """A `SheetLine` in words."""

    source: Side
    joint: str
    target: Side
    leads_to: str
    built: bool


class Note(NamedTuple):
    """What becomes of the fibers of a cable that have no joint in a box."""

    cable: str
    text: str


def ranges(numbers: Sequence[int]) -> str:
    """Rising numbers, as in "1–4, 7"."""
    return _ranges(tuple(numbers))


@lru_cache(_REMEMBERED_RANGES)
def _ranges(numbers: tuple[int, ...]) -> str:
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


@lru_cache(_REMEMBERED_RANGES)
def _ports_and_colors(coding: Coding | None, first: int, last: int) -> tuple[str, tuple[Color, ...]]:
    """As in `Side`. Only a cable has a coding."""
    ports = str(first) if first == last else f"{first}–{last}"
    if first == 0:
        ports = tr("in")  # a splitter's input
    if coding is None:
        return ports, ()
    if first == last:
        return ports, coding.colors_of(first)
    return ports, (*coding.colors_of(first), coding.colors_of(last)[1])


class Wording:
    def __init__(self, facts: Facts, evaluation: Evaluation) -> None:
        self.facts = facts
        self.evaluation = evaluation
        self.assets = evaluation.assets
        self.ground = facts.ground
        self._sheets = Sheets(evaluation.light)
        self._box_names = {row.encl_id: box_name(row) for row in self.assets.boxes}
        self._codings = {row.cable_id: coding_of(row) for row in self.assets.cables}
        self._joint_words = {sort: tr(word) for sort, word in _JOINTS.items()}
        self._things: dict[tuple[str, int], str] = {}
        degrees = facts.ground.to_degrees(places(self.assets.boxes)).tolist()
        self.degrees = dict(zip(self.assets.box, degrees, strict=True))  # by box id: its longitude and latitude

    def box(self, box: int) -> str:
        return self._box_names[box]

    def code_of(self, thing: Box | Cable | Drop) -> str:
        """The buyer's code. Without a buyer's list there is none to show."""
        return (thing.item or "") if self.facts.terms.prices.real_parts else ""

    @cached_property
    def lines(self) -> dict[int, list[Line]]:
        """By box id, like the next."""
        return {box: [self._line(line) for line in self._sheets.lines(box)] for box in checked(self.assets.box)}

    @cached_property
    def notes(self) -> dict[int, list[Note]]:
        return {
            box: [Note(state.cable.name, self._state(state, box)) for state in self._sheets.states(box)]
            for box in checked(self.assets.box)
        }

    def _line(self, line: SheetLine) -> Line:
        first = line.first
        source = self._side(first.from_kind, first.from_id or 0, first.from_no, line.last.from_no)
        target = self._side(first.to_kind, first.conn_id or first.to_id, first.to_no, line.last.to_no)
        built = first.built
        joint = self._joint_words["built" if built else first.joint]
        return Line(source, joint, target, self._leads_to(line), built)

    def _side(self, kind: str, number: int, first_port: int, last_port: int) -> Side:
        coding = self._codings[number] if kind == "cable" else None
        ports, colors = _ports_and_colors(coding, first_port, last_port)
        return Side(self.thing(kind, number), ports, colors)

    def thing(self, kind: str, number: int) -> str:
        """At one end of a joint. `number` is the id of its row, which for a client is its `conn_id`."""
        if (kind, number) not in self._things:
            self._things[kind, number] = self._name(kind, number)
        return self._things[kind, number]

    def _name(self, kind: str, number: int) -> str:
        if kind == "cable":
            return self.assets.cable[number].name
        if kind == "splitter":
            return tr("Splitter {id} (1:{ratio})", id=number, ratio=self.assets.splitter[number].ratio)
        if kind == "client":
            return tr("Client {fid}", fid=self.assets.client[number].client_fid)
        return self._terminal(number) if kind == "terminal" else tr("PON port")

    def _terminal(self, number: int) -> str:
        """It needs its own name only where its box holds several."""
        terminal = self.assets.terminal[number]
        box = self.assets.box[terminal.encl_id or 0]
        if len(self.assets.terminals_in[terminal.encl_id]) > 1:
            return terminal.name or tr("Terminal {id}", id=number)
        return kind_of(box) if box.kind == "building_box" else tr("Terminal")

    def _leads_to(self, line: SheetLine) -> str:
        if line.first.conn_id:
            place = self.assets.client[line.first.conn_id].home_name or ""
        else:
            place = "" if line.leads_to is None else self.box(line.leads_to)
        return tr("{place} (dark)", place=place).lstrip() if line.is_dark else place

    def _state(self, state: CableState, box: int) -> str:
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
