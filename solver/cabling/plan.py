"""What a crew builds: enclosures, pieces of cable, and the joints of their fibers."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from string import ascii_uppercase
from typing import Any, Literal, NamedTuple

from ..assets.colors import Coding, Color
from ..core.text import tr
from ..tracing.assembly import Design
from ..tracing.bill import METRE, Item
from ..tracing.tracing import Kind
from .rules import PackRules

EnclosureKind = Literal["olt", "cabinet", "hub", "closure", "terminal"]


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
    built: bool = False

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
    coding: Coding
    built: bool = False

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
    built: bool = False

    @property
    def is_splice(self) -> bool:
        """OLTs and clients are plugged in, and so are the outputs of a splitter to the ports of its terminal."""
        kinds = self.source.kind, self.target.kind
        return not (kinds[0] == "olt" or kinds[1] == "client" or kinds == ("splitter", "terminal"))


@dataclass(frozen=True, eq=False)
class Plan:
    design: Design
    rules: PackRules
    enclosures: list[Enclosure]  # in each list, what is built comes first
    cables: list[Cable]
    joints: list[Joint]

    @cached_property
    def splices(self) -> Counter[int]:
        """By enclosure."""
        return Counter(joint.enclosure for joint in self.joints if joint.is_splice)

    @property
    def new_splices(self) -> int:
        return sum(joint.is_splice and not joint.built for joint in self.joints)

    @cached_property
    def used(self) -> Counter[int]:
        """Fibers, by cable."""
        return Counter(joint.target.number for joint in self.joints if joint.target.kind == "cable")

    @cached_property
    def enclosure_at(self) -> dict[int | None, int]:
        """By node."""
        return {enclosure.node: index for index, enclosure in enumerate(self.enclosures)}

    def colors_of(self, fiber: End) -> tuple[Color, Color]:
        """Of its tube, and its own."""
        return self.cables[fiber.number].coding.colors_of(fiber.port)

    @property
    def extends(self) -> bool:
        """Whether some of it is built."""
        return bool(self.enclosures) and self.enclosures[0].built

    @cached_property
    def places(self) -> list[int]:
        """By enclosure: its node, or ~n for the n-th if it stands between nodes."""
        return [~number if one.node is None else one.node for number, one in enumerate(self.enclosures)]

    @cached_property
    def splitters_in(self) -> dict[int, list[int]]:
        """By enclosure."""
        return self._housed(one.node for one in self.design.splitters)

    @cached_property
    def terminals_in(self) -> dict[int, list[int]]:
        return self._housed(one.node for one in self.design.terminals)

    def _housed(self, nodes: Iterable[int]) -> dict[int, list[int]]:
        housed = defaultdict(list)
        for number, node in enumerate(nodes):
            housed[self.enclosure_at[node]].append(number)
        return housed

    def terminal_letter(self, terminal: int) -> str:
        """What tells it from the others in its enclosure: A, B and so on, or nothing."""
        others = self.terminals_in[self.enclosure_at[self.design.terminals[terminal].node]]
        lap, letter = divmod(bisect_left(others, terminal), 26)
        return f"{ascii_uppercase[letter]}{lap or ''}" if len(others) > 1 else ""

    def terminal_name(self, terminal: int) -> str:
        box = self.enclosures[self.enclosure_at[self.design.terminals[terminal].node]]
        letter = self.terminal_letter(terminal)
        return f"{box.code}/{letter} {box.site}".rstrip() if letter else box.name

    @cached_property
    def drums(self) -> dict[int, int]:
        """By new cable: the drum of its size to cut it from, from 1. The longest go first, where they fit best."""
        rests: dict[int, list[tuple[float, int]]] = defaultdict(list)  # by size: metres left and drum, in order
        drums = {}
        for number, cable in sorted(enumerate(self.cables), key=lambda pair: -pair[1].order):
            if not cable.built:
                nth = bisect_left(rest := rests[cable.size], (cable.order - 1e-6, 0))
                left, drums[number] = rest.pop(nth) if nth < len(rest) else (self.rules.drum_length, len(rest) + 1)
                insort(rest, (left - cable.order, drums[number]))
        return drums

    @cached_property
    def bill(self) -> list[Item]:
        """Of what is new."""
        rules = self.rules
        each = tr("each")
        metres: dict[int, float] = defaultdict(float)
        for cable in self.cables:
            if not cable.built:
                metres[cable.size] += cable.order
        closures = [one.is_outlet for one in self.enclosures if one.kind == "closure" and not one.built]
        items = [
            Item(f"cable_{size}", tr("{size}-fiber cable, laid", size=size), METRE, length, rules.price(size))
            for size, length in sorted(metres.items())
        ]
        items.append(Item("closures", tr("Closures"), each, closures.count(False), rules.closure_cost))
        items.append(Item("splices", tr("Splices"), each, self.new_splices, rules.splice_cost))
        if any(closures):
            items.append(Item("outlets", tr("Wall boxes at clients"), each, closures.count(True)))
        drums = Counter(size for size, _ in {(self.cables[cable].size, drum) for cable, drum in self.drums.items()})
        for size, count in sorted(drums.items()):
            items.append(Item(f"drums_{size}", tr("Drums of {size}-fiber cable", size=size), each, count))
        return items

    @property
    def cost(self) -> float:
        return sum(item.cost or 0.0 for item in self.bill)
