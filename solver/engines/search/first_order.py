"""A linear program that is solved by matrix products alone, so that a step takes time in proportion to its size.

The method is the primal-dual hybrid gradient with Halpern's anchor, reflection and restarts (Lu and Yang, 2024). It is
never exact, and need not be: any multipliers give a true bound, since every column has limits.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats
from ...core.stopping import checkpoint

_CHECK_EVERY = 20  # steps
_FIRST_WEIGHT = 0.05  # of the usual, since the multipliers start nearer to their end than the columns do


class FirstOrderProgram:
    """Minimizes `cost @ x` with `lower <= x <= upper` and `rows @ x >= least`; the first rows are equations."""

    def __init__(self, cost: Floats, lower: Floats, upper: Floats, equations: Any, values: Floats) -> None:
        self.cost = cost
        self.lower = lower
        self.upper = upper
        self.rows = sparse.csr_matrix(equations)
        self.least = values
        self.equations = len(values)
        self.x = lower.copy()
        self.duals = np.zeros(len(values))
        self.weight = 0.0  # how far multipliers move for each move of the columns

    def add_rows(self, rows: Any, least: Floats, duals: Floats | None = None) -> None:
        self.rows = sparse.vstack([self.rows, rows], format="csr")
        self.least = np.append(self.least, least)
        self.duals = np.append(self.duals, np.zeros(len(least)) if duals is None else duals)

    def keep_rows(self, kept: Bools) -> None:
        self.rows = self.rows[kept]
        self.least = self.least[kept]
        self.duals = self.duals[kept]

    @property
    def reduced_costs(self) -> Floats:
        return np.asarray(self.cost - self.rows.T @ self.duals)

    def run(self, steps: int) -> None:
        matrix, row_scale, column_scale = self._scaled()
        transposed = matrix.T.tocsr()
        # Single precision halves the time, and its errors are far below those of the method.
        cost, lower, upper, least, x, y = (
            values.astype(np.float32)
            for values in (
                self.cost * column_scale,
                self.lower / column_scale,
                self.upper / column_scale,
                self.least * row_scale,
                self.x / column_scale,
                self.duals / row_scale,
            )
        )
        floor = np.where(np.arange(len(y)) < self.equations, -np.inf, 0).astype(np.float32)
        weight = self.weight or float((np.linalg.norm(cost) + 1e-9) / (np.linalg.norm(least) + 1) * _FIRST_WEIGHT)
        anchor_x = x.copy()
        anchor_y = y.copy()
        since = 0
        first_error = math.inf
        last_error = math.inf
        for step in range(1, steps + 1):
            next_x = transposed @ y
            next_x -= cost
            next_x *= 1 / weight
            next_x += x
            np.minimum(np.maximum(next_x, lower, out=next_x), upper, out=next_x)
            mirrored = 2 * next_x - x
            next_y = matrix @ mirrored
            next_y -= least
            next_y *= -weight
            next_y += y
            np.maximum(next_y, floor, out=next_y)
            if not since or not step % _CHECK_EVERY:
                checkpoint()
                error = math.hypot(np.linalg.norm(next_x - x) * weight, np.linalg.norm(next_y - y))
                first_error = first_error if since else error
                stalls = last_error < error < 0.8 * first_error
                last_error = error
                if since and (error < 0.2 * first_error or stalls or since > 0.4 * steps):
                    moved_x = np.linalg.norm(next_x - anchor_x)
                    moved_y = np.linalg.norm(next_y - anchor_y)
                    if min(moved_x, moved_y) > 1e-3:
                        weight = float(weight * np.clip(moved_y / moved_x / weight, 0.1, 10) ** 0.3)
                    x = next_x
                    y = next_y
                    anchor_x = next_x.copy()
                    anchor_y = next_y.copy()
                    since = 0
                    continue
            since += 1
            share = since / (since + 1)
            x = mirrored
            y = 2 * next_y - y
            for point, anchor in ((x, anchor_x), (y, anchor_y)):
                point -= anchor
                point *= share
                point += anchor
        self.x = next_x * column_scale
        self.duals = next_y * row_scale
        self.weight = weight

    def _scaled(self) -> tuple[Any, Floats, Floats]:
        """Pock and Chambolle's scaling, after which the matrix has a norm of at most 1."""
        sizes = abs(self.rows)
        row_scale, column_scale = (1 / np.sqrt(np.maximum(sizes.sum(axis=axis).A1, 1e-2)) for axis in (1, 0))
        matrix = sparse.diags(row_scale) @ self.rows @ sparse.diags(column_scale)
        return matrix.tocsr().astype(np.float32), row_scale, column_scale
