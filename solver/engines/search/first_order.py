"""A linear program that is solved by matrix products alone, so that a step takes time in proportion to its size.

The method is the primal-dual hybrid gradient with Halpern's anchor, reflection and restarts (Lu and Yang, 2024). It is
never exact, and need not be: any multipliers give a true bound, since every column has limits.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ...core.stopping import checkpoint

_CHECK_EVERY = 20  # steps between two looks at the error, each of which costs a third of a step
_FIRST_WEIGHT = 0.08  # of the usual, since the multipliers start nearer to their end than the columns do
_CLEAR_GAIN = 0.2  # of the error at the anchor: so far below it, the anchor only holds the method back
_SOME_GAIN = 0.8  # likewise, once the error has begun to rise again
_LONGEST_STINT = 80  # steps with one anchor
_WEIGHT_DAMPING = 0.3  # the power of its measured error by which the weight is corrected; more makes it swing
_LEAST_MOVE = 1e-3  # a smaller move says nothing about the weight
_RESTING_MOVE = 0.1  # of the mean, is granted to what has not moved, so that it can still wake up
_LARGEST_MOVE = 20  # times the mean. One outlier must not starve its neighbours
_SAFE_DRIFTS = 3.0  # a column rests if its reduced cost is so many times its drift
_WIDE_SLACK = 0.3  # of a row that is not expected to bind within a run
_LEAST_NORM = 1e-2  # keeps the scale of an empty row or column finite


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
        # How far each has lately moved, as a multiple of the mean.
        self.column_moves = np.ones(len(cost))
        self.row_moves = np.ones(len(values))
        # By column: its reduced cost before the last run, and how far that has lately changed from run to run.
        self.last_reduced = np.zeros(len(cost))
        self.drift = np.zeros(len(cost))
        self.weight = 0.0  # how far multipliers move for each move of the columns

    def add_rows(self, rows: Any, least: Floats, duals: Floats | None = None) -> None:
        self.rows = sparse.vstack([self.rows, rows], format="csr")
        self.least = np.append(self.least, least)
        self.duals = np.append(self.duals, np.zeros(len(least)) if duals is None else duals)
        self.row_moves = np.append(self.row_moves, np.ones(len(least)))

    def keep_rows(self, kept: Bools) -> None:
        self.rows = self.rows[kept]
        self.least = self.least[kept]
        self.duals = self.duals[kept]
        self.row_moves = self.row_moves[kept]

    def reduced_costs(self, duals: Floats) -> Floats:
        return np.asarray(self.cost - self.rows.T @ duals)

    def bound(self, duals: Floats) -> float:
        """The Lagrangian value: each column takes its cheaper limit. No inequality's multiplier may be negative."""
        reduced = self.reduced_costs(duals)
        return float(duals @ self.least + np.minimum(reduced * self.lower, reduced * self.upper).sum())

    def resting_columns(self) -> Bools:
        """For the next run: those at their lower limit whose reduced cost is far above what it has lately changed.

        More than half of all columns rest. One that should have moved is woken after the run, by its reduced cost.
        """
        reduced = self.reduced_costs(self.duals)
        self.drift = np.maximum(np.abs(reduced - self.last_reduced), self.drift / 2)
        self.last_reduced = reduced
        is_dear = reduced > _SAFE_DRIFTS * (self.drift + self.drift.mean() / 2)
        return np.asarray((is_dear & (self.x <= self.lower + 1e-6)) | (self.lower == self.upper))

    def run(self, steps: int) -> None:
        """Go on from the present columns and multipliers."""
        scaled = _ScaledProgram(self)
        weight = self.weight or scaled.first_weight()
        anchor = scaled.start
        point = anchor
        stepped = anchor
        stint = 0  # steps since the anchor was set
        first_error = math.inf
        last_error = math.inf
        for step in range(1, steps + 1):
            checkpoint()
            stepped, reflected = scaled.step(point, weight)
            if not stint:
                first_error = _distance(point, stepped, weight)
                last_error = first_error
            elif step % _CHECK_EVERY == 0:
                error = _distance(point, stepped, weight)
                turns_up = last_error < error < _SOME_GAIN * first_error
                last_error = error
                if error < _CLEAR_GAIN * first_error or turns_up or stint >= _LONGEST_STINT:
                    weight = _balanced_weight(weight, anchor, stepped)
                    anchor = stepped
                    point = stepped
                    stint = 0
                    continue
            stint += 1
            point = _pulled_towards(anchor, reflected, 1 / (stint + 1))
        x, duals = scaled.unscaled(stepped)
        self.column_moves = _updated_moves(self.column_moves, x - self.x)
        self.row_moves = _updated_moves(self.row_moves, duals - self.duals)
        self.x = x
        self.duals = duals
        self.weight = weight


class _Point(NamedTuple):
    x: Any  # the columns
    y: Any  # the multipliers


