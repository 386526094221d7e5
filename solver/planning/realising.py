"""From solutions to an evaluated design: trace the fibers, lay the cables, and list the assets."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..assets.evaluator import Evaluation
from ..assets.terms import Proof, Terms, status_at
from ..cabling.listing import list_assets
from ..cabling.packing import make_pack
from ..cabling.rules import PackRules
from ..core.arrays import Ints
from ..core.errors import SolverError
from ..core.findings import Finding
from ..model.result import gap_percent
from ..topology.network import Network
from ..tracing.assembly import Part, assemble
from .replanning.built import Built
from .replanning.built_pack import extended_pack

_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Realised:
    evaluation: Evaluation
    doubts: list[Finding]  # about what had to be assumed of an earlier build


@dataclass(frozen=True, eq=False)
class Workshop:
    """All that it takes, besides the solutions."""

    network: Network
    terms: Terms
    rules: PackRules
    client_area: Ints
    area_names: Sequence[str] | None = None
    built: Built | None = None

    def realise(self, parts: Iterable[Part]) -> Realised:
        design = assemble(self.network, parts, self.terms.optics, self.rules.cabling, self.built)
        if self.built:
            pack, doubts = extended_pack(design, self.built, self.rules)
        else:
            pack = make_pack(design, self.rules)
            doubts = []
        assets = list_assets(pack, self.terms.prices, self.area_names, self.client_area)
        return Realised(Evaluation(assets, self.terms), doubts)


def proof_of(evaluation: Evaluation, status: str, bound: float, target_gap: float) -> Proof:
    """The search's status and bound, held against what the evaluator finds."""
    objective = evaluation.objective
    if bound > objective * (1 + _ROUNDING) + _ROUNDING:
        raise SolverError(f"The bound {bound} failed its check: a design costs {objective}.")
    status = status_at(status, gap_percent(objective, bound), target_gap, evaluation.terms)
    return Proof(status, objective, min(bound, objective))
