"""Which engine takes a problem."""

from __future__ import annotations

from ..model.build_problem import BuildProblem
from ..model.problem import Problem
from .build.model import BuildModel
from .build.reduction import reduce as reduce_build
from .paper.model import PaperModel
from .paper.reduction import reduce as reduce_paper
from .search.model import Model


def reduced(problem: Problem) -> Model:
    if isinstance(problem, BuildProblem):
        return BuildModel(reduce_build(problem))
    return PaperModel(reduce_paper(problem))
