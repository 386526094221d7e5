"""A schematic of each PON tree, from the OLT's port through the splitters to the terminals."""

from __future__ import annotations

import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from ...solver.assets.evaluator import Evaluation
from ...solver.assets.records import Splitter, Terminal
from ...solver.core.stopping import checked, checkpoint
from ...solver.core.text import tr
from ..palette import INK, LEVELS
from .markup import Html, note, tag
from .names import box_name


class Schematics:
    def __init__(self) -> None:
        self._drawn: list[bytes] = []  # by group, compressed, since they are most of a region's page

    def add(self, evaluation: Evaluation) -> None:
        if drawn := "".join(_trees(evaluation, opens_first=not self._drawn)):
            self._drawn.append(zlib.compress(drawn.encode(), level=1))

    def html(self) -> Iterator[Html]:
        if self._drawn:
            yield tag("h2", tr("PON trees"))
            yield note(tr("Light runs from left to right. A length is that of the fiber from the OLT."))
        for drawn in self._drawn:
            yield Html(zlib.decompress(drawn).decode())


def _trees(evaluation: Evaluation, opens_first: bool) -> Iterator[Html]:
    trees = _Trees(evaluation)
    roots = [row for row in evaluation.assets.splitters if row.parent_id is None]
    roots.sort(key=lambda row: (trees.olt.get(row.split_id, 0), row.pon_port))
    for nth, root in enumerate(roots):
        checkpoint()
        title = tr("{olt}, port {port}", olt=trees.place(trees.olt.get(root.split_id)), port=root.pon_port)
        text = tr(
            "Homes: {homes:,}. Worst loss: {loss:.1f} dB.",
            homes=trees.homes[root.split_id],
            loss=trees.loss[root.split_id],
        )
        tree = tag("ul", _branch(INK, title, "", [trees.splitter(root)]), class_="tree")
        parts = tag("summary", tag("b", title), " ", text), tag("div", tree, class_="scroll")
        yield tag("details", *parts, **({"open": ""} if opens_first and not nth else {}))


def _branch(color: str, title: str, text: str, below: list[Html]) -> Html:
    box = tag("div", tag("b", title), text, style=f"border-color:{color}")
    return tag("li", box, tag("ul", *below) if below else "")


class _Trees:
    """Its tables are by the id of a splitter."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.assets = evaluation.assets
        light = evaluation.light
        inputs = light.ends_at("splitter")
        olt_boxes = light.latest(light.box * light.starts_at("olt"))
        self.olt = dict(zip(light.to_id[inputs].tolist(), olt_boxes[inputs].tolist(), strict=True))
        self.children: dict[int | None, list[Splitter]] = defaultdict(list)
        for row in self.assets.splitters:
            self.children[row.parent_id].append(row)

        self.homes: Counter[int] = Counter()  # of the first splitter of a tree, like the loss
        self.loss: dict[int, float] = defaultdict(float)
        self.ports: dict[int, Counter[int]] = defaultdict(Counter)  # those in use that it feeds, by terminal
        for terminal in self.assets.terminals:
            if terminal.split_id is not None:
                self.ports[terminal.split_id][terminal.term_id] = 0  # it may have no home yet
        last_splitter = light.latest(light.from_id * light.starts_at("splitter"))
        losses = np.nan_to_num(evaluation.losses)
        ends = np.flatnonzero((light.client >= 0) & (last_splitter > 0))
        terminals = light.from_id[ends] * light.starts_at("terminal")[ends]  # 0 in the paper's model
        fibers = Counter(zip(last_splitter[ends].tolist(), terminals.tolist(), strict=True))
        worst = np.zeros(last_splitter.max(initial=0) + 1)  # by splitter
        np.maximum.at(worst, last_splitter[ends], losses[light.client[ends]])
        for (split_id, term_id), count in checked(fibers.items()):
            root = self.assets.splitter[split_id].parent_id or split_id
            self.homes[root] += count
            self.loss[root] = max(self.loss[root], worst[split_id])
            if term_id:
                self.ports[split_id][term_id] += count

    def place(self, box: int | None) -> str:
        return box_name(self.assets.box[box]) if box else "–"

    def _marked(self, title: str, thing: Splitter | Terminal) -> str:
        return tr("{thing} (new)", thing=title) if self.assets.extends and not thing.built else title

    def splitter(self, splitter: Splitter) -> Html:
        below = [self.splitter(child) for child in self.children[splitter.split_id]]
        for terminal, ports in sorted(self.ports[splitter.split_id].items()):
            below.append(self._terminal(self.assets.terminal[terminal], ports))
        text = tr(
            "{place}, {path:,.0f} m; {used} of {ratio} used",
            place=self.place(splitter.encl_id),
            path=splitter.path_m,
            used=splitter.ports_used,
            ratio=splitter.ratio,
        )
        title = self._marked(tr("Splitter {id}", id=splitter.split_id), splitter)
        return _branch(LEVELS[splitter.level - 1], title, text, below)

    def _terminal(self, terminal: Terminal, used: int) -> Html:
        place = terminal.name or self.place(terminal.encl_id)
        text = tr("{place}; {used} of {ports} ports", place=place, used=used, ports=terminal.ports)
        return _branch(LEVELS[2], self._marked(tr("Terminal {id}", id=terminal.term_id), terminal), text, [])
