"""What the coordinator and its workers tell each other, and how it travels through a pipe."""

from __future__ import annotations

import io
import json
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from typing import IO, Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")
Arrays = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Task:
    job: str  # "design", "bound" or "branch"; or "prepare", for what the bound can do before there is a design
    budget: float  # nominal seconds; for "branch", real ones
    cost: float  # of the best design, inf if it overloads a duct
    enough: float  # the difference between cost and bound that ends the search
    design: Arrays  # the fields of the best design
    advice: Arrays = field(default_factory=dict)  # what the bound has learnt that helps to design


@dataclass(frozen=True, eq=False)
class Report:
    bound: float = 0.0
    interim: bool = False  # the task goes on
    finished: bool = False  # more of this job would bring nothing
    exhausted: bool = False  # the whole model is solved, so no job would bring anything
    next_work: float = 0.0  # nominal seconds that the next step of this job will take, where it cannot be divided
    failure: str = ""
    design: Arrays = field(default_factory=dict)
    advice: Arrays = field(default_factory=dict)


def flatten(record: Any) -> Arrays:
    """The numbers, texts and arrays in nested dataclasses and dicts, under dotted names. None is left out.

    A tuple of plain dataclasses, such as the items of a price list, becomes one text. So does one with a None.
    """
    parts = record if isinstance(record, dict) else {one.name: getattr(record, one.name) for one in fields(record)}
    flat = {}
    for name, value in parts.items():
        if is_dataclass(value) or isinstance(value, dict):
            flat.update({f"{name}.{inner}": leaf for inner, leaf in flatten(value).items()})
        elif isinstance(value, tuple) and value and is_dataclass(value[0]):
            flat[name] = json.dumps([asdict(row) for row in value])
        elif isinstance(value, tuple) and None in value:
            flat[name] = json.dumps(value)
        elif value is not None:
            flat[name] = value
    return flat


def rebuild(kind: type[T], flat: Arrays) -> T:
    """The dataclass that `flatten` took apart."""
    values: dict[str, Any] = {}
    for name, hint in get_type_hints(kind).items():
        inner = {key.removeprefix(f"{name}."): leaf for key, leaf in flat.items() if key.startswith(f"{name}.")}
        nested = [one for one in (hint, *get_args(hint)) if isinstance(one, type) and is_dataclass(one)]
        if nested and get_origin(hint) is tuple:
            values[name] = tuple(nested[0](**row) for row in json.loads(flat[name]))
        elif nested and inner:
            values[name] = rebuild(nested[0], inner)
        elif get_origin(hint) is dict:
            values[name] = inner
        elif get_origin(hint) is tuple and isinstance(flat.get(name), str):
            values[name] = tuple(json.loads(flat[name]))
        elif name in flat:
            values[name] = tuple(np.asarray(flat[name]).tolist()) if get_origin(hint) is tuple else flat[name]
    return kind(**values)


def send(pipe: IO[bytes], record: Any) -> None:
    packed = io.BytesIO()
    np.savez(packed, **flatten(record))
    pipe.write(packed.tell().to_bytes(8, "little") + packed.getvalue())
    pipe.flush()


def receive(pipe: IO[bytes]) -> Arrays:
    """Raises EOFError once the other side is gone."""
    size = int.from_bytes(pipe.read(8), "little")
    packed = pipe.read(size)
    if not size or len(packed) < size:
        raise EOFError("the process ended")
    with np.load(io.BytesIO(packed)) as arrays:
        return {name: value if value.ndim else value.item() for name, value in arrays.items()}
