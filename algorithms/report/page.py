"""The page of the report: its head, the verdict, and the order of its sections."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from ...solver.assets.verdict import Verdict
from ...solver.core.text import tr
from .. import palette
from ..invocation import Invocation
from ..reading.options import describe_parameters
from . import areas, bills, build_sections, checks, costs, replanning
from .facts import Facts
from .markup import Html, note, table, tag
from .network_map import network_map
from .rollout import cost_of_coverage
from .schematic import schematics

_COLORS = ("FINE", "ALERT", "FAULT", "MONEY", "INK", "MUTED", "FAINT")  # those that the style sheet uses


def title_of(call: Invocation) -> str:
    return " – ".join(filter(None, [call.algorithm.project_name, tr("FTTH network design")]))


def render_report(call: Invocation, facts: Facts, verdict: Verdict) -> str:
    return page(title_of(call), call.collect(_sections(call, facts, verdict)))


def page(title: str, sections: list[Html]) -> str:
    colors = ";".join(f"--{name.lower()}:{getattr(palette, name)}" for name in _COLORS)
    head = tag(
        "head",
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("title", title),
        tag("style", Html(f":root {{{colors}}}\n" + Path(__file__).with_name("report.css").read_text("utf-8"))),
    )
    body = tag("body", tag("h1", title), *sections)
    return f"<!DOCTYPE html>\n{tag('html', head, body)}\n"


def _sections(call: Invocation, facts: Facts, verdict: Verdict) -> Iterator[Html]:
    has_terminals = facts.terms.has_terminals
    remarks = [tag("li", remark) for remark in verdict.remarks]
    yield note(date.today().isoformat())
    yield tag("div", verdict.headline, tag("ul", *remarks) if remarks else "", class_=f"box verdict {verdict.grade}")
    yield from map(note, facts.search_warnings)
    yield from costs.headline(facts)
    yield from areas.ranking(facts)
    if has_terminals:
        yield from costs.spending(facts)
    yield from network_map(facts)
    yield from replanning.built_and_new(facts)
    yield from replanning.left_out(facts)
    yield from replanning.hopeless(facts)
    yield from bills.bills(facts)
    if has_terminals:
        yield from bills.sites(facts)
        yield from cost_of_coverage(facts)
        yield from build_sections.dearest_homes(facts)
        yield from build_sections.drop_lengths(facts)
        yield from build_sections.terminal_fill(facts)
    yield from checks.ports(facts.assets)
    yield from checks.ducts(facts.assets)
    yield from checks.losses(facts.evaluation)
    yield from checks.problems(facts.findings)
    yield from schematics(facts.evaluation)
    yield tag("h2", tr("Parameters"))
    yield table([tr("Parameter"), tr("Value")], describe_parameters(call))
