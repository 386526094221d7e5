"""What is known of a whole design, whose groups of areas are evaluated one after the other and then let go."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from functools import cached_property
from itertools import compress
from typing import Any

from .bill import Line, added
from .drums import Length, cut_from_drums, lengths_of
from .evaluator import Evaluation
from .figures import figures, summed, with_proof
from .records import Client
from .rollout import Rollout, interleaved, rollout
from .service_areas import ServiceArea, ServicePoints, SiteBill, drawn_areas, service_points, site_bills
from .terms import Proof, Terms


@dataclass(frozen=True)
class Census:
    """The counts that a verdict weighs. They are of clients, unless they say otherwise."""

    clients: int = 0
    working: int = 0  # they have fibers, within the budget and the reach
    unserved: int = 0  # for any reason but their value
    unserved_demand: int = 0
    not_worth_it: int = 0
    not_worth_it_demand: int = 0
    left_in_the_dark: int = 0
    uncertain: int = 0  # their take rate is below 100%
    shared_stretches: int = 0

    @classmethod
    def of(cls, evaluation: Evaluation) -> Census:
        assets = evaluation.assets
        unserved = [row for row in assets.clients if row.unserved and row.status != "not_worth_it"]
        not_worth_it = [row for row in assets.clients if row.status == "not_worth_it"]
        return cls(
            clients=len(assets.clients),
            working=sum(row.node_id is not None for row in compress(assets.clients, ~evaluation.failing)),
            unserved=len(unserved),
            unserved_demand=_lacking(unserved),
            not_worth_it=len(not_worth_it),
            not_worth_it_demand=_lacking(not_worth_it),
            left_in_the_dark=int(evaluation.left_in_the_dark.sum()),
            uncertain=int((evaluation.take_rates < 1).sum()),
            shared_stretches=sum(0 < row.route_part < 1 or row.cable_part < 1 for row in assets.stretches),
        )

    def __add__(self, other: Census) -> Census:
        return Census(*map(sum, zip(astuple(self), astuple(other), strict=True)))


def _lacking(clients: list[Client]) -> int:
    return sum(row.demand + row.direct - sum(row.served) for row in clients)


class _Group:
    """What takes time to find is left until it is asked for, or until the evaluation has to go."""

    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation = evaluation
        self.client_count = len(evaluation.assets.clients)
        self.lengths: list[Length] = lengths_of(evaluation.assets)

    @cached_property
    def rollout(self) -> Rollout:
        return rollout(self._evaluation)

    @cached_property
    def site_bills(self) -> list[SiteBill]:
        return site_bills(self._evaluation)

    @cached_property
    def service_points(self) -> ServicePoints:
        return service_points(self._evaluation)

    def let_go(self) -> None:
        if self._evaluation.terms.has_terminals:
            for name in ("rollout", "site_bills", "service_points"):
                getattr(self, name)
        del self._evaluation


class Overview:
    """A design that was not made by area is one group. Clients are in the order of the groups."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.lines: list[Line] = []  # as in `Evaluation`
        self.census = Census()
        self.extends = False  # whether some of it was built before
        self._figures: list[dict[str, Any]] = []
        self._groups: list[_Group] = []

    @classmethod
    def of(cls, evaluation: Evaluation) -> Overview:
        overview = cls(evaluation.terms)
        overview.add(evaluation)
        return overview

    def add(self, evaluation: Evaluation) -> None:
        self.lines = added(self.lines, evaluation.lines) if self.lines else evaluation.lines
        self.census += Census.of(evaluation)
        self.extends |= evaluation.assets.extends
        self._figures.append(figures(evaluation, None))
        self._groups.append(_Group(evaluation))

    def let_go(self) -> None:
        """Of the assets of the latest group."""
        self._groups[-1].let_go()

    # The rest is for when all groups have been added.

    def figures(self, proof: Proof | None) -> dict[str, Any]:
        return with_proof(summed(self._figures), proof)

    @property
    def objective(self) -> float:
        return float(self.figures(None)["OBJECTIVE"])

    @cached_property
    def rollout(self) -> Rollout:
        return interleaved([(group.rollout, group.client_count) for group in self._groups])

    @cached_property
    def drums(self) -> dict[int, int]:
        """By cable id: the drum of its size."""
        return cut_from_drums([length for group in self._groups for length in group.lengths], self.terms)

    @cached_property
    def drum_counts(self) -> dict[int, int]:
        """By the size of the cable."""
        counts: dict[int, int] = {}
        for group in self._groups:
            for length in group.lengths:
                counts[length.size] = max(counts.get(length.size, 0), self.drums[length.cable_id])
        return counts

    @cached_property
    def site_bills(self) -> list[SiteBill]:
        """The paper's model has none, and no service areas."""
        if not self.terms.has_terminals:
            return []
        return [bill for group in self._groups for bill in group.site_bills]

    @cached_property
    def service_areas(self) -> list[ServiceArea]:
        if not self.terms.has_terminals:
            return []
        return drawn_areas([group.service_points for group in self._groups])
