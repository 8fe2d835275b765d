"""Trends of yearly accounts, and the capital of lines whose results are jointly normal or t."""

from typing import Literal, NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.solvency.correlation import tidied

ForecastVariance = Literal["prediction", "residual"]


class Trend(NamedTuple):
    forecast: Floats
    variance: Floats
    residuals: Floats


def next_year(years: Floats, values: Floats, variance: ForecastVariance) -> Trend:
    """Extend the least-squares line of each series by one year. The years run along the last axis."""
    count, centred = len(years), years - years.mean()
    ahead, spread = centred.max() + 1, centred @ centred
    means, slopes = values.mean(axis=-1), values @ centred / spread
    residuals = values - means[..., None] - slopes[..., None] * centred
    widening = (1 + 1 / count + ahead**2 / spread) / (count - 2)
    errors = (residuals**2).sum(axis=-1) * (widening if variance == "prediction" else 1 / (count - 1))
    return Trend(means + slopes * ahead, errors, residuals)


def residual_correlation(residuals: Floats) -> Floats:
    """Pearson's, between rows that have mean 0. A row of zeros is uncorrelated with the others."""
    lengths = np.linalg.norm(residuals, axis=1, keepdims=True)
    directions = residuals / np.where(lengths > 0, lengths, 1.0)
    return tidied(directions @ directions.T)


def total_sd(sds: Floats, correlation: Floats) -> tuple[float, Floats]:
    """The standard deviation of the sum, and Euler's shares of it."""
    covariances = sds * (correlation @ sds)
    variance = covariances.sum()
    if variance <= 1e-15 * sds.sum() ** 2:  # The lines hedge each other exactly, and this is rounding.
        return 0.0, np.zeros_like(sds)
    return float(np.sqrt(variance)), covariances / np.sqrt(variance)
