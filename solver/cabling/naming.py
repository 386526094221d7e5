"""Names that show a thing's place in the tree: `HUB3-T07` is the seventh terminal that the third hub feeds."""

from __future__ import annotations

from collections import Counter, defaultdict
from string import ascii_uppercase

from ..assets.records import Box
from ..core.stopping import checkpoint
from ..tracing.design import Design, Device, Feed

_HEADS = {"olt": "OLT", "hub": "HUB", "cabinet": "CAB"}
_LETTERS = {"terminal": "T", "building_box": "B", "closure": "J"}
_WALL_BOX = "W"
_UNFED = "X"


def code_of(box: Box) -> str:
    """Its name without that of its pole or chamber."""
    return box.name.removesuffix(f" {box.site}") if box.site else box.name


class Names:
    """What is built keeps its name, and new things take the next numbers that are free."""

    def __init__(self, design: Design, counts: Counter[str] | None = None) -> None:
        """`counts` has the last number of each prefix in earlier groups of areas, and is counted on."""
        self.design = design
        self.counts = Counter[str]() if counts is None else counts
        self.taken = {code_of(box) for box in design.boxes if box.built} | {row.name for row in design.cables}
        self.olts = {(box.node_id or 0) - 1: box for box in design.boxes if box.kind == "olt"}  # by node
        self.olt_node = {fid: node for node, fid in design.olt_fid.items()}

    def name_boxes(self, feed_of: dict[int, Feed]) -> None:
        """In the order of their ids. `feed_of` has by box id a feed that ends in it or passes it."""
        new = [box for box in self.design.boxes if not box.built]
        for box in new:
            if box.kind in _HEADS:
                self._name(box, _HEADS[box.kind], 1)
        for box in new:
            checkpoint()
            if box.kind not in _HEADS:
                feed = feed_of.get(box.encl_id)
                head = self._head(feed.source) if feed else None
                letter = _WALL_BOX if box.wall_box else _LETTERS[box.kind]
                self._name(box, f"{code_of(head) if head else _UNFED}-{letter}", 2)

    def name_terminals(self) -> None:
        """Each has the name of its box, with a letter if it shares that."""
        housed = defaultdict(list)
        for row in self.design.terminals:
            housed[row.encl_id or 0].append(row)
        for encl_id, rows in housed.items():
            box = self.design.boxes[encl_id - 1]
            for nth, row in enumerate(rows):
                lap, letter = divmod(nth, len(ascii_uppercase))
                lettered = f"{code_of(box)}/{ascii_uppercase[letter]}{lap or ''} {box.site or ''}".rstrip()
                row.name = row.name or (lettered if len(rows) > 1 else box.name)

    def cable(self, far_end: Box) -> str:
        """`C-HUB3-T07` ends in `HUB3-T07`, and `C-HUB3-T07/2` is a second one that does."""
        first = f"C-{code_of(far_end)}"
        name = first
        count = 1
        while name in self.taken:
            count += 1
            name = f"{first}/{count}"
        self.taken.add(name)
        return name

    def _head(self, source: Device) -> Box | None:
        """The last OLT, hub or cabinet on the way to a feed."""
        if source.kind == "olt":
            return self.olts.get(source.number)
        splitter = self.design.splitters[source.number - 1]
        box = self.design.boxes[(splitter.encl_id or 0) - 1]
        if box.kind in _HEADS:
            return box
        if splitter.parent_id is not None:
            return self._head(Device("splitter", splitter.parent_id))
        return self.olts.get(self.olt_node.get(splitter.olt_fid, -1))  # type: ignore[arg-type]

    def _name(self, box: Box, prefix: str, digits: int) -> None:
        code = None
        while code is None or code in self.taken:
            self.counts[prefix] += 1
            code = f"{prefix}{self.counts[prefix]:0{digits}}"
        box.name = f"{code} {box.site}" if box.site else code
