"""The ranges of parameters and the sizes that the laws of amounts take."""

import math
from typing import Annotated

from pydantic import AfterValidator, Field

from cartera.core.errors import InputError

MOST_AMOUNT = 1e60
"""Its fourth power, and that of its inverse, are still doubles."""
MOST_LAYER = 1e180
"""Of an attachment or a limit: negligible beside the amount at which integration ends."""
MOST_SHAPE = 1e6
MOST_VALUES = 5_000_000
"""Of a discrete or empirical law, and of all those within one law."""
MOST_COMPONENTS = 100
"""Of a mixture, and of all the laws within one law."""
MOST_DEPTH = 4
LEAST_MASS = 1e-300
"""The least probability that a truncation may keep."""


def _rescale(weights: list[float]) -> list[float]:
    total = math.fsum(weights)
    if abs(total - 1) > 1e-6 + 1e-15:
        raise InputError(f"These sum to {total:.9g}. Give shares that sum to 1 within 1e-6.")
    # Shares that were rescaled once stay as they are, so a stored law reads back equal.
    return weights if abs(total - 1) < 1e-15 else [weight / total for weight in weights]


def check_paired(field: str, items: int, other: str, other_items: int) -> None:
    if items != other_items:
        raise InputError(
            f"There are {items:,} {field} and {other_items:,} {other}. Give as many of each.", field=field
        )


Amount = Annotated[float, Field(ge=-MOST_AMOUNT, le=MOST_AMOUNT)]
Threshold = Annotated[float, Field(ge=0, le=MOST_AMOUNT)]
Scale = Annotated[float, Field(ge=1e-60, le=MOST_AMOUNT)]
Shape = Annotated[float, Field(ge=1e-6, le=MOST_SHAPE)]
TailShape = Annotated[float, Field(ge=-1e3, le=1e3)]
Amounts = Annotated[list[Amount], Field(min_length=1, max_length=MOST_VALUES, fail_fast=True)]

_Shares = list[Annotated[float, Field(ge=0, le=1 + 1e-6)]]
Weights = Annotated[_Shares, Field(min_length=1, max_length=MOST_COMPONENTS), AfterValidator(_rescale)]
Probabilities = Annotated[
    _Shares, Field(min_length=1, max_length=MOST_VALUES, fail_fast=True), AfterValidator(_rescale)
]
