"""A schematic of each PON tree, from the OLT's port through the splitters to the terminals."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

from ...solver.core.text import tr
from ...solver.planning.replanning.built_pack import last_links
from ...solver.tracing.tracing import Device
from ..palette import INK, LEVELS
from .facts import Facts
from .markup import Html, note, tag


def schematics(facts: Facts) -> Iterator[Html]:
    trees = _Trees(facts)
    roots = [(one.olt_node, one.pon_port, nth) for nth, one in enumerate(facts.design.splitters) if one.parent is None]
    if roots:
        yield tag("h2", tr("PON trees"))
        yield note(tr("Light runs from left to right. A length is that of the fiber from the OLT."))
    for nth, (olt, port, splitter) in enumerate(sorted(roots)):
        title = tr("{olt}, port {port}", olt=trees.olt(olt), port=port)
        figures = tr(
            "Homes: {homes:,}. Worst loss: {loss:.1f} dB.", homes=trees.homes[splitter], loss=trees.loss[splitter]
        )
        tree = tag("ul", _branch(INK, title, "", [trees.splitter(splitter)]), class_="tree")
        parts = tag("summary", tag("b", title), " ", figures), tag("div", tree, class_="scroll")
        yield tag("details", *parts, **({} if nth else {"open": ""}))


def _branch(color: str, title: str, text: str, below: list[Html]) -> Html:
    box = tag("div", tag("b", title), text, style=f"border-color:{color}")
    return tag("li", box, tag("ul", *below) if below else "")


class _Trees:
    def __init__(self, facts: Facts) -> None:
        self.design = facts.design
        self.pack = facts.pack
        self.homes: Counter[int] = Counter()  # by the first splitter of a tree
        self.loss: dict[int, float] = defaultdict(float)
        self.feeds: dict[int, Counter[Device]] = defaultdict(Counter)  # the fibers from each splitter
        for one in self.design.assignments:
            if one.splitter is not None:
                parent = self.design.splitters[one.splitter].parent
                root = one.splitter if parent is None else parent
                self.homes[root] += one.fibers
                self.loss[root] = max(self.loss[root], one.loss)
        for number, splitter in enumerate(self.design.splitters):
            if splitter.parent is not None:
                self.feeds[splitter.parent][Device("splitter", number)] = 1
        for number, terminal in enumerate(self.design.terminals):
            if terminal.splitter is not None:
                self.feeds[terminal.splitter][Device("terminal", number)] = 0  # it may have no fiber yet
        for source, target, fibers in self._links():
            if target.kind == "terminal":
                self.feeds[source][target] += fibers

    def _links(self) -> Iterator[tuple[int, Device, int]]:
        """From a source's number. Only a splice plan knows for sure which splitter feeds a built terminal."""
        if self.pack:
            yield from ((one, Device("terminal", other), fibers) for (one, other), fibers in self.pack.links.items())
            return
        built = last_links(self.design.built) if self.design.built else ()
        yield from ((source.number, target, fibers) for _, source, target, fibers, *_ in (*built, *self.design.feeds))

    def olt(self, node: int) -> str:
        fids = self.design.network.olts.fid[self.design.network.olt_node == node]
        return self._place(node) if self.pack or not len(fids) else tr("OLT {fid}", fid=fids[0])

    def _place(self, node: int) -> str:
        if self.pack:
            return self.pack.enclosures[self.pack.enclosure_at[node]].name
        return self.design.network.site_names.get(node) or tr("node {id}", id=node + 1)

    def _marked(self, title: str, is_built: bool) -> str:
        return tr("{thing} (new)", thing=title) if self.design.built and not is_built else title

    def splitter(self, number: int) -> Html:
        splitter = self.design.splitters[number]
        ratio = self.design.network.problem.equipment.splits[splitter.level - 1]
        below = [
            self.splitter(index) if kind == "splitter" else self._terminal(index, fibers)
            for (kind, index), fibers in sorted(self.feeds[number].items())
        ]
        text = tr(
            "{place}, {path:,.0f} m; {used} of {ratio} used",
            place=self._place(splitter.node),
            path=splitter.path,
            used=splitter.ports_used,
            ratio=ratio,
        )
        return _branch(
            LEVELS[splitter.level - 1], self._marked(tr("Splitter {id}", id=number + 1), splitter.built), text, below
        )

    def _terminal(self, number: int, fibers: int) -> Html:
        terminal = self.design.terminals[number]
        place = self.pack.terminal_name(number) if self.pack else self._place(terminal.node)
        text = tr("{place}; {used} of {ports} ports", place=place, used=fibers, ports=terminal.ports)
        return _branch(LEVELS[2], self._marked(tr("Terminal {id}", id=number + 1), terminal.built), text, [])
