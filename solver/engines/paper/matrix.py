"""The Pyomo model compiled to a matrix, and the way between its columns and a design."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...model.problem import Problem
from ...model.solution import Solution
from ..search.compiling import compiled
from .extensions import extend_model
from .formulation import BACKWARD, FORWARD, state_model


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimize `cost @ x` with `row_lower <= rows @ x <= row_upper` and `0 <= x <= upper`.

    The rows are equations (1), (2) and (3) by node, then (4) for the edges with a capacity, then the stock of each
    edge with spare fibers, then the rest. Levels count from 0 here, as in all arrays.
    """

    cost: Floats
    upper: Floats
    rows: Any
    row_lower: Floats
    row_upper: Floats
    fibers: Ints  # the columns of each variable: shape (3, edges, 2)
    splitters: Ints  # shape (2, nodes)
    unused: Ints  # shape (2, nodes)
    from_olt: Ints  # by node
    reused: Ints  # shape (3, edges with spare fibers)
    switches: Ints  # the 0-or-1 columns that state the reach


def compile_model(problem: Problem) -> Matrix:
    model = state_model(problem)
    extend_model(model, problem)
    variables: list[Any] = []

    def columns_for(name: str) -> Ints:
        first = len(variables)
        variables.extend(getattr(model, name, {}).values())
        return np.arange(first, len(variables))

    fibers = columns_for("f").reshape(3, -1, 2)
    splitters = columns_for("z").reshape(2, -1)
    unused = columns_for("u").reshape(2, -1)
    from_olt = columns_for("from_olt")
    reused = columns_for("reused").reshape(3, -1)
    switches = columns_for("switches")
    columns_for("metres")
    return Matrix(*compiled(model, variables), fibers, splitters, unused, from_olt, reused, switches)


def values_of(problem: Problem, matrix: Matrix, solution: Solution) -> Floats:
    """A design by column. Those that state the reach stay 0."""
    values = np.zeros(len(matrix.cost))
    spare = solution.spare(problem)
    values[matrix.fibers[:, :, FORWARD]] = np.maximum(solution.flows, 0)
    values[matrix.fibers[:, :, BACKWARD]] = np.maximum(-solution.flows, 0)
    values[matrix.splitters] = solution.splitters
    values[matrix.unused] = spare[1:]
    values[matrix.from_olt] = -spare[0]
    values[matrix.reused] = (np.abs(solution.flows) - solution.bought_fibers(problem))[:, problem.free.fibers > 0]
    return values


def solution_of(matrix: Matrix, values: Floats) -> Solution:
    whole = np.rint(values).astype(np.int64)
    flows = whole[matrix.fibers[:, :, FORWARD]] - whole[matrix.fibers[:, :, BACKWARD]]
    return Solution(whole[matrix.splitters], flows)
