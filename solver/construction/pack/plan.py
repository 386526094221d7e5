"""What a crew builds: enclosures, pieces of cable, and the joints of their fibers."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ...text import tr
from ..assembly import Design
from ..bill import METRE, Item
from ..tracing import Kind
from .rules import PackRules
from .tree import EnclosureKind


@dataclass(frozen=True)
class Enclosure:
    """All that is housed at one place."""

    code: str
    site: str  # the name of its pole or chamber, or ""
    kind: EnclosureKind
    is_outlet: bool  # a closure that is only a wall box at clients
    node: int | None  # None where a drum ends between two nodes
    xy: tuple[float, float]
    area: int
    splitters: list[int]
    terminals: list[int]

    @property
    def name(self) -> str:
        return f"{self.code} {self.site}" if self.site else self.code


@dataclass(frozen=True, eq=False)
class Cable:
    name: str
    size: int
    stops: list[int]  # the enclosures at its ends and those between, in which it is opened; from the OLT's side
    marks: list[float]  # their metres along it, without slack
    order: float  # metres, with slack
    shape: Any

    @property
    def length(self) -> float:
        return self.marks[-1]


class End(NamedTuple):
    """One side of a joint."""

    kind: Kind
    number: int  # an OLT's node, otherwise an index
    port: int  # or fiber, from 1; a splitter's input is 0


class Joint(NamedTuple):
    """Light runs from the source to the target."""

    enclosure: int
    source: End
    target: End

    @property
    def is_splice(self) -> bool:
        """OLTs and clients are plugged in, and so are the outputs of a splitter to the ports of its terminal."""
        kinds = self.source.kind, self.target.kind
        return not (kinds[0] == "olt" or kinds[1] == "client" or kinds == ("splitter", "terminal"))


@dataclass(frozen=True, eq=False)
class Plan:
    design: Design
    rules: PackRules
    enclosures: list[Enclosure]  # each before those that hang below it
    cables: list[Cable]
    joints: list[Joint]  # by enclosure

    @cached_property
    def splices(self) -> Counter[int]:
        """By enclosure."""
        return Counter(joint.enclosure for joint in self.joints if joint.is_splice)

    @cached_property
    def used(self) -> Counter[int]:
        """Fibers, by cable."""
        return Counter(joint.target.number for joint in self.joints if joint.target.kind == "cable")

    @cached_property
    def enclosure_at(self) -> dict[int | None, int]:
        """By node."""
        return {enclosure.node: index for index, enclosure in enumerate(self.enclosures)}

    @cached_property
    def bill(self) -> list[Item]:
        rules, each = self.rules, tr("each")
        metres: dict[int, float] = defaultdict(float)
        for cable in self.cables:
            metres[cable.size] += cable.order
        closures = [enclosure.is_outlet for enclosure in self.enclosures if enclosure.kind == "closure"]
        items = [
            Item(f"cable_{size}", tr("{size}-fiber cable, laid", size=size), METRE, length, rules.price(size))
            for size, length in sorted(metres.items())
        ]
        items.append(Item("closures", tr("Closures"), each, closures.count(False), rules.closure_cost))
        items.append(Item("splices", tr("Splices"), each, self.splices.total(), rules.splice_cost))
        if any(closures):
            items.append(Item("outlets", tr("Wall boxes at clients"), each, closures.count(True)))
        return items

    @property
    def cost(self) -> float:
        return sum(item.cost or 0.0 for item in self.bill)