class _ScaledProgram:
    """With Pock and Chambolle's scaling, after which the matrix has a norm of at most 1 and a step of 1 is safe.

    That holds for any shares by row and column (Schur's test). Most of them rest at a limit, so the shares favour those
    that have lately moved, which gives them longer steps.

    Only the part of the program that moves is held. Single precision halves the time, and its errors are far below
    those of the method.
    """

    def __init__(self, program: FirstOrderProgram) -> None:
        self.program = program
        self.rows, self.columns, matrix = _moving_part(program, program.resting_columns())
        self.resting_x = program.lower.copy()
        self.resting_x[self.columns] = 0
        least = program.least - program.rows @ self.resting_x

        sizes = abs(matrix)
        row_shares = np.sqrt(program.row_moves[self.rows] + _RESTING_MOVE)
        column_shares = np.sqrt(program.column_moves[self.columns] + _RESTING_MOVE)
        self.row_scale = _scale(sizes, row_shares, column_shares)
        self.column_scale = _scale(sizes.T, column_shares, row_shares)
        matrix.data *= np.repeat(_single(self.row_scale), np.diff(matrix.indptr))
        matrix.data *= _single(self.column_scale)[matrix.indices]
        self.matrix = matrix
        self.transposed = matrix.T.tocsr()
        self.cost = _single(program.cost[self.columns] * self.column_scale)
        self.lower = self._scaled_columns(program.lower)
        self.upper = self._scaled_columns(program.upper)
        self.least = _single(least[self.rows] * self.row_scale)
        self.least_y = _single(np.where(self.rows < program.equations, -np.inf, 0))
        self.start = _Point(self._scaled_columns(program.x), _single(program.duals[self.rows] / self.row_scale))

    def _scaled_columns(self, values: Floats) -> Any:
        return _single(values[self.columns] / self.column_scale)

    def unscaled(self, point: _Point) -> tuple[Floats, Floats]:
        """The columns and multipliers of the whole program."""
        x = self.resting_x.copy()
        x[self.columns] = point.x * self.column_scale
        duals = np.zeros(len(self.program.least))
        duals[self.rows] = point.y * self.row_scale
        return x, duals

    def first_weight(self) -> float:
        return _FIRST_WEIGHT * (float(np.linalg.norm(self.cost)) + 1e-9) / (float(np.linalg.norm(self.least)) + 1)

    def step(self, point: _Point, weight: float) -> tuple[_Point, _Point]:
        """The point after one step, and the point twice as far. In place, since new arrays would double the time.

        x' = clip(x - (cost - matrix.T @ y) / weight)
        y' = clip(y + (least - matrix @ (2 x' - x)) * weight)
        """
        x = self.transposed @ point.y
        x -= self.cost
        x *= 1 / weight
        x += point.x
        np.maximum(x, self.lower, out=x)
        np.minimum(x, self.upper, out=x)
        reflected_x = x - point.x
        reflected_x += x

        y = self.matrix @ reflected_x
        y -= self.least
        y *= -weight
        y += point.y
        np.maximum(y, self.least_y, out=y)
        reflected_y = y - point.y
        reflected_y += y
        return _Point(x, y), _Point(reflected_x, reflected_y)


def _moving_part(program: FirstOrderProgram, rests: Bools) -> tuple[Ints, Ints, Any]:
    """The rows and columns that take part in a run, and their matrix.

    A row rests if it has no multiplier, and is either far from binding or cannot be broken by the columns that move.
    Both are sorted by their length. That halves the time of a product, since the processor then foresees each loop.
    """
    rows = program.rows
    room = np.where(rests, 0.0, program.upper - program.lower)
    lowest = rows @ program.lower + rows.minimum(0) @ room
    is_slack = (lowest >= program.least) | (rows @ program.x > program.least + _WIDE_SLACK)
    moving = np.flatnonzero((program.duals != 0) | ~is_slack | (np.arange(len(is_slack)) < program.equations))
    matrix = rows[moving].astype(np.float32)
    columns = np.flatnonzero(~rests)
    columns = columns[_by_length(np.bincount(matrix.indices, minlength=len(rests))[columns])]
    matrix = matrix[:, columns]
    order = _by_length(np.diff(matrix.indptr))
    return moving[order], columns, matrix[order]


def _by_length(lengths: Any) -> Ints:
    return np.argsort(np.minimum(lengths, 100).astype(np.int8), kind="stable")  # bytes sort in linear time


def _single(values: Floats) -> Any:
    return values.astype(np.float32)


def _scale(sizes: Any, own_shares: Floats, other_shares: Floats) -> Floats:
    """For each row of a matrix without negative entries: the root of its share over its weighted sum."""
    return np.asarray(np.sqrt(own_shares / np.maximum(sizes @ _single(other_shares), _LEAST_NORM)))


def _updated_moves(moves: Floats, change: Floats) -> Floats:
    size = np.abs(change)
    if not size.any():
        return moves
    return np.asarray((moves + np.minimum(size / size.mean(), _LARGEST_MOVE)) / 2)


def _distance(one: _Point, other: _Point, weight: float) -> float:
    return math.hypot(np.linalg.norm(one.x - other.x) * weight, np.linalg.norm(one.y - other.y))


def _pulled_towards(anchor: _Point, point: _Point, share: float) -> _Point:
    """Halpern's step, in place."""
    for values, anchored in zip(point, anchor, strict=True):
        values -= anchored
        values *= 1 - share
        values += anchored
    return point


def _balanced_weight(weight: float, anchor: _Point, point: _Point) -> float:
    """Nearer to the ratio in which multipliers and columns have really moved."""
    moved_x = np.linalg.norm(point.x - anchor.x)
    moved_y = np.linalg.norm(point.y - anchor.y)
    if min(moved_x, moved_y) <= _LEAST_MOVE:
        return weight
    return float(weight * np.clip(moved_y / moved_x / weight, 0.1, 10) ** _WEIGHT_DAMPING)
