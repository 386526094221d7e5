"""A comparison in words, for the log and the report."""

from __future__ import annotations

from collections.abc import Iterator

from ...core.text import later, tr
from .comparison import Comparison
from .grading import Grade
from .stored import Stored


def headline(comparison: Comparison) -> str:
    names = {"before": comparison.before.name, "after": comparison.after.name}
    if not comparison.costs:
        return tr("The costs of '{before}' and '{after}' cannot be compared.", **names)
    old, new = comparison.costs
    if round(old) == round(new):
        return tr("'{after}' costs the same as '{before}': {cost}.", cost=comparison.money(new), **names)
    text = later("'{after}' costs {cost}, which is {change} less than '{before}'.")
    if new > old:
        text = later("'{after}' costs {cost}, which is {change} more than '{before}'.")
    change = comparison.money(abs(new - old))
    return tr(text, cost=comparison.money(new), change=change + _percent(abs(new - old), old), **names)


def caveats(comparison: Comparison) -> Iterator[str]:
    """What a reader must know before trusting the difference."""
    for design in comparison.designs:
        if design.terms is None:
            text = later("'{name}' keeps no record of its rules and prices, as in releases 1.0 and 1.1.")
            yield tr(text, name=design.name)
        if design.assets.extends:
            yield tr("'{name}' extends a built network, so its cost is only that of what is new.", name=design.name)
    if comparison.costs and not comparison.has_totals:
        yield tr("The costs are those of the search (COST), without splices, closures or cable sizes.")
    elif not comparison.costs:
        yield tr(
            "They do not price the same things. Design or import both with the same prices to compare their costs."
        )
    if not comparison.changes.has_cables:
        yield tr("One of the files has no enclosures and cables, so only terminals, splitters and homes are compared.")
    grading = comparison.grading
    if grading.differences:
        yield tr("The two differ in {things}.", things="; ".join(grading.differences))
    for design, breaches in grading.breaches.items():
        if breaches:
            yield tr("'{name}' does not keep its rules. It has {things}.", name=design.name, things="; ".join(breaches))


def proof(comparison: Comparison) -> Iterator[str]:
    """How far each is from the best possible, or else why that is not known."""
    grading = comparison.grading
    proven = [one for one in comparison.designs if one.proof]
    if grading.grades:
        text = later(
            "Both have the same homes, routes, rules and prices. It is proven that no design for those costs less "
            "than {bound}."
        )
        yield tr(text, bound=comparison.money(grading.grades[0].bound))
        yield from _what_is_counted(proven[0])
        yield from (_sentence(grade, comparison) for grade in grading.grades)
        yield from (_ungraded(one, comparison) for one in comparison.designs if grading.breaches[one])
        return
    if not proven:
        yield tr("Neither has a proven bound. Design the same homes with 'Design FTTH network' to get one.")
    elif all(one.proof and one.proof.by_area for one in proven):
        yield tr("A bound by area holds for one division into areas only, so it grades no other design.")
    else:
        text = later(
            "A bound grades only a design that has the same homes, routes, rules and prices, and keeps those rules. "
            "That is not known to be so here, so neither design is graded by the other."
        )
        yield tr(text)
    for design in proven:
        if design.proof and not design.proof.by_area and not grading.breaches[design]:
            text = later("On its own terms, '{name}' is proven to be within {gap:.1f}% of the best possible.")
            yield tr(text, name=design.name, gap=design.proof.gap)


def _what_is_counted(design: Stored) -> Iterator[str]:
    if design.has_total and design.terms and not design.terms.prices.real_parts:
        yield tr("Without a price list that is about the search's estimate (COST), not about the total.")
    if any(row.take_pct is not None or row.forgone for row in design.assets.clients):
        yield tr("It counts the cost that is expected at the take rates, and any value forgone.")


def _sentence(grade: Grade, comparison: Comparison) -> str:
    most = comparison.money(grade.most) + _percent(grade.most, grade.bound)
    if round(grade.least) == 0:
        return tr("'{name}' is at most {most} above the best possible.", name=grade.design.name, most=most)
    least = comparison.money(grade.least) + _percent(grade.least, grade.cheapest)
    text = later("'{name}' is at least {least} and at most {most} above the best possible.")
    return tr(text, name=grade.design.name, least=least, most=most)


def _ungraded(design: Stored, comparison: Comparison) -> str:
    """A design that breaks a rule is no candidate for the best, and mending it changes its cost."""
    sentence = tr("'{name}' breaks those rules, so the bound does not grade it.", name=design.name)
    sound = comparison.grading.grades[0]
    cost = design.evaluation.objective if design.evaluation else 0.0
    if cost <= sound.cost:
        return sentence
    text = later("As it stands it costs {more} more than '{other}', which keeps them, and {above} more than the bound.")
    more = comparison.money(cost - sound.cost)
    return f"{sentence} {tr(text, more=more, other=sound.design.name, above=comparison.money(cost - sound.bound))}"


def _percent(part: float, whole: float) -> str:
    return f" ({100 * part / whole:.1f}%)" if whole > 0 else ""
