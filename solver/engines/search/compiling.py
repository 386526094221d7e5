"""Turns a Pyomo model into arrays for HiGHS.

Pyomo's own links to HiGHS take over `sys.stdout`, which a desktop program may lack; arrays need no such thing.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from ...core.arrays import Floats


def compiled(model: Any, variables: list[Any]) -> tuple[Floats, Floats, Any, Floats, Floats]:
    """The arguments of `Highs`, with a column for each of these variables. They all start at 0."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    columns = np.array([column_of[id(variable)] for variable in form.columns])
    entries = form.A.tocoo()
    objective = form.c.tocoo()
    rows = sparse.csr_matrix((entries.data, (entries.row, columns[entries.col])), (len(form.rows), len(variables)))
    cost = np.zeros(len(variables))
    cost[columns[objective.col]] = objective.data
    upper = np.array([math.inf if variable.ub is None else variable.ub for variable in variables], float)
    limit = np.array(form.rhs, float)
    sense = np.array([row.bound_type for row in form.rows])
    return cost, upper, rows, np.where(sense <= 0, limit, -np.inf), np.where(sense >= 0, limit, np.inf)
