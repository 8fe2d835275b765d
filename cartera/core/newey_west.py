"""Serial correlation: the covariance of Newey and West (1987), and the test of Ljung and Box (1978)."""

import math

import numpy as np
from scipy import special

from cartera.core.arrays import Floats


def usual_lags(periods: int) -> int:
    """The rule of thumb floor(4 (n/100)^(2/9))."""
    return math.floor(4 * (periods / 100) ** (2 / 9))


def long_run_covariance(scores: Floats, lags: int | None = None) -> Floats:
    """The covariance of the sum of the scores, one row a period, with Bartlett's weights and no prewhitening.

    The scores are not centred and the sum is not divided by the periods: it is the filling of a sandwich.
    """
    lags = usual_lags(len(scores)) if lags is None else lags
    total = scores.T @ scores
    for lag in range(1, min(lags, len(scores) - 1) + 1):
        products = scores[lag:].T @ scores[:-lag]
        total += (1 - lag / (lags + 1)) * (products + products.T)
    return total


def ljung_box_p_value(series: Floats, lags: int, fitted_terms: int = 0) -> float | None:
    """Of the test that the first `lags` autocorrelations are 0. An ARMA term costs a degree of freedom.

    None if no degree of freedom is left, or the series is constant or no longer than the lags.
    """
    periods = len(series)
    if not fitted_terms < lags < periods or not np.ptp(series) > 0:
        return None
    centred = (series - series.mean()) / np.ptp(series)
    steps = np.arange(1, lags + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in steps]) / (centred @ centred)
    statistic = periods * (periods + 2) * np.sum(correlations**2 / (periods - steps))
    return float(special.chdtrc(lags - fitted_terms, statistic))
