"""A whole design as its assets, whether it was just made, read from a file or drawn by someone else."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..core.arrays import Floats, Ints, object_array, row_numbers
from ..core.stopping import checkpoint
from .records import Assignment, Box, Cable, Client, Drop, Joint, Splitter, SplitterSite, Stretch, Terminal

_ON_LINE = 0.01  # metres by which reprojecting and storing may move a point off its line
_PROBE = 0.37  # of a stretch's length. At a half or a third, a drum may end


class Courses(NamedTuple):
    """Where the cables and drops run. Each is as the property of that name in `Assets`."""

    stops: dict[int, dict[int, float]]
    cable_passages: tuple[Ints, Ints, Floats]
    drop_passages: tuple[Ints, Ints]


@dataclass(frozen=True, eq=False, kw_only=True)
class Assets:
    """Rows are in the order of their ids. A stored design may lack the boxes, cables and joints, all three together."""

    name: str = ""  # of the file that it was read from
    clients: list[Client] = field(default_factory=list)
    boxes: list[Box] = field(default_factory=list)
    splitters: list[Splitter] = field(default_factory=list)
    terminals: list[Terminal] = field(default_factory=list)
    cables: list[Cable] = field(default_factory=list)
    drops: list[Drop] = field(default_factory=list)
    joints: list[Joint] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)
    sites: list[SplitterSite] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
    courses: Courses | None = None  # of a design that was just made. Otherwise they are found from the shapes

    @cached_property
    def box(self) -> dict[int, Box]:
        """By id, like the next four."""
        return {row.encl_id: row for row in self.boxes}

    @cached_property
    def cable(self) -> dict[int, Cable]:
        return {row.cable_id: row for row in self.cables}

    @cached_property
    def splitter(self) -> dict[int, Splitter]:
        return {row.split_id: row for row in self.splitters}

    @cached_property
    def terminal(self) -> dict[int, Terminal]:
        return {row.term_id: row for row in self.terminals}

    @cached_property
    def client(self) -> dict[int, Client]:
        return {row.conn_id: row for row in self.clients}

    @cached_property
    def drop_clients(self) -> Ints:
        """For each drop: the index of its client, or -1."""
        return self._clients_of(self.drops)

    @cached_property
    def assignment_clients(self) -> Ints:
        """For each assignment, likewise."""
        return self._clients_of(self.assignments)

    def _clients_of(self, rows: Sequence[Drop] | Sequence[Assignment]) -> Ints:
        checkpoint()
        index = {row.client: nth for nth, row in enumerate(self.clients)}
        return np.array([index.get(row.client, -1) for row in rows], np.int64)

    @cached_property
    def extends(self) -> bool:
        """Whether some of it was built before."""
        return any(row.built for row in self.stretches) or any(row.built for row in self.splitters)

    @cached_property
    def splices_in(self) -> Counter[int]:
        """By box id, like the next three."""
        return Counter(row.encl_id for row in self.joints if row.joint == "splice")

    @cached_property
    def splitters_in(self) -> dict[int | None, list[Splitter]]:
        housed = defaultdict(list)
        for row in self.splitters:
            housed[row.encl_id].append(row)
        return housed

    @cached_property
    def terminals_in(self) -> dict[int | None, list[Terminal]]:
        housed = defaultdict(list)
        for row in self.terminals:
            housed[row.encl_id].append(row)
        return housed

    @cached_property
    def entries_in(self) -> Counter[int]:
        """The cable ends that enter it. A cable that passes through has two."""
        entries = Counter[int]()
        for stops in self.stops.values():
            boxes = list(stops)
            entries.update(boxes)
            entries.update(boxes[1:-1])
        return entries

    @cached_property
    def stops(self) -> dict[int, dict[int, float]]:
        """By cable id: the boxes in which it ends or has a joint, in their order, each with its metres along it."""
        if self.courses:
            return self.courses.stops
        touched = {(row.from_id or 0, row.encl_id) for row in self.joints if row.from_kind == "cable"}
        touched |= {(row.to_id, row.encl_id) for row in self.joints if row.to_kind == "cable"}
        pairs = [(self.cable[cable], self.box[box]) for cable, box in sorted(touched)]
        pairs = [(cable, box) for cable, box in pairs if box.encl_id not in (cable.from_encl, cable.to_encl)]
        marks = _marks([cable for cable, _ in pairs], shapes_of(box for _, box in pairs))
        stops = {row.cable_id: {row.from_encl: 0.0} for row in self.cables}
        for nth in np.argsort(marks, kind="stable").tolist():
            cable, box = pairs[nth]
            stops[cable.cable_id][box.encl_id] = float(marks[nth])
        for row in self.cables:
            stops[row.cable_id][row.to_encl] = row.length_m
        return stops

    @cached_property
    def load(self) -> Counter[tuple[int, int, float]]:
        """By `Stretch.route`: the fibers and drop cables of all its rows. Only routes with a capacity are here."""
        load = Counter[tuple[int, int, float]]()
        for row in self.stretches:
            if row.capacity is not None:
                load[row.route] += row.fibers + (row.drops or 0)
        return load

    @cached_property
    def routes(self) -> Ints:
        """For each stretch: a number from 0 that the rows of one `Stretch.route` share."""
        checkpoint()
        starts = np.array([row.from_node for row in self.stretches])
        ends = np.array([row.to_node for row in self.stretches])
        lengths = np.array([row.length_m for row in self.stretches])
        return row_numbers((lengths, ends, starts))

    def largest_load(self) -> int:
        """Of any route, with a capacity or without."""
        loads = np.array([row.fibers + (row.drops or 0) for row in self.stretches], np.int64)
        return int(np.bincount(self.routes, loads).max(initial=0))

    def fill_percent(self, stretch: Stretch) -> float | None:
        """None without a capacity. It is at most 999, which also stands for fibers in a duct without room."""
        if stretch.capacity is None:
            return None
        return min(100 * self.load[stretch.route] / max(stretch.capacity, 0.01), 999)

    @cached_property
    def _probes(self) -> shapely.STRtree:
        lines = shapes_of(self.stretches)
        return shapely.STRtree(shapely.line_interpolate_point(lines, _PROBE, normalized=True))

    @cached_property
    def cable_passages(self) -> tuple[Ints, Ints, Floats]:
        """For each passage of a cable through a stretch: the index of each, and the metres along the cable."""
        if self.courses:
            return self.courses.cable_passages
        shapes = shapes_of(self.cables)
        cable, stretch = self._probes.query(shapes, "dwithin", _ON_LINE)
        return cable, stretch, _marks([self.cables[nth] for nth in cable.tolist()], self._probes.geometries[stretch])

    @cached_property
    def drop_passages(self) -> tuple[Ints, Ints]:
        """For each passage of a drop through a stretch: the index of each."""
        if self.courses:
            return self.courses.drop_passages
        shapes = shapes_of(self.drops)
        drop, stretch = self._probes.query(shapes, "dwithin", _ON_LINE)
        has_drops = np.array([bool(row.drops) for row in self.stretches], bool)[stretch]
        return drop[has_drops], stretch[has_drops]

    def spare_fibers(self) -> Ints:
        """For each stretch: the fibers without a joint in the cables that pass it."""
        cable, stretch, _ = self.cable_passages
        spare = np.array([max(row.size - row.used, 0) for row in self.cables], np.int64)
        return np.bincount(stretch, spare[cable], len(self.stretches)).astype(np.int64)


def shapes_of(rows: Iterable[Any]) -> np.typing.NDArray[Any]:
    """None for a row that has no shape."""
    checkpoint()
    return object_array([row.shape for row in rows])


def joined(groups: Sequence[Assets]) -> Assets:
    """The groups of a design that was just made, as one. Their ids follow each other."""
    lists: dict[str, Any] = {one.name: [] for one in fields(Assets) if one.default_factory is list}
    stops = {}
    cable_passages = []
    drop_passages = []
    for group in groups:
        stops.update(group.stops)
        cable, stretch, marks = group.cable_passages
        cable_passages.append((cable + len(lists["cables"]), stretch + len(lists["stretches"]), marks))
        drop, stretch = group.drop_passages
        drop_passages.append((drop + len(lists["drops"]), stretch + len(lists["stretches"])))
        for name, rows in lists.items():
            rows += getattr(group, name)
    lists["clients"].sort(key=lambda row: row.conn_id)
    courses = Courses(stops, _end_to_end(cable_passages), _end_to_end(drop_passages))
    return Assets(**lists, courses=courses)


def _end_to_end(tables: Sequence[tuple[Any, ...]]) -> Any:
    """Each table is a tuple of columns, and so is the result."""
    return tuple(np.concatenate(column) for column in zip(*tables, strict=True))


def splitters_inside(terminals: Sequence[Terminal], splitters: Sequence[Splitter]) -> dict[int, list[Splitter]]:
    """By terminal id, in a cascade: its `split_id`, and the next ones of that box up to another terminal's."""
    terminal_of = {row.split_id: row.term_id for row in terminals}
    current: dict[tuple[int, int | None], int] = {}  # by node and box: the terminal that is being filled
    inside = defaultdict(list)
    for row in splitters:
        box = row.node_id, row.encl_id
        if row.split_id in terminal_of:
            current[box] = terminal_of[row.split_id]
        if row.level == 2 and box in current:
            inside[current[box]].append(row)
    return dict(inside)


def _marks(cables: list[Cable], points: np.typing.NDArray[np.object_]) -> Floats:
    """The metres along each cable at which its point lies."""
    lines = shapes_of(cables)
    along = shapely.line_locate_point(lines, points)
    return np.minimum(np.nan_to_num(along), np.array([row.length_m for row in cables], float))
