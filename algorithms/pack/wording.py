"""What the things of a construction pack are called, for the workbook and the KMZ alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...solver.construction.pack.packing import Pack
from ...solver.construction.pack.plan import Enclosure, End
from ...solver.construction.pack.sheets import CableState, Line, Sheets
from ...solver.text import later, tr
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


def sort_of(enclosure: Enclosure) -> str:
    """Its kind, with the wall boxes apart from the closures."""
    return "outlet" if enclosure.is_outlet else enclosure.kind


def kind_of(enclosure: Enclosure) -> str:
    return tr(_KINDS[sort_of(enclosure)])


def ranges(numbers: Iterable[int]) -> str:
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def ports(first: End, last: End) -> str:
    return tr("in") if first.port == 0 else ranges(range(first.port, last.port + 1))


def joint_of(line: Line) -> str:
    return tr("splice") if line.first.is_splice else tr("connector")


class Wording:
    """The records are dicts from a heading to a value."""

    def __init__(self, inputs: Inputs, pack: Pack, check: Callable[[], None]) -> None:
        self.inputs, self.pack, self.design, self.check = inputs, pack, pack.design, check
        self.sheets = Sheets(pack, check)
        self.degrees = inputs.ground.to_degrees([enclosure.xy for enclosure in pack.enclosures]).tolist()

    def thing(self, end: End) -> str:
        kind, number, _ = end
        if kind == "cable":
            return self.pack.cables[number].name
        if kind == "splitter":
            ratio = self.design.network.problem.equipment.splits[self.design.splitters[number].level - 1]
            return tr("Splitter {id} (1:{ratio})", id=number + 1, ratio=ratio)
        if kind == "client":
            return self.client(number)
        return tr("Terminal {id}", id=number + 1) if kind == "terminal" else tr("PON port")

    def client(self, client: int) -> str:
        return tr("Client {fid}", fid=self.design.network.clients.fid[client])

    def box(self, enclosure: int) -> str:
        return self.pack.enclosures[enclosure].name

    def state(self, state: CableState, enclosure: int) -> str:
        cable = self.pack.cables[state.cable]
        if enclosure in (cable.stops[0], cable.stops[-1]):
            far_end = cable.stops[-1 if enclosure == cable.stops[0] else 0]
            course = tr("{size} fibers, cut here; other end at {box}.", size=cable.size, box=self.box(far_end))
        else:
            course = tr("{size} fibers, opened mid-span.", size=cable.size)
        parts = (
            (later("Pass uncut: {fibers}."), state.uncut),
            (later("Used elsewhere: {fibers}."), state.elsewhere),
            (later("Spare: {fibers}."), state.spare),
        )
        return " ".join([course, *(tr(text, fibers=ranges(fibers)) for text, fibers in parts if fibers)])

    def enclosures(self) -> Iterator[dict[str, Value]]:
        for number, (enclosure, (east, north)) in enumerate(zip(self.pack.enclosures, self.degrees, strict=True)):
            self.check()
            yield {
                tr("Enclosure"): enclosure.name,
                tr("Kind"): kind_of(enclosure),
                tr("Splitters"): len(enclosure.splitters),
                tr("Terminals"): len(enclosure.terminals),
                tr("Cables"): len(self.sheets.cables[number]),
                tr("Splices"): self.pack.splices[number],
                tr("Latitude"): round(north, 6),
                tr("Longitude"): round(east, 6),
                **self._area(enclosure.area),
            }

    def cables(self) -> Iterator[dict[str, Value]]:
        for number, cable in enumerate(self.pack.cables):
            self.check()
            yield {
                tr("Cable"): cable.name,
                tr("Fibers"): cable.size,
                tr("Used"): self.pack.used[number],
                tr("From"): self.box(cable.stops[0]),
                tr("To"): self.box(cable.stops[-1]),
                tr("Length (m)"): round(cable.length, 1),
                tr("With slack (m)"): round(cable.order, 1),
                tr("Opened in"): ", ".join(map(self.box, cable.stops[1:-1])),
            }

    def homes(self) -> Iterator[dict[str, Value]]:
        """All clients, served or not, each with its own attributes."""
        design, network, attributes = self.design, self.design.network, self.inputs.attributes
        worst, drops, box = design.worst_paths(), {drop.client: drop.length for drop in design.drops}, {}
        taken: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for enclosure, source, target in self.pack.joints:
            self.check()
            if target.kind == "client":
                taken[target.number][self.thing(source)].append(source.port)
                box[target.number] = self.box(enclosure)
        own_names = [field.name() for field in attributes.fields]
        for client, own in enumerate(attributes.rows):
            self.check()
            served = client in worst
            record: dict[str, Value] = {
                tr("Client"): int(network.clients.fid[client]),
                tr("Status"): str(network.client_status[client]),
                tr("Fibers"): int(network.clients.demand[client] + network.clients.direct_demand[client]),
                tr("Enclosure"): box.get(client),
                tr("Port or fiber"): "; ".join(f"{name}: {ranges(used)}" for name, used in taken[client].items()),
                **({tr("Drop (m)"): round(drops[client], 1) if client in drops else None} if design.build else {}),
                tr("Estimated loss (dB)"): round(worst[client].loss, 2) if served else None,
                tr("Real loss (dB)"): round(self.pack.losses[client], 2) if served else None,
                **self._area(self.inputs.client_area[client]),
            }
            for name, value in zip(own_names, own, strict=True):
                record[f"src_{name}" if name in record else name] = _plain(value)
            yield record

    def _area(self, index: int) -> dict[str, Value]:
        areas = self.inputs.areas
        return {tr("Area"): areas.names[index] if index >= 0 else None} if areas else {}


def _plain(value: object) -> Value:
    """A number only if a spreadsheet keeps all its digits."""
    if is_null(value):
        return None
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15:
        return value
    return value.toString(Qt.DateFormat.ISODate) if isinstance(value, QDate | QDateTime | QTime) else str(value)
