"""What is new, gone, moved, resized or fed differently. Things are known by their places, since ids do not last."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import shapely

from ...assets.design import Assets
from ...assets.records import Cable, Client, ClientKey, Splitter, Terminal
from ...topology.inputs import SAME_ROUTE
from ..replanning.homes import SAME_HOME
from ..replanning.matching import pair_boxes, pair_by_place, pair_lines

NEW = "new"
GONE = "gone"
MOVED = "moved"
RESIZED = "resized"
REFED = "refed"

_SAME_BOX_SHARE = 0.5  # a box that stands elsewhere has moved if it keeps more than this share of its homes


@dataclass(frozen=True, eq=False)
class Change:
    change: str
    kind: str  # that of a box, or "cable" or "home"
    name: str
    shape: Any  # where it is now, or was last
    before: str = ""  # its item, size or feeder
    after: str = ""
    old_place: Any = None  # of what has moved


@dataclass(eq=False)
class _Box:
    kind: str
    name: str
    shape: Any
    size: str
    homes: set[ClientKey] = field(default_factory=set)
    feeders: set[_Box] = field(default_factory=set)


class _Boxes:
    """The boxes of a design, with what feeds each. Where it has none stored, its splitters and terminals imply them."""

    def __init__(self, assets: Assets, are_stored: bool) -> None:
        self.assets = assets
        self.are_stored = are_stored
        self.by_key: dict[int, _Box] = {}  # by box id, or else by the negative of its node's
        self.box_at = {box.node_id: box.encl_id for box in assets.boxes}  # release 1.1 has one box on a node
        for box in assets.boxes if are_stored else ():
            self.by_key[box.encl_id] = _Box(box.kind, box.name, box.shape, box.item or "")
        ports = defaultdict(list)
        for terminal in assets.terminals:
            ports[self._holding(terminal, "terminal")].append(str(terminal.ports))
        for holder, counts in ports.items():
            holder.size = holder.size or " + ".join(counts)
        for splitter in sorted(assets.splitters, key=lambda row: -row.level):
            self._holding(splitter, "hub" if splitter.level == 1 else "cabinet")

        self.serving: dict[ClientKey, set[_Box]] = defaultdict(set)  # by client: where its drops or fibers start
        for drop in assets.drops:
            self.serving[drop.client].add(self._holding(assets.terminal[drop.term_id]))
        for row in assets.assignments:
            self._add_path(row.client, assets.splitter[row.split_id])

    def _holding(self, row: Splitter | Terminal, kind: str = "") -> _Box:
        key = (row.encl_id or self.box_at.get(row.node_id)) if self.are_stored else None
        return self.by_key.setdefault(key or -row.node_id, _Box(kind, getattr(row, "name", "") or "", row.shape, ""))

    def _add_path(self, client: ClientKey, splitter: Splitter) -> None:
        sites = [self._holding(splitter)]
        if splitter.parent_id:
            sites.append(self._holding(self.assets.splitter[splitter.parent_id]))
        if not self.assets.terminals:
            self.serving[client].add(sites[0])
        for terminal in self.serving[client]:
            path = list(dict.fromkeys([terminal, *sites]))
            for nth, box in enumerate(path):
                box.homes.add(client)
                box.feeders.update(path[nth + 1 : nth + 2])


@dataclass(frozen=True, eq=False)
class Changes:
    before: Assets
    after: Assets

    @property
    def has_cables(self) -> bool:
        """Files of earlier releases may lack boxes and cables."""
        return bool(self.before.boxes and self.after.boxes)

    @cached_property
    def homes(self) -> list[tuple[Client | None, Client | None]]:
        """Each client that has a place, as it was and as it is."""
        old = [row for row in self.before.clients if row.shape is not None]
        new = [row for row in self.after.clients if row.shape is not None]
        pairs = pair_by_place(
            old, new, SAME_HOME, lambda one, other: (one.demand != other.demand, one.client != other.client)
        )
        return _with_singles(old, new, pairs)

    @cached_property
    def all(self) -> list[Change]:
        old = _Boxes(self.before, self.has_cables)
        new = _Boxes(self.after, self.has_cables)
        return [*self._of_boxes(old, new), *self._of_cables(), *self._of_homes(old, new)]

    @property
    def moved_clients(self) -> int:
        """Those whose terminal stands elsewhere."""
        return sum(row.kind == "home" and row.change == REFED for row in self.all)

    def _of_homes(self, old: _Boxes, new: _Boxes) -> Iterator[Change]:
        for was, now in self.homes:
            was_served = was is not None and any(was.served)
            if now is not None and any(now.served):
                after = new.serving[now.client]
                if not (was and was_served):
                    yield Change(NEW, "home", _home_name(now), now.shape, after=_names(after))
                elif (before := old.serving[was.client]) and after and not _share_a_place(before, after):
                    yield Change(REFED, "home", _home_name(now), now.shape, _names(before), _names(after))
                elif was.served != now.served:
                    yield Change(
                        RESIZED, "home", _home_name(now), now.shape, str(sum(was.served)), str(sum(now.served))
                    )
            elif was and was_served:
                yield Change(GONE, "home", _home_name(was), was.shape, _names(old.serving[was.client]))

    def _of_boxes(self, old: _Boxes, new: _Boxes) -> Iterator[Change]:
        before = list(old.by_key.values())
        after = list(new.by_key.values())
        staying = pair_boxes(before, after, lambda one, other: (one.name != other.name, one.size != other.size))
        single = _with_singles(before, after, staying)[len(staying) :]
        moving = self._moved([was for was, _ in single if was], [now for _, now in single if now])
        successor = dict([*staying, *moving])
        for was, now in _with_singles(before, after, [*staying, *moving]):
            if was and now:
                if was.shape.distance(now.shape) > SAME_ROUTE:
                    yield Change(MOVED, now.kind, now.name, now.shape, was.name, now.name, was.shape)
                elif (was.kind, was.size) != (now.kind, now.size):
                    yield Change(RESIZED, now.kind, now.name, now.shape, was.size or was.kind, now.size or now.kind)
                if was.feeders and now.feeders and {successor.get(one) for one in was.feeders} != now.feeders:
                    yield Change(REFED, now.kind, now.name, now.shape, _names(was.feeders), _names(now.feeders))
            elif now:
                yield Change(NEW, now.kind, now.name, now.shape, after=now.size)
            elif was:
                yield Change(GONE, was.kind, was.name, was.shape, before=was.size)

    def _moved(self, gone: list[_Box], new: list[_Box]) -> list[tuple[_Box, _Box]]:
        """Pairs of one kind that serve mostly the same homes."""
        now_called = {was.client: now.client for was, now in self.homes if was and now}
        serving = defaultdict(list)
        for box in new:
            for home in box.homes:
                serving[box.kind, home].append(box)
        pairs: dict[_Box, _Box] = {}
        for was in gone:
            shared = Counter(box for home in was.homes for box in serving[was.kind, now_called.get(home, home)])
            for now, count in shared.most_common(1):
                if count > _SAME_BOX_SHARE * max(len(was.homes), len(now.homes)):
                    pairs.setdefault(now, was)
        return [(was, now) for now, was in pairs.items()]

    def _of_cables(self) -> Iterator[Change]:
        if not self.has_cables:
            return
        old = self.before.cables
        new = self.after.cables
        pairs: list[tuple[Cable | None, Cable | None]] = _with_singles(old, new, pair_lines(old, new))
        for was, now in pairs:
            if was and now:
                if was.size != now.size:
                    yield Change(RESIZED, "cable", now.name, now.shape, str(was.size), str(now.size))
            elif now:
                yield Change(NEW, "cable", now.name, now.shape, after=str(now.size))
            elif was:
                yield Change(GONE, "cable", was.name, was.shape, before=str(was.size))


def _with_singles(old: list[Any], new: list[Any], pairs: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """The pairs, and after them each other row beside None."""
    was_paired = {id(was) for was, _ in pairs}
    is_paired = {id(now) for _, now in pairs}
    gone = [(row, None) for row in old if id(row) not in was_paired]
    return [*pairs, *gone, *((None, row) for row in new if id(row) not in is_paired)]


def _share_a_place(some: set[_Box], others: set[_Box]) -> bool:
    return any(shapely.distance(one.shape, other.shape) <= SAME_ROUTE for one in some for other in others)


def _names(boxes: set[_Box]) -> str:
    return ", ".join(sorted(box.name for box in boxes if box.name))


def _home_name(client: Client) -> str:
    return client.home_name or f"{client.client_lyr or ''} {client.client_fid}".strip()
