"""Normal confidence intervals: their reach, and those of the quantiles of a fitted law."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from cartera.core.display import Shown
from cartera.core.schema import Figure, Schema, finite_or_none


class QuantileInterval(Schema):
    """A quantile of the fitted law, with the uncertainty that comes from estimating its parameters."""

    probability: Annotated[float, Shown.KEY, Shown.PERCENT]
    """The probability of an amount up to the quantile."""
    value: Figure
    """The quantile. Null if it is too large for a number."""
    lower: float | None
    """The lower confidence bound, by the delta method. Null where the fit has no standard errors."""
    upper: float | None
    """The upper confidence bound. Null likewise, or if it is too large for a number."""


def normal_reach(confidence: float) -> float:
    """How many standard errors a two-sided interval reaches to each side."""
    return -float(ndtri((1 - confidence) / 2))


@np.errstate(all="ignore")
def quantile_intervals(
    probabilities: ArrayLike, values: ArrayLike, std_errors: ArrayLike, confidence: float, *, on_log: bool
) -> list[QuantileInterval]:
    """`std_errors` are those of the values themselves, as `Maximum.std_errors` gives them: NaN for none.

    With `on_log`, the interval of a positive value is symmetric in its logarithm, and so stays positive.
    """
    values = np.asarray(values, dtype=float)
    reach = np.multiply.outer([-1, 1], normal_reach(confidence) * np.broadcast_to(std_errors, values.shape))
    bounds = np.where(on_log & (values > 0), values * np.exp(reach / values), values + reach)
    return [
        QuantileInterval(
            probability=probability, value=value, lower=finite_or_none(lower), upper=finite_or_none(upper)
        )
        for probability, value, lower, upper in zip(np.asarray(probabilities), values, *bounds, strict=True)
    ]
