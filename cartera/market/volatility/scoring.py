"""Losses and tests of forecasts. Arrays have a row for each origin and a column for each horizon."""

import math

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.newey_west import long_run_covariance


def qlike_terms(forecasts: Floats, outcomes: Floats) -> Floats:
    return np.log(forecasts) + outcomes / forecasts


def diebold_mariano(differences: Floats, horizon: int) -> float | None:
    """The statistic for one horizon's differences in loss. None if they do not vary."""
    origins = len(differences)
    if not np.ptp(differences) > 1e-10:
        return None
    # The cube root of 1000 is a little under 10 in floating point.
    lags = max(horizon - 1, math.floor(origins ** (1 / 3) + 1e-9))
    variance = long_run_covariance((differences - differences.mean())[:, None], lags)[0, 0]
    return float(differences.sum() / math.sqrt(variance))


def kupiec_p_value(breaches: int, origins: int, level: float) -> float:
    """Of the likelihood ratio test that the VaR is breached with probability 1 - level."""
    counts, expected = np.array([breaches, origins - breaches]), origins * np.array([1 - level, level])
    return float(special.chdtrc(1, max(2 * special.rel_entr(counts, expected).sum(), 0.0)))
