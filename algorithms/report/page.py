"""The page of the report: its head, the verdict, and the order of its sections."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Protocol

from ...solver.assets.evaluator import Evaluation
from ...solver.assets.verdict import Verdict
from ...solver.core.stopping import checkpoint
from ...solver.core.text import tr
from .. import palette
from ..invocation import Invocation
from ..reading.options import describe_parameters
from . import areas, bills, build_sections, checks, costs, replanning
from .facts import Facts
from .markup import Html, note, table, tag
from .network_map import NetworkMap
from .rollout import cost_of_coverage
from .schematic import Schematics

_COLORS = ("FINE", "ALERT", "FAULT", "MONEY", "INK", "MUTED", "FAINT")  # those that the style sheet uses


class Section(Protocol):
    """One that shows assets, and so has to see each group while that is in memory."""

    def add(self, evaluation: Evaluation) -> None: ...


def title_of(call: Invocation) -> str:
    return " – ".join(filter(None, [call.algorithm.project_name, tr("FTTH network design")]))


def page(title: str, sections: list[Html]) -> str:
    return "".join(_in_page(title, sections))


def _in_page(title: str, sections: Iterable[Html]) -> Iterator[str]:
    colors = ";".join(f"--{name.lower()}:{getattr(palette, name)}" for name in _COLORS)
    head = tag(
        "head",
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("title", title),
        tag("style", Html(f":root {{{colors}}}\n" + Path(__file__).with_name("report.css").read_text("utf-8"))),
    )
    yield f"<!DOCTYPE html>\n<html>{head}<body>{tag('h1', title)}"
    yield from sections
    yield "</body></html>\n"


class Report:
    """Takes the groups of a design one after the other. Each section keeps of them only what it shows."""

    def __init__(self, call: Invocation) -> None:
        self.call = call
        self.map = NetworkMap()
        self.built_and_new = replanning.BuiltAndNew()
        self.left_out = replanning.LeftOut()
        self.hopeless = replanning.Hopeless()
        self.dearest_homes = build_sections.DearestHomes()
        self.drop_lengths = build_sections.DropLengths()
        self.terminal_fill = build_sections.TerminalFill()
        self.ports = checks.Ports()
        self.ducts = checks.Ducts()
        self.losses = checks.Losses()
        self.schematics = Schematics()

    def add(self, evaluation: Evaluation) -> None:
        sections: list[Section] = [self.map, self.built_and_new, self.left_out, self.hopeless]
        if evaluation.terms.has_terminals:
            sections += [self.dearest_homes, self.drop_lengths, self.terminal_fill]
        for section in (*sections, self.ports, self.ducts, self.losses, self.schematics):
            checkpoint()
            section.add(evaluation)

    def write(self, facts: Facts, verdict: Verdict, file: Path) -> None:
        with file.open("w", encoding="utf-8") as stream:
            for text in _in_page(title_of(self.call), self._sections(facts, verdict)):
                checkpoint()
                stream.write(text)

    def _sections(self, facts: Facts, verdict: Verdict) -> Iterator[Html]:
        has_terminals = facts.terms.has_terminals
        remarks = [tag("li", remark) for remark in verdict.remarks]
        listed = tag("ul", *remarks) if remarks else ""
        yield note(date.today().isoformat())
        yield tag("div", verdict.headline, listed, class_=f"box verdict {verdict.grade}")
        yield from map(note, facts.search_warnings)
        yield from costs.headline(facts)
        yield from areas.ranking(facts)
        if has_terminals:
            yield from costs.spending(facts)
        yield from self.map.html(facts, self.dearest_homes.places())
        yield from self.built_and_new.html()
        yield from self.left_out.html(facts)
        yield from self.hopeless.html(facts)
        yield from bills.bills(facts)
        if has_terminals:
            yield from bills.sites(facts)
            yield from cost_of_coverage(facts)
            yield from self.dearest_homes.html(facts)
            yield from self.drop_lengths.html(facts)
            yield from self.terminal_fill.html(facts)
        yield from self.ports.html()
        yield from self.ducts.html()
        yield from self.losses.html(facts)
        yield from checks.problems(facts.findings)
        yield from self.schematics.html()
        yield tag("h2", tr("Parameters"))
        yield table([tr("Parameter"), tr("Value")], describe_parameters(self.call))
