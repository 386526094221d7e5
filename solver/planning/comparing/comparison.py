"""Two stored designs side by side."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from .changes import Changes
from .grading import Grading, grade
from .stored import Entry, Stored, summed


@dataclass(frozen=True, eq=False)
class Comparison:
    before: Stored
    after: Stored

    @property
    def designs(self) -> tuple[Stored, Stored]:
        return self.before, self.after

    @cached_property
    def changes(self) -> Changes:
        return Changes(self.before.assets, self.after.assets)

    @cached_property
    def grading(self) -> Grading:
        return grade(self.before, self.after, self.changes)

    @property
    def has_totals(self) -> bool:
        return self.before.has_total and self.after.has_total

    @cached_property
    def bills(self) -> tuple[list[Entry], list[Entry]] | None:
        """The whole bills. Failing that it is the bills of `COST`, if that means the same in both; or else None."""
        if self.has_totals:
            return self.before.whole_bill(), self.after.whole_bill()
        has_list = any(one.terms and one.terms.prices.real_parts for one in self.designs)
        is_same_model = bool(self.before.assets.terminals) == bool(self.after.assets.terminals)
        if has_list or not (is_same_model and self.before.written_bill and self.after.written_bill):
            return None
        return summed(self.before.written_bill), summed(self.after.written_bill)

    @property
    def costs(self) -> list[float]:
        """Before and after. It is empty where they cannot be compared."""
        return [sum(entry.cost for entry in bill) for bill in self.bills or ()]

    @property
    def cost_change(self) -> float | None:
        return round(self.costs[1] - self.costs[0], 6) if self.costs else None

    def money(self, amount: float, decimals: int = 0, signed: bool = False) -> str:
        """With the currency, unless the two name different ones."""
        currencies = {one.terms.currency for one in self.designs if one.terms and one.terms.currency}
        number = signed_number(amount, decimals) if signed else f"{amount:,.{decimals}f}"
        return f"{number} {currencies.pop()}" if len(currencies) == 1 else number


def signed_number(amount: float, decimals: int = 0) -> str:
    return f"{amount:+,.{decimals}f}".replace("-", "−") if round(amount, decimals) else "0"
