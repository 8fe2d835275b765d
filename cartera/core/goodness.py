"""Distances between a fitted continuous law and the data, and their p-values from a bootstrap."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from cartera.core.arrays import Booleans, Floats
from cartera.core.schema import Schema
from cartera.core.simulation import simulated_p_value


class Distances(NamedTuple):
    kolmogorov_smirnov: float
    cramer_von_mises: float
    anderson_darling: float
    """Infinite if an observation lies where the law starts or ends."""


class DistanceTest(Schema):
    """One distance between the fitted law and the data."""

    statistic: float | None
    """Lower is better. Null if infinite, as Anderson-Darling's is for an amount at an end of the law."""
    p_value: float | None = None
    """The share of samples from the fitted law that lie as far from their own refit. Null without
    simulations: published tables do not hold when parameters are estimated."""
    p_value_std_error: float | None = None
    """The simulation error of the p-value."""


class GoodnessOfFit(Schema):
    """How far the fitted law lies from the data."""

    kolmogorov_smirnov: DistanceTest
    """The largest gap between the fitted and the empirical distribution function."""
    cramer_von_mises: DistanceTest
    """The mean squared gap, times the number of observations."""
    anderson_darling: DistanceTest
    """The same, with more weight on both tails."""


@np.errstate(all="ignore")
def distances(
    log_survivals: Floats, weights: Floats | None = None, censored: Booleans | None = None
) -> Distances:
    """From ln(1 - u) of each observation, in any order, where u is uniform if the law is right.

    Weights are repeat counts. With censoring, the Kaplan-Meier estimate of the u is compared with the uniform
    law up to the last uncensored one.
    """
    weights = np.ones_like(log_survivals) if weights is None else weights
    is_censored = censored is not None and bool(censored.any())
    logs, left = _steps(np.minimum(log_survivals, 0), weights, censored if is_censored else None)
    # The empirical survival is left[j] between the edges j and j + 1.
    edges = np.concatenate([[0.0], logs] if is_censored else [[0.0], logs, [-np.inf]])
    survivals, levels = np.exp(edges), left[: edges.size - 1]
    opening, closing = survivals[:-1] - levels, survivals[1:] - levels
    largest = max(np.abs(opening).max(), np.abs(closing).max(), abs(survivals[-1] - left[-1]))
    widths = -np.diff(survivals)
    squared = widths @ (opening * opening + opening * closing + closing * closing) / 3
    weighted = math.inf
    if logs[0] < 0 and logs[-1] > -np.inf:
        below = -np.expm1(edges)
        lower_tail = xlogy((1 - levels[1:]) ** 2, below[2:] / below[1:-1]).sum()
        weighted = lower_tail - levels[: logs.size] ** 2 @ np.diff(edges[: logs.size + 1]) - below[-1]
    total = weights.sum()
    return Distances(float(largest), float(total * squared), float(total * weighted))


def _steps(logs: Floats, weights: Floats, censored: Booleans | None) -> tuple[Floats, Floats]:
    """The uncensored ln(1 - u), falling, and the empirical survival: 1, then its value after each."""
    order = np.argsort(-logs, kind="stable") if censored is None else np.lexsort((censored, -logs))
    logs, weights = logs[order], weights[order]
    at_risk = np.cumsum(weights[::-1])[::-1]
    if censored is None:
        return logs, np.append(at_risk / at_risk[0], 0.0)
    seen = ~censored[order]
    return logs[seen], np.append(1.0, np.cumprod(1 - weights[seen] / at_risk[seen]))


def goodness_of_fit(observed: Distances, resampled: ArrayLike = ()) -> GoodnessOfFit:
    """`resampled` has the `Distances` of each bootstrap sample from its own refit. NaN marks a failed one."""
    columns = np.asarray(resampled, dtype=float).reshape(-1, len(observed)).T
    tests = map(distance_test, observed, columns)
    return GoodnessOfFit(**dict(zip(Distances._fields, tests, strict=True)))


def distance_test(statistic: float, resampled: Floats) -> DistanceTest:
    """The p-value counts the data as one of the samples, so it is never 0."""
    if not math.isfinite(statistic):
        return DistanceTest(statistic=None)
    resampled = resampled[~np.isnan(resampled)]
    if not resampled.size:
        return DistanceTest(statistic=statistic)
    p_value, error = simulated_p_value(np.count_nonzero(resampled >= statistic), resampled.size)
    return DistanceTest(statistic=statistic, p_value=p_value, p_value_std_error=error)
