"""A design's headline figures, under the names of the algorithms' output values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.stopping import checkpoint
from ..model.result import gap_percent
from .bill import Line, total
from .design import Assets
from .evaluator import Evaluation
from .records import Stretch
from .terms import Proof, status_at


def figures(evaluation: Evaluation, proof: Proof | None) -> dict[str, Any]:
    """Without a proof, as for a drawn design, there is no bound or gap."""
    everyone = list(range(len(evaluation.assets.clients)))
    unsold = _Unsold(evaluation)
    return with_proof(_figures(evaluation, evaluation.assets, everyone, evaluation.lines, unsold), proof)


def summed(groups: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The figures of a design from those of its groups, all without a proof."""
    sums = dict(groups[0])
    for name, value in sums.items():
        if name not in ("STATUS", "COST_PER_HOME") and value is not None:
            sums[name] = sum(group[name] for group in groups)
    sums["COST_PER_HOME"] = sums["COST"] / sums["NEW_DEMAND"] if sums["NEW_DEMAND"] else None
    return sums


def with_proof(values: dict[str, Any], proof: Proof | None) -> dict[str, Any]:
    if proof is None:
        return values
    objective = values["OBJECTIVE"]
    return values | {
        "STATUS": proof.status,
        "LOWER_BOUND": min(proof.bound, objective),  # they may differ by a rounding
        "GAP": round(gap_percent(objective, proof.bound), 9),
    }


def figures_by_area(evaluation: Evaluation, proofs: dict[str, Proof], target_gap: float) -> dict[str, dict[str, Any]]:
    """By the name of the area, as `proofs` is."""
    assets = evaluation.assets
    clients = defaultdict(list)
    for nth, row in enumerate(assets.clients):
        clients[row.area].append(nth)
    splitters = _by_area(assets.splitters)
    terminals = _by_area(assets.terminals)
    stretches = _by_area(assets.stretches)
    unsold = _Unsold(evaluation)
    found = {}
    for area, proof in proofs.items():
        own = Assets(splitters=splitters[area], terminals=terminals[area], stretches=stretches[area])
        values = with_proof(_figures(evaluation, own, clients[area], evaluation.lines_by_area[area], unsold), proof)
        found[area] = values | {"STATUS": status_at(proof.status, values["GAP"], target_gap, evaluation.terms)}
    return found


def _by_area(rows: Sequence[Any]) -> dict[str | None, list[Any]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.area].append(row)
    return grouped


class _Unsold:
    """By client: what is not expected to be bought, of the total and of `COST`."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.of_total = evaluation.unsold(evaluation.is_paid)
        self.of_cost = evaluation.unsold(evaluation.is_in_cost)


def _figures(
    evaluation: Evaluation, assets: Assets, indexes: list[int], lines: list[Line], unsold: _Unsold
) -> dict[str, Any]:
    clients = [evaluation.assets.clients[nth] for nth in indexes]
    served = np.array([row.served for row in clients], np.int64).reshape(-1, 2).sum(axis=0).tolist()
    new_homes = sum(row.new_homes for row in clients)
    forgone = float(sum(row.forgone or 0.0 for row in clients))
    cost = total(filter(evaluation.is_in_cost, lines))
    objective = cost - float(unsold.of_cost[indexes].sum()) + forgone
    bill = list(filter(evaluation.is_paid, lines))
    whole_bill = {
        "TOTAL_COST": total(bill),
        "PASS_COST": total(line for line in bill if line.stage == "pass"),
        "CONNECT_COST": total(line for line in bill if line.stage == "connect"),
        "EXPECTED_COST": total(bill) - float(unsold.of_total[indexes].sum()),
    }
    levels = [row.level for row in assets.splitters]
    return {
        **(whole_bill if evaluation.terms.has_terminals else dict.fromkeys(whole_bill)),
        "STATUS": "feasible",
        "COST": cost,
        "LOWER_BOUND": None,
        "GAP": None,
        "SPLITTERS_1": levels.count(1),
        "SPLITTERS_2": levels.count(2),
        "SERVED_DEMAND": served[0],
        "UNSERVED_DEMAND": sum(row.demand for row in clients) - served[0],
        "SERVED_DIRECT": served[1],
        "UNSERVED_DIRECT": sum(row.direct for row in clients) - served[1],
        "OVER_BUDGET": int(evaluation.failing[indexes].sum()),
        "TERMINAL_COUNT": len(assets.terminals),
        "CABLE_LENGTH": _length(assets, lambda row: _counted(row, row.cable_part) if row.fibers else 0.0),
        "ROUTE_LENGTH": _length(assets, lambda row: 0.0 if row.is_lead_in else _counted(row, row.route_part)),
        "COST_PER_HOME": cost / new_homes if new_homes else None,
        "NEW_DEMAND": new_homes,
        "VALUE_FORGONE": forgone,
        "OBJECTIVE": objective,
        "CABLING_COST": total(line for line in lines if line.is_cabling),
    }


def _counted(row: Stretch, part: float) -> float:
    """A built row counts whole."""
    return 1.0 if row.built else part


def _length(assets: Assets, part_of: Callable[[Stretch], float]) -> float:
    """Of the part of each stretch that counts. A route counts at most once, though it has built and new rows."""
    checkpoint()
    parts = np.bincount(assets.routes, np.array([part_of(row) for row in assets.stretches]))
    lengths = np.zeros(len(parts))
    lengths[assets.routes] = [row.length_m for row in assets.stretches]
    return float((lengths * np.minimum(parts, 1.0)).sum())
