"""From solutions to an evaluated design: trace the fibers, lay the cables, and list the assets."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..assets.charges import Intervals
from ..assets.evaluator import Evaluation
from ..assets.overview import Overview
from ..assets.terms import Proof, Terms, status_at
from ..cabling.laying import lay_cables
from ..cabling.listing import list_assets
from ..cabling.numbering import Numbering
from ..cabling.rules import PackRules
from ..cabling.verification import verify
from ..core.arrays import Ints
from ..core.errors import SolverError
from ..core.findings import Finding
from ..model.result import gap_percent
from ..topology.network import Network
from ..tracing.assembly import assemble
from ..tracing.design import Design
from ..tracing.part import Part
from .replanning.built import Built
from .replanning.built_pack import built_design

_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Series:
    """What runs on from one group of a design to the next. The groups share no node, and nothing in them is built."""

    numbering: Numbering = field(default_factory=Numbering)
    intervals: Intervals = field(default_factory=Intervals)


@dataclass(frozen=True, eq=False)
class Workshop:
    """All that it takes, besides the solutions."""

    network: Network
    terms: Terms
    rules: PackRules
    client_area: Ints
    area_names: Sequence[str] | None = None
    built: Built | None = None

    def realise(self, parts: Iterable[Part], clients: Ints | None = None, series: Series | None = None) -> Evaluation:
        """The design for all clients. Or that of one group of areas with these clients, as the next of a series."""
        series = series or Series()
        design = self._standing[0].extension()
        design.network = self.network
        assemble(design, parts, self.area_names)
        lay_cables(design, self.rules, series.numbering.names)
        names = self.area_names
        areas = self.client_area if clients is None else self.client_area[clients]
        client_areas = [names[area] if names and area >= 0 else None for area in areas.tolist()]
        assets = series.numbering.append(list_assets(design, client_areas, clients))
        evaluation = Evaluation(assets, self.terms, series.intervals)
        verify(evaluation.light, design.direct)
        return evaluation

    @property
    def doubts(self) -> list[Finding]:
        """About what had to be assumed of an earlier build."""
        return self._standing[1]

    @cached_property
    def _standing(self) -> tuple[Design, list[Finding]]:
        """What every realisation starts from, and the doubts about it."""
        if self.built:
            return built_design(self.built, self.terms, self.rules)
        return Design(self.network, self.terms), []


def proof_of(overview: Overview, status: str, bound: float, target_gap: float) -> Proof:
    """The search's status and bound, held against what the evaluator finds."""
    objective = overview.objective
    if bound > objective * (1 + _ROUNDING) + _ROUNDING:
        raise SolverError(f"The bound {bound} failed its check: a design costs {objective}.")
    status = status_at(status, gap_percent(objective, bound), target_gap, overview.terms)
    return Proof(status, objective, min(bound, objective))
