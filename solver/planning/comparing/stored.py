"""A design as its file holds it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...assets.design import Assets
from ...assets.evaluator import Evaluation
from ...assets.terms import Proof, Terms


class Entry(NamedTuple):
    """A row of a bill."""

    code: str
    name: str
    unit: str
    quantity: float
    cost: float
    kind: str = ""


@dataclass(frozen=True, eq=False)
class Stored:
    assets: Assets
    terms: Terms | None = None  # None in the files of releases 1.0 and 1.1
    proof: Proof | None = None
    written_bill: list[Entry] = field(default_factory=list)  # the rows that make up `COST`, if the file has them
    problems: Counter[str] = field(default_factory=Counter)  # by code: the findings that it lists

    @property
    def name(self) -> str:
        return self.assets.name

    @property
    def is_drawn(self) -> bool:
        return any(row.origin and not row.built for row in self.assets.boxes)

    @cached_property
    def evaluation(self) -> Evaluation | None:
        return Evaluation(self.assets, self.terms) if self.terms and self.assets.boxes else None

    @property
    def has_total(self) -> bool:
        return bool(self.evaluation and self.evaluation.terms.has_terminals)

    def whole_bill(self) -> list[Entry]:
        """Each item once, whatever its stage. It is empty without a total."""
        lines = self.evaluation.bill if self.evaluation and self.has_total else []
        return summed(
            [Entry(one.item.code, one.item.name, one.item.unit, one.quantity, one.cost, one.item.kind) for one in lines]
        )


def summed(entries: list[Entry]) -> list[Entry]:
    by_code: dict[str, Entry] = {}
    for entry in entries:
        same = by_code.get(entry.code, entry._replace(quantity=0.0, cost=0.0))
        by_code[entry.code] = same._replace(quantity=same.quantity + entry.quantity, cost=same.cost + entry.cost)
    return list(by_code.values())
