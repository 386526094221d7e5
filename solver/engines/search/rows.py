"""Collects the columns of a linear program, and its rows of the form `coefficients @ x[columns] >= least`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints


class Rows:
    def __init__(self, width: int) -> None:
        self.width = width
        self.count = 0
        self._entries: list[list[Any]] = [[np.zeros(0, np.int32)] * 3]
        self._least: list[Any] = [np.zeros(0)]

    def add_block(self, least: Any, *terms: tuple[Any, Any, Any]) -> None:
        """A row for each of `least`. A term is (rows within the block, columns, coefficients), broadcast together."""
        for rows, columns, coefficients in terms:
            where = np.asarray(rows, np.int32) + self.count, np.asarray(columns, np.int32)
            self._entries.append([part.ravel() for part in np.broadcast_arrays(*where, coefficients)])
        self._least.append(least)
        self.count += len(least)

    def add_matrix(self, least: Any, *terms: tuple[Any, Any]) -> None:
        """A row for each of `least`. A term is a sparse matrix with so many rows, and where its columns go."""
        entries = [(matrix.tocoo(), columns) for matrix, columns in terms]
        self.add_block(least, *((part.row, columns[part.col], part.data) for part, columns in entries))

    def add_each(self, *terms: tuple[Any, Any]) -> None:
        """Row i says that the sum of `coefficient * x[columns[i]]` over the terms is 0 or more."""
        rows = np.arange(len(terms[0][0]))
        self.add_block(np.zeros(len(rows)), *((rows, columns, coefficient) for columns, coefficient in terms))

    def add(self, least: float, *terms: tuple[Any, Any]) -> None:
        self.add_block([least], *((0, columns, coefficients) for columns, coefficients in terms))

    @property
    def matrix(self) -> Any:
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        return sparse.csr_matrix((np.asarray(values, float), (rows, columns)), (self.count, self.width))

    @property
    def least(self) -> Floats:
        return np.concatenate(self._least).astype(float)


class Columns:
    """Collects the columns of a linear program."""

    def __init__(self) -> None:
        self.count = 0
        self._blocks: list[list[Any]] = []

    def add(self, cost: Floats, lower: Any, upper: Any, *, whole: bool = True) -> Ints:
        """A column for each cost, with limits that are broadcast. Returns their numbers."""
        self._blocks.append([np.broadcast_to(part, len(cost)) for part in (cost, lower, upper, whole)])
        self.count += len(cost)
        return np.arange(self.count - len(cost), self.count)

    @property
    def cost(self) -> Floats:
        return self._joined(0, float)

    @property
    def lower(self) -> Floats:
        return self._joined(1, float)

    @property
    def upper(self) -> Floats:
        return self._joined(2, float)

    @property
    def whole(self) -> Bools:
        return self._joined(3, bool)

    def _joined(self, part: int, kind: type) -> NDArray[Any]:
        return np.concatenate([block[part] for block in self._blocks]).astype(kind, copy=False)
