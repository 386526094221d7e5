"""A HiGHS instance of our own, silent and on one thread, with every status checked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.errors import SolverError
from ...core.stopping import checkpoint, stop_condition

OPTIMAL = highspy.HighsModelStatus.kOptimal
# Costs are never negative, so no program here is unbounded.
INFEASIBLE = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)
# These heuristics solve MIPs of their own, which take long and heed no interrupt.
NO_SUB_MIPS = dict.fromkeys((f"mip_heuristic_run_{name}" for name in ("rins", "rens", "root_reduced_cost")), False)


class Highs:
    """Minimizes `cost @ x` for `x` from 0 to `upper`. Costs are rescaled for HiGHS and back for the caller."""

    def __init__(self, cost: Floats, upper: Floats, rows: Any, row_lower: Floats, row_upper: Floats) -> None:
        paid = np.abs(cost[cost != 0])
        self.unit = 2.0 ** round(np.log2(max(np.median(paid), paid.max() * 1e-7))) if len(paid) else 1.0
        self.native: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self.set(output_flag=False, threads=1)
        nothing = np.zeros(0, np.int32)
        check(self.native.addCols(len(cost), cost / self.unit, np.zeros(len(cost)), upper, 0, nothing, nothing, []))
        self.add_rows(rows, row_lower, row_upper)
        self.has_integers = False
        self.start: Floats | None = None
        if is_stopped := stop_condition():
            self.set(**NO_SUB_MIPS)
            for hook in (self.native.cbSimplexInterrupt, self.native.cbIpmInterrupt, self.native.cbMipInterrupt):
                hook.subscribe(lambda event: event.interrupt(is_stopped()))

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            check(self.native.setOptionValue(name, value))

    def add_rows(self, rows: Any, lower: Floats, upper: Floats) -> None:
        rows = sparse.csr_matrix(rows)
        check(self.native.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data))

    def add_columns(self, cost: Floats, lower: float, upper: float, *, whole: bool = False) -> Ints:
        columns = self.native.getNumCol() + np.arange(len(cost))
        nothing = np.zeros(0, np.int32)
        limits = (np.full(len(cost), float(limit)) for limit in (lower, upper))
        check(self.native.addCols(len(cost), cost / self.unit, *limits, 0, nothing, nothing, []))
        if whole:
            self.make_integer(columns)
        return columns

    def delete_rows(self, rows: Ints) -> None:
        check(self.native.deleteRows(len(rows), rows))

    def fix_rows(self, values: Any) -> None:
        values = values.astype(float)
        check(self.native.changeRowsBounds(len(values), np.arange(len(values)), values, values))

    def bound_columns(self, columns: Ints, lower: Any, upper: Any) -> None:
        check(self.native.changeColsBounds(len(columns), columns, lower.astype(float), upper.astype(float)))

    def set_costs(self, cost: Floats) -> None:
        check(self.native.changeColsCost(len(cost), np.arange(len(cost)), cost / self.unit))

    def make_integer(self, columns: Ints) -> None:
        check(self.native.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8)))
        self.has_integers = True

    def require_multiple(self, columns: Ints, factor: int, counts: Any = 1) -> None:
        """The sum of `counts` times these columns must be a multiple of the factor. That takes one more column."""
        self.make_integer(np.array([self.add_sum(columns, counts, factor)]))

    def add_sum(self, columns: Ints, counts: Any = 1, divisor: int = 1) -> int:
        """One more column, which one more row ties to the sum of `counts` times these columns, over the divisor."""
        quotient = self.add_columns(np.zeros(1), 0, np.inf)
        weights = np.append(np.full(len(columns), counts, float), -divisor)
        check(self.native.addRow(0, 0, len(weights), np.append(columns, quotient), weights))
        return int(quotient[0])

    def start_from(self, values: Floats) -> None:
        """For the next run."""
        self.start = values

    def listen(self, on_bound: Callable[[float], None], on_values: Callable[[Floats], None]) -> None:
        """Hear of each better bound and each better solution while branching."""
        heard = 0.0
        unit = self.unit

        def pass_on(event: Any) -> None:
            nonlocal heard
            if heard * (1 + 1e-5) < event.data_out.mip_dual_bound < np.inf:
                heard = event.data_out.mip_dual_bound
                on_bound(heard * unit)

        self.native.cbMipInterrupt.subscribe(pass_on)
        self.native.cbMipImprovingSolution.subscribe(lambda event: on_values(np.array(event.data_out.mip_solution)))

    def run(self) -> Any:
        """Solve, and return the model status."""
        checkpoint()
        if self.has_integers:
            # HiGHS would complete the last run's solution as a restricted MIP, and tell that one's bound as its own.
            self.native.clearSolver()
        if self.start is not None:
            check(self.native.setSolution(len(self.start), np.arange(len(self.start)), self.start))
            self.start = None
        if self.native.run() == highspy.HighsStatus.kError:
            # Another user of HiGHS in this process may have started its scheduler with other threads.
            self.native.resetGlobalScheduler(True)
            self.native.clearSolver()
            check(self.native.run())
        checkpoint()
        return self.native.getModelStatus()

    @property
    def values(self) -> Floats:
        return np.array(self.native.getSolution().col_value)

    @property
    def duals(self) -> Floats:
        return np.array(self.native.getSolution().row_dual) * self.unit

    @property
    def objective(self) -> float:
        return float(self.native.getObjectiveValue() * self.unit)

    @property
    def proven_bound(self) -> float:
        """After branching."""
        return float(self.native.getInfo().mip_dual_bound * self.unit)

    @property
    def has_solution(self) -> bool:
        return bool(self.native.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)


def check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a request. Check that its version is one that the README lists.")
