"""What the coordinator and its workers tell each other, and how it travels through a pipe."""

from __future__ import annotations

import io
from dataclasses import asdict, dataclass
from typing import IO, Any

import numpy as np

from ..arrays import Floats, Ints
from ..paper.problem import Equipment, Problem


@dataclass(frozen=True, eq=False)
class Task:
    job: str  # "design", "bound" or "branch"
    budget: float  # nominal seconds; for "branch", real ones
    cost: float  # of the best design, inf if it overloads a duct
    enough: float  # the difference between cost and bound that ends the search
    splitters: Ints  # the best design
    flows: Ints
    tolls: Floats | None = None  # the relaxation's advice
    guide: Floats | None = None


@dataclass(frozen=True, eq=False)
class Report:
    bound: float = 0.0
    interim: bool = False  # the task goes on
    finished: bool = False  # more of this job would bring nothing
    failure: str = ""
    splitters: Ints | None = None
    flows: Ints | None = None
    tolls: Floats | None = None
    guide: Floats | None = None


def problem_fields(problem: Problem, seed: tuple[int, int]) -> dict[str, Any]:
    fields = asdict(problem)
    return {**fields.pop("equipment"), **fields, "seed": seed}


def problem_from(fields: dict[str, Any]) -> tuple[Problem, tuple[int, int]]:
    splits = fields.pop("split_1"), fields.pop("split_2")
    splitter_costs, fiber_costs, seed = (
        tuple(fields.pop(key).tolist()) for key in ("splitter_costs", "fiber_costs", "seed")
    )
    return Problem(**fields, equipment=Equipment(*splits, splitter_costs, fiber_costs)), seed


def send(pipe: IO[bytes], fields: dict[str, Any]) -> None:
    packed = io.BytesIO()
    np.savez(packed, **{name: value for name, value in fields.items() if value is not None})
    pipe.write(packed.tell().to_bytes(8, "little") + packed.getvalue())
    pipe.flush()


def receive(pipe: IO[bytes]) -> dict[str, Any]:
    """Raises EOFError once the other side is gone."""
    size = int.from_bytes(pipe.read(8), "little")
    packed = pipe.read(size)
    if not size or len(packed) < size:
        raise EOFError("the process ended")
    with np.load(io.BytesIO(packed)) as arrays:
        return {name: value if value.ndim else value.item() for name, value in arrays.items()}
