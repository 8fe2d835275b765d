"""Interest and other rates, as every calculation takes them, and the checks on their unit."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from cartera.core.context import Context
from cartera.core.errors import InputError

HIGH_RATE = 0.2
LOW_INTEREST = -0.05
"""No basis discounts at less, whereas -0.1 typed for -0.1% is an easy slip."""
_MAX_YEARLY_DEFLATION = 0.1

InterestRate = Annotated[float, Field(gt=-1)]
"""Annual effective, as a fraction. Zero and negative rates are valid."""


def warn_of_high_rate(context: Context, field: str, rates: ArrayLike, above: float = HIGH_RATE) -> None:
    """The warning for a rate, or any of several, that looks like a percentage."""
    if (highest := float(np.max(np.asarray(rates, dtype=float), initial=0))) > above:
        context.warn(
            "high_rate",
            f"{field} has {highest:g}, which is read as {100 * highest:g}% a year. Rates are fractions: "
            f"for {highest:g}%, give {highest / 100:g}.",
        )


def warn_of_rate(context: Context, field: str, rates: ArrayLike, below: float = -HIGH_RATE) -> bool:
    """The same for percentages of either sign. True if it warned."""
    values = np.asarray(rates, dtype=float)
    warn_of_high_rate(context, field, values)
    if (lowest := float(values.min(initial=0))) < below:
        context.warn(
            "low_rate",
            f"{field} has {lowest:g}, which is read as {100 * lowest:g}% a year. Rates are fractions, not "
            f"percent: for {lowest:g}%, give {lowest / 100:g}.",
        )
    return bool(lowest < below or values.max(initial=0) > HIGH_RATE)


def warn_of_interest(context: Context, field: str, rates: ArrayLike) -> bool:
    return warn_of_rate(context, field, rates, LOW_INTEREST)


def warn_of_price_index(context: Context, years: ArrayLike, index: ArrayLike) -> None:
    """Rates of inflation given as an index fall as prices never do. `years` rise along its last axis."""
    dates, prices = np.asarray(years), np.atleast_2d(index)
    falls = prices[:, 1:] < prices[:, :-1] * (1 - _MAX_YEARLY_DEFLATION) ** np.diff(dates)
    for row, at in np.argwhere(falls)[:1]:
        context.warn(
            "price_index_falls",
            f"price_index falls from {prices[row, at]:g} in {dates[at]:g} to {prices[row, at + 1]:g} in "
            f"{dates[at + 1]:g}, and all amounts are restated by that. Give the level of prices on one base, "
            "as in 100, 103, 105.1, and not each year's inflation.",
        )


def _refuse_percentage(given: Any) -> Any:
    if isinstance(given, int | float) and 1 < given <= 100:
        raise InputError(f"Rates are fractions of at most 1. For {given:g}%, give {given / 100:g}.")
    return given


NOT_A_PERCENTAGE = BeforeValidator(_refuse_percentage)
"""Annotation of a share of at most 1, so that refusing 30 says to give 0.3."""
