"""What every simulation shares: its seed, its random streams, and figures with standard errors."""

import secrets
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from cartera.core.arrays import Floats
from cartera.core.schema import Input, Schema

BATCHES = 32
"""A simulation runs in this many independent batches, whatever the number of workers."""


def _new_seed() -> int:
    return secrets.randbits(48)  # Few enough digits for a spreadsheet or JavaScript to keep them all.


def _drawn_if_null(given: Any) -> Any:
    return _new_seed() if given is None else given


Seed = Annotated[
    int,
    Field(ge=0, lt=2**64),
    BeforeValidator(_drawn_if_null, json_schema_input_type=Annotated[int, Field(ge=0)] | None),
]


class Seeded(Input):
    """A request that may draw random numbers. Its seed is stored with it, and its result should report it."""

    seed: Seed = Field(default_factory=_new_seed)
    """The same seed gives the same figures, on any number of workers. Default: a new one, which is stored."""


class Estimate(Schema):
    """A figure from a simulation."""

    estimate: float
    """The figure."""
    std_error: float | None
    """Its standard error: 0 if the figure is exact, null if none can be given."""


def stream(seed: int, index: int) -> np.random.Generator:
    """Stream number `index` of a seed: the child of that number of ``SeedSequence(seed).spawn``."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))


def jackknife_errors(leave_one_out: ArrayLike) -> Floats:
    """Standard errors from figures computed with each batch left out in turn, along the first axis."""
    figures = np.asarray(leave_one_out, dtype=float)
    # Measured from the first, so that a figure that never moves has an error of exactly 0.
    return np.sqrt((len(figures) - 1) * np.var(figures - figures[0], axis=0))


def simulated_p_value(hits: ArrayLike, simulations: int) -> tuple[Floats, Floats]:
    """With its standard error, from how many samples were as extreme as the data.

    The data count as one of the samples, so it is never 0.
    """
    p_value = (1 + np.asarray(hits, dtype=float)) / (1 + simulations)
    return p_value, np.sqrt(p_value * (1 - p_value) / simulations)
