"""What the things of a construction pack are called, for the workbook and the KMZ alike."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...solver.cabling.packing import Pack
from ...solver.cabling.plan import Enclosure, End
from ...solver.cabling.sheets import CableState, Line, Sheets
from ...solver.core.text import later, tr
from ..reading.inputs import Inputs
from ..values import is_null

Value = str | float | None
_KINDS = {
    "olt": later("OLT"),
    "cabinet": later("Cabinet"),
    "hub": later("Hub"),
    "closure": later("Closure"),
    "terminal": later("Terminal"),
    "outlet": later("Wall box"),
}
_ADDRESS_FIELDS = ("address", "adresse", "addr", "endereco", "direccion", "alamat", "adres", "name", "nom", "nome")


def sort_of(enclosure: Enclosure) -> str:
    """Its kind, with the wall boxes apart from the closures."""
    return "outlet" if enclosure.is_outlet else enclosure.kind


def kind_of(enclosure: Enclosure) -> str:
    return tr(_KINDS[sort_of(enclosure)])


def ranges(numbers: Iterable[int]) -> str:
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def ports(first: End, last: End) -> str:
    if first.port == 0:
        return tr("in")
    return str(first.port) if first.port == last.port else f"{first.port}–{last.port}"


def joint_of(line: Line) -> str:
    if line.first.built:
        return tr("built")
    return tr("splice") if line.first.is_splice else tr("connector")


class Wording:
    def __init__(self, inputs: Inputs, pack: Pack) -> None:
        self.inputs = inputs
        self.pack = pack
        self.design = pack.design
        self.sheets = Sheets(pack)
        self.degrees = inputs.ground.to_degrees([enclosure.xy for enclosure in pack.enclosures]).tolist()
        self.boxes = [enclosure.name for enclosure in pack.enclosures]
        fields = inputs.attributes.fields
        self._address_columns = [column for column in map(fields.lookupField, _ADDRESS_FIELDS) if column >= 0]

    def thing(self, end: End) -> str:
        kind, number, _ = end
        if kind == "cable":
            return self.pack.cables[number].name
        if kind == "splitter":
            ratio = self.design.network.problem.equipment.splits[self.design.splitters[number].level - 1]
            return tr("Splitter {id} (1:{ratio})", id=number + 1, ratio=ratio)
        if kind == "client":
            return self.client(number)
        return (
            f"{tr('Terminal')} {self.pack.terminal_letter(number)}".rstrip() if kind == "terminal" else tr("PON port")
        )

    def client(self, client: int) -> str:
        return tr("Client {fid}", fid=self.design.network.clients.fid[client])

    def address(self, client: int) -> str:
        """Or its name, or nothing."""
        values = (plain(self.inputs.attributes.rows[client][column]) for column in self._address_columns)
        return next((str(value) for value in values if value is not None), "")

    def leads_to(self, line: Line) -> str:
        if line.first.target.kind == "client":
            return self.address(line.first.target.number)
        return "" if line.leads_to is None else self.boxes[line.leads_to]

    def state(self, state: CableState, enclosure: int) -> str:
        cable = self.pack.cables[state.cable]
        if enclosure in (cable.stops[0], cable.stops[-1]):
            far_end = cable.stops[-1 if enclosure == cable.stops[0] else 0]
            course = tr("{size} fibers, cut here; other end at {box}.", size=cable.size, box=self.boxes[far_end])
        else:
            course = tr("{size} fibers, opened mid-span.", size=cable.size)
        parts = (
            (later("Pass uncut: {fibers}."), state.uncut),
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
