"""What one design's bound says about another.

Let L be a proven bound, U the cost of the cheapest design at hand that keeps the rules, and X that of the design to be
graded. The best possible lies between L and U, so X is at least X - U and at most X - L above it. That says something
only if both designs answer the same question, so all that could make them differ is ruled out first.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...assets.terms import Terms
from ...core.findings import CODES, LISTED_PER_CODE
from ...core.text import later, tr
from ...model.price_list import Item
from .changes import Changes
from .digests import SUBJECTS
from .stored import Stored

# The findings by which a design is no answer to its problem, or is not priced in full.
_BREACHES = (
    "overload",
    "dark_client",
    "unreached_terminal",
    "thin_cable",
    "overfull_box",
    "loose_end",
    "off_duct",
    "drop_off_duct",
    "off_site",
    "few_spares",
)
_RULES = {
    "architecture": later("the architecture"),
    "splits": later("the splits"),
    "max_drop_cable": later("the longest drop cable"),
    "spare_ports": later("the spare ports"),
    "in_building_from": later("the demand from which a building houses equipment"),
    "straight_drops": later("whether drops are straight"),
    "cable_rules": later("the rules for spare fibers, slack, drums, tubes or wired ports"),
    "enforce_budget": later("whether the optical budget is enforced"),
    "currency": later("the currency"),
}
_ROUNDING = 0.01  # of an amount of money or of metres


@dataclass(frozen=True)
class Grade:
    design: Stored
    cost: float  # the objective, which is what a bound is about
    cheapest: float  # of the designs at hand
    bound: float

    @property
    def least(self) -> float:
        """By how much it is at least above the best possible."""
        return self.cost - self.cheapest

    @property
    def most(self) -> float:
        return self.cost - self.bound


@dataclass(frozen=True)
class Grading:
    differences: list[str]  # in the question that the two answer
    breaches: dict[Stored, list[str]]
    grades: list[Grade]  # of those designs that a bound applies to. One that breaks a rule is not among them


def grade(before: Stored, after: Stored, changes: Changes) -> Grading:
    differences = [*_in_homes(changes), *_in_terms(before, after)]
    breaches = {before: list(_breaches(before, after, changes)), after: list(_breaches(after, before, changes))}
    sound = [one for one in (before, after) if not breaches[one]]
    bounds = [one.proof.bound for one in sound if one.proof and not one.proof.by_area]
    costs = {one: one.evaluation.objective for one in sound if one.evaluation}
    if differences or not (bounds and costs and before.evaluation and after.evaluation):
        return Grading(differences, breaches, [])
    cheapest = min(costs.values())
    if cheapest < max(bounds) * (1 - 1e-6) - _ROUNDING:
        # No design that keeps the rules can be below the bound, so this one has a freedom that no check has seen.
        text = later("the freedom that they take: one costs less than the bound, so it has what no search may build")
        return Grading([tr(text)], breaches, [])
    bound = min(max(bounds), cheapest)
    return Grading([], breaches, [Grade(one, cost, cheapest, bound) for one, cost in costs.items()])


def _in_homes(changes: Changes) -> Iterator[str]:
    """With client values, whom to serve is part of the answer. Otherwise it is part of the question."""
    other = 0
    otherwise_served = 0
    for was, now in changes.homes:
        asked = {
            (row.demand, row.direct, row.take_pct) if row and row.demand + row.direct else None for row in (was, now)
        }
        if len(asked) > 1:
            other += 1
        elif was and now and was.served != now.served and not (was.forgone or now.forgone):
            otherwise_served += 1
    if other:
        yield tr("the clients: {count:,} are in only one, or have another demand or take rate", count=other)
    if otherwise_served:
        yield tr("the clients that they serve: {count:,} are served by only one", count=otherwise_served)


def _in_terms(before: Stored, after: Stored) -> Iterator[str]:
    one = before.terms
    other = after.terms
    if before.assets.extends or after.assets.extends:
        yield tr("what is built already, which an extension does not pay for")
    if before.problems["kept_lead_in"] or after.problems["kept_lead_in"]:
        yield tr("the lead-ins, some of which are kept from an earlier design")
    if not (one and other):
        return
    if _items(one) != _items(other):
        codes = sorted({item.code for item in _items(one) ^ _items(other)})
        yield tr("the prices or sizes of {codes}", codes=", ".join(codes[:8]) + (", …" if codes[8:] else ""))
    yield from (tr(rule) for name, rule in _RULES.items() if getattr(one, name) != getattr(other, name))
    if one.optics != other.optics and (one.enforce_budget or other.enforce_budget):
        yield tr("the optical budget, the reach or the losses")
    if not (one.inputs and other.inputs):
        yield tr("their routes, for all that is known, since one file keeps no record of them")
        return
    yield from (tr(subject) for name, subject in SUBJECTS.items() if one.inputs.get(name) != other.inputs.get(name))


def _items(terms: Terms) -> set[Item]:
    """A name has no bearing, and is translated in the released prices."""
    return {replace(item, name="") for item in terms.prices.items}


def _breaches(design: Stored, other: Stored, changes: Changes) -> Iterator[str]:
    counts = {code: design.problems[code] for code in _BREACHES if code != "drop_off_duct"}
    if design.evaluation and design.evaluation.terms.enforce_budget:
        counts["over_budget"] = int((design.evaluation.failing & ~design.evaluation.left_in_the_dark).sum())
    if design.terms:  # a size that is not on offer counts as the next larger, unless there is none
        items = design.terms.prices.by_code
        new = (row for row in design.assets.cables if row.item in items and not row.built)
        counts["unlisted_size"] = sum(not items[row.item or ""].holds(row.size) for row in new)
    counts["long_drop"] = _needlessly_long_drops(design, other, changes)
    for code, count in counts.items():
        if count:
            is_cut_short = count == design.problems[code] == LISTED_PER_CODE + 1
            number = tr("over {count}", count=LISTED_PER_CODE) if is_cut_short else f"{count:,}"
            yield f"{tr(CODES[code][1])} ({number})"
    if design.problems["drop_off_duct"]:
        yield tr(CODES["drop_off_duct"][1])
    if design.proof and design.proof.status not in ("optimal", "feasible") and not counts["overload"]:
        yield tr(CODES["area_failed" if design.proof.status == "failed" else "overload"][1])


def _needlessly_long_drops(design: Stored, other: Stored, changes: Changes) -> int:
    """The search exceeds the limit only where no place is nearer. So a drawn drop may be as long as the search's."""
    if not (design.is_drawn and design.terms):
        return 0
    limit = design.terms.max_drop_cable
    searched = {} if other.is_drawn else {row.client: row.length_m for row in other.assets.drops}
    step = 1 if design.assets is changes.before else -1
    pairs = (pair[::step] for pair in changes.homes)
    allowed = {own.client: searched.get(theirs.client, 0.0) for own, theirs in pairs if own and theirs}
    return sum(row.length_m > max(limit, allowed.get(row.client, 0.0)) + _ROUNDING for row in design.assets.drops)
