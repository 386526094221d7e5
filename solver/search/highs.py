"""A HiGHS instance of our own, silent and on one thread, with every status checked."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..errors import SolverError

OPTIMAL = highspy.HighsModelStatus.kOptimal
# Costs are never negative, so no program here is unbounded.
INFEASIBLE = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)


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

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            check(self.native.setOptionValue(name, value))

    def add_rows(self, rows: Any, lower: Floats, upper: Floats) -> None:
        rows = sparse.csr_matrix(rows)
        check(self.native.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data))

    def delete_rows(self, rows: Ints) -> None:
        check(self.native.deleteRows(len(rows), rows))

    def fix_rows(self, values: Any) -> None:
        values = values.astype(float)
        check(self.native.changeRowsBounds(len(values), np.arange(len(values)), values, values))

    def bound_columns(self, columns: Ints, lower: Any, upper: Any) -> None:
        check(self.native.changeColsBounds(len(columns), columns, lower.astype(float), upper.astype(float)))

    def make_integer(self, columns: Ints) -> None:
        check(self.native.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8)))

    def start_from(self, values: Floats) -> None:
        check(self.native.setSolution(len(values), np.arange(len(values)), values))

    def run(self) -> Any:
        """Solve, and return the model status."""
        if self.native.run() == highspy.HighsStatus.kError:
            # Another user of HiGHS in this process may have started its scheduler with other threads.
            self.native.resetGlobalScheduler(True)
            self.native.clearSolver()
            check(self.native.run())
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
    def has_solution(self) -> bool:
        return bool(self.native.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)


def check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a request. Check that its version is one that the README lists.")
