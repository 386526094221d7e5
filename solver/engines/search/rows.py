"""Collects the rows of a linear program, each of the form `coefficients @ x[columns] >= least`."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats


class Rows:
    def __init__(self, width: int) -> None:
        self.width = width
        self.count = 0
        self._entries: list[list[Any]] = [[np.zeros(0, np.int64)] * 3]
        self._least: list[Any] = [np.zeros(0)]

    def add_block(self, least: Any, *terms: tuple[Any, Any, Any]) -> None:
        """A row for each of `least`. A term is (rows within the block, columns, coefficients), broadcast together."""
        for rows, columns, coefficients in terms:
            self._entries.append(
                list(np.broadcast_arrays(np.add(rows, self.count), np.asarray(columns, np.int64), coefficients))
            )
        self._least.append(least)
        self.count += len(least)

    def add_each(self, *terms: tuple[Any, Any]) -> None:
        """Row i says that the sum of `coefficient * x[columns[i]]` over the terms is 0 or more."""
        rows = np.arange(len(terms[0][0]))
        self.add_block(np.zeros(len(rows)), *((rows, columns, coefficient) for columns, coefficient in terms))

    def add(self, least: float, *terms: tuple[Any, Any]) -> None:
        self.add_block([least], *((0, columns, coefficients) for columns, coefficients in terms))

    @property
    def matrix(self) -> Any:
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        return sparse.csr_matrix((values.astype(float), (rows, columns)), (self.count, self.width))

    @property
    def least(self) -> Floats:
        return np.concatenate(self._least).astype(float)
