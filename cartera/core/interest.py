"""Interest, as every calculation takes it."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from cartera.core.context import Context

HIGH_RATE = 0.2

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
