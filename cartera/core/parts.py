"""Work that can be spread over many workers: a plan, independent parts, and whatever merges them.

A calculation calls ``context.spread(SomeParts, make_plan)`` and gets the parts' outputs in order. In a
notebook that is a plain loop. In the service the call ends the task: each part becomes a task of its own, and
the calculation is then run again from the top, where this time the call returns at once. So it must make the
same calls every time, and its costly preparation belongs inside `make_plan`, which runs only once.
An error that leaves a part fails the whole job.
"""

import io
import json
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from cartera.core.context import Context

Payload = dict[str, Any]
"""JSON values (infinity and NaN too) and numeric arrays, nested at will. Tuples come back as lists."""

_ARRAY = "\0array"


class Plan(NamedTuple):
    shared: Payload
    """All that a part needs. Parts do not see the request."""
    parts: int
    """How many there are: some dozens. It must not depend on the number of workers."""
    worth_splitting: bool
    """Whether the parts together take over a second or so. Each costs some 30 ms more as a task."""


class Parts(ABC):
    """Built from the plan once in each process that takes a part. List the class in `Calculation.parts`."""

    def __init__(self, shared: Payload) -> None:
        self.shared = shared

    @abstractmethod
    def compute(self, index: int, context: "Context") -> Payload:
        """The output depends on the plan and `index` alone. `context.progress` counts within this part."""


class Spread(NamedTuple):
    shared: Payload
    outputs: list[Payload]


def pack(payload: Payload) -> bytes:
    """Every bit is kept, and nothing is pickled."""
    arrays: list[np.ndarray] = []

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"A payload cannot hold a {type(value).__name__}")
        arrays.append(value)
        return {_ARRAY: len(arrays) - 1}

    file = io.BytesIO()
    file.write(json.dumps(payload, default=set_aside).encode() + b"\n")
    for array in arrays:
        np.save(file, array, allow_pickle=False)
    return file.getvalue()


def unpack(content: bytes) -> Payload:
    file = io.BytesIO(content)
    # The hook meets the arrays in the order in which they were written.
    return json.loads(
        file.readline(),
        object_hook=lambda node: np.load(file, allow_pickle=False) if _ARRAY in node else node,
    )
